//! Saying what to check, and how hard.

use std::fmt::{self, Debug};

use std::sync::Arc;
use std::time::Duration;

use super::engine::{CountsSteps, Explores, Samples};
use super::lock;
use super::scenario::{CallIndex, Scenario};
use super::search::{self, Job, Options};
use super::subject::{Ledger, Object, Subject, Task, callers};
use super::{Checkable, Checker, Property, Specification, Token, Verdict};
use crate::SizeError;
use crate::lock::RawLock;
use crate::memory::Sim;
use crate::process::ProcessId;

/// How much a check may spend before its verdict is unknown.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub struct Budget {
    pub(super) time: Duration,
    pub(super) memory: usize,
}

impl Default for Budget {
    fn default() -> Self {
        Self::new()
    }
}

impl Budget {
    /// One minute and 1 GiB.
    pub const fn new() -> Self {
        Self { time: Duration::from_secs(60), memory: 1 << 30 }
    }

    /// Sets the time, shrinking included.
    pub const fn time_limit(self, time: Duration) -> Self {
        Self { time, ..self }
    }

    /// Sets the bytes for remembering the states that a search has seen.
    pub const fn memory_limit(self, bytes: usize) -> Self {
        Self { memory: bytes, ..self }
    }
}

/// The one call of a lock: enter, then leave.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Passage;

/// The one call of a one-shot task.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Once;

type StepBound<C> = Box<dyn Fn(&C, usize) -> u64 + Send + Sync>;

/// A check on memory `M` of something whose calls are `C`. See the [module](super) for an example.
///
/// Every check also looks for deadlocks and panics, and under `Loom` for data races on cells. Unless
/// scenarios are [written out](Self::scenario), they are generated: 2 processes that make 2 calls each,
/// in up to 100 combinations.
///
/// It runs on a thread of its own. If the code under check loops without touching a register, the verdict
/// is unknown a second after the time limit, and that thread is left behind.
#[must_use = "nothing is checked until `run`"]
pub struct Check<M: Checkable, C> {
    subject: Subject<M, C>,
    property: Property,
    calls: Vec<C>,
    /// How many of `calls` to generate scenarios from. The rest come from written ones.
    choices: usize,
    written: Vec<Scenario>,
    processes: usize,
    process_limit: usize,
    calls_each: usize,
    scenarios: usize,
    step_bound: Option<StepBound<C>>,
    replay: Option<Token>,
    options: Options,
}

