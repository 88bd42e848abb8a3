//! Timing a workload on hardware.

use std::hint::black_box;
use std::sync::LazyLock;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;
use std::time::{Duration, Instant};

use crossbeam_utils::CachePadded;

use super::{Error, Workload, crew, workload};
use crate::SizeError;
use crate::memory::Hardware;
use crate::process::MAX_PROCESSES;

/// Operations between two looks at the stop flag.
const BATCH: u64 = 64;
/// For objects that wear out: the rounds of all processes on all the objects of one trial.
const STOCK_ROUNDS: usize = 1 << 14;

/// One timed run, in which every thread repeats one operation of a [`Workload`].
///
/// ```
/// use std::time::Duration;
/// use waitless::cost::{Comparison, Passages, Trial};
/// use waitless::lock::{Bakery, Ticket};
///
/// let trial = Trial::new(1).processes(64).duration(Duration::from_millis(1));
/// let comparison = Comparison::interleaved(
///     3,
///     || trial.time::<Passages<Bakery>>("passage"),
///     || trial.time::<Passages<Ticket>>("passage"),
/// )?;
/// println!("the bakery takes {:.1} times as long", comparison.ratio);
/// # Ok::<(), waitless::cost::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Trial {
    threads: usize,
    processes: usize,
    duration: Duration,
    inside: Duration,
    outside: Duration,
}

impl Trial {
    /// A trial of 20 ms on `threads` threads, with as many slots and no work between operations.
    pub fn new(threads: usize) -> Self {
        let (inside, outside) = (Duration::ZERO, Duration::ZERO);
        Self { threads, processes: threads, duration: Duration::from_millis(20), inside, outside }
    }

    /// Builds the object for this many processes, which must be at least the number of threads.
    pub fn processes(self, processes: usize) -> Self {
        Self { processes, ..self }
    }

    /// Sets how long the threads run. A workload that wears out runs through a fixed stock of objects
    /// instead, built and joined before the clock starts.
    pub fn duration(self, duration: Duration) -> Self {
        Self { duration, ..self }
    }

    /// Computes for about `inside` in each critical section, and `outside` after each operation.
    pub fn work(self, inside: Duration, outside: Duration) -> Self {
        Self { inside, outside, ..self }
    }

    /// Nanoseconds for each `operation`: the wall time, divided by the operations of all threads.
    ///
    /// # Errors
    ///
    /// If `W` has no such operation, a size is out of range, or the threads cannot be started.
    pub fn time<W: Workload<Memory: Hardware>>(&self, operation: &str) -> Result<f64, Error> {
        let operation = find_operation::<W>(operation)?;
        let lifetime = W::lifetime(self.processes);
        let stock = lifetime
            .map_or(1, |rounds| STOCK_ROUNDS / rounds.saturating_mul(self.processes).max(1));
        let objects = (0..stock.max(1)).map(|_| W::new_in(self.processes, &W::Memory::default()));
        let objects = objects.collect::<Result<Vec<_>, _>>()?;
        SizeError::check("threads", self.threads, self.processes.min(MAX_PROCESSES))?;

        let (inside, outside) = (Busy::lasting(self.inside), Busy::lasting(self.outside));
        let stop = CachePadded::new(AtomicBool::new(false));
        let work = |mut workers: Vec<W::Worker<'_>>| {
            let start = Instant::now();
            let operations = match lifetime {
                _ if !W::performs(&workers[0], operation) => 0,
                Some(rounds) => wear_out::<W>(&mut workers, rounds, operation, inside, outside),
                None => repeat::<W>(workers.remove(0), operation, inside, outside, &stop),
            };
            (start, Instant::now(), operations)
        };
        let timer = || {
            if lifetime.is_none() {
                thread::sleep(self.duration);
                stop.store(true, Relaxed);
            }
        };
        let runs = crew::run(workload::join(&objects, self.threads)?, work, timer)?;

        let whole = runs.into_iter().reduce(|a, b| (a.0.min(b.0), a.1.max(b.1), a.2 + b.2));
        let (start, end, operations) = whole.expect("there is at least one thread");
        Ok((end - start).as_secs_f64() * 1e9 / operations as f64)
    }
}

