//! Telling the simulator how little a process remembers.

use core::hash::Hash;
use core::marker::PhantomData;
use core::panic::Location;

use super::Memory;

/// A point in one operation. A search tells a process's states apart by all that it has read, so a loop never
/// returns to a state seen before. Saying what the process has kept closes such loops, and merges the many ways
/// through a building block. On other memories this is nothing.
pub(crate) struct Checkpoint<M: Memory>(u128, PhantomData<M>);

impl<M: Memory> Checkpoint<M> {
    #[inline(always)]
    pub(crate) fn here() -> Self {
        Self(M::run_checkpoint(), PhantomData)
    }

    /// Promises that the process's state follows from its state at the checkpoint, this line, and `kept`. If that
    /// is false, a search can miss executions.
    #[inline(always)]
    #[track_caller]
    pub(crate) fn keeping<T: Hash>(&self, kept: T) -> T {
        M::run_forget(self.0, &kept, Location::caller());
        kept
    }

    /// Runs `call`, of which the process keeps only the result.
    #[inline(always)]
    #[track_caller]
    pub(crate) fn only_result<T: Hash>(call: impl FnOnce() -> T) -> T {
        Self::here().keeping(call())
    }
}
