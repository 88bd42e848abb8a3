//! Searching a hosted model, and sampling it if the search cannot be whole.

use std::num::NonZeroUsize;
use std::ops::ControlFlow;
use std::panic::{self, AssertUnwindSafe};
use std::sync::{Arc, mpsc};
use std::thread;
use std::time::{Duration, Instant};

use super::super::execution::Execution;
use super::super::run::{self, Body, Loops, Surprise};
use super::super::search::{self, Course, Subject};
use super::super::settings::{MAX_STEPS, Settings};
use super::super::{Failure, FailureKind};
use super::{Caller, Costs};
use crate::memory::instruments::trace::Trace;
use crate::memory::instruments::{panics, stacks};

/// A search that has cut a busy loop off is made again with twice the rounds, up to this many.
const MOST_BUSY_ROUNDS: usize = 16;
/// But not if it took more runs than this.
const RUNS_TO_DEEPEN: u64 = 5_000;
/// How many samples a model gets whose search has stopped for another reason than its size.
const SAMPLES_OF_A_SMALL_MODEL: u64 = 10_000;

/// How many a whole search is followed by. It runs each graph in one order only, and a model may keep books that it does not see.
const SAMPLES_AFTER_A_WHOLE_SEARCH: u64 = 200;
/// An event's number has 16 bits.
const MOST_STEPS: usize = 60_000;

/// What a model may take. Half of the time and of the runs is for the search, and half for samples.
#[derive(Clone, Copy, Debug)]
#[allow(missing_docs)]
pub struct Budget {
    pub time: Duration,
    pub runs: u64,
    /// A loop is probed for this many rounds, the search stops at a thread that takes twice as many steps, and an execution may take
    /// ten times as many.
    pub branches: u16,
    pub counts_costs: bool,
}

/// What a model that passed has covered.
#[derive(Clone, Debug)]
pub struct Outcome {
    /// Those that the search has met.
    pub executions: u64,
    /// Unless those are all, why not.
    pub shortfall: Option<Shortfall>,
    /// How many random executions followed.
    pub samples: u64,
    /// If the budget asks for them.
    pub costs: Option<Costs>,
}

/// Why a search is not whole.
#[derive(Clone, Debug)]
#[allow(missing_docs)]
pub enum Shortfall {
    Budget,
    /// The loop that yields here writes as it waits, and was cut off after so many rounds that were alike.
    BusyLoop {
        at: Caller,
        rounds: usize,
    },
    /// A thread used up its steps here.
    LongThread(Caller),
    /// The model cannot be run again to the same point, for this reason.
    Diverged(String),
}

type Model = Arc<dyn Fn() + Send + Sync>;

/// Runs one execution at a time, and all on one new thread, since a model may keep its own books in a `static` or a thread-local.
///
/// # Errors
///
/// An execution that fails.
pub fn check(budget: Budget, model: Model) -> Result<Outcome, Failure> {
    let (sender, receiver) = mpsc::channel();
    let work = move || {
        let result = panic::catch_unwind(AssertUnwindSafe(|| search_and_sample(budget, model)));
        stacks::outlive_leaked_stacks();
        panics::note_thread_exit();
        _ = sender.send((result, stacks::has_left_any()));
    };
    let thread = thread::Builder::new().spawn(work).map_err(|_| out_of_memory())?;
    let (result, never_ends) = receiver.recv().expect("the thread catches its panics");
    // Its thread-locals' destructors must not run beside the next model.
    if !never_ends {
        _ = thread.join();
    }
    result.unwrap_or_else(|payload| panic::resume_unwind(payload))
}

fn out_of_memory() -> Failure {
    let cause = "unknown: memory ran out, for the search or for its threads' stacks".to_owned();
    Failure { kind: FailureKind::Unfinished, cause, trace: Trace::default() }
}

fn search_and_sample(budget: Budget, model: Model) -> Result<Outcome, Failure> {
    let half = Budget { time: budget.time / 2, runs: budget.runs.div_ceil(2), ..budget };
    let (searched, shortfall) = search_all(Pass::new(model, half))?;
    let executions = searched.executions;
    let (runs, costs, whole_costs) = match shortfall {
        None => (SAMPLES_AFTER_A_WHOLE_SEARCH, None, searched.costs),
        Some(Shortfall::Budget) => (u64::MAX, searched.costs, None),
        Some(_) => (SAMPLES_OF_A_SMALL_MODEL, searched.costs, None),
    };
    let sampling =
        Pass { costs, ..Pass::new(searched.model, Budget { runs: runs.min(half.runs), ..half }) };
    let Pass { failure, executions: samples, costs, .. } =
        sampling.run(Course::Samples { runs: usize::MAX, seed: 0 });
    failure
        .map_or(Ok(Outcome { executions, shortfall, samples, costs: costs.or(whole_costs) }), Err)
}

