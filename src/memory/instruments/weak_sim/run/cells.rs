//! Data races. A cell's accesses are no events: until there is a race, they have no choice of what to read.

use super::super::graph::{Clock, EventId};
use super::{Ending, Key, Phase, Run};
use crate::memory::backend::{Caller, Guarding, Step};
use crate::memory::instruments::models::second_guard;
use crate::memory::instruments::trace::Action;

#[derive(Clone, Copy, Default)]
struct Touch {
    at: EventId,
    /// `None` for the making of the cell.
    caller: Option<Caller>,
}

#[derive(Default)]
pub(super) struct CellRecord {
    write: Touch,
    /// Each thread's last read since that write.
    reads: Vec<Touch>,
    is_guarded: bool,
}

impl Run {
    pub(crate) fn new_cell(&mut self) -> Option<Key> {
        self.settle_doubtful_write()?;
        self.note_cell_in_look();
        self.note_plain_write_in_round();
        if self.cells_made == self.cells.len() {
            self.cells.push(CellRecord::default());
        }
        let (at, index) = (self.me().next, self.cells_made);
        let cell = &mut self.cells[index];
        (cell.write, cell.is_guarded) = (Touch { at, caller: None }, false);
        cell.reads.clear();
        self.cells_made += 1;
        Some(self.key(index))
    }

    /// Whether what happened just before the event `at` happens before what the running thread does now.
    #[inline]
    pub(super) fn knows_of(&self, at: EventId) -> bool {
        let last = self.threads[self.running.get()].next.previous();
        at.thread == self.running || last.is_some_and(|last| self.graph[last].knows.contains(at))
    }

    /// `deed` follows the running thread's name.
    #[cold]
    pub(super) fn race<T>(&mut self, deed: String) -> Option<T> {
        let cause = format!("data race: {} {deed}", self.settings.cast.name(self.running));
        self.end(Ending::Race { culprit: self.running, cause })
    }

    /// A thread that would race never gets its pointer.
    #[inline]
    pub(crate) fn touch_cell(&mut self, key: Key, step: Step, caller: Caller) -> Option<()> {
        let index = self.index_of(key);
        if let Phase::Over { denies_cells } = self.phase {
            return (!denies_cells).then_some(());
        }
        self.settle_doubtful_write()?;
        self.note_cell_in_look();
        let own_read = self.cells[index].reads.iter().find(|read| read.at.thread == self.running);
        if step == Step::Write {
            self.note_plain_write_in_round();
            self.note(Action::WriteCell, Some(caller));
        } else if self.read_cell_in_probe(own_read.map(|read| read.at)) {
            return Some(());
        }
        let cell = &self.cells[index];
        let reads = if step == Step::Write { &cell.reads[..] } else { &[] };
        if !self.knows_of(cell.write.at) {
            return self.race_with(cell.write, Step::Write, step, caller);
        } else if let Some(&read) = reads.iter().find(|read| !self.knows_of(read.at)) {
            return self.race_with(read, Step::Read, step, caller);
        }

        self.me().progress.follows_cell = true;
        let touch = Touch { at: self.me().next, caller: Some(caller) };
        let cell = &mut self.cells[index];
        match (step, cell.reads.iter_mut().find(|read| read.at.thread == touch.at.thread)) {
            (Step::Read, Some(own)) => *own = touch,
            (Step::Read, None) => cell.reads.push(touch),
            (Step::Write, _) => {
                cell.write = touch;
                cell.reads.clear();
            }
        }
        Some(())
    }

    /// Has the running thread's last access of this kind go on until just before the event `until`.
    pub(crate) fn prolong_touch(&mut self, key: Key, step: Step, until: EventId) {
        let index = self.index_of(key);
        let cell = &mut self.cells[index];
        let touches = match step {
            Step::Read => &mut cell.reads[..],
            Step::Write => std::slice::from_mut(&mut cell.write),
        };
        let is_earlier = |at: EventId| at.thread == until.thread && at.index < until.index;
        if let Some(touch) = touches.iter_mut().find(|touch| is_earlier(touch.at)) {
            touch.at = until;
            self.note_cell_in_look();
        }
    }

    /// The first event of the running thread's last step before `end`.
    pub(crate) fn step_before(&mut self, end: EventId) -> Option<EventId> {
        let mut steps = self.me().log.iter().filter(|entry| entry.first != entry.end);
        steps.rfind(|entry| entry.end.index <= end.index).map(|entry| entry.first)
    }

    /// The events that happen before what the running thread does now.
    pub(crate) fn known_events(&self) -> Clock {
        self.here().previous().map_or_else(Clock::default, |last| self.graph[last].knows)
    }

    #[cold]
    fn race_with(&mut self, other: Touch, theirs: Step, mine: Step, caller: Caller) -> Option<()> {
        let verb = if mine == Step::Write { "writes" } else { "reads" };
        let earlier = match (other.caller, theirs) {
            (None, _) => "made it".to_owned(),
            (Some(at), Step::Write) => format!("wrote it at {at}"),
            (Some(at), Step::Read) => format!("read it at {at}"),
        };
        let other = self.settings.cast.name(other.at.thread);
        self.race(format!(
            "{verb} a cell at {caller}, and nothing orders that after {other} {earlier}"
        ))
    }

    pub(crate) fn guard_cell(
        &mut self,
        key: Key,
        guarding: Guarding,
        caller: Caller,
    ) -> Option<()> {
        let (index, begins) = (self.index_of(key), guarding == Guarding::Begins);
        if begins && self.cells[index].is_guarded {
            let cause = second_guard(&self.settings.cast.name(self.running), caller);
            return self.end(Ending::Race { culprit: self.running, cause });
        }
        self.cells[index].is_guarded = begins;
        Some(())
    }
}
