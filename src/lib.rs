mod check;
mod data;
mod diagnostic;
mod limits;
mod model;
mod program;
mod protocol;
mod schedule;
mod script;
mod syntax;
#[cfg(test)]
mod testing;
mod typeset;
