//! The splitter: four steps on two registers that let at most one process through.
//!
//! It is the building block of fast locks, renaming and adaptive test-and-set.

mod gate;
mod node;
mod one_shot;
mod randomized;

pub use gate::Direction;
pub(crate) use gate::Gate;
pub(crate) use node::Node;
pub use one_shot::{Splitter, SplitterHandle};
pub use randomized::{Randomized, RandomizedHandle};
