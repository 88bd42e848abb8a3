//! Saying what to check, and how hard.

mod by_checker;
mod locks;
mod tasks;

use std::fmt::{self, Debug};
use std::marker::PhantomData;
use std::sync::Arc;

use super::engine::Engine;
use super::job::Job;
use super::options::Options;
use super::phases::{self, Phases};
use super::plan::{self, Plan, Scenarios};
use super::progress::Goal;
use super::scenario::{CallIndex, Scenario};
use super::subject::{Ledger, Object, Started, callers};
use super::{Budget, Checkable, Property, SetupError, Specification, Token, Verdict, calls};
use crate::memory::instruments::models::Sites;
use crate::process::ProcessId;

/// Starts an object for a number of processes, which pick their calls from a list.
type Subject<C> = Box<dyn Fn(usize, Engine, &Arc<[C]>) -> Started + Send + Sync>;

type StepBound<C> = Box<dyn Fn(&C, usize) -> u64 + Send + Sync>;

/// A check on memory `M` of something whose calls are `C`. See the [module](super) for an example.
///
/// Every check also looks for standstills and panics, and under `WeakSim` and `Loom` for data races on cells. Unless
/// scenarios are [written out](Self::scenario), they are generated: 2 processes that make [2 calls](Specification::calls_each) each,
/// in up to 100 combinations.
///
/// It runs on a thread of its own. If the code under check loops without touching a register, the verdict
/// is unknown a second after the time limit, and that thread is left behind.
#[must_use = "nothing is checked until `run`"]
pub struct Check<M: Checkable, C> {
    subject: Subject<C>,
    property: Property,
    /// The specification's, and then each that is written out.
    calls: Vec<C>,
    keeps_nothing: bool,
    scenarios: Scenarios,
    phases: Phases,
    weakened: Sites,
    step_bound: Option<StepBound<C>>,
    options: Options,
    memory: PhantomData<fn(M) -> M>,
}