/// Begins again whenever a pass learns that it must allow a loop more rounds.
fn search_all(mut next: Pass) -> Result<(Pass, Option<Shortfall>), Failure> {
    loop {
        let mut pass = next.clone().run(Course::All);
        let Loops { busy_rounds: rounds, cut_at, surprise, .. } = pass.loops;
        let shortfall = match (pass.failure.take(), surprise, cut_at) {
            (Some(failure), ..) if failure.kind == FailureKind::Diverged => {
                Shortfall::Diverged(failure.cause)
            }
            (Some(failure), ..) => return Err(failure),
            (_, Some(Surprise::LongThread(at)), _) => Shortfall::LongThread(at),
            (_, Some(Surprise::HiddenWait(at)), _) => {
                Shortfall::Diverged(run::describe_hidden_wait(at))
            }
            _ if pass.is_unfinished => Shortfall::Budget,
            (_, None, None) => return Ok((pass, None)),
            _ if pass.has_spent_its_budget() => Shortfall::Budget,
            (_, None, Some(at)) if rounds == MOST_BUSY_ROUNDS || pass.runs > RUNS_TO_DEEPEN => {
                Shortfall::BusyLoop { at, rounds }
            }
            _ => {
                next.loops = pass.loops;
                next.loops.busy_rounds *= if surprise.is_none() { 2 } else { 1 };
                (next.loops.cut_at, next.loops.surprise) = (None, None);
                next.budget.runs -= pass.runs;
                continue;
            }
        };
        return Ok((pass, Some(shortfall)));
    }
}

/// One search, or one series of samples.
#[derive(Clone)]
struct Pass {
    model: Model,
    budget: Budget,
    start: Instant,
    loops: Loops,
    runs: u64,
    executions: u64,
    is_unfinished: bool,
    failure: Option<Failure>,
    costs: Option<Costs>,
}

impl Pass {
    fn new(model: Model, budget: Budget) -> Self {
        Self {
            model,
            budget,
            start: Instant::now(),
            loops: Loops::new(budget.branches.into()),
            runs: 0,
            executions: 0,
            is_unfinished: false,
            failure: None,
            costs: budget.counts_costs.then(Costs::default),
        }
    }

    fn has_spent_its_budget(&self) -> bool {
        self.runs >= self.budget.runs || self.start.elapsed() >= self.budget.time
    }

    fn run(self, course: Course<'_>) -> Self {
        let settings = Settings {
            loops: Some(self.loops.clone()),
            steps_each: matches!(course, Course::All)
                .then_some(2 * u64::from(self.budget.branches)),
            max_steps: (10 * usize::from(self.budget.branches)).clamp(MAX_STEPS, MOST_STEPS),
            has_events_when_alone: self.budget.counts_costs,
            cores: Some(NonZeroUsize::MIN),
            ..Settings::default()
        };
        let mut searched = search::search(&settings, course, &|| self.clone());
        let mut pass = searched.subjects.pop().unwrap_or(self);
        if searched.shortage.is_some() {
            pass.failure.get_or_insert_with(out_of_memory);
        }
        pass
    }
}

impl Subject for Pass {
    fn body(&mut self) -> Body {
        let model = self.model.clone();
        Box::new(move || model())
    }

    fn visit(&mut self, execution: &mut Execution<'_>) -> ControlFlow<()> {
        self.failure = execution.failure();
        if execution.is_complete() {
            self.executions += 1;
            self.costs.iter_mut().for_each(|costs| costs.add(execution.graph()));
        }
        if self.failure.is_some() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }

    fn tidy_up(&mut self) {
        self.runs += 1;
        run::with(|run| {
            self.loops.clone_from(run.settings.loops.as_ref().expect("the model is hosted"))
        });
    }

    fn wants_another_run(&mut self) -> bool {
        self.is_unfinished = self.runs > 0 && self.has_spent_its_budget();
        !self.is_unfinished && self.loops.surprise.is_none()
    }
}
