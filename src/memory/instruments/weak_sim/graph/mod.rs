//! An execution as a graph: each thread's events, the write that each read takes, and the order of each register's writes.
//!
//! The model is RC11 (Lahav, Vafeiadis, Kang, Hur and Dreyer, 2017), with the release sequences of C++20. Each of its four
//! axioms is kept in one place:
//!
//! | axiom | kept by |
//! | --- | --- |
//! | no value out of thin air | a read takes only a write that does not [need](Event::needs) it |
//! | coherence | an access stays at or above its [`floor`](Graph::floor) |
//! | atomicity | nothing is placed just before the write of a read-modify-write |
//! | one order of `SeqCst` operations | [`Graph::keeps_seq_cst_order`] |

mod branches;
mod clock;
mod event;
mod influence;
mod seq_cst;
mod signals;

pub(super) use branches::Explorer;
pub(super) use clock::{Clock, EventId, MAX_THREADS, ThreadIndex};
pub(super) use event::{Event, Kind, Luck, Read, Request, Write};
pub(super) use influence::{Influences, Links};
pub(super) use signals::SignalEnd;

use std::ops::{Index, IndexMut};

use crate::memory::Ordering;
use crate::memory::backend::Caller;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct LocationIndex(u32);

/// A write's place among its location's writes. The first value has rank 0.
pub(crate) type Rank = u16;

/// Names a register in every run, by the thread that made it and how many that thread had made before.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct RegisterName {
    pub(crate) maker: ThreadIndex,
    pub(crate) number: u32,
}

#[derive(Clone, Default)]
struct Location {
    name: RegisterName,
    first_value: u64,
    /// In the order that all threads agree on.
    writes: Vec<EventId>,
    /// In the order in which they were added.
    reads: Vec<EventId>,
}

#[derive(Clone, Default)]
struct Thread {
    events: Vec<Event>,
    spawn: Option<EventId>,
}

/// What a thread says of a new event.
pub(crate) struct NewEvent {
    pub(crate) thread: ThreadIndex,
    pub(crate) kind: Kind,
    pub(crate) order: Ordering,
    pub(crate) caller: Option<Caller>,
    pub(crate) follows_cell: bool,
}

#[derive(Clone, Default)]
pub(crate) struct Graph {
    threads: Vec<Thread>,
    locations: Vec<Location>,
    /// Every event, by stamp.
    added: Vec<EventId>,
}

impl Index<EventId> for Graph {
    type Output = Event;

    #[inline]
    fn index(&self, id: EventId) -> &Event {
        &self.threads[id.thread.get()].events[usize::from(id.index)]
    }
}

impl IndexMut<EventId> for Graph {
    #[inline]
    fn index_mut(&mut self, id: EventId) -> &mut Event {
        &mut self.threads[id.thread.get()].events[usize::from(id.index)]
    }
}

impl Graph {
    pub(crate) fn new() -> Self {
        Self { threads: vec![Thread::default()], ..Self::default() }
    }

    pub(crate) fn len(&self) -> usize {
        self.added.len()
    }

    pub(crate) fn last_added(&self) -> Option<EventId> {
        self.added.last().copied()
    }

    pub(crate) fn threads(&self) -> impl DoubleEndedIterator<Item = ThreadIndex> + Clone + use<> {
        ThreadIndex::below(self.threads.len())
    }

    #[inline]
    pub(crate) fn events(&self, thread: ThreadIndex) -> &[Event] {
        &self.threads[thread.get()].events
    }

    /// The name that `thread`'s next event will have.
    #[inline]
    pub(crate) fn end_of(&self, thread: ThreadIndex) -> EventId {
        EventId { thread, index: self.events(thread).len() as u16 }
    }

    /// A thread that no event has spawned, unless there are too many.
    pub(crate) fn unused_thread(&mut self) -> Option<ThreadIndex> {
        let unused =
            self.threads().skip(1).find(|thread| self.threads[thread.get()].spawn.is_none());
        if unused.is_some() || self.threads.len() == MAX_THREADS {
            return unused;
        }
        self.threads.push(Thread::default());
        self.threads().next_back()
    }

    /// The event of another thread that must come before this one.
    #[inline]
    pub(crate) fn prerequisite(&self, id: EventId) -> Option<EventId> {
        match self[id].kind {
            Kind::Start => self.threads[id.thread.get()].spawn,
            Kind::Join(thread) => self.end_of(thread).previous(),
            Kind::Read(read) => read.source,
            _ => None,
        }
    }

    /// The location of the register with this name.
    pub(crate) fn locate(&mut self, name: RegisterName) -> LocationIndex {
        let known = self.locations.iter().position(|location| location.name == name);
        LocationIndex(known.unwrap_or_else(|| {
            self.locations.push(Location { name, ..Location::default() });
            self.locations.len() - 1
        }) as u32)
    }

    #[inline]
    fn at(&self, location: LocationIndex) -> &Location {
        &self.locations[location.0 as usize]
    }

    #[inline]
    fn at_mut(&mut self, location: LocationIndex) -> &mut Location {
        &mut self.locations[location.0 as usize]
    }

