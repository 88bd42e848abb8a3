//! Running a subject through its graphs, on all cores.

use std::num::NonZeroUsize;
use std::ops::ControlFlow;
use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::thread::{self, Scope};
use std::time::Instant;

use rand::{RngExt, SeedableRng};

use super::execution::{Execution, Outline};
use super::graph::{Explorer, Graph};
use super::run::{Body, Guide, Runner};
use super::script::Script;
use super::settings::Settings;
use crate::memory::backend::Generator;
use crate::memory::instruments::models::Sites;
use crate::memory::instruments::stacks::{self, OverflowAlarm};

/// A search makes this many runs on one core first. A short one then starts no more threads, and always finds the same
/// failure.
const RUNS_ALONE: u64 = 2_000;

/// What a search runs. Each core has one of its own.
pub(crate) trait Subject: Send {
    /// What the first thread does in the next run.
    fn body(&mut self) -> Body;

    /// Sees each execution, and says whether to go on.
    fn visit(&mut self, execution: &mut Execution<'_>) -> ControlFlow<()>;

    /// Drops what it has kept of the last run, while destructors can still access that run's registers.
    fn tidy_up(&mut self) {}

    /// It is asked before each run, whether or not that will make an execution.
    fn wants_another_run(&mut self) -> bool {
        true
    }
}

/// Which executions to run.
#[derive(Clone, Copy)]
pub(crate) enum Course<'a> {
    All,
    Samples { runs: usize, seed: u64 },
    Script(&'a Script),
}

/// A limit that has ended a search.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Shortage {
    Time,
    Memory,
}

pub(crate) struct Searched<S> {
    pub(crate) subjects: Vec<S>,
    pub(crate) executions: u64,
    pub(crate) sites: Sites,
    pub(crate) shortage: Option<Shortage>,
}

/// Runs on threads of its own, so that a coroutine that cannot be unwound leaves the caller's thread as it was. A hosted
/// model has such a thread already, and keeps it for as long as it has left no coroutine there.
pub(crate) fn search<S: Subject>(
    settings: &Settings,
    course: Course<'_>,
    subject: &(dyn Fn() -> S + Sync),
) -> Searched<S> {
    let searched =
        Searched { subjects: Vec::new(), executions: 0, sites: Sites::default(), shortage: None };
    let crew = Crew {
        settings,
        subject,
        start: Instant::now(),
        pool: Pool::default(),
        searched: Mutex::new(searched),
    };
    thread::scope(|scope| {
        if settings.is_hosted() && !stacks::has_left_any() {
            lock(&crew.pool.state).busy += 1;
            crew.work(scope, Some(course));
        } else if !crew.hire(scope, Some(course)) {
            lock(&crew.searched).shortage = Some(Shortage::Memory);
        }
    });
    if let Some(payload) = lock(&crew.pool.state).panic.take() {
        panic::resume_unwind(payload);
    }
    crew.searched.into_inner().unwrap_or_else(PoisonError::into_inner)
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

struct Crew<'a, S> {
    settings: &'a Settings,
    subject: &'a (dyn Fn() -> S + Sync),
    start: Instant,
    pool: Pool,
    searched: Mutex<Searched<S>>,
}

impl<'a, S: Subject> Crew<'a, S> {
    /// Starts a worker, and says whether it could. One with no course of its own helps the others.
    fn hire<'scope>(
        &'scope self,
        scope: &'scope Scope<'scope, '_>,
        course: Option<Course<'scope>>,
    ) -> bool {
        lock(&self.pool.state).busy += usize::from(course.is_some());
        let alarm = OverflowAlarm::of_this_thread();
        let work = move || {
            alarm.into_iter().for_each(OverflowAlarm::guard_this_thread);
            if let Err(payload) = panic::catch_unwind(AssertUnwindSafe(|| self.work(scope, course)))
            {
                lock(&self.pool.state).panic = Some(payload);
                self.pool.stop();
            }
            stacks::outlive_leaked_stacks();
        };
        thread::Builder::new().spawn_scoped(scope, work).is_ok()
    }

    fn work<'scope>(&'scope self, scope: &'scope Scope<'scope, '_>, course: Option<Course<'_>>) {
        let mut worker = Worker {
            crew: self,
            subject: (self.subject)(),
            runner: Runner::new(self.settings.clone()),
            outline: Outline::default(),
            executions: 0,
        };
        let flow = match course {
            None => worker.help(),
            Some(Course::All) => worker.lead(|| {
                let cores = self.settings.cores.or_else(|| thread::available_parallelism().ok());
                (1..cores.map_or(1, NonZeroUsize::get)).for_each(|_| _ = self.hire(scope, None));
            }),
            Some(Course::Samples { runs, seed }) => {
                let mut generator = Generator::seed_from_u64(seed);
                (0..runs).try_for_each(|_| {
                    worker.run(&mut Graph::new(), Guide::sample(generator.random()))
                })
            }
            Some(Course::Script(script)) => worker.run(&mut Graph::new(), Guide::script(script)),
        };
        self.pool.stop();
        let mut searched = lock(&self.searched);
        searched.shortage = searched.shortage.or(flow.break_value().flatten());
        searched.executions += worker.executions;
        searched.sites.merge(&worker.runner.into_sites());
        searched.subjects.push(worker.subject);
    }
}