impl<M: Checkable, C: Clone + Debug + Send + Sync + 'static> Check<M, C> {
    /// The most calls in one scenario.
    pub const MAX_CALLS: usize = 100_000;

    /// The most generated scenarios. All together may have ten times [`MAX_CALLS`](Self::MAX_CALLS).
    pub const MAX_SCENARIOS: usize = 100_000;

    fn new(subject: Subject<M, C>, property: Property, calls: Vec<C>) -> Self {
        Self {
            subject,
            property,
            choices: calls.len(),
            calls,
            written: Vec::new(),
            processes: 2,
            process_limit: M::MAX_PROCESSES,
            calls_each: 2,
            scenarios: 100,
            step_bound: None,
            replay: None,
            options: Options::default(),
        }
    }

    /// Checks that an object is linearizable, pending calls included.
    ///
    /// `build` makes a new object for a number of processes, and gives one handle for each: from
    /// `join_owned`, say. `perform` makes one call through a handle.
    pub fn object<S: Specification<Call = C>, H: Send + 'static>(
        specification: S,
        build: impl Fn(usize, &M) -> Vec<H> + Send + Sync + 'static,
        perform: impl Fn(&mut H, C) -> S::Reply + Send + Sync + 'static,
    ) -> Self {
        let calls = specification.calls();
        let (object, perform) = (Arc::new(Object(specification)), Arc::new(perform));
        let start = move |processes, memory: &M, calls: &Arc<[C]>| {
            Ledger::open(&object, calls, callers(build(processes, memory), &perform), processes)
        };
        Self::new(Box::new(start), Property::Linearizability, calls)
    }

    /// Like [`object`](Self::object), for an object with no handles: the processes share one value, and
    /// `perform` is told which of them calls.
    pub fn shared<S: Specification<Call = C>, T: Send + Sync + 'static>(
        specification: S,
        build: impl Fn(usize, &M) -> T + Send + Sync + 'static,
        perform: impl Fn(&T, ProcessId, C) -> S::Reply + Send + Sync + 'static,
    ) -> Self {
        let handles = move |processes, memory: &M| {
            let object = Arc::new(build(processes, memory));
            (0..processes).map(|index| (object.clone(), ProcessId::new(index))).collect()
        };
        Self::object(specification, handles, move |(object, me), call| perform(object, *me, call))
    }

    /// Adds a scenario: each process's calls, in order. None are generated once there is one.
    pub fn scenario(mut self, processes: impl IntoIterator<Item: IntoIterator<Item = C>>) -> Self {
        let mut names: Vec<_> = self.calls.iter().map(|call| format!("{call:?}")).collect();
        let mut index_of = |call: C| {
            let name = format!("{call:?}");
            CallIndex(names.iter().position(|known| *known == name).unwrap_or_else(|| {
                names.push(name);
                self.calls.push(call);
                names.len() - 1
            }))
        };
        let scenario =
            processes.into_iter().map(|own| own.into_iter().map(&mut index_of).collect()).collect();
        self.written.push(Scenario(scenario));
        self
    }

    /// Sets the number of processes in generated scenarios.
    pub fn processes(self, processes: usize) -> Self {
        Self { processes, ..self }
    }

    /// Sets how many calls each process makes in generated scenarios.
    pub fn calls(self, each: usize) -> Self {
        Self { calls_each: each, ..self }
    }

    /// Sets the most scenarios to generate. If there are more combinations, the seed picks among them.
    pub fn max_scenarios(self, most: usize) -> Self {
        Self { scenarios: most, ..self }
    }

    /// Seeds the choice of scenarios, and of schedules and coins in a sample. The default is 1.
    pub fn seed(mut self, seed: u64) -> Self {
        self.options.seed = seed;
        self
    }

    /// Sets the limits on time and memory.
    pub fn budget(mut self, budget: Budget) -> Self {
        self.options.budget = budget;
        self
    }

    /// Runs only what a counterexample's token describes. Build the check as it was when that was found:
    /// if the code takes other steps now, the verdict is unknown.
    pub fn replay(self, token: Token) -> Self {
        Self { replay: Some(token), ..self }
    }

    /// Like [`try_run`](Self::try_run), for use in a `#[test]`.
    ///
    /// # Panics
    ///
    /// If the check is set up wrongly.
    #[track_caller]
    pub fn run(self) -> Verdict {
        match self.try_run() {
            Ok(verdict) => verdict,
            Err(error) => panic!("{error}"),
        }
    }

    /// Runs the check.
    ///
    /// # Errors
    ///
    /// If a size is out of range, there are no calls to make, options conflict, or a token is for another
    /// check.
    pub fn try_run(self) -> Result<Verdict, SetupError> {
        let scenarios = self.chosen_scenarios()?;
        scenarios.iter().try_for_each(|scenario| self.validate(scenario))?;
        if let Some(runs) = self.options.samples {
            SizeError::check("runs", runs, usize::MAX)?;
            if self.options.preemptions.is_some() {
                return Err(SetupError::SampleWithPreemptions);
            }
        }
        let names = self.calls.iter().map(|call| format!("{call:?}")).collect();
        let Self { subject, property, calls, step_bound, options, replay, .. } = self;
        let calls: Arc<[C]> = calls.into();
        let step_bounds = step_bound.map(|bound| {
            let calls = calls.clone();
            Box::new(move |processes| calls.iter().map(|call| bound(call, processes)).collect())
                as _
        });
        let start = Box::new(move |processes, memory: &M| subject(processes, memory, &calls));
        let job = Job { start, property, names, step_bounds, options };
        Ok(search::supervise(job, scenarios, replay.map(|token| token.schedule)))
    }

    fn chosen_scenarios(&self) -> Result<Vec<Scenario>, SetupError> {
        if let Some(token) = &self.replay {
            return match token.checker() {
                checker if checker == M::CHECKER => Ok(vec![token.scenario.clone()]),
                checker => Err(SetupError::OtherChecker(checker)),
            };
        } else if !self.written.is_empty() {
            return Ok(self.written.clone());
        } else if self.choices == 0 {
            return Err(SetupError::NoCalls);
        }
        let processes = SizeError::check("processes", self.processes, self.process_limit)?;
        let each = SizeError::check(
            "calls for each process",
            self.calls_each,
            Self::MAX_CALLS / processes,
        )?;
        let most = SizeError::check("scenarios", self.scenarios, Self::MAX_SCENARIOS)?;
        let most = most.min(10 * Self::MAX_CALLS / (processes * each));
        Ok(Scenario::generate(processes, each, self.choices, most, self.options.seed))
    }

    fn validate(&self, scenario: &Scenario) -> Result<(), SetupError> {
        SizeError::check("processes", scenario.processes(), self.process_limit)?;
        SizeError::check("calls", scenario.calls(), Self::MAX_CALLS)?;
        if scenario.0.iter().flatten().any(|call| call.0 >= self.calls.len()) {
            return Err(SetupError::UnknownCall);
        }
        let is_one_shot = self.property == Property::Outputs;
        if is_one_shot && scenario.0.iter().any(|own| own.len() != 1) {
            return Err(SetupError::NotOneShot);
        }
        Ok(())
    }
}

