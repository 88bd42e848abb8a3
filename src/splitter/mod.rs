//! The splitter: four steps on two registers that let at most one process through.
//!
//! It is the building block of fast locks, renaming and adaptive test-and-set.

mod gate;
mod one_shot;

pub use gate::Direction;
pub(crate) use gate::Gate;
pub use one_shot::{Splitter, SplitterHandle};
