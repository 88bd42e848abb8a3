//! Waits. A *look* is one evaluation of a wait's condition.
//!
//! A look that fails has changed nothing, so an execution is no different without it. The search therefore lets each wait
//! look only once, and counts only the graphs in which all those looks succeed. To meet few of the others, it withdraws a
//! look that fails as soon as it is added, and runs other threads until a register that the look read has changed.

use super::super::graph::{EventId, LocationIndex, Luck, Read};
use super::{Ending, Guide, Progress, Run, Status};
use crate::memory::backend::Caller;
use crate::memory::instruments::trace::Action;

#[derive(Clone, Copy)]
pub(super) struct Look {
    pub(super) first: EventId,
    log_length: usize,
    progress: Progress,
    /// It has done something that another look might not do again, so it stays in the execution even if it fails.
    pub(super) has_changed_something: bool,
    /// Even if it fails, it can race with whatever the other threads go on to do.
    has_touched_a_cell: bool,
}

/// A read of a look, and the write that it took.
pub(super) type Watched = (LocationIndex, Option<EventId>);

impl Run {
    /// The error is for a look inside another.
    pub(crate) fn begin_look(&mut self, caller: Caller) -> Option<Result<(), ()>> {
        if self.is_over() {
            return Some(Ok(()));
        }
        let me = self.me();
        if me.status != Status::Runnable {
            return None;
        } else if me.look.is_some() {
            return Some(Err(()));
        }
        self.me().look = Some(self.look_from_here());
        let me = self.me();
        std::mem::swap(&mut me.watched, &mut me.watched_before);
        me.watched.clear();
        self.note(Action::Look, Some(caller));
        Some(Ok(()))
    }

    pub(super) fn look_from_here(&mut self) -> Look {
        let me = self.me();
        Look {
            first: me.next,
            log_length: me.log.len(),
            progress: me.progress,
            has_changed_something: false,
            has_touched_a_cell: false,
        }
    }

    #[inline]
    pub(super) fn note_change_in_look(&mut self) {
        if let Some(look) = &mut self.me().look {
            look.has_changed_something = true;
        }
    }

    #[inline]
    pub(super) fn note_cell_in_look(&mut self) {
        let me = self.me();
        for look in me.look.iter_mut().chain(&mut me.spin.round) {
            look.has_touched_a_cell = true;
        }
    }

    #[inline]
    pub(super) fn note_read_in_look(&mut self, Read { location, source, luck, .. }: Read) {
        let me = self.me();
        if let Some(look) = &mut me.look {
            me.watched.push((location, source));
            // It uses up the spurious failure that its line may have.
            look.has_changed_something |= luck == Luck::Spurious;
        }
    }

    /// Also for a look that is being unwound.
    pub(crate) fn pass_look(&mut self) -> Option<()> {
        self.settle_doubtful_write()?;
        (self.me().look, self.me().must_block) = (None, false);
        self.me().watched.clear();
        Some(())
    }

    /// Unless the thread is to look again at once, its next look waits for that.
    pub(crate) fn fail_look(&mut self, caller: Caller) -> Option<()> {
        self.allows_panic()?;
        let look = self.me().look.take()?;
        if self.me().doubtful_write.take().is_some() && self.turn == Some(self.running) {
            self.offer_turn();
        }
        let counts = self.settings.forbids_waiting
            && self.me().is_in_call
            && !matches!(self.guide, Guide::Finish { .. });
        // A look that has read the same stale values twice can do so for ever.
        let has_repeated =
            self.threads.get(self.running.get()).is_some_and(|me| me.watched == me.watched_before);
        let may_last = counts && has_repeated || self.is_stuck(self.running.get());
        let blocked = may_last && !look.has_changed_something;
        self.note(Action::LookFailed { blocked }, Some(caller));
        let is_last = self.graph.end_of(self.running) == self.me().next;

        if !is_last && look.first == self.me().next && !look.has_changed_something {
            // It has read no register, so it must have gone another way before. If the run goes on, this is tried again.
            self.me().look = Some(look);
            return self.diverge(look.first, Some(caller));
        } else if look.has_changed_something || !is_last {
            return Some(());
        }
        match self.guide {
            Guide::Search if !counts => self.withdraw_or_block(look),
            _ if !blocked => {}
            _ => self.me().status = if counts { Status::Cut } else { Status::Asleep },
        }
        Some(())
    }

    /// Whether this thread's last look would fail again on the last writes. A value that has come back does not count,
    /// because it may now guard other data.
    pub(super) fn is_stuck(&self, thread: usize) -> bool {
        let graph = &self.graph;
        let changes_nothing = |&write: &EventId| {
            let is_update = graph[write].as_write().is_some_and(|write| write.is_update);
            is_update
                && write.previous().is_some_and(|read| graph[read].value == graph[write].value)
        };
        self.threads[thread].watched.iter().all(|&(location, source)| {
            graph
                .writes_after(location, source.map_or(0, |source| graph.rank(source)))
                .iter()
                .all(changes_nothing)
        })
    }

    pub(super) fn withdraw_or_block(&mut self, look: Look) {
        let events = &self.graph.events(self.running)[look.first.index.into()..];
        let affects_others =
            look.has_touched_a_cell || events.iter().any(|event| event.as_write().is_some());
        let inherited =
            events.iter().take_while(|event| usize::from(event.stamp) < self.inherited).count();
        let added = events.len() - inherited;

        if affects_others || added == 0 || self.me().must_block {
            self.is_doomed |= !affects_others && self.ends_on_a_missed_write(look);
            self.me().status = Status::Blocked;
            return;
        }
        // The thread has had the turn since it added the first of them.
        self.graph.truncate(self.graph.len() - added);
        let me = &mut self.threads[self.running.get()];
        (me.status, me.next, me.progress) = (Status::Asleep, look.first, look.progress);
        me.log.truncate(look.log_length);
        // The reads that stay cannot change, and must not keep waking it.
        for (location, source) in &mut me.watched {
            *source = self.graph.write_at(*location, self.graph.last_rank(*location));
        }
    }

    /// Whether the look's last read passed over a write that was there before it. Such a read is never revisited or
    /// removed, so this thread stays blocked in every graph that the search would reach from here.
    fn ends_on_a_missed_write(&self, look: Look) -> bool {
        let ids = (look.first.index..self.graph.end_of(self.running).index).rev();
        let mut ids = ids.map(|index| EventId { index, ..look.first });
        ids.find_map(|id| Some((id, self.graph[id].as_read()?.location))).is_some_and(
            |(id, location)| {
                let newer = self.graph.writes_after(location, self.graph.rank(id));
                newer.iter().any(|&write| self.graph[write].stamp < self.graph[id].stamp)
            },
        )
    }

    /// How a run ends in which no thread can go on.
    pub(super) fn standstill(&self) -> Ending {
        let any =
            |wanted: fn(Status) -> bool| self.threads.iter().any(|thread| wanted(thread.status));
        let is_behind = |thread: usize| {
            self.threads[thread].status == Status::Blocked && !self.is_stuck(thread)
        };
        if (0..self.threads.len()).any(is_behind) {
            Ending::Discarded
        } else if any(|status| status == Status::Cut) {
            Ending::Cut
        } else if any(|status| !matches!(status, Status::Unused | Status::Finished)) {
            Ending::Deadlock
        } else {
            Ending::Complete
        }
    }
}