impl<M: Checkable> Check<M, Passage> {
    /// Checks a lock for mutual exclusion and deadlock. A call is one passage.
    ///
    /// ```
    /// use waitless::check::Check;
    /// use waitless::lock::Ticket;
    /// use waitless::memory::Sim;
    ///
    /// Check::lock::<Ticket<Sim>>().passages([2, 1, 1]).bypass(1).run().assert_holds();
    /// ```
    pub fn lock<L: RawLock<Memory = M> + 'static>() -> Self {
        let start = |processes, memory: &M, _: &Arc<[_]>| lock::start::<L>(processes, memory);
        let check = Self::new(Box::new(start), Property::MutualExclusion, vec![Passage]);
        Self { process_limit: check.process_limit.min(L::MAX_PROCESSES), ..check }
    }

    /// Adds a scenario: how many passages each process makes.
    pub fn passages(self, each: impl IntoIterator<Item = usize>) -> Self {
        // One over the limit is enough to be refused.
        self.scenario(each.into_iter().map(|count| vec![Passage; count.min(Self::MAX_CALLS + 1)]))
    }
}

impl<M: CountsSteps> Check<M, Passage> {
    /// Also requires that, from a process's first wait until it enters, no other process enters more than
    /// `times` times. A first-come-first-served lock has a bound of 1.
    pub fn bypass(mut self, times: u64) -> Self {
        self.options.bypass = Some(times);
        self
    }
}

impl<M: Checkable> Check<M, Once> {
    /// Checks a one-shot task: each process calls `perform` once, and `rule` must hold of the outputs.
    ///
    /// `build` is as for [`object`](Check::object). `rule` gets `None` for a process that crashed, or was
    /// left waiting for one that did. It must hold for fewer processes too, since that is how a failure is
    /// shrunk. `sentence` says it in words, for the report.
    ///
    /// ```
    /// use std::sync::Arc;
    /// use waitless::check::Check;
    /// use waitless::memory::Sim;
    /// use waitless::splitter::{Direction, Splitter};
    ///
    /// Check::task(
    ///     |processes, memory: &Sim| {
    ///         let splitter = Arc::new(Splitter::new_in(processes, memory));
    ///         (0..processes).map(|_| splitter.join_owned().unwrap()).collect()
    ///     },
    ///     |me| me.split(),
    ///     "at most one process may stop",
    ///     |went| went.iter().filter(|&&went| went == Some(Direction::Stop)).count() <= 1,
    /// )
    /// .processes(3)
    /// .crashes(2)
    /// .step_bound(|_, _| 4)
    /// .run()
    /// .assert_holds();
    /// ```
    pub fn task<H: Send + 'static, O: Clone + Debug + Send + 'static>(
        build: impl Fn(usize, &M) -> Vec<H> + Send + Sync + 'static,
        perform: impl Fn(H) -> O + Send + Sync + 'static,
        sentence: impl Into<String>,
        rule: impl Fn(&[Option<O>]) -> bool + Send + Sync + 'static,
    ) -> Self {
        let task = Arc::new(Task { sentence: sentence.into(), rule: Box::new(rule) });
        let perform = Arc::new(move |handle: &mut Option<H>, Once| {
            perform(handle.take().expect("a task's scenario has one call for each process"))
        });
        let start = move |processes, memory: &M, calls: &Arc<[Once]>| {
            let handles = build(processes, memory).into_iter().map(Some).collect();
            Ledger::open(&task, calls, callers(handles, &perform), processes)
        };
        Self::new(Box::new(start), Property::Outputs, vec![Once]).calls(1)
    }
}

impl<M: CountsSteps, C> Check<M, C> {
    /// Also requires wait-freedom: each call ends within `bound(call, processes)` of its own steps,
    /// whichever other processes crash. So a call that blocks in a wait is a violation too.
    pub fn step_bound(self, bound: impl Fn(&C, usize) -> u64 + Send + Sync + 'static) -> Self {
        Self { step_bound: Some(Box::new(bound)), ..self }
    }
}

