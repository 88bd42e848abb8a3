//! Waiting with no operating system.

use core::hint;

use crate::memory::backend::Pace;

/// A backoff spins for `FIRST_BACKOFF` pauses, and doubles that `BACKOFF_DOUBLINGS` times.
const FIRST_BACKOFF: u32 = 32;
pub(super) const BACKOFF_DOUBLINGS: u32 = 3;

/// How a thread passes the time between two looks at a register.
pub(super) trait Waiter: Default {
    fn pause(&mut self, pace: Pace);

    #[inline(always)]
    fn make_way() {}

    #[cold]
    #[inline(never)]
    fn keep_trying<T>(pace: Pace, mut attempt: impl FnMut() -> Option<T>) -> T {
        let mut waiter = Self::default();
        loop {
            waiter.pause(pace);
            if let Some(value) = attempt() {
                return value;
            }
        }
    }
}

#[derive(Default)]
pub(super) struct Spinner {
    pub(super) spins: u32,
}

impl Waiter for Spinner {
    #[inline]
    fn pause(&mut self, pace: Pace) {
        let pauses = match pace {
            Pace::Prompt => 1,
            Pace::Backoff => FIRST_BACKOFF << self.spins.min(BACKOFF_DOUBLINGS),
        };
        (0..pauses).for_each(|_| hint::spin_loop());
        self.spins = self.spins.saturating_add(1);
    }
}
