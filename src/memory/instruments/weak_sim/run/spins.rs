//! Loops that yield, in code that was written for loom. A *round* is what a thread does from one yield to the next.
//!
//! A round is *idle* if it changes nothing, and reads only values that the thread had already. The loop may be counting its
//! rounds, so the first idle one is followed by a *probe*: the thread goes round with the same values, and adds no events. A
//! loop that gives up is then searched round by round. Any other is a wait, and its later idle rounds are failed
//! [looks](super::waits). So a wait ends at its first look, at its second, or long after.
//!
//! A wait may also read state that is not in the model, such as a `std` atomic. So before a standstill counts as a deadlock,
//! each wait is probed again. A thread that keeps a standstill off by yielding rouses the waits now and then.
//!
//! A round that changes something, as by taking a lock, is *busy*. Others can see it, so it cannot be withdrawn. The search
//! cuts a thread off when it has repeated one too often.

use std::mem::discriminant;
use std::ops::Range;

use super::super::graph::{Event, EventId, Kind, Luck, ThreadIndex};
use super::waits::Look;
use super::{Ending, Guide, Run, Status};
use crate::memory::backend::Caller;
use crate::memory::instruments::models::Change;
use crate::memory::instruments::trace::{Action, RegisterIndex};

/// A probe also ends after this many yields for each round that it may take, since a back-off yields often.
const YIELDS_IN_A_ROUND: u32 = 20;
/// After so many yields with no step by any thread, a loop is waiting for something that the search cannot see.
const EMPTY_YIELDS: u32 = 100_000;
/// Where there is no search to repeat, such a loop lets the others run this often.
const EMPTY_YIELDS_IN_A_TURN: u32 = 64;
/// At a standstill each wait is probed this often, in turn, since the probe of one may be what ends another.
const PROBES_AT_A_STANDSTILL: u8 = 64;
/// Where there is no search, a thread that goes on yielding has the waits look again this often.
const YIELDS_BETWEEN_ROUSINGS: u32 = 256;

/// What a search may assume of a model's loops, and what it has found out about them.
#[derive(Clone, Debug)]
pub(crate) struct Loops {
    /// For each loop that gives up, the first step of its rounds, and how many idle ones it may take.
    patience: Vec<(Caller, u32)>,
    /// A loop that has not given up after this many rounds is taken for a wait.
    probe_rounds: u32,
    /// A thread is cut off when it has taken the same busy round this often.
    pub(crate) busy_rounds: usize,
    /// A yield at which that has happened.
    pub(crate) cut_at: Option<Caller>,
    pub(crate) surprise: Option<Surprise>,
}

/// Why a search cannot go on as it began.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Surprise {
    /// A loop has given up, which the graphs so far have not allowed for.
    LoopGivesUp,
    /// A thread has used up its steps, here.
    LongThread(Caller),
    /// The wait that yields here has ended, though nothing in the model had changed.
    HiddenWait(Caller),
}

impl Loops {
    pub(crate) fn new(probe_rounds: u32) -> Self {
        Self { patience: Vec::new(), probe_rounds, busy_rounds: 2, cut_at: None, surprise: None }
    }

    fn patience_of(&self, first_step: Caller) -> u32 {
        self.patience.iter().rfind(|known| known.0 == first_step).map_or(0, |known| known.1)
    }
}

/// A thread's rounds.
#[derive(Default)]
pub(super) struct Spin {
    /// The one under way, or the one that is being probed.
    pub(super) round: Option<Look>,
    /// How many idle ones there have been in a row.
    idle_rounds: u32,
    /// A probe has shown that those are a wait's.
    is_wait: bool,
    /// The wait in which the thread is stopped.
    stop: Option<Stop>,
    /// The events of each busy one.
    busy_rounds: Vec<Range<usize>>,
    pub(super) probe: Option<Probe>,
    yields: u32,
    empty_yields: u32,
    /// How many steps all threads had taken when those began.
    steps_before: usize,
}

impl Spin {
    pub(super) fn forget_empty_yields(&mut self) {
        self.empty_yields = 0;
    }
}

#[derive(Clone, Copy)]
struct Stop {
    at: Caller,
    /// What the thread goes back to, if a probe leaves it waiting.
    status: Status,
    /// How often it has been probed at this standstill.
    probes: u8,
}

