//! Why an operation was refused.

use core::fmt;

use super::{MAX_VALUE, MAX_WIDTH};

/// Why an operation was refused. It has changed nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// There is no word with this index.
    #[non_exhaustive]
    NoSuchWord {
        /// The index.
        index: usize,
        /// How many words there are.
        words: usize,
    },
    /// The word with this index is in the operation twice.
    Repeated(usize),
    /// This value is over [`MAX_VALUE`].
    ValueTooWide(u64),
    /// This many words are over [`MAX_WIDTH`].
    TooManyWords(usize),
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NoSuchWord { index, words } => {
                write!(f, "an index must be below {words}, not {index}")
            }
            Self::Repeated(index) => write!(f, "word {index} is in the operation twice"),
            Self::ValueTooWide(value) => {
                write!(f, "a value must be at most {MAX_VALUE}, not {value}")
            }
            Self::TooManyWords(count) => {
                write!(f, "an operation takes at most {MAX_WIDTH} words, not {count}")
            }
        }
    }
}

impl core::error::Error for Error {}
