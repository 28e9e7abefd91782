mod check;
mod data;
mod deliver;
mod diagnostic;
mod emulator;
mod evaluate;
mod limits;
mod model;
mod plan;
mod program;
mod protocol;
mod schedule;
mod script;
mod site;
mod syntax;
#[cfg(test)]
mod testing;
mod typeset;