fn find_operation<W: Workload>(name: &str) -> Result<W::Operation, Error> {
    let found = W::OPERATIONS.iter().find(|(known, _)| *known == name);
    found.map(|&(_, operation)| operation).ok_or_else(|| Error::NoSuchOperation {
        name: name.to_owned(),
        known: W::OPERATIONS.iter().map(|&(known, _)| known).collect(),
    })
}

/// The worker moves to this thread's stack, where it shares no cache line with another.
#[inline(never)]
fn repeat<W: Workload>(
    mut worker: W::Worker<'_>,
    operation: W::Operation,
    inside: Busy,
    outside: Busy,
    stop: &AtomicBool,
) -> u64 {
    let mut operations = 0;
    loop {
        for _ in 0..BATCH {
            W::perform(&mut worker, operation, || inside.run());
            outside.run();
        }
        operations += BATCH;
        if stop.load(Relaxed) {
            return operations;
        }
    }
}

#[inline(never)]
fn wear_out<W: Workload>(
    workers: &mut [W::Worker<'_>],
    rounds: usize,
    operation: W::Operation,
    inside: Busy,
    outside: Busy,
) -> u64 {
    for worker in &mut *workers {
        for _ in 0..rounds {
            W::perform(worker, operation, || inside.run());
            outside.run();
        }
    }
    (workers.len() * rounds) as u64
}

/// A computation of known length that touches no shared memory.
#[derive(Clone, Copy)]
struct Busy {
    iterations: u64,
}

impl Busy {
    fn lasting(duration: Duration) -> Self {
        static SECONDS_EACH: LazyLock<f64> = LazyLock::new(|| {
            let probe = Busy { iterations: 100_000 };
            let time = |_| {
                let start = Instant::now();
                probe.run();
                start.elapsed().as_secs_f64() / probe.iterations as f64
            };
            (0..9).map(time).fold(f64::MAX, f64::min)
        });
        let seconds = duration.as_secs_f64();
        Self { iterations: if duration.is_zero() { 0 } else { (seconds / *SECONDS_EACH) as u64 } }
    }

    #[inline(always)]
    fn run(self) {
        /// One copy for every caller, and a chain of multiplications, so that its speed is the same
        /// wherever it is called from.
        #[inline(never)]
        fn multiply(iterations: u64) {
            black_box((0..iterations).fold(black_box(3_u64), |x, _| x.wrapping_mul(x) | 3));
        }
        if self.iterations > 0 {
            multiply(self.iterations);
        }
    }
}

/// Two timings side by side.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Comparison {
    /// The first contender's median time.
    pub ours: f64,
    /// The second contender's median time.
    pub peer: f64,
    /// The median, over the samples, of the first time divided by the second.
    pub ratio: f64,
}

impl Comparison {
    /// The most samples in one comparison.
    pub const MAX_SAMPLES: usize = 10_000;

    /// Takes `samples` pairs of times after one pair to warm up. Alternating the two contenders makes
    /// a change in the machine's speed hit both.
    ///
    /// # Errors
    ///
    /// If `samples` is zero or over the limit, or a contender fails.
    pub fn interleaved(
        samples: usize,
        mut ours: impl FnMut() -> Result<f64, Error>,
        mut peer: impl FnMut() -> Result<f64, Error>,
    ) -> Result<Self, Error> {
        SizeError::check("samples", samples, Self::MAX_SAMPLES)?;
        let pairs = (0..=samples).map(|_| Ok((ours()?, peer()?)));
        let pairs = pairs.collect::<Result<Vec<_>, Error>>()?;
        let median = |of: fn(&(f64, f64)) -> f64| {
            let mut values: Vec<_> = pairs[1..].iter().map(of).collect();
            values.sort_by(f64::total_cmp);
            values[(samples - 1) / 2].midpoint(values[samples / 2])
        };
        Ok(Self { ours: median(|p| p.0), peer: median(|p| p.1), ratio: median(|p| p.0 / p.1) })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_comparison_drops_the_warm_up_and_pairs_its_samples() {
        let (mut ours, mut peer) =
            ([99.0, 2.0, 6.0, 30.0].into_iter(), [1.0, 1.0, 6.0, 10.0].into_iter());
        let comparison =
            Comparison::interleaved(3, || Ok(ours.next().unwrap()), || Ok(peer.next().unwrap()));
        assert_eq!(comparison.unwrap(), Comparison { ours: 6.0, peer: 6.0, ratio: 2.0 });
    }
}
