//! A set of waiting threads, as bits.

use std::panic::Location;
use std::sync::LockResult;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use waitless::memory::weak_sim::host::{self, Caller, Content, Rmw, Word};

use super::MutexGuard;
use crate::wakes::waking;

/// [`std::sync::Condvar`]. As under loom, a wait ends only when it is notified.
#[derive(Debug)]
pub struct Condvar {
    /// Its accesses are `Relaxed`, because only the mutex orders anything.
    waiters: Word,
}

/// Whether a wait timed out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct WaitTimeoutResult(());

impl WaitTimeoutResult {
    /// Never: a model has no clock.
    pub fn timed_out(&self) -> bool {
        false
    }
}

impl Condvar {
    /// One with no waiters.
    #[track_caller]
    pub fn new() -> Self {
        crate::execution::assert_inside();
        Self { waiters: Word::new("Condvar", Content::Unsigned(crate::MAX_THREADS as u8), 0) }
    }

    /// Unlocks the mutex, waits to be notified, and locks it again.
    ///
    /// # Errors
    ///
    /// None.
    #[track_caller]
    pub fn wait<'a, T>(&self, guard: MutexGuard<'a, T>) -> LockResult<MutexGuard<'a, T>> {
        let (me, mutex, caller) =
            (1 << host::Thread::current().index(), guard.mutex, Location::caller());
        _ = self.waiters.update(Rmw::Or(me), Relaxed, caller);
        drop(guard);
        host::wait(caller, &mut || self.waiters.load(Relaxed, caller) & me == 0);
        mutex.lock()
    }

    /// The same as [`wait`](Self::wait).
    ///
    /// # Errors
    ///
    /// None.
    #[track_caller]
    pub fn wait_timeout<'a, T>(
        &self,
        guard: MutexGuard<'a, T>,
        _: Duration,
    ) -> LockResult<(MutexGuard<'a, T>, WaitTimeoutResult)> {
        Ok((
            self.wait(guard).unwrap_or_else(std::sync::PoisonError::into_inner),
            WaitTimeoutResult(()),
        ))
    }

    /// Wakes one waiter, if there is one. The search tries each.
    #[track_caller]
    pub fn notify_one(&self) {
        let caller = Location::caller();
        waking(|| self.release_one_waiter(caller));
    }

    fn release_one_waiter(&self, caller: Caller) {
        let mut waiters = self.waiters.load(Relaxed, caller);
        while waiters != 0 {
            let skipped = if waiters.is_power_of_two() {
                0
            } else {
                host::choose(waiters.count_ones(), caller)
            };
            let chosen =
                1 << (0..skipped).fold(waiters, |rest, _| rest & (rest - 1)).trailing_zeros();
            let (Ok(found) | Err(found)) = self.waiters.update(Rmw::And(!chosen), Relaxed, caller);
            waiters = if found & chosen == 0 { found } else { 0 };
        }
    }

    /// Wakes every waiter.
    #[track_caller]
    pub fn notify_all(&self) {
        let caller = Location::caller();
        waking(|| {
            if self.waiters.load(Relaxed, caller) != 0 {
                _ = self.waiters.update(Rmw::Swap(0), Relaxed, caller);
            }
        });
    }
}

impl Default for Condvar {
    #[track_caller]
    fn default() -> Self {
        Self::new()
    }
}
