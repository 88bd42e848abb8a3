//! Running a workload under the meter.

use std::rc::Rc;
use std::sync::Arc;
use std::{fmt, thread};

use rand::{RngExt, SeedableRng};

use super::{Error, Meter, Report, Workload, crew, workload};
use crate::SizeError;
use crate::memory::backend::Generator;
use crate::memory::sim::{Adversary, Simulation};
use crate::memory::{Metered, Sim};
use crate::process::ProcessId;

/// A count of what a [`Workload`]'s operations cost. See the [module](super) for an example.
#[derive(Clone)]
#[must_use]
pub struct Experiment {
    processes: usize,
    seed: u64,
    rounds: usize,
    on_round: Arc<dyn Fn() + Send + Sync>,
}

impl Experiment {
    /// The most rounds that all processes together may make.
    pub const MAX_TOTAL_ROUNDS: usize = 10_000_000;

    /// An experiment with seed 1. Each process makes 100 rounds, or above 64
    /// processes so many that there are about 6,400 in all.
    pub fn new(processes: usize) -> Self {
        let rounds = (6400 / processes.max(1)).clamp(1, 100);
        Self { processes, seed: 1, rounds, on_round: Arc::new(|| ()) }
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
    pub fn on_round(self, callback: impl Fn() + Send + Sync + 'static) -> Self {
        Self { on_round: Arc::new(callback), ..self }
    }

    /// How many rounds all processes together make.
    pub fn total_rounds(&self) -> usize {
        self.processes.saturating_mul(self.rounds)
    }

    fn lifetime<W: Workload>(&self) -> usize {
        W::lifetime(self.processes).unwrap_or(self.rounds).max(1)
    }

    fn validate<W: Workload>(&self, memory: &W::Memory) -> Result<(), SizeError> {
        // The workload's own limit is the one to name, and it comes before any limit on rounds.
        W::new_in(self.processes, memory)?;
        let processes =
            SizeError::check("processes", self.processes, crate::process::MAX_PROCESSES)?;
        SizeError::check("rounds", self.rounds, Self::MAX_TOTAL_ROUNDS / processes).map(drop)
    }

    /// Runs the workload `W` with a real thread for each process.
    ///
    /// Each yields inside its critical sections, and at random between rounds, so that all of them contend
    /// even on a few cores. Counts vary from run to run.
    ///
    /// # Errors
    ///
    /// If a size is out of range, or the threads cannot be started.
    pub fn run_on_threads<W: Workload<Memory = Metered>>(&self) -> Result<Report, Error> {
        self.validate::<W>(&Metered)?;
        let (meter, mut generator) = (Meter::new(), Generator::seed_from_u64(self.seed));
        // Threads last for several objects, but not so many that memory would run out.
        let lifetime = self.lifetime::<W>();
        let at_a_time = lifetime.max(Self::new(self.processes).rounds);
        for done in (0..self.rounds).step_by(at_a_time) {
            let rounds = at_a_time.min(self.rounds - done);
            let objects =
                (0..rounds.div_ceil(lifetime)).map(|_| W::new_in(self.processes, &Metered));
            let objects = objects.collect::<Result<Vec<_>, _>>()?;
            let processes = workload::join(&objects, self.processes)?.into_iter().enumerate();
            let processes = processes
                .map(|(index, workers)| (ProcessId::new(index), workers, generator.fork()));
            let work = |(me, mut workers, mut generator): (_, Vec<_>, Generator)| {
                for round in 0..rounds {
                    if generator.random_bool(0.25) {
                        thread::yield_now();
                    }
                    workload::play_round::<W>(
                        &mut workers[round / lifetime],
                        thread::yield_now,
                        |name, operation| {
                            meter.record(me, name, operation);
                        },
                    );
                    (self.on_round)();
                }
            };
            crew::run(processes.collect(), work, || ())?;
        }
        Ok(meter.report())
    }

    /// Runs the workload `W` on the simulator, under the adversary that `adversary` makes from a seed. A
    /// workload that wears out gets a new one for each object.
    ///
    /// A waiting process is blocked, and looks again only when a register that it read has changed. So
    /// costs that grow with the length of a wait show only on real threads.
    ///
    /// # Errors
    ///
    /// If a size is out of range, or the simulation fails.
    pub fn simulate<W: Workload<Memory = Sim> + 'static, A: Adversary>(
        &self,
        mut adversary: impl FnMut(u64) -> A,
    ) -> Result<Report, Error> {
        self.validate::<W>(&Sim)?;
        let (meter, mut generator) = (Rc::new(Meter::new()), Generator::seed_from_u64(self.seed));
        for done in (0..self.rounds).step_by(self.lifetime::<W>()) {
            let rounds = self.lifetime::<W>().min(self.rounds - done);
            let object = Rc::new(W::new_in(self.processes, &Sim)?);
            let process = |index| {
                let (object, meter, on_round) =
                    (object.clone(), meter.clone(), self.on_round.clone());
                move || {
                    // Processes start in order, so each gets the slot of its own number.
                    let mut worker = Sim::unobserved(|| object.join())?;
                    for _ in 0..rounds {
                        workload::play_round::<W>(&mut worker, Sim::pause, |name, operation| {
                            meter.add(ProcessId::new(index), name, Sim::measure(operation).1);
                        });
                        on_round();
                    }
                    Ok::<(), crate::Full>(())
                }
            };
            let simulation =
                Simulation::new().seed(generator.random()).step_limit(1 << 32).unrecorded();
            let run =
                simulation.run(adversary(generator.random()), || (0..self.processes).map(process));
            run.map_err(Error::Simulation)?
                .into_outputs()
                .into_iter()
                .flatten()
                .collect::<Result<(), _>>()?;
        }
        Ok(meter.report())
    }
}

impl fmt::Debug for Experiment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Experiment")
            .field("processes", &self.processes)
            .field("seed", &self.seed)
            .field("rounds", &self.rounds)
            .finish_non_exhaustive()
    }
}
