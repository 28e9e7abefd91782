mod bench;
mod differential;
mod examples;
mod generate;
mod missing;
mod rules;
