//! An access to a cell.
//!
//! A lock's guard holds one, and drops it only after its own `Drop` has unlocked. So an access that is dropped ends at the
//! thread's last step, unless it has been used since.

use std::cell::Cell;
use std::panic::Location;

use waitless::memory::weak_sim::host::{Caller, Moment, Step, Watch};

use crate::execution;

/// Those of all threads. The search sees races between threads, and this shows one thread's accesses overlapping.
#[derive(Default)]
pub(crate) struct OpenAccesses(Vec<(Watch, Step)>);

#[derive(Debug)]
pub(super) struct Access {
    watch: Watch,
    step: Step,
    last_use: Cell<Moment>,
    caller: Caller,
}

impl Access {
    #[track_caller]
    pub(super) fn begin(watch: Watch, step: Step) -> Self {
        let caller = Location::caller();
        watch.touch(step, caller);
        let conflict = execution::with(|execution| {
            let open = &mut execution.open_accesses.0;
            let conflicts = |&&(other, theirs): &&(Watch, Step)| {
                other == watch && (theirs, step) != (Step::Read, Step::Read)
            };
            let conflict = open.iter().find(conflicts).map(|other| other.1);
            open.extend(conflict.is_none().then_some((watch, step)));
            conflict
        });
        match conflict {
            Some(Step::Read) => panic!("currently reading from cell, which is now to be written"),
            Some(Step::Write) => {
                panic!("currently writing to cell, which is now to be accessed again")
            }
            None => Self { watch, step, last_use: Moment::now().into(), caller },
        }
    }

    /// Whatever the thread has released since the last use does not cover this one.
    pub(super) fn note_use(&self) {
        let now = Moment::now();
        if self.last_use.replace(now) != now {
            self.watch.touch(self.step, self.caller);
        }
    }

    /// Gives what `f` does. That may use the cell to its very end, unless it ends by waking a thread whose handle it found there.
    pub(super) fn lend<R>(&self, f: impl FnOnce() -> R) -> R {
        self.note_use();
        let result = f();
        let now = Moment::now();
        if now != self.last_use.get()
            && execution::with(|execution| execution.me().last_wake != Some(now))
        {
            self.note_use();
        }
        result
    }
}

impl Drop for Access {
    fn drop(&mut self) {
        if Moment::now() != self.last_use.get() {
            self.watch.touch_before_last_step(self.step, self.caller);
        }
        execution::with(|execution| {
            let open = &mut execution.open_accesses.0;
            let own = open.iter().rposition(|&access| access == (self.watch, self.step));
            own.map(|index| open.remove(index))
        });
    }
}