#[derive(Clone, Copy)]
pub(super) struct Probe {
    /// The event of the probed round that the thread should repeat next.
    expected: EventId,
    rounds: u32,
    yields: u32,
}

impl Probe {
    fn of(round: Look) -> Self {
        Self { expected: round.first, rounds: 0, yields: 0 }
    }
}

/// What a thread does after it has yielded.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum AfterYield {
    GoesOn,
    Pauses,
    BeginsRound,
}

impl Run {
    pub(crate) fn end_round(&mut self, caller: Caller) -> AfterYield {
        let (here, Some(round)) = (self.me().next, self.me().spin.round) else {
            return AfterYield::BeginsRound;
        };
        if let Some(probe) = self.me().spin.probe {
            return self.yield_in_probe(probe, round);
        }
        self.me().spin.yields += 1;
        if self.me().spin.yields.is_multiple_of(YIELDS_BETWEEN_ROUSINGS)
            && !matches!(self.guide, Guide::Search)
        {
            self.rouse_waits();
        }
        if round.first == here {
            return self.yield_again(caller);
        }
        self.me().spin.empty_yields = 0;
        let events = usize::from(round.first.index)..usize::from(here.index);
        if !round.has_changed_something && self.is_idle(events.clone()) {
            return self.end_idle_round(round, caller);
        }
        (self.me().spin.idle_rounds, self.me().spin.is_wait) = (0, false);
        if round.has_changed_something || !self.own_events()[events.clone()].iter().all(is_passive)
        {
            self.end_busy_round(events, caller);
        }
        AfterYield::BeginsRound
    }

    /// Says whether the thread should pause. Only in a sample does it matter when threads run between their events.
    pub(crate) fn begin_round(&mut self, caller: Caller) -> Option<bool> {
        (self.me().status == Status::Runnable).then_some(())?;
        if self.me().spin.probe.is_some() {
            return Some(false);
        }
        self.me().spin.stop = None;
        self.me().spin.round = Some(self.look_from_here());
        self.note(Action::Look, Some(caller));
        Some(matches!(self.guide, Guide::Sample { .. }))
    }

    /// To be called for a plain write, which is no event.
    #[inline]
    pub(super) fn note_plain_write_in_round(&mut self) {
        if self.me().spin.probe.is_some() {
            self.give_up_probe();
        }
        self.me().spin.round.iter_mut().for_each(|round| round.has_changed_something = true);
    }

    /// Whether a read of a cell only repeats one of the probed round. `last_read` is the thread's last of that cell.
    #[inline]
    pub(super) fn read_cell_in_probe(&mut self, last_read: Option<EventId>) -> bool {
        let Spin { probe: Some(_), round: Some(round), .. } = self.me().spin else { return false };
        let repeats = last_read.is_some_and(|last| last.index >= round.first.index);
        if !repeats {
            self.give_up_probe();
        }
        repeats
    }

    fn own_events(&self) -> &[Event] {
        self.graph.events(self.running)
    }

    fn loops(&mut self) -> &mut Loops {
        self.settings.loops.as_mut().expect("only a hosted model yields")
    }

    /// Whether the search is about to add this thread's next event, and not to replay it.
    fn is_at_the_frontier(&mut self) -> bool {
        matches!(self.guide, Guide::Search) && self.graph.end_of(self.running) == self.me().next
    }

    fn is_idle(&self, round: Range<usize>) -> bool {
        let events = self.own_events();
        let is_old_news = |index: usize| {
            let Some(location) = events[index].location() else { return true };
            let earlier = events[..index].iter().rfind(|event| event.location() == Some(location));
            earlier.is_some_and(|earlier| earlier.value == events[index].value)
        };
        let repeats = |index: usize| match events[index].kind {
            Kind::Write(write) => write.is_update && is_old_news(index),
            _ => is_passive(&events[index]) && is_old_news(index),
        };
        round.clone().all(repeats) && events[round].iter().any(|event| event.as_read().is_some())
    }

