//! Which thread runs next. A search reaches every graph whatever the answer, as long as the write of a
//! read-modify-write directly follows its read.

use super::super::graph::{Clock, ThreadIndex};
use super::{Ending, Guide, Phase, Run, Status};

impl Run {
    /// To be called after each new event.
    #[inline]
    pub(super) fn offer_turn(&mut self) {
        if self.guide.ends_turn(&self.graph) {
            self.turn = None;
        }
    }

    /// Picks the thread to resume.
    pub(super) fn schedule(&mut self) -> Result<ThreadIndex, Ending> {
        if let Some(ending) = self.ending.take() {
            return Err(ending);
        }
        self.turn = None;
        if self.is_replaying {
            if let Some(thread) = self.pick_for_replay()? {
                self.running = thread;
                return Ok(thread);
            }
            self.is_replaying = false;
        }
        let thread = self.pick_for_new_event()?;
        self.threads[thread.get()].status = Status::Runnable;
        (self.running, self.turn) = (thread, Some(thread));
        Ok(thread)
    }

    fn pick_for_replay(&mut self) -> Result<Option<ThreadIndex>, Ending> {
        let mut stuck = None;
        for index in self.graph.threads() {
            let Some(last) =
                self.graph.end_of(index).previous().filter(|&last| !self.has_run(last))
            else {
                continue;
            };
            match self.threads.get(index.get()) {
                Some(thread)
                    if thread.status == Status::Runnable && self.can_replay(thread.next) =>
                {
                    return Ok(Some(index));
                }
                _ => stuck = Some(last),
            }
        }
        let Some(stuck) = stuck else { return Ok(None) };
        self.running = stuck.thread;
        self.diverge::<()>(stuck, None);
        Err(self.ending.take().expect("it has just been set"))
    }

    fn pick_for_new_event(&mut self) -> Result<ThreadIndex, Ending> {
        let (threads, all) = (&self.threads, ThreadIndex::below(self.threads.len()));
        if self.is_doomed {
            return Err(Ending::Discarded);
        } else if let Some(writer) =
            all.clone().find(|thread| threads[thread.get()].doubtful_write.is_some())
        {
            return Ok(writer);
        } else if let Some(thread) = self.guide.scripted_thread() {
            let is_asleep =
                threads.get(thread.get()).is_some_and(|thread| thread.status == Status::Asleep);
            if is_asleep || thread.get() < threads.len() && self.can_run(thread) {
                return Ok(thread);
            }
            self.leave_script::<()>();
            return Err(self.ending.take().expect("it has just been set"));
        }

        let runnable = all.clone().filter(|&thread| self.can_run(thread));
        let runnable = runnable.fold(0_u32, |set, thread| set | 1 << thread.0);
        let runnable = all.clone().filter(|thread| runnable >> thread.0 & 1 == 1);
        if let Some(thread) = self.guide.choose_thread(runnable, self.running) {
            return Ok(thread);
        }
        // A withdrawn look must go into the graph after all: older values, or a later revisit, may let it succeed.
        let sleeper =
            all.clone().find(|thread| self.threads[thread.get()].status == Status::Asleep);
        match sleeper.filter(|_| matches!(self.guide, Guide::Search)) {
            Some(sleeper) => {
                self.threads[sleeper.get()].must_block = true;
                Ok(sleeper)
            }
            None => match self.standstill() {
                Ending::Deadlock => self.probe_a_wait().ok_or(Ending::Deadlock),
                ending => Err(ending),
            },
        }
    }

    fn can_run(&self, thread: ThreadIndex) -> bool {
        match self.threads[thread.get()].status {
            Status::Runnable => true,
            Status::Joining(other) => self.threads[other.get()].status == Status::Finished,
            Status::Asleep => !self.is_stuck(thread.get()),
            Status::Unused | Status::Blocked | Status::Cut | Status::Finished => false,
        }
    }

    /// Drops the events that have not run, so that threads which have diverged from them can go on.
    pub(super) fn leave_the_graph(&mut self) {
        let mut has_run = Clock::default();
        let last_events = self.threads.iter().filter_map(|thread| thread.next.previous());
        last_events.for_each(|last| has_run.include(last));
        let whole = std::mem::take(&mut self.graph);
        self.graph.copy_part(&whole, &has_run);
        self.threads.iter_mut().for_each(|thread| thread.spin.forget_empty_yields());
    }

    /// Lets the threads that were stopped for the search's sake go on to their ends.
    pub(super) fn begin_finishing(&mut self) {
        (self.guide, self.is_doomed) = (Guide::finish(), false);
        // A round that the search has withdrawn cannot be probed.
        self.rouse_waits();
        for thread in &mut self.threads {
            if matches!(thread.status, Status::Blocked | Status::Cut) {
                thread.status = Status::Runnable;
            }
        }
    }

    pub(super) fn phase_when_over(&self, has_failed: bool) -> Phase {
        // A wide register is only sound between its steps, and a lock only with its own orderings.
        let is_torn = self
            .threads
            .iter()
            .any(|thread| thread.status != Status::Unused && thread.wide_depth > 0);
        Phase::Over { denies_cells: is_torn || has_failed && self.settings.sites.is_any_weakened() }
    }

    pub(super) fn begin_unwinding(&mut self, has_failed: bool) {
        self.freeze_registers();
        self.threads.iter_mut().for_each(|thread| thread.doubtful_write = None);
        (self.phase, self.plain_accesses) = (self.phase_when_over(has_failed), 0);
    }
}
