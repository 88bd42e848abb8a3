//! Multi-word compare-and-swap, and transactions on words that are known beforehand.
//!
//! [`Words`] is an array in which any few words can be changed at one instant, with no lock. Operations on different
//! words do not slow one another down, unless the words share a cache line. For a value of another shape, see
//! [`universal`](crate::universal).

mod content;
mod descriptor;
mod error;
mod protocol;
mod words;

pub use error::Error;
pub use words::{Words, WordsHandle};

/// The largest value that a word can hold. The top bit marks a word that an operation is working on.
pub const MAX_VALUE: u64 = u64::MAX >> 1;

/// The most words in one operation.
pub const MAX_WIDTH: usize = 64;

/// One word's part in a [`compare_and_set`](WordsHandle::compare_and_set).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Change {
    /// Which word.
    pub index: usize,
    /// What it must hold.
    pub current: u64,
    /// What it is to hold.
    pub new: u64,
}
