//! Making any sequential type concurrent, with no lock.
//!
//! | choose | when | progress | an update copies |
//! | --- | --- | --- | --- |
//! | [`CopyOnWrite`] | updates are rare, or a thread may retry | lock-free | the value, for each try |
//! | [`Universal`] | no thread may be held up, by a slow one or by quick ones | wait-free | the value and n results, at most twice |
//!
//! Both are linearizable, and a read of either is one step. Since they copy, they suit small values and persistent
//! collections. If a thread may wait, a mutex is many times faster.

mod copy_on_write;
mod object;
mod state;

pub use copy_on_write::CopyOnWrite;
pub use object::{Universal, UniversalHandle};
pub use state::Panicked;

/// A type whose operations are values, so that any thread can perform them.
pub trait Sequential: Clone + Send + Sync + 'static {
    /// An operation, with its arguments.
    type Operation: Send + Sync + 'static;

    /// What an operation returns. It is cloned with every later state until its slot's next operation, so put a large
    /// one in an `Arc`.
    type Output: Clone + Send + Sync + 'static;

    /// Performs `operation`.
    ///
    /// Several threads may each call this on a copy, and one copy is kept. So it must change nothing but `self`, and a
    /// clone must share no mutable state with its original.
    fn apply(&mut self, operation: &Self::Operation) -> Self::Output;
}
