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
    /// Where the first one began that was dropped with another in its middle. Its panic may be impossible, or be caught.
    overlapped: Option<Caller>,
}

struct Open {
    number: u64,
    watch: Watch,
    step: Step,
    thread: host::Thread,
    caller: Caller,
    /// What came before each conflicting access that another thread has begun meanwhile.
    rivals: Vec<Past>,
}

impl OpenAccesses {
    /// Gives the new one's number. The error is for a conflict with one of the same thread.
    fn add(&mut self, watch: Watch, step: Step, caller: Caller) -> Result<u64, Step> {
        if let Some(own) = self.add_rival(watch, step) {
            return Err(own);
        }
        self.begun += 1;
        let (number, thread) = (self.begun, host::Thread::current());
        self.all.push(Open { number, watch, step, thread, caller, rivals: Vec::new() });
        Ok(number)
    }

    /// Tells other threads' accesses of one that begins now. Gives the kind of any of this thread's that it conflicts with.
    pub(super) fn add_rival(&mut self, watch: Watch, step: Step) -> Option<Step> {
        let (thread, mut own) = (host::Thread::current(), None);
        let conflicts =
            |open: &&mut Open| open.watch == watch && (open.step, step) != (Step::Read, Step::Read);
        for open in self.all.iter_mut().filter(conflicts) {
            if open.thread == thread {
                own = Some(open.step);
            } else {
                open.rivals.push(Past::now());
            }
        }
        own
    }

    /// The error says where it began, if some rival did not come after `end`.
    fn close(&mut self, number: u64, end: Moment) -> Result<(), Caller> {
        let Some(index) = self.all.iter().rposition(|open| open.number == number) else {
            return Ok(());
        };
        let Open { rivals, caller, .. } = self.all.remove(index);
        if rivals.iter().all(|rival| rival.includes(end)) {
            return Ok(());
        }
        self.overlapped.get_or_insert(caller);
        Err(caller)
    }

    /// For the end of an execution. An access that is still open was forgotten, and so has outlasted all its rivals.
    pub(crate) fn first_overlap(&self) -> Option<String> {
        let forgotten = self.all.iter().find(|open| !open.rivals.is_empty());
        self.overlapped.or(forgotten.map(|open| open.caller)).map(describe_overlap)
    }
}

fn describe_overlap(borrow: Caller) -> String {
    format!(
        "Causality violation: data race: another thread has accessed the cell that was borrowed at {borrow}"
    )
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
        match execution::with(|execution| execution.open_accesses.add(watch, step, caller)) {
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
        let end = self.last_use.get();
        let closed = execution::with(|execution| execution.open_accesses.close(self.number, end));
        if let Err(borrow) = closed
            && !std::thread::panicking()
        {
            panic!("{}", describe_overlap(borrow));
        }
    }
}