    fn end_idle_round(&mut self, round: Look, caller: Caller) -> AfterYield {
        self.me().spin.idle_rounds += 1;
        self.watch(round);
        let may_wait = match self.guide {
            Guide::Search => {
                let first_step = self.first_step_of(round);
                self.me().spin.idle_rounds > self.loops().patience_of(first_step)
            }
            _ => self.is_stuck(self.running.get()),
        };
        if may_wait && !self.me().spin.is_wait {
            self.me().spin.probe = Some(Probe::of(round));
            return AfterYield::GoesOn;
        } else if may_wait && self.graph.end_of(self.running) == self.me().next {
            self.wait(round, caller);
        }
        AfterYield::BeginsRound
    }

    fn first_step_of(&self, round: Look) -> Caller {
        self.graph[round.first].caller.expect("an idle round has only accesses and fences")
    }

    fn watch(&mut self, round: Look) {
        let me = &mut self.threads[self.running.get()];
        let events =
            &self.graph.events(self.running)[round.first.index.into()..me.next.index.into()];
        me.watched.clear();
        me.watched.extend(
            events.iter().filter_map(Event::as_read).map(|read| (read.location, read.source)),
        );
    }

    fn wait(&mut self, round: Look, caller: Caller) {
        self.note(Action::LookFailed { blocked: self.is_stuck(self.running.get()) }, Some(caller));
        if matches!(self.guide, Guide::Search) {
            self.withdraw_or_block(round);
        } else {
            self.me().status = Status::Asleep;
        }
        let me = self.me();
        me.must_block = false;
        me.spin.stop = Some(Stop { at: caller, status: me.status, probes: 0 });
    }

    /// Has each thread that is stopped in a wait go round once more.
    pub(super) fn rouse_waits(&mut self) {
        for thread in &mut self.threads {
            if thread.spin.stop.is_some() && thread.status == Status::Asleep {
                thread.status = Status::Runnable;
            }
        }
    }

    /// Starts a probe of a thread that waits at a standstill, unless all have had theirs.
    pub(super) fn probe_a_wait(&mut self) -> Option<ThreadIndex> {
        let probes = |thread: ThreadIndex| Some(self.threads[thread.get()].spin.stop?.probes);
        let due = ThreadIndex::below(self.threads.len())
            .filter(|&thread| self.threads[thread.get()].status != Status::Unused)
            .filter(|&thread| probes(thread).is_some_and(|probes| probes < PROBES_AT_A_STANDSTILL))
            .min_by_key(|&thread| probes(thread))?;
        let spin = &mut self.threads[due.get()].spin;
        spin.stop.as_mut()?.probes += 1;
        spin.probe = Some(Probe::of(spin.round?));
        Some(due)
    }

    fn end_busy_round(&mut self, round: Range<usize>, caller: Caller) {
        if self.is_at_the_frontier() {
            let (events, spin) = (self.own_events(), &self.threads[self.running.get()].spin);
            let steps = |round: &Range<usize>| {
                events[round.clone()].iter().map(|event| {
                    (discriminant(&event.kind), event.location(), event.value, event.caller)
                })
            };
            let repeats =
                spin.busy_rounds.iter().filter(|old| steps(old).eq(steps(&round))).count();
            if repeats + 1 >= self.loops().busy_rounds {
                self.loops().cut_at = Some(caller);
                self.me().status = Status::Cut;
            }
        }
        self.me().spin.busy_rounds.push(round);
    }

    /// For a yield with no event since the last.
    fn yield_again(&mut self, caller: Caller) -> AfterYield {
        let (steps, is_search) =
            (self.graph.len() + self.plain_accesses, matches!(self.guide, Guide::Search));
        let spin = &mut self.me().spin;
        if std::mem::replace(&mut spin.steps_before, steps) != steps {
            spin.empty_yields = 0;
        }
        spin.empty_yields += 1;
        if spin.empty_yields > EMPTY_YIELDS {
            let cause = describe_hidden_wait(caller);
            self.end::<()>(if is_search {
                Ending::Diverged(cause)
            } else {
                Ending::Panic(format!("deadlock: {cause}"))
            });
            AfterYield::Pauses
        } else if !is_search && spin.empty_yields % EMPTY_YIELDS_IN_A_TURN == 1 {
            AfterYield::Pauses
        } else {
            AfterYield::GoesOn
        }
    }

