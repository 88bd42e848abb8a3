//! Stronger registers built from weaker ones.
//!
//! | register | from | read steps | write steps |
//! | --- | --- | --- | --- |
//! | [`MultiWriter`] | single-writer [wide](crate::memory::wide) registers | n | n |

mod multi_writer;

pub use multi_writer::{MultiWriter, MultiWriterHandle};
