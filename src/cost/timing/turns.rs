//! Timing two threads that take turns, which is what [`Turns::Solo`](crate::cost::Turns::Solo) counts.
//!
//! The threads pass a baton, in batches of a few microseconds. A batch passes it alone, which prices a transfer; then with the clock read
//! twice in each turn; and then with a call between those readings. Timing whole turns would not do, since a processor fetches the
//! baton's line and the call's at once. A thread that is descheduled spoils only the batch that it is in, and the medians pass over that.

use std::ops::Range;
use std::sync::atomic::Ordering::{Acquire, Release, SeqCst};
use std::sync::atomic::{AtomicUsize, fence};
use std::time::{Duration, Instant};
use std::{hint, thread};

use core_affinity::CoreId;
use crossbeam_utils::CachePadded;

use super::busy::Work;
use super::contender::{Contender, Hand, Operation, Shape};
use super::{Spread, run};
use crate::cost::{Error, crew};

const THREADS: usize = 2;
const ROUNDS_IN_A_BATCH: usize = 16;
/// On one stock of objects.
const ROUNDS_IN_A_GO: usize = 256;
const BATCHES_IN_A_SAMPLE: usize = 128;
const ATTEMPTS: usize = 10;
/// A go that lasts this long has its threads on one core, or each waiting for its own.
const LONGEST_GO: Duration = Duration::from_millis(100);
/// The baton's value once a thread has given up.
const DROPPED: usize = usize::MAX;

/// What an operation takes when two threads [take turns](Contender::time_in_turns). Both are medians, in nanoseconds.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct TurnTimes {
    /// One call, as a mean over the workload's operations.
    pub operation: f64,
    /// Moving a cache line between the two cores meanwhile.
    pub transfer: f64,
}

/// Nanoseconds.
#[derive(Clone, Copy)]
struct Batch {
    /// For each passing of the baton alone.
    idle_turn: f64,
    /// For each call, with the clock's own time taken off.
    call: f64,
}

impl TurnTimes {
    /// `None` if too many batches were disturbed for their medians to be trusted.
    fn of(batches: &[Batch]) -> Option<Self> {
        let idle = Spread::of(batches.iter().map(|batch| batch.idle_turn))?;
        let call = Spread::of(batches.iter().map(|batch| batch.call))?;
        // Past a few microseconds, a turn is the scheduler's doing and not the cache's.
        let is_steady = idle.high <= 1.5 * idle.low && idle.median < 2000.0 && call.median > 0.0;
        // A turn is two transfers: the writer takes the line, and the waiter fetches it back.
        is_steady.then_some(Self { operation: call.median, transfer: idle.median / 2.0 })
    }
}

/// One thread's part in a go.
struct Runner<'a> {
    baton: &'a AtomicUsize,
    deadline: Instant,
    /// The baton's value at this thread's next turn.
    next: usize,
    hand: &'a mut dyn Hand,
    operations: usize,
    lifetime: usize,
}

impl Runner<'_> {
    fn await_turn(&self) -> Option<()> {
        for look in 1_u32.. {
            match self.baton.load(Acquire) {
                DROPPED => return None,
                now if now == self.next => break,
                _ if !look.is_multiple_of(1 << 14) => hint::spin_loop(),
                _ if Instant::now() > self.deadline => return None,
                _ => thread::yield_now(),
            }
        }
        Some(())
    }

    /// Takes this thread's turns in these rounds. Gives the sum of what `turn` returns, for an object and an operation.
    fn take_turns(
        &mut self,
        rounds: Range<usize>,
        mut turn: impl FnMut(&mut dyn Hand, usize, Operation) -> Duration,
    ) -> Option<f64> {
        let mut sum = Duration::ZERO;
        for object in rounds.map(|round| round / self.lifetime) {
            for operation in (0..self.operations).map(Operation) {
                self.await_turn()?;
                sum += turn(self.hand, object, operation);
                self.baton.store(self.next + 1, Release);
                self.next += THREADS;
            }
        }
        Some(sum.as_secs_f64() * 1e9)
    }

    /// This thread's share of each batch, or `None` if it gave up.
    fn go(mut self, calls_in_a_round: usize) -> Option<Vec<Batch>> {
        let turns = (ROUNDS_IN_A_BATCH * self.operations * THREADS) as f64;
        let epoch = Instant::now();
        let batch = |first| {
            let rounds = first..first + ROUNDS_IN_A_BATCH;
            // From one turn of this thread's to another is a whole number of rounds.
            self.await_turn()?;
            let start = Instant::now();
            self.take_turns(rounds.clone(), |_, _, _| Duration::ZERO)?;
            self.await_turn()?;
            let idle = start.elapsed().as_secs_f64() * 1e9;

            let clock =
                self.take_turns(rounds.clone(), |hand, object, _| time(hand, object, &[], epoch))?;
            let calls = self.take_turns(rounds, |hand, object, operation| {
                let script = &[operation][..usize::from(hand.performs(operation))];
                time(hand, object, script, epoch)
            })?;
            Some(Batch {
                idle_turn: idle / turns,
                call: (calls - clock) / (ROUNDS_IN_A_BATCH * calls_in_a_round) as f64,
            })
        };
        (0..ROUNDS_IN_A_GO).step_by(ROUNDS_IN_A_BATCH).map(batch).collect()
    }
}