impl<M: Explores, C> Check<M, C> {
    /// Leaves out executions with more than `bound` preemptions. `Loom` needs this for all but the
    /// smallest scenarios; try 2 or 3.
    pub fn preemptions(mut self, bound: u8) -> Self {
        self.options.preemptions = Some(bound);
        self
    }
}

impl<M: Samples, C> Check<M, C> {
    /// Runs each scenario this many times. Under `Sim` that replaces the exhaustive search with random and
    /// priority-based schedules. On real threads the default is 256.
    pub fn samples(mut self, runs: usize) -> Self {
        self.options.samples = Some(runs);
        self
    }
}

impl<C> Check<Sim, C> {
    /// Also crashes up to this many processes, each at any step.
    pub fn crashes(mut self, most: usize) -> Self {
        self.options.crashes = most;
        self
    }

    /// Also requires that, from any point, a process that runs alone ends its call within `steps` steps.
    /// If processes can hold each other up for ever, set a [`depth`](Self::depth) too.
    pub fn obstruction_free(mut self, steps: u64) -> Self {
        self.options.solo_steps = Some(steps);
        self
    }

    /// Also requires lock-freedom: whenever all processes together take `steps` steps, some call ends. So a call that blocks
    /// in a wait is a violation too.
    ///
    /// ```
    /// use waitless::check::{Check, Property};
    /// use waitless::memory::Sim;
    /// use waitless::obstruction_free::Racing;
    /// use waitless::prelude::*;
    ///
    /// let race = || {
    ///     let build = |processes, memory: &Sim| {
    ///         let racing = std::sync::Arc::new(Racing::new_in(processes, memory));
    ///         (0..processes).map(|_| racing.join_owned().unwrap()).collect()
    ///     };
    ///     Check::task(build, |me| me.try_win(), "at most one may win", |won| won != [Some(true); 2])
    /// };
    /// race().obstruction_free(6).run().assert_holds();
    ///
    /// let verdict = race().lock_free(40).run();
    /// assert_eq!(verdict.counterexample().unwrap().property(), Property::LockFreedom);
    /// ```
    pub fn lock_free(mut self, steps: u64) -> Self {
        self.options.lull = Some(steps);
        self
    }

    /// Cuts each execution off after this many steps, which the verdict then says.
    pub fn depth(mut self, steps: u64) -> Self {
        self.options.depth = Some(steps);
        self
    }

    /// Cuts each execution of an exhaustive search off once all processes together have drawn from their coins more
    /// than this many times, which the verdict then says. That bounds the rounds of a randomized algorithm.
    pub fn draws(mut self, most: u32) -> Self {
        self.options.draws = Some(most);
        self
    }

    /// Runs every interleaving, merging none. It is exponentially slower, and right even if processes
    /// share something that the simulator cannot see, such as memory behind an address in a register.
    pub fn without_reduction(mut self) -> Self {
        self.options.merges_states = false;
        self
    }
}

impl<M: Checkable, C: Debug> Debug for Check<M, C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Check")
            .field("checker", &M::CHECKER)
            .field("calls", &self.calls)
            .field("options", &self.options)
            .finish_non_exhaustive()
    }
}

/// Why a check could not start.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SetupError {
    /// A size is out of range.
    Size(SizeError),
    /// There is no written scenario, and the specification offers no calls to generate one from.
    NoCalls,
    /// A task's scenario does not have exactly one call for each process.
    NotOneShot,
    /// Both `samples` and `preemptions` are set.
    SampleWithPreemptions,
    /// The token is for this other checker.
    OtherChecker(Checker),
    /// The token has a call that this check does not.
    UnknownCall,
}

impl fmt::Display for SetupError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Size(error) => fmt::Display::fmt(error, f),
            Self::NoCalls => f.write_str(
                "there are no calls to make: write a scenario, or implement Specification::calls",
            ),
            Self::NotOneShot => f.write_str("each process of a task makes exactly 1 call"),
            Self::SampleWithPreemptions => {
                f.write_str("a sample has no bound on preemptions: set only one of them")
            }
            Self::OtherChecker(checker) => write!(f, "the token is for the {checker} checker"),
            Self::UnknownCall => f.write_str("the token has a call that this check does not"),
        }
    }
}

impl std::error::Error for SetupError {}

impl From<SizeError> for SetupError {
    fn from(error: SizeError) -> Self {
        Self::Size(error)
    }
}
