//! The sources that need no outside server.

mod command;
mod files;
mod http;
mod lines;
mod modbus;
#[cfg(feature = "sql")]
mod sqlite;
mod tables;
