//! The ways of running a scenario, one for each kind of memory.

mod audit;
mod graph;
mod loom;
mod sim;
mod start_line;
mod threads;
mod weak_sim;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::budget::Allowance;
use super::options::Options;
use super::phases::Part;
use super::scenario::CallIndex;
use super::token::Schedule;
use super::{Caveat, Checker, Counterexample, Graphs, Property, Unknown};
use crate::identity::{MAX_PROCESSES, ProcessId};
use crate::memory::instruments::causes::Causes;
use crate::memory::instruments::models::Sites;
use crate::memory::instruments::trace::{Mark, Trace};
use crate::memory::{Loom, Sim, WeakSim};

/// A value and not a type parameter, so that the searches are compiled once for all memories and objects.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Engine {
    Sim,
    WeakSim,
    Loom,
    /// Real threads.
    Native,
    /// Real threads, whose steps are counted.
    Metered,
}

impl Engine {
    pub(super) fn checker(self) -> Checker {
        match self {
            Self::Sim => Checker::Sim,
            Self::WeakSim => Checker::WeakSim,
            Self::Loom => Checker::Loom,
            Self::Native | Self::Metered => Checker::Threads,
        }
    }

    pub(super) fn max_processes(self) -> usize {
        // A model's first thread only sets the execution up.
        match self {
            Self::WeakSim => WeakSim::MAX_THREADS - 1,
            Self::Loom => Loom::MAX_THREADS - 1,
            Self::Sim | Self::Native | Self::Metered => MAX_PROCESSES,
        }
    }

    pub(super) fn counts_steps(self) -> bool {
        self != Self::Native
    }

    pub(super) fn mark(self, mark: Mark) {
        match self {
            Self::Sim => Sim::mark(mark),
            Self::WeakSim => WeakSim::mark(mark),
            Self::Loom => Loom::mark(mark),
            Self::Native | Self::Metered => threads::mark(mark),
        }
    }

    /// Gives others a chance to run, inside a critical section.
    pub(super) fn linger(self) {
        match self {
            Self::Sim => Sim::pause(),
            // Two critical sections that can overlap are a data race.
            Self::WeakSim => {}
            Self::Loom => Loom::pause(),
            Self::Native | Self::Metered => std::thread::yield_now(),
        }
    }

    pub(super) fn search(self, attempt: &Attempt, tally: &mut Tally) -> Result<(), Halt> {
        match self {
            Self::Sim => sim::search(attempt, tally),
            Self::WeakSim => weak_sim::search(attempt, tally),
            Self::Loom => loom::search(attempt, attempt.options.preemptions, tally),
            Self::Native | Self::Metered => threads::search(attempt, self.counts_steps(), tally),
        }
    }

    /// `schedule` is from a token for this engine's checker.
    pub(super) fn replay(
        self,
        attempt: &Attempt,
        schedule: &Schedule,
        tally: &mut Tally,
    ) -> Result<(), Halt> {
        match schedule {
            Schedule::Sim(recording) => sim::replay(attempt, recording, tally),
            Schedule::Graph => sim::replay_graph(attempt, tally),
            Schedule::WeakSim(script) => weak_sim::replay(attempt, script, tally),
            Schedule::Loom { preemptions } => loom::search(attempt, *preemptions, tally),
            Schedule::Threads => self.search(attempt, tally),
        }
    }
}

/// One scenario to search.
#[derive(Clone)]
pub(super) struct Attempt {
    pub(super) target: Arc<dyn Target>,
    pub(super) processes: usize,
    pub(super) weakened: Sites,
    pub(super) property: Property,
    pub(super) options: Options,
    pub(super) allowance: Allowance,
}

pub(super) trait Target: Send + Sync {
    fn start(self: Arc<Self>) -> Instance;

    /// The largest step bound of any call, if there are bounds.
    fn longest_call(&self) -> Option<u64>;

    /// The call at this place among a process's. They go round and round.
    fn call(&self, process: ProcessId, place: usize) -> CallIndex;

    /// Whether a process is known to keep nothing from one call to the next.
    fn keeps_nothing(&self) -> bool;

    /// The same, judged only by what a graph of states can show: nothing that depends on the way to a state.
    fn for_graph(&self) -> Arc<dyn Target>;
}