/// Why a worker stops early: for a shortage, or because a subject has had enough.
type Flow = ControlFlow<Option<Shortage>>;

struct Worker<'a, S> {
    crew: &'a Crew<'a, S>,
    subject: S,
    runner: Runner,
    outline: Outline,
    executions: u64,
}

impl<S: Subject> Worker<'_, S> {
    fn lead(&mut self, hire_help: impl FnOnce()) -> Flow {
        let mut explorer = Explorer::new();
        self.run(explorer.graph(), Guide::Search)?;
        for _ in 1..RUNS_ALONE {
            if !self.run_next(&mut explorer)? {
                return Flow::Continue(());
            }
        }
        hire_help();
        self.explore(explorer)?;
        self.help()
    }

    fn help(&mut self) -> Flow {
        while let Some(explorer) = self.crew.pool.take() {
            self.explore(explorer)?;
        }
        Flow::Continue(())
    }

    fn explore(&mut self, mut explorer: Explorer) -> Flow {
        let pool = &self.crew.pool;
        while self.run_next(&mut explorer)? {
            if pool.is_hungry.load(Relaxed)
                && let Some(part) = explorer.split()
            {
                pool.give(part);
            }
        }
        lock(&pool.state).busy -= 1;
        Flow::Continue(())
    }

    /// Says whether there was a next graph.
    fn run_next(&mut self, explorer: &mut Explorer) -> ControlFlow<Option<Shortage>, bool> {
        if explorer.bytes() > self.crew.settings.memory_limit {
            return ControlFlow::Break(Some(Shortage::Memory));
        }
        let has_next = explorer.advance();
        if has_next {
            self.run(explorer.graph(), Guide::Search)?;
        }
        ControlFlow::Continue(has_next)
    }

    fn run(&mut self, graph: &mut Graph, guide: Guide) -> Flow {
        if self.crew.pool.is_stopped.load(Relaxed) || !self.subject.wants_another_run() {
            return Flow::Break(None);
        } else if self.crew.start.elapsed() >= self.crew.settings.time_limit {
            return Flow::Break(Some(Shortage::Time));
        }
        let body = self.subject.body();
        let flow = self.runner.run(graph, guide, body, &mut |run, ending| {
            self.executions += 1;
            self.subject.visit(&mut Execution::new(run, ending, &mut self.outline))
        });
        self.subject.tidy_up();
        flow.map_or(Flow::Break(Some(Shortage::Memory)), |flow| flow.map_break(|()| None))
    }
}

/// Where busy workers leave parts of their search for idle ones.
#[derive(Default)]
struct Pool {
    state: Mutex<PoolState>,
    has_changed: Condvar,
    is_hungry: AtomicBool,
    is_stopped: AtomicBool,
}

#[derive(Default)]
struct PoolState {
    parts: Vec<Explorer>,
    /// The workers that have a part.
    busy: usize,
    panic: Option<Box<dyn std::any::Any + Send>>,
}

impl Pool {
    fn give(&self, part: Explorer) {
        let mut state = lock(&self.state);
        state.parts.push(part);
        // Any other worker that is idle asks again when it wakes.
        self.is_hungry.store(false, Relaxed);
        self.has_changed.notify_all();
    }

    /// `None` once the search is over.
    fn take(&self) -> Option<Explorer> {
        let mut state = lock(&self.state);
        while !self.is_stopped.load(Relaxed) {
            if let Some(part) = state.parts.pop() {
                state.busy += 1;
                return Some(part);
            } else if state.busy == 0 {
                break;
            }
            self.is_hungry.store(true, Relaxed);
            state = self.has_changed.wait(state).unwrap_or_else(PoisonError::into_inner);
        }
        None
    }

    fn stop(&self) {
        let _state = lock(&self.state);
        self.is_stopped.store(true, Relaxed);
        self.has_changed.notify_all();
    }
}