#[inline(never)]
fn time(hand: &mut dyn Hand, object: usize, script: &[Operation], epoch: Instant) -> Duration {
    let start = epoch.elapsed();
    // The object's address depends on the reading, so that the processor cannot fetch it earlier.
    let object = object + (start.subsec_nanos() as usize & hint::black_box(0));
    hand.play(object..object + 1, script, Work::default());
    // It orders the call's stores before the second reading, so that their transfers count.
    fence(SeqCst);
    epoch.elapsed().saturating_sub(start)
}

/// Lets the other thread go, if this one gives up or panics.
struct DropBaton<'a>(&'a AtomicUsize);

impl Drop for DropBaton<'_> {
    fn drop(&mut self) {
        self.0.store(DROPPED, Release);
    }
}

impl Contender {
    /// Times it on two pinned threads that take turns, one operation each. That is the execution which
    /// [`count_transfers`](crate::cost::Experiment::count_transfers) counts for two processes under [`Turns::Solo`](crate::cost::Turns::Solo).
    ///
    /// A sample that the machine has disturbed is taken again. After ten of those, there is no figure.
    ///
    /// # Errors
    ///
    /// If the workload does not take two processes or has servers, there are not two cores, or its result is wrong.
    pub fn time_in_turns(&self) -> Result<Option<TurnTimes>, Error> {
        let cores = crew::cores_for(THREADS);
        if cores.is_empty() || self.servers > 0 {
            return Err(Error::Unsuited(
                "taking turns needs a core for each of two threads, and no servers",
            ));
        }
        let sample = || {
            let mut batches = Vec::new();
            while batches.len() < BATCHES_IN_A_SAMPLE {
                let Some(more) = self.go_in_turns(&cores)? else { return Ok(None) };
                batches.extend(more);
            }
            Ok(TurnTimes::of(&batches))
        };
        // Objects are built on the first thread's core, as in any trial.
        run::on_own_thread(|| {
            core_affinity::set_for_current(cores[0]);
            (0..ATTEMPTS).find_map(|_| sample().transpose()).transpose()
        })
    }

    fn go_in_turns(&self, cores: &[CoreId]) -> Result<Option<Vec<Batch>>, Error> {
        // A power of two, so that every object is used alike.
        let lifetime =
            1 << (self.lifetime)(THREADS).unwrap_or(usize::MAX).clamp(1, ROUNDS_IN_A_GO).ilog2();
        let (shape, mut batches): (_, Option<Vec<_>>) = (
            Shape { objects: ROUNDS_IN_A_GO / lifetime, processes: THREADS, threads: THREADS },
            None,
        );
        let result = (self.stage)(shape, &mut |hands| {
            let operations = self.operations().len();
            let callers =
                |number| hands.iter().filter(|hand| hand.performs(Operation(number))).count();
            let performed: Vec<_> =
                (0..operations).map(|number| (callers(number) * lifetime) as u64).collect();
            let calls_in_a_round = (0..operations).map(callers).sum();
            let baton = CachePadded::new(AtomicUsize::new(0));
            let go = |(thread, hand): (usize, &mut dyn Hand)| {
                let drop_baton = DropBaton(&baton);
                core_affinity::set_for_current(cores[thread]).then_some(())?;
                let deadline = Instant::now() + LONGEST_GO;
                let batches =
                    Runner { baton: &baton, deadline, next: thread, hand, operations, lifetime }
                        .go(calls_in_a_round)?;
                std::mem::forget(drop_baton);
                Some(batches)
            };
            let both: Option<Vec<_>> =
                crew::run(hands.into_iter().enumerate().collect(), go, || ())?
                    .into_iter()
                    .collect();
            let whole = |(first, second): (&Batch, &Batch)| Batch {
                call: first.call + second.call,
                ..*first
            };
            batches = both.map(|both| both[0].iter().zip(&both[1]).map(whole).collect());
            // A go that was given up has not made the calls that its check would expect.
            batches.as_ref().map(|_| performed).ok_or(GAVE_UP)
        });
        match result {
            Err(Error::Unsuited(_)) => Ok(None),
            result => result.map(|()| batches),
        }
    }
}

const GAVE_UP: Error = Error::Unsuited("the threads did not run at once");

#[cfg(test)]
mod tests {
    use super::*;

    /// Of 100 batches, so many have a thread descheduled for 4 ms.
    fn with_spoilt(spoilt: usize) -> Option<TurnTimes> {
        let extra = |number| if number < spoilt { 4e6 / 32.0 } else { 0.0 };
        let batch = |number| Batch { idle_turn: 80.0 + extra(number), call: 100.0 - extra(number) };
        TurnTimes::of(&Vec::from_iter((0..100).map(batch)))
    }

    #[test]
    fn a_descheduled_thread_leaves_the_figures_right_or_absent() {
        let right = Some(TurnTimes { operation: 100.0, transfer: 40.0 });
        assert_eq!([0, 20, 30, 60, 100].map(with_spoilt), [right, right, None, None, None]);
    }
}
