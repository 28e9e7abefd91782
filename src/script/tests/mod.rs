mod bench;
mod differential;
mod generate;
mod rules;