impl<M: Checkable, C: Clone + Debug + Send + Sync + 'static> Check<M, C> {
    /// The most calls in one scenario. Where linearizability is judged by happens-before, the most is 128.
    pub const MAX_CALLS: usize = plan::MAX_CALLS;

    /// The most generated scenarios. All together may have ten times [`MAX_CALLS`](Self::MAX_CALLS).
    pub const MAX_SCENARIOS: usize = plan::MAX_SCENARIOS;

    fn new(subject: Subject<C>, property: Property, calls: Vec<C>) -> Self {
        Self {
            subject,
            property,
            scenarios: Scenarios::from_calls(calls.len()),
            calls,
            keeps_nothing: property == Property::MutualExclusion,
            phases: Phases::default(),
            weakened: Sites::default(),
            step_bound: None,
            options: Options::default(),
            memory: PhantomData,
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
        let (calls, calls_each) = (specification.calls(), specification.calls_each());
        let (object, perform) = (Arc::new(Object(specification)), Arc::new(perform));
        let start = move |processes, engine, calls: &Arc<[C]>| {
            let handles = build(processes, &M::for_execution(engine));
            Ledger::open(&object, calls, callers(handles, &perform), processes)
        };
        let mut check = Self::new(Box::new(start), Property::Linearizability, calls);
        check.scenarios.calls_each = calls_each;
        check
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
        let check = Self::object(specification, handles, move |(object, me), call| {
            perform(object, *me, call)
        });
        Self { keeps_nothing: true, ..check }
    }

    /// Adds a scenario: each process's calls, in order. None are generated once there is one.
    pub fn scenario(self, processes: impl IntoIterator<Item: IntoIterator<Item = C>>) -> Self {
        let mut written = Vec::new();
        for own in processes {
            written.push(Vec::from_iter(own));
        }
        self.with_scenario(written)
    }

    /// Apart from `scenario`, so that it is compiled once for each type of call.
    fn with_scenario(mut self, processes: Vec<Vec<C>>) -> Self {
        let scenario = processes.into_iter().map(|own| self.indices_of(own)).collect();
        self.scenarios.written.push(Scenario(scenario));
        self
    }

    /// Adds each call. Those of a type with no size are all the same.
    fn indices_of(&mut self, calls: Vec<C>) -> Vec<CallIndex> {
        let mut indices = Vec::new();
        for call in calls {
            if size_of::<C>() > 0 || self.calls.is_empty() {
                self.calls.push(call);
            }
            indices.push(CallIndex(self.calls.len() - 1));
        }
        indices
    }

    /// Has the first process make these calls alone, before those of each scenario: to fill a queue, say.
    pub fn first(mut self, calls: impl IntoIterator<Item = C>) -> Self {
        self.phases.first = self.indices_of(Vec::from_iter(calls));
        self
    }

    /// Has the first process make these calls alone, after all others have returned: to see that nothing is lost, say.
    /// They are left out if a process crashes.
    pub fn last(mut self, calls: impl IntoIterator<Item = C>) -> Self {
        self.phases.last = self.indices_of(Vec::from_iter(calls));
        self
    }

    /// Sets the number of processes in generated scenarios.
    pub fn processes(mut self, processes: usize) -> Self {
        self.scenarios.processes = Some(processes);
        self
    }

    /// Sets how many calls each process makes in generated scenarios.
    pub fn calls(mut self, each: usize) -> Self {
        (self.scenarios.calls_each, self.scenarios.is_sized) = (each, true);
        self
    }

    /// Generates scenarios with ever more processes and calls, the smallest first, until one fails or the budget ends. A
    /// verdict that holds says [how far it got](super::Coverage::sizes). Two processes miss many bugs, so try this next.
    ///
    /// Scenarios that are written out go first. It stops at the number of [`processes`](Self::processes), if that is set.
    pub fn deepen(mut self) -> Self {
        self.scenarios.deepens = true;
        self
    }

    /// Looks for violations of `property` alone, and goes on past all others. Only `Sim` can go on past a standstill, a panic
    /// or a data race, so under another checker those make the verdict unknown.
    ///
    /// A property that takes a bound must also be asked for with that. Under `Sim`, starvation-freedom, wait-freedom and
    /// ending with probability 1 need not be.
    pub fn only(mut self, property: Property) -> Self {
        let property =
            if property == Property::NoStandstill { Property::DeadlockFreedom } else { property };
        self.options.only = Some(property);
        match [Goal::Starvation, Goal::Wait, Goal::RandomizedWait]
            .into_iter()
            .find(|goal| goal.property() == property)
        {
            Some(goal) if M::ENGINE == Engine::Sim => self.deciding(goal),
            _ => self,
        }
    }

    /// A lock's passages go on for ever.
    fn deciding(mut self, goal: Goal) -> Self {
        self.options.goal = Some(goal);
        self.options.is_endless |= self.property == Property::MutualExclusion;
        self
    }

    /// Sets the most scenarios to generate. If there are more combinations, the seed picks among them.
    pub fn max_scenarios(mut self, most: usize) -> Self {
        self.scenarios.most = most;
        self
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
    pub fn replay(mut self, token: Token) -> Self {
        self.scenarios.replay = Some(token);
        self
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
        self.plan().run()
    }

    pub(crate) fn plan(self) -> Plan {
        let Self {
            subject,
            property,
            calls,
            keeps_nothing,
            mut scenarios,
            mut phases,
            weakened,
            step_bound,
            mut options,
            ..
        } = self;
        if options.only == Some(Property::DeadlockFreedom) {
            options.goal = options.goal.and(Some(Goal::Deadlock));
        }
        let mut names = names_of(&calls);
        let numbers = calls::numbers(&names, scenarios.choices);
        let written = scenarios.written.iter_mut().flat_map(|scenario| &mut scenario.0);
        written
            .chain([&mut phases.first, &mut phases.last])
            .flatten()
            .for_each(|call| *call = numbers[call.0]);
        let mut numbered = calls.clone();
        for (call, number) in calls.into_iter().zip(numbers) {
            (names[number.0], numbered[number.0]) = (format!("{call:?}"), call);
        }
        let calls: Arc<[C]> = numbered.into();
        let step_bounds = step_bound.map(|bound| {
            let calls = calls.clone();
            Box::new(move |processes| calls.iter().map(|call| bound(call, processes)).collect())
                as _
        });
        let start = Box::new(move |processes, engine| subject(processes, engine, &calls));
        let (engine, new_gates) = (M::ENGINE, phases::new_gates::<M>);
        let job = Job {
            engine,
            start,
            new_gates,
            phases,
            property,
            names,
            keeps_nothing,
            step_bounds,
            options,
        };
        Plan { job, scenarios, weakened }
    }
}

impl<M: Checkable, C: Debug> Debug for Check<M, C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Check")
            .field("checker", &M::ENGINE.checker())
            .field("calls", &self.calls)
            .field("options", &self.options)
            .finish_non_exhaustive()
    }
}

fn names_of<C: Debug>(calls: &[C]) -> Vec<String> {
    calls.iter().map(|call| format!("{call:?}")).collect()
}
