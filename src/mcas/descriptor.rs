//! What a process publishes so that others can finish its work.
//!
//! A descriptor is used again and again, as in Arbel-Raviv and Brown (2017). The owner names the new use first and then
//! writes the fields, all with release. A reader acquires the fields and then reads the name, so if that is still the one
//! that it expected, the fields were that use's. A use ends only once no word has its mark.

use alloc::vec::Vec;

use super::Change;
use super::content::{Status, Use, Verdict};
use crate::memory::Ordering::{Acquire, Release, SeqCst};
use crate::memory::{Label, Register, RmwMemory};
use crate::process::ProcessId;

pub(super) struct Descriptor<M: RmwMemory> {
    status: Register<Status, M>,
    width: Register<usize, M>,
    changes: Vec<Fields<M>>,
    offer: Register<Use, M>,
    offered_to: Register<Use, M>,
    displaced: Register<u64, M>,
}

struct Fields<M: RmwMemory> {
    index: Register<usize, M>,
    current: Register<u64, M>,
    new: Register<u64, M>,
}

impl<M: RmwMemory> Descriptor<M> {
    pub(super) fn new_in(owner: ProcessId, most_changes: usize, memory: &M) -> Self {
        let (label, none) = (|name| Label::new(name).owned_by(owner), Use::none_yet(owner));
        let fields = |place| Fields {
            index: Register::new_in(0, label("index").at(place), memory),
            current: Register::new_in(0, label("current").at(place), memory),
            new: Register::new_in(0, label("new").at(place), memory),
        };
        // The spare room keeps one process's fields off the cache line of the next one's.
        let mut changes = Vec::with_capacity(most_changes + 6);
        changes.extend((0..most_changes).map(fields));
        Self {
            status: Register::new_in(Status(none, Verdict::Failed), label("status"), memory),
            width: Register::new_in(0, label("width"), memory),
            changes,
            offer: Register::new_in(none, label("offer"), memory),
            offered_to: Register::new_in(none, label("offered to"), memory),
            displaced: Register::new_in(0, label("displaced"), memory),
        }
    }

    #[inline(always)]
    pub(super) fn describe(&self, operation: Use, changes: &[Change]) {
        self.status.store(Status(operation, Verdict::Undecided), Release);
        self.width.store(changes.len(), Release);
        for (fields, change) in self.changes.iter().zip(changes) {
            fields.index.store(change.index, Release);
            fields.current.store(change.current, Release);
            fields.new.store(change.new, Release);
        }
    }

    /// `None` if that use has ended.
    #[inline]
    pub(super) fn verdict(&self, operation: Use) -> Option<Verdict> {
        let Status(named, verdict) = self.status.load(SeqCst);
        (named == operation).then_some(verdict)
    }

    /// Gives the verdict that stands, or `None` if that use has ended.
    #[inline(always)]
    pub(super) fn decide(&self, operation: Use, verdict: Verdict) -> Option<Verdict> {
        let (undecided, decided) =
            (Status(operation, Verdict::Undecided), Status(operation, verdict));
        match self.status.compare_exchange(undecided, decided, SeqCst, SeqCst) {
            Ok(_) => Some(verdict),
            Err(Status(named, earlier)) => (named == operation).then_some(earlier),
        }
    }

    /// This and the next two may mix several uses, until [`verdict`](Self::verdict) says otherwise.
    pub(super) fn width(&self) -> usize {
        self.width.load(Acquire)
    }

    pub(super) fn index_and_current(&self, place: usize) -> (usize, u64) {
        (self.changes[place].index.load(Acquire), self.changes[place].current.load(Acquire))
    }

    pub(super) fn change_of(&self, index: usize) -> Option<Change> {
        let fields = self.changes[..self.width()]
            .iter()
            .find(|fields| fields.index.load(Acquire) == index)?;
        Some(Change { index, current: fields.current.load(Acquire), new: fields.new.load(Acquire) })
    }

    pub(super) fn describe_offer(&self, offer: Use, operation: Use, displaced: u64) {
        self.offer.store(offer, Release);
        self.offered_to.store(operation, Release);
        self.displaced.store(displaced, Release);
    }

    /// The operation that it is for, and the value that it displaced. `None` if it has ended.
    pub(super) fn offer(&self, offer: Use) -> Option<(Use, u64)> {
        let fields = (self.offered_to.load(Acquire), self.displaced.load(Acquire));
        (self.offer.load(Acquire) == offer).then_some(fields)
    }
}
