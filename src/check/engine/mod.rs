//! The ways of running a scenario, one for each kind of memory.

#![expect(missing_debug_implementations, reason = "public only because `Engine` names them")]

mod loom;
mod sim;
mod threads;

use std::collections::BTreeMap;

use std::sync::Arc;

use super::scenario::{CallIndex, Scenario};
use super::search::Options;
use super::token::Schedule;
use super::verdict::Allowance;
use super::{Counterexample, Property, Unknown};
use crate::memory::RmwMemory;
use crate::memory::trace::{Mark, Trace};

crate::check::vocabulary! {
    /// What runs a check's executions.
    Checker {
        /// The simulator.
        Sim => "sim",
        /// Loom.
        Loom => "loom",
        /// The operating system.
        Threads => "threads",
    }
}

/// A memory that a [`Check`](super::Check) can run on: `Sim`, `Loom`, `Native` or `Metered`. The trait is
/// sealed.
pub trait Checkable: RmwMemory + Engine {}

/// A [`Checkable`] memory that sees steps and waits: all but `Native`.
pub trait CountsSteps: Checkable {}

/// A [`Checkable`] memory that searches systematically: `Sim` and `Loom`.
pub trait Explores: Checkable {}

/// A [`Checkable`] memory that can sample: all but `Loom`.
pub trait Samples: Checkable {}

#[doc(hidden)]
pub trait Engine: Sized {
    const CHECKER: Checker;
    const MAX_PROCESSES: usize;
    const COUNTS_STEPS: bool = true;

    fn mark(mark: Mark);

    /// Gives others a chance to run, inside a critical section.
    fn linger();

    fn search(attempt: &Attempt<Self>, tally: &mut Tally) -> Result<(), Halt>;

    fn replay(attempt: &Attempt<Self>, schedule: &Schedule, tally: &mut Tally) -> Result<(), Halt>;
}

/// One scenario to search.
#[derive(Clone)]
pub struct Attempt<M> {
    pub(super) target: Arc<dyn Target<M>>,
    pub(super) scenario: Scenario,
    pub(super) property: Property,
    pub(super) options: Options,
    pub(super) allowance: Allowance,
}

pub(super) trait Target<M>: Send + Sync {
    fn start(self: Arc<Self>, memory: &M) -> Instance;

    /// The largest step bound of any call, or 0.
    fn longest_call(&self) -> u64;
}

pub(super) type Performer = Box<dyn FnMut(CallIndex) + Send>;
pub(super) type Judge =
    Box<dyn Fn(&Trace, Ending, &mut Tally) -> Result<Option<Counterexample>, Unknown> + Send>;

/// The object of one execution.
pub(super) struct Instance {
    pub(super) performers: Vec<Performer>,
    pub(super) judge: Judge,
}

/// How an execution ended, in the engine's view.
pub(super) enum Ending {
    Complete,
    Cut,
    Failed(Property, String),
    Unknown(Unknown),
}

#[derive(Default)]
pub struct Tally {
    pub(super) executions: u64,
    pub(super) was_cut: bool,
    /// Some execution ran to its end.
    pub(super) has_complete: bool,
    /// Some call accessed a register of the memory under check.
    pub(super) has_step: bool,
    /// Executions of different lengths were merged, so `max_steps` may be too low.
    pub(super) lacks_longest: bool,
    pub(super) max_steps: BTreeMap<CallIndex, u64>,
}

pub struct Witness {
    pub(super) counterexample: Counterexample,
    pub(super) schedule: Schedule,
}

/// Why a search did not reach its end.
pub enum Halt {
    Found(Box<Witness>),
    Unknown(Unknown),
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
