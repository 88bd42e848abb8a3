//! Running a workload under the meter.

use std::{fmt, thread};

use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};

use super::{Error, Meter, Report, Workload, crew, workload};
use crate::SizeError;
use crate::memory::Metered;
use crate::process::ProcessId;

/// Who takes steps when.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Schedule {
    /// A real thread for each process. Each yields inside its critical sections, and at random
    /// between operations, so that all of them contend even on a few cores. Counts vary from run to
    /// run.
    #[default]
    Threads,
    /// Each operation runs alone. In every round, the processes take their turns in a random order.
    Solo,
}

impl Schedule {
    /// Every schedule.
    pub const ALL: &[Self] = &[Self::Threads, Self::Solo];

    /// Its name on the command line and in JSON.
    pub fn name(self) -> &'static str {
        match self {
            Self::Threads => "threads",
            Self::Solo => "solo",
        }
    }
}

/// A count of what a [`Workload`]'s operations cost. See the [module](super) for an example.
#[derive(Clone, Copy)]
#[must_use]
pub struct Experiment<'a> {
    processes: usize,
    schedule: Schedule,
    seed: u64,
    rounds: usize,
    on_round: &'a (dyn Fn() + Sync),
}

impl<'a> Experiment<'a> {
    /// The most rounds that all processes together may make.
    pub const MAX_TOTAL_ROUNDS: usize = 10_000_000;

    /// An experiment on real threads with seed 1. Each process makes 100 rounds, or above 64
    /// processes so many that there are about 6,400 in all.
    pub fn new(processes: usize) -> Self {
        let rounds = (6400 / processes.max(1)).clamp(1, 100);
        Self { processes, schedule: Schedule::default(), seed: 1, rounds, on_round: &|| () }
    }

    /// Sets the schedule.
    pub fn schedule(self, schedule: Schedule) -> Self {
        Self { schedule, ..self }
    }

    /// Seeds the schedule's random choices.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Sets how many rounds each process makes.
    pub fn rounds(self, rounds: usize) -> Self {
        Self { rounds, ..self }
    }

    /// Calls `callback` each time a process ends a round: [`total_rounds`](Self::total_rounds) times.
    pub fn on_round(self, callback: &'a (dyn Fn() + Sync)) -> Self {
        Self { on_round: callback, ..self }
    }

    /// How many rounds all processes together make.
    pub fn total_rounds(&self) -> usize {
        self.processes.saturating_mul(self.rounds)
    }

    /// Runs the workload `W`.
    ///
    /// # Errors
    ///
    /// If a size is out of range, or the threads cannot be started.
    pub fn run<W: Workload<Memory = Metered>>(&self) -> Result<Report, Error> {
        // The workload's own limit is the one to name, and it comes before any limit on rounds.
        W::new_in(self.processes, &Metered)?;
        SizeError::check("rounds", self.rounds, Self::MAX_TOTAL_ROUNDS / self.processes.max(1))?;

        let objects = workload::build::<W>(self.processes, self.rounds, &Metered)?;
        let mut processes: Vec<_> = (0..self.processes)
            .map(ProcessId::new)
            .zip(workload::join(&objects, self.processes)?)
            .collect();
        let (meter, mut rng) = (Meter::new(), Xoshiro256PlusPlus::seed_from_u64(self.seed));
        let play = |me, workers: &mut [W::Worker<'_>], round: usize, inside: fn()| {
            let worker = &mut workers[round % workers.len()];
            for &(name, operation) in W::OPERATIONS {
                meter.record(me, name, || W::perform(worker, operation, inside));
            }
            (self.on_round)();
        };

        match self.schedule {
            Schedule::Solo => {
                for round in 0..self.rounds {
                    processes.shuffle(&mut rng);
                    processes.iter_mut().for_each(|(me, workers)| play(*me, workers, round, || ()));
                }
            }
            Schedule::Threads => {
                let seeded = processes.into_iter().map(|process| (process, rng.fork())).collect();
                let work = |((me, mut workers), mut rng): ((_, Vec<_>), Xoshiro256PlusPlus)| {
                    for round in 0..self.rounds {
                        if rng.random_bool(0.25) {
                            thread::yield_now();
                        }
                        play(me, &mut workers, round, thread::yield_now);
                    }
                };
                crew::run(seeded, work, || ())?;
            }
        }
        Ok(meter.report())
    }
}

impl fmt::Debug for Experiment<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Experiment")
            .field("processes", &self.processes)
            .field("schedule", &self.schedule)
            .field("seed", &self.seed)
            .field("rounds", &self.rounds)
            .finish_non_exhaustive()
    }
}