    pub(crate) fn name_of(&self, location: LocationIndex) -> RegisterName {
        self.at(location).name
    }

    pub(crate) fn set_first_value(&mut self, location: LocationIndex, value: u64) {
        self.at_mut(location).first_value = value;
    }

    pub(crate) fn reads(&self, location: LocationIndex) -> &[EventId] {
        &self.at(location).reads
    }

    /// The writes that come after the one of this rank.
    #[inline]
    pub(crate) fn writes_after(&self, location: LocationIndex, rank: Rank) -> &[EventId] {
        &self.at(location).writes[usize::from(rank)..]
    }

    #[inline]
    pub(crate) fn last_rank(&self, location: LocationIndex) -> Rank {
        self.at(location).writes.len() as Rank
    }

    #[inline]
    pub(crate) fn write_at(&self, location: LocationIndex, rank: Rank) -> Option<EventId> {
        Some(self.at(location).writes[usize::from(rank.checked_sub(1)?)])
    }

    #[inline]
    pub(crate) fn value_of(&self, location: LocationIndex, write: Option<EventId>) -> u64 {
        write.map_or_else(|| self.at(location).first_value, |write| self[write].value)
    }

    /// The rank of a write, or of the write that a read takes.
    #[inline]
    pub(crate) fn rank(&self, access: EventId) -> Rank {
        let write = match self[access].kind {
            Kind::Read(Read { source: None, .. }) => return 0,
            Kind::Read(Read { source: Some(source), .. }) => source,
            _ => access,
        };
        self[write].as_write().and_then(|write| write.rank).expect("it is a placed write")
    }

    /// The lowest rank that this access may read, or be placed after: that of the newest write that its thread knows of.
    pub(crate) fn floor(&self, access: EventId) -> Rank {
        let location = self.at(self[access].location().expect("it is an access"));
        let knows = &self[access.previous().expect("a thread begins with its start")].knows;
        let written = location.writes.iter().rposition(|&write| knows.contains(write));
        let written = written.map_or(0, |index| index as Rank + 1);
        if usize::from(written) == location.writes.len() {
            return written;
        }
        let known_reads = location.reads.iter().filter(|&&read| knows.contains(read));
        known_reads.map(|&read| self.rank(read)).fold(written, Rank::max)
    }

    /// Whether a read-modify-write has replaced the write of this rank, so that nothing may come between the two.
    pub(crate) fn is_updated(&self, location: LocationIndex, rank: Rank) -> bool {
        let next = self.writes_after(location, rank).first();
        next.and_then(|&next| self[next].as_write()).is_some_and(|next| next.is_update)
    }

    /// Appends an event to its thread. A read still needs a [source](Self::set_source), and a write a [place](Self::place).
    pub(crate) fn add(&mut self, new: NewEvent) -> EventId {
        let NewEvent { thread, kind, order, caller, follows_cell } = new;
        let (id, stamp) = (self.end_of(thread), self.added.len() as u16);
        self.added.push(id);
        let events = &mut self.threads[thread.get()].events;
        let previous = events.last();
        let mut event = Event {
            kind,
            order,
            caller,
            value: 0,
            stamp,
            repeats_location: false,
            has_branched: false,
            release_fence: previous.and_then(|event| event.release_fence),
            seq_cst_fence: previous.and_then(|event| event.seq_cst_fence),
            knows: previous.map_or_else(Clock::default, |event| event.knows),
            needs: previous.map_or_else(Clock::default, |event| event.needs),
            releases: Clock::default(),
        };
        event.repeats_location = !follows_cell
            && event.location().is_some()
            && event.location() == previous.and_then(Event::location);
        event.knows.include(id);
        event.needs.include(id);
        events.push(event);

        match kind {
            Kind::Start | Kind::Join(_) => self.follow_prerequisite(id),
            Kind::Spawn(child) => self.threads[child.get()].spawn = Some(id),
            Kind::Fence => self.fence(id),
            Kind::Read(read) => self.at_mut(read.location).reads.push(id),
            Kind::Write(write) => self[id].releases = self.released_by(id, write),
            Kind::Finish | Kind::Draw { .. } => {}
        }
        id
    }

    fn follow_prerequisite(&mut self, id: EventId) {
        if let Some(earlier) = self.prerequisite(id) {
            let Event { knows, needs, .. } = self[earlier];
            self[id].knows.join(&knows);
            self[id].needs.join(&needs);
        }
    }

    /// A fence that acquires does so for every read since the last such fence.
    fn fence(&mut self, id: EventId) {
        let mut fence = self[id];
        if fence.is_acquire() {
            let earlier = self.events(id.thread).iter().rev().skip(1);
            earlier
                .take_while(|event| !(matches!(event.kind, Kind::Fence) && event.is_acquire()))
                .filter_map(|event| event.as_read()?.source)
                .for_each(|source| fence.knows.join(&self[source].releases));
        }
        if fence.is_release() {
            fence.release_fence = Some(id.index);
        }
        if fence.is_seq_cst() {
            fence.seq_cst_fence = Some(id.index);
        }
        self[id] = fence;
    }

