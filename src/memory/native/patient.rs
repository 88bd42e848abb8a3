//! Waiting that gives the core away: spin, then yield, then sleep.

use std::cell::Cell;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;
use std::time::{Duration, Instant};

use super::spin::{BACKOFF_DOUBLINGS, Spinner, Waiter};
use crate::memory::backend::Pace;

/// Long enough to cover a hand-over between two running threads.
const PROMPT_SPINS: u32 = 40;
/// A moving queue advances at least one place for each round of yields, so waiters in queues up to
/// this long stay awake.
const YIELDS: u32 = 512;
const LONGEST_SLEEP: Duration = Duration::from_millis(10);

const MOST_YIELDS_OWED: u8 = 16;

thread_local! {
    /// How often this thread has yielded in waits since it last made way.
    static YIELDS_OWED: Cell<u8> = const { Cell::new(0) };
}

/// Threads that have reached the sleeping phase of a wait, on any object.
static SLEEPERS: AtomicU32 = AtomicU32::new(0);

#[derive(Default)]
pub(super) struct Patient {
    spinner: Spinner,
    yields: u32,
    sleeper: Option<Sleeper>,
}

impl Waiter for Patient {
    #[inline]
    fn pause(&mut self, pace: Pace) {
        let most_spins = match pace {
            Pace::Prompt => PROMPT_SPINS,
            Pace::Backoff => BACKOFF_DOUBLINGS + 1,
        };
        if self.spinner.spins < most_spins {
            self.spinner.pause(pace);
        } else if self.yields < YIELDS {
            self.yields += 1;
            YIELDS_OWED.set((YIELDS_OWED.get() + 1).min(MOST_YIELDS_OWED));
            thread::yield_now();
        } else {
            self.sleeper.get_or_insert_with(Sleeper::new).sleep();
        }
    }

    /// When threads outnumber cores, a fair queue fills up with threads that are not running, and then
    /// every hand-over needs context switches. If each thread stays away for as many yields as it spent
    /// waiting, the queue drains, and the running threads have the lock to themselves again.
    #[inline(always)]
    fn make_way() {
        #[cold]
        fn pay_back() {
            (0..YIELDS_OWED.take()).for_each(|_| thread::yield_now());
        }
        if YIELDS_OWED.get() > 0 {
            pay_back();
        }
    }
}

struct Sleeper {
    since: Instant,
}

impl Sleeper {
    fn new() -> Self {
        SLEEPERS.fetch_add(1, Relaxed);
        Self { since: Instant::now() }
    }

    fn sleep(&self) {
        thread::sleep(nap(self.since.elapsed(), SLEEPERS.load(Relaxed)));
    }
}

impl Drop for Sleeper {
    fn drop(&mut self) {
        SLEEPERS.fetch_sub(1, Relaxed);
    }
}

/// A queue of sleepers drains in the sum of their naps. Dividing by their number keeps that sum below
/// the time already waited, so each trip round the queue is shorter than the last and the convoy
/// dissolves.
fn nap(waited: Duration, sleepers: u32) -> Duration {
    (waited / (8 + sleepers)).clamp(Duration::from_micros(1), LONGEST_SLEEP)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_queue_of_sleepers_drains_faster_than_it_formed() {
        for waited in [Duration::from_millis(10), Duration::from_secs(1), Duration::from_secs(3600)]
        {
            for sleepers in [1, 2, 32, 4096] {
                assert!(nap(waited, sleepers) * sleepers < waited);
                assert!(nap(waited, sleepers) <= (waited / 9).min(LONGEST_SLEEP));
            }
        }
    }
}