    fn yield_in_probe(&mut self, mut probe: Probe, round: Look) -> AfterYield {
        if probe.expected == self.me().next {
            (probe.expected, probe.rounds) = (round.first, probe.rounds + 1);
        } else if probe.expected != round.first {
            self.give_up_probe();
            return AfterYield::BeginsRound;
        }
        probe.yields += 1;
        let most = self.loops().probe_rounds;
        if probe.rounds < most && probe.yields < most * YIELDS_IN_A_ROUND {
            self.me().spin.probe = Some(probe);
            return AfterYield::GoesOn;
        }
        // With no rounds, it has stopped reading, and is no longer in the same loop.
        match self.me().spin.stop {
            Some(stop) if probe.rounds > 0 => self.me().status = stop.status,
            Some(_) => self.give_up_probe(),
            None => {}
        }
        (self.me().spin.probe, self.me().spin.is_wait) = (None, probe.rounds > 0);
        AfterYield::BeginsRound
    }

    /// The event that the probed thread is due to repeat, if it came from this line.
    #[inline]
    fn expected_from(&mut self, caller: Caller) -> Option<EventId> {
        let expected = self.me().spin.probe?.expected;
        (expected != self.me().next && self.is_from(expected, caller)).then_some(expected)
    }

    fn expect(&mut self, event: EventId) {
        self.me().spin.probe.iter_mut().for_each(|probe| probe.expected = event);
    }

    /// What the read gave in the probed round, if the thread is repeating it.
    #[inline]
    pub(super) fn read_in_probe(
        &mut self,
        register: RegisterIndex,
        change: Option<Change>,
        caller: Caller,
    ) -> Option<Result<u64, u64>> {
        let id = self.expected_from(caller)?;
        let (read, found) = (self.graph[id].as_read()?, self.graph[id].value);
        let written = change.and_then(|change| change.result(found));
        let is_same = self.registers[register.0].location == Some(read.location)
            && written == read.request.result(found, Luck::Plain);
        is_same.then(|| {
            self.expect(if written.is_some() { id.next().next() } else { id.next() });
            written.ok_or(found)
        })
    }

    /// Likewise for a fence.
    #[inline]
    pub(super) fn fence_in_probe(&mut self, caller: Caller) -> Option<()> {
        let id = self.expected_from(caller)?;
        matches!(self.graph[id].kind, Kind::Fence).then(|| self.expect(id.next()))
    }

    /// The probed thread has done something new.
    #[cold]
    pub(super) fn give_up_probe(&mut self) {
        let spin = &mut self.me().spin;
        let (Some(probe), Some(round)) = (spin.probe.take(), spin.round.take()) else { return };
        let rounds = spin.idle_rounds + probe.rounds;
        if let Some(stop) = spin.stop.take() {
            self.end_hidden_wait(stop.at);
        } else if matches!(self.guide, Guide::Search) {
            let (first_step, loops) = (self.first_step_of(round), self.loops());
            // Doubling keeps the restarts few if the loop goes on longer each time.
            loops.patience.push((first_step, rounds.max(2 * loops.patience_of(first_step))));
            loops.surprise.get_or_insert(Surprise::LoopGivesUp);
        }
    }

    fn end_hidden_wait(&mut self, at: Caller) {
        if !matches!(self.guide, Guide::Sample { .. }) {
            self.loops().surprise = Some(Surprise::HiddenWait(at));
        }
        // The standstill is over, and the next gets its own probes.
        let stops = self.threads.iter_mut().filter_map(|thread| thread.spin.stop.as_mut());
        stops.for_each(|stop| stop.probes = 0);
    }

    /// The running thread has reached the bound on its steps.
    #[cold]
    pub(super) fn note_long_thread(&mut self) {
        let last_step = self.me().log.iter().rev().find_map(|entry| entry.caller);
        if let (Some(loops), Some(caller)) = (&mut self.settings.loops, last_step) {
            loops.surprise = Some(Surprise::LongThread(caller));
        }
    }
}

pub(crate) fn describe_hidden_wait(at: Caller) -> String {
    format!("the loop at {at} waits for something that is not in the model")
}

/// Whether no other thread can tell that it happened, and the thread would do the same again.
fn is_passive(event: &Event) -> bool {
    match event.kind {
        Kind::Fence => true,
        Kind::Read(read) => read.luck == Luck::Plain && !read.request.is_in_look,
        _ => false,
    }
}