    /// A read-modify-write also passes on what the write that it replaces released.
    fn released_by(&self, id: EventId, write: Write) -> Clock {
        let head = if self[id].is_release() { Some(id.index) } else { self[id].release_fence };
        let mut released =
            head.map_or_else(Clock::default, |index| self[EventId { index, ..id }].knows);
        if write.is_update
            && let Some(replaced) = id.previous().and_then(|read| self.prerequisite(read))
        {
            released.join(&self[replaced].releases);
        }
        released
    }

    /// Has a read, which is its thread's last event, take the write of this rank.
    pub(crate) fn set_source(&mut self, id: EventId, rank: Rank, luck: Luck) {
        let read = *self[id].as_read().expect("only a read has a source");
        let source = self.write_at(read.location, rank);
        let value = self.value_of(read.location, source);
        let previous = &self[id.previous().expect("a thread begins with its start")];
        let (mut knows, mut needs) = (previous.knows, previous.needs);
        knows.include(id);
        needs.include(id);
        self[id].order = read.request.order_if(value, luck);
        if let Some(source) = source {
            needs.join(&self[source].needs);
            if self[id].is_acquire() {
                knows.join(&self[source].releases);
            }
        }
        let event = &mut self[id];
        (event.kind, event.value) = (Kind::Read(Read { source, luck, ..read }), value);
        (event.knows, event.needs) = (knows, needs);
    }

    /// Puts a write that has no place just after the write of this rank.
    pub(crate) fn place(&mut self, id: EventId, after: Rank) {
        let location = self[id].location().expect("only a write has a place");
        self.at_mut(location).writes.insert(after.into(), id);
        self.rank_writes(location, after);
    }

    /// Takes a write that nothing reads out of its location's order, if it is in it.
    pub(crate) fn unplace(&mut self, id: EventId) {
        if let Kind::Write(write) = &mut self[id].kind
            && let Some(rank) = write.rank.take()
        {
            let location = write.location;
            self.at_mut(location).writes.remove(usize::from(rank - 1));
            self.rank_writes(location, rank - 1);
        }
    }

    fn rank_writes(&mut self, location: LocationIndex, after: Rank) {
        for rank in after + 1..=self.last_rank(location) {
            let id = self.at(location).writes[usize::from(rank - 1)];
            if let Kind::Write(write) = &mut self[id].kind {
                write.rank = Some(rank);
            }
        }
    }

    /// Adds the write of the read-modify-write that `read` began, and says whether the graph is still consistent.
    pub(crate) fn add_update(&mut self, read: EventId, value: u64) -> bool {
        let Event { order, caller, .. } = self[read];
        let location = self[read].location().expect("it is a read");
        let kind =
            Kind::Write(Write { location, rank: None, is_update: true, has_revisited: false });
        let id =
            self.add(NewEvent { thread: read.thread, kind, order, caller, follows_cell: false });
        self[id].value = value;
        let replaced = self.rank(read);
        if self.is_updated(location, replaced) {
            return false;
        }
        self.place(id, replaced);
        self.keeps_seq_cst_order(id)
    }

    /// Removes the event that was added last.
    pub(crate) fn pop(&mut self) {
        let id = self.added.pop().expect("the graph has an event");
        match self[id].kind {
            Kind::Spawn(child) => self.threads[child.get()].spawn = None,
            Kind::Read(read) => _ = self.at_mut(read.location).reads.pop(),
            Kind::Write(_) => self.unplace(id),
            _ => {}
        }
        self.threads[id.thread.get()].events.pop();
    }

    pub(crate) fn truncate(&mut self, len: usize) {
        while self.len() > len {
            self.pop();
        }
    }

    /// Becomes the part of `whole` that `kept` contains, reusing its own allocations.
    pub(crate) fn copy_part(&mut self, whole: &Self, kept: &Clock) {
        let copy_kept = |to: &mut Vec<EventId>, from: &[EventId]| {
            to.clear();
            to.extend(from.iter().filter(|&&id| kept.contains(id)));
        };
        self.threads.resize_with(whole.threads.len(), Thread::default);
        for (index, (to, from)) in whole.threads().zip(self.threads.iter_mut().zip(&whole.threads))
        {
            to.events.clear();
            to.events.extend_from_slice(&from.events[..kept.count(index).into()]);
            to.spawn = from.spawn.filter(|&spawn| kept.contains(spawn));
        }
        self.locations.resize_with(whole.locations.len(), Location::default);
        for (index, from) in whole.locations.iter().enumerate() {
            let to = &mut self.locations[index];
            (to.name, to.first_value) = (from.name, from.first_value);
            copy_kept(&mut to.reads, &from.reads);
            copy_kept(&mut to.writes, &from.writes);
            if to.writes.len() < from.writes.len() {
                self.rank_writes(LocationIndex(index as u32), 0);
            }
        }
        copy_kept(&mut self.added, &whole.added);
        for (stamp, id) in (0..).zip(&self.added) {
            self.threads[id.thread.get()].events[usize::from(id.index)].stamp = stamp;
        }
    }
}
