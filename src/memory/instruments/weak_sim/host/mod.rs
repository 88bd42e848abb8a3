//! What the package `waitless-loom` is built on. It is no part of the public API, and may change in any release.
//!
//! A *hosted* model is code that was written for loom. Its waits are loops that yield, and it is never unwound from outside,
//! since it may not survive a panic in an atomic access.

mod check;
mod costs;
mod word;

pub use check::{Budget, Outcome, Shortfall, check};
pub use costs::{CostRange, Costs, Line};
pub use word::{Content, Word};

use std::io;

use rand::{RngExt, SeedableRng};

use super::graph::{Clock, EventId, ThreadIndex};
use super::run::{self, AfterYield, Key, Run};
use super::{WeakSim, access, threads};
use crate::memory::Ordering;
use crate::memory::backend::{Backend, Generator};
pub use crate::memory::backend::{Caller, Rmw, Step, Strength};
use crate::memory::instruments::coroutine::{Request, suspend};
use crate::memory::instruments::stacks::STACK_BYTES;

const MOST_STACK_BYTES: usize = 1 << 30;

/// A thread of the execution under way.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Thread(ThreadIndex);

impl Thread {
    /// The caller's.
    pub fn current() -> Self {
        Self(run::with(|run| run.here().thread))
    }

    /// Starts one.
    #[track_caller]
    pub fn spawn(body: Box<dyn FnOnce()>) -> Self {
        Self(threads::spawn_body(body))
    }

    /// Gives `body` a stack of at least this size.
    ///
    /// # Errors
    ///
    /// If the system has no room for one.
    pub fn with_stack(bytes: usize, body: Box<dyn FnOnce()>) -> io::Result<Box<dyn FnOnce()>> {
        if bytes <= STACK_BYTES {
            return Ok(body);
        } else if bytes > MOST_STACK_BYTES {
            return Err(io::Error::other(format!(
                "a stack has at most {MOST_STACK_BYTES} bytes, not {bytes}"
            )));
        }
        let stack = corosensei::stack::DefaultStack::new(bytes)?;
        Ok(Box::new(move || corosensei::on_stack(stack, body)))
    }

    /// Waits for it to end. Any number of threads may.
    pub fn join(self) {
        run::perform(|run| run.join(self.0));
    }

    /// It is below [`WeakSim::MAX_THREADS`].
    pub fn index(self) -> usize {
        self.0.get()
    }
}

/// Looks for races on one cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Watch(Key);

/// A thread's place among its events.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Moment(EventId);

impl Moment {
    /// The caller's.
    pub fn now() -> Self {
        Self(run::with(|run| run.here()))
    }

    /// Just before the step that brought the caller to this moment.
    pub fn one_step_earlier(self) -> Self {
        run::with(|run| run.step_before(self.0)).map_or(self, Self)
    }

    /// This, unless `other` is a later moment of the same thread.
    pub fn or_later(self, other: Self) -> Self {
        if other.0.thread == self.0.thread && other.0.index > self.0.index { other } else { self }
    }
}

/// What happens before some point of a thread.
#[derive(Clone, Copy, Debug)]
pub struct Past(Clock);

impl Past {
    /// The caller's.
    pub fn now() -> Self {
        Self(run::with(|run| run.known_events()))
    }

    /// Whether it has all that another thread did before `moment`.
    pub fn includes(&self, moment: Moment) -> bool {
        self.0.contains(moment.0)
    }
}

impl Watch {
    /// Making a cell counts as writing it.
    pub fn of_new_cell() -> Self {
        Self(run::perform(Run::new_cell))
    }

    /// Does not return if the access races.
    pub fn touch(self, step: Step, caller: Caller) {
        WeakSim::run_watch(&self.0, step, caller);
    }

    /// Has the caller's last access of this kind go on until then, for the threads that come to the cell later.
    pub fn prolong(self, step: Step, until: Moment) {
        run::with(|run| run.prolong_touch(self.0, step, until.0));
    }
}

/// An atomic fence.
pub fn fence(order: Ordering, caller: Caller) {
    WeakSim::run_fence(order, caller);
}

/// Blocks until `attempt` succeeds. One that fails must have written nothing.
pub fn wait(caller: Caller, attempt: &mut dyn FnMut() -> bool) {
    access::wait(caller, attempt);
}

/// Ends one round of a loop.
pub fn yield_now(caller: Caller) {
    let pauses = match run::with(|run| run.end_round(caller)) {
        AfterYield::GoesOn => false,
        AfterYield::Pauses => true,
        AfterYield::BeginsRound => run::perform(|run| run.begin_round(caller)),
    };
    if pauses {
        suspend(Request::Turn);
    }
}

/// A number below `choices`. A search tries each.
pub fn choose(choices: u32, caller: Caller) -> u32 {
    let mut unused = Generator::seed_from_u64(0);
    WeakSim::run_draw(choices, caller, &mut unused, |generator| generator.random_range(0..choices))
}
