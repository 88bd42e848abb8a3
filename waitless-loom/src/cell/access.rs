//! An access to a cell.
//!
//! A lock's guard holds one, and drops it only after it has unlocked and woken the waiters. So an access that is dropped has
//! lasted until the thread's last step that was no wake, or else until its last use.

use std::cell::Cell;
use std::panic::{Location, RefUnwindSafe};

use waitless::memory::weak_sim::host::{self, Caller, Moment, Past, Step, Watch};

use crate::{execution, wakes};

/// Those of all threads. Until one is dropped, nobody can tell where it ends.
#[derive(Default)]
pub(crate) struct OpenAccesses {
    all: Vec<Open>,
    begun: u64,
}

struct Open {
    number: u64,
    watch: Watch,
    step: Step,
    thread: host::Thread,
    /// What came before each conflicting access that another thread has begun meanwhile.
    rivals: Vec<Past>,
}

impl OpenAccesses {
    /// Gives the new one's number. The error is for a conflict with one of the same thread.
    fn add(&mut self, watch: Watch, step: Step) -> Result<u64, Step> {
        let thread = host::Thread::current();
        let conflicts =
            |open: &&mut Open| open.watch == watch && (open.step, step) != (Step::Read, Step::Read);
        for open in self.all.iter_mut().filter(conflicts) {
            if open.thread == thread {
                return Err(open.step);
            }
            open.rivals.push(Past::now());
        }
        self.begun += 1;
        self.all.push(Open { number: self.begun, watch, step, thread, rivals: Vec::new() });
        Ok(self.begun)
    }

    /// Gives its rivals.
    fn remove(&mut self, number: u64) -> Vec<Past> {
        let index = self.all.iter().rposition(|open| open.number == number);
        index.map_or_else(Vec::new, |index| self.all.remove(index).rivals)
    }
}

#[derive(Debug)]
pub(super) struct Access {
    number: u64,
    watch: Watch,
    step: Step,
    last_use: Cell<Moment>,
    caller: Caller,
}

/// Loom's pointers are, and a panic cannot leave `last_use` half-written.
impl RefUnwindSafe for Access {}

impl Access {
    #[track_caller]
    pub(super) fn begin(watch: Watch, step: Step) -> Self {
        let caller = Location::caller();
        watch.touch(step, caller);
        match execution::with(|execution| execution.open_accesses.add(watch, step)) {
            Ok(number) => Self { number, watch, step, last_use: Moment::now().into(), caller },
            Err(Step::Read) => panic!("currently reading from cell, which is now to be written"),
            Err(Step::Write) => {
                panic!("currently writing to cell, which is now to be accessed again")
            }
        }
    }

    /// Whatever the thread has released since the last use does not cover this one.
    pub(super) fn note_use(&self) {
        let now = Moment::now();
        if self.last_use.replace(now) != now {
            self.watch.touch(self.step, self.caller);
        }
    }

    /// Gives what `f` does, which may use the cell to its very end.
    pub(super) fn lend<R>(&self, f: impl FnOnce() -> R) -> R {
        self.note_use();
        let _loan = Loan(self);
        f()
    }

    fn last_until(&self, moment: Moment) {
        if self.last_use.get() != moment {
            self.last_use.set(moment.or_later(self.last_use.get()));
            self.watch.prolong(self.step, moment);
        }
    }
}

/// It ends when the closure returns or unwinds.
struct Loan<'a>(&'a Access);

impl Drop for Loan<'_> {
    fn drop(&mut self) {
        match self.0.step {
            // Waking the thread whose handle is in the cell is how a reader commonly gives the cell up.
            Step::Read => self.0.last_until(wakes::before_the_last_ones()),
            Step::Write => self.0.note_use(),
        }
    }
}

impl Drop for Access {
    fn drop(&mut self) {
        if Moment::now() != self.last_use.get() {
            self.last_until(wakes::before_the_last_ones().one_step_earlier());
        }
        let rivals = execution::with(|execution| execution.open_accesses.remove(self.number));
        let overlaps = rivals.iter().any(|rival| !rival.includes(self.last_use.get()));
        if overlaps && !std::thread::panicking() {
            panic!(
                "Causality violation: data race: another thread has accessed the cell that was borrowed at {}",
                self.caller
            );
        }
    }
}
