mod limits;
mod model;
mod protocol;
#[cfg(test)]
mod testing;