/// What judges one execution.
pub(super) trait Judging: Send {
    /// Without causes, the trace's own order is the order in real time.
    fn judge(
        &self,
        trace: &Trace,
        causes: Option<&dyn Causes>,
        ending: Ending,
        tally: &mut Tally,
    ) -> Result<Option<Counterexample>, Unknown>;

    /// The text of the reply to the call at this place among a process's.
    fn reply(&self, process: ProcessId, place: usize) -> Option<String>;
}

pub(super) type Judge = Box<dyn Judging>;

/// The object of one execution.
pub(super) struct Instance {
    pub(super) parts: Vec<Part>,
    pub(super) judge: Judge,
}

/// How an execution ended, in the engine's view.
pub(super) enum Ending {
    Complete,
    Cut,
    Failed(Property, String),
    /// With the time from which its events repeat, if any do.
    NeverEnds {
        property: Property,
        sentence: String,
        loop_start: Option<usize>,
    },
    Unknown(Unknown),
}

#[derive(Default)]
pub(super) struct Tally {
    pub(super) executions: u64,
    pub(super) cut_off: u64,
    pub(super) graphs: Option<Graphs>,
    /// The last search has shown on a graph that there is no livelock.
    pub(super) is_progress_decided: bool,
    /// Some scenario has loops whose ending has not been decided.
    pub(super) may_livelock: bool,
    /// Some execution ran to its end.
    pub(super) has_complete: bool,
    /// Some call accessed a register of the memory under check.
    pub(super) has_step: bool,
    pub(super) has_wait: bool,
    /// Executions of different lengths were merged, so `max_steps` may be too low.
    pub(super) lacks_longest: bool,
    pub(super) max_steps: BTreeMap<CallIndex, u64>,
    /// Only `WeakSim` notes them.
    pub(super) sites: Sites,
    pub(super) caveats: BTreeSet<Caveat>,
    /// Why the search cannot be trusted to have seen everything. It goes on, since a violation would be real all the same.
    pub(super) doubt: Option<Unknown>,
}

impl Tally {
    /// Adds what another search has counted.
    pub(super) fn merge(&mut self, other: Self) {
        self.executions += other.executions;
        self.cut_off += other.cut_off;
        self.has_complete |= other.has_complete;
        self.has_step |= other.has_step;
        self.has_wait |= other.has_wait;
        self.lacks_longest |= other.lacks_longest;
        self.may_livelock |= other.may_livelock;
        self.graphs = other.graphs.or(self.graphs);
        self.sites.merge(&other.sites);
        self.caveats.extend(other.caveats);
        other.max_steps.into_iter().for_each(|(call, steps)| self.note_steps(call, steps));
    }

    pub(super) fn note_steps(&mut self, call: CallIndex, steps: u64) {
        let most = self.max_steps.entry(call).or_default();
        *most = steps.max(*most);
    }
}

pub(super) struct Witness {
    pub(super) counterexample: Counterexample,
    pub(super) schedule: Schedule,
}

/// Why a search did not reach its end.
pub(super) enum Halt {
    Found(Box<Witness>),
    Unknown(Unknown),
    /// Building the object or judging it did, as this describes.
    Panic(String),
}

impl From<Unknown> for Halt {
    fn from(unknown: Unknown) -> Self {
        Self::Unknown(unknown)
    }
}

/// Turns a judge's answer into a reason to halt.
fn halt_on(
    judged: Result<Option<Counterexample>, Unknown>,
    schedule: impl FnOnce() -> Schedule,
) -> Result<(), Halt> {
    judged?.map_or(Ok(()), |counterexample| {
        Err(Halt::Found(Box::new(Witness { counterexample, schedule: schedule() })))
    })
}

fn deadlock(trace: &Trace) -> Ending {
    Ending::Failed(
        Property::DeadlockFreedom,
        trace.describe_deadlock(|process| process.to_string()),
    )
}

/// A data race between two critical sections.
fn unordered_entry(process: ProcessId) -> Ending {
    let sentence = format!(
        "{process} enters the critical section, and nothing orders that after the last holder's time in it, \
         so on a weak memory the two can overlap"
    );
    Ending::Failed(Property::MutualExclusion, sentence)
}
