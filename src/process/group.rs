//! The slot table behind every handle.
#![allow(unsafe_code)]

use std::fmt;
use std::marker::PhantomData;
use std::ptr::NonNull;
use std::sync::Arc;

use super::{Handle, ProcessCount, ProcessId};
use crate::Full;
use crate::memory::Ordering::{Acquire, Relaxed, Release};
use crate::memory::{Label, Memory, Native, Register, RmwMemory, UnsafeCell};

/// Whether a slot comes back when its handle is dropped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tenure {
    /// It does, and its next owner inherits its local state.
    LongLived,
    /// It does not: each slot is handed out once.
    OneShot,
}

/// Shared state `S`, and one slot for each process with local state `L`.
///
/// This is what an algorithm of your own needs to hand out handles, with no `unsafe`. (A lock needs
/// less: see [`RawLock`](crate::lock::RawLock).)
///
/// ```
/// use waitless::memory::{Native, Ordering::SeqCst, Register};
/// use waitless::prelude::*;
/// use waitless::process::{Group, ProcessCount, Tenure};
///
/// // A register for each process to publish its count in, and a private copy of that count.
/// let processes = ProcessCount::new(2, 64)?;
/// let counts = [Register::<u64>::new(0), Register::<u64>::new(0)];
/// let group = Group::new_in(processes, Tenure::LongLived, counts, |_| 0, &Native);
///
/// let mut me = group.join()?;
/// let index = me.index();
/// let (counts, mine) = me.parts();
/// *mine += 1;
/// counts[index].store(*mine, SeqCst);
///
/// assert_eq!(group.shared()[0].load(SeqCst), 1);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Group<S: ?Sized, L, M: Memory = Native> {
    processes: ProcessCount,
    tenure: Tenure,
    slots: Box<[Slot<L, M>]>,
    shared: S,
}

struct Slot<L, M: Memory> {
    taken: Register<bool, M>,
    local: UnsafeCell<L, M>,
}

// SAFETY: only the member that set `taken` touches `local`, so `L` moves between threads but is
// never shared through the slot.
unsafe impl<L: Send, M: Memory> Sync for Slot<L, M> {}

impl<S, L, M: Memory> Group<S, L, M> {
    /// Makes a group whose slots are all free, with the local states that `local` returns.
    pub fn new_in(
        processes: ProcessCount,
        tenure: Tenure,
        shared: S,
        mut local: impl FnMut(ProcessId) -> L,
        memory: &M,
    ) -> Self {
        let slot = |id: ProcessId| Slot {
            taken: Register::new_in(false, Label::new("slot").owned_by(id), memory),
            local: UnsafeCell::new(local(id)),
        };
        Self { processes, tenure, slots: processes.ids().map(slot).collect(), shared }
    }

    /// Gives up the shared state.
    pub fn into_shared(self) -> S {
        self.shared
    }
}

impl<S: ?Sized, L, M: Memory> Group<S, L, M> {
    /// How many slots there are.
    pub fn processes(&self) -> ProcessCount {
        self.processes
    }

    /// The shared state.
    #[inline]
    pub fn shared(&self) -> &S {
        &self.shared
    }

    /// The shared state, while no member exists.
    pub fn shared_mut(&mut self) -> &mut S {
        &mut self.shared
    }

    /// Frees every slot, even one that is one-shot or whose member was forgotten. Local states stay as they are.
    pub fn free_all(&mut self) {
        self.slots.iter().for_each(|slot| slot.taken.store(false, Relaxed));
    }

    /// Takes every free slot, lowest first, with no read-modify-write.
    pub fn join_all(&mut self) -> impl Iterator<Item = Member<'_, S, L, M>> {
        let group = &*self;
        group.processes.ids().filter_map(move |id| {
            let taken = &group.slots[id.index()].taken;
            (!taken.load(Acquire)).then(|| {
                taken.store(true, Relaxed);
                // SAFETY: the slot was free, and the exclusive borrow keeps other joiners away.
                unsafe { Member::new(group, id) }
            })
        })
    }
}

impl<S: ?Sized, L, M: RmwMemory> Group<S, L, M> {
    /// Takes the lowest free slot.
    ///
    /// # Errors
    ///
    /// [`Full`] if there is none.
    pub fn join(&self) -> Result<Member<'_, S, L, M>, Full> {
        let id = self.claim()?;
        // SAFETY: `claim` won the slot, and the member borrows `self`.
        Ok(unsafe { Member::new(self, id) })
    }

    /// Like [`join`](Self::join), for the group that `group_of` finds in `owner`. The member keeps
    /// `owner` alive instead of borrowing it.
    ///
    /// # Errors
    ///
    /// [`Full`] if no slot is free.
    pub fn join_owned<O: ?Sized + Send + Sync + 'static>(
        owner: &Arc<O>,
        group_of: impl FnOnce(&O) -> &Self,
    ) -> Result<Member<'static, S, L, M>, Full> {
        let group = group_of(owner);
        let id = group.claim()?;
        // SAFETY: `claim` won the slot. `group` is valid for any shared borrow of `*owner`, and the
        // clone below keeps `*owner` in place and shared until the member is gone.
        let mut member = unsafe { Member::new(group, id) };
        member.owner = Some(Box::new(Arc::clone(owner)));
        Ok(member)
    }

    fn claim(&self) -> Result<ProcessId, Full> {
        // Acquire pairs with the release in `Member::drop`, and hands over the local state.
        let won = |id: &ProcessId| {
            let taken = &self.slots[id.index()].taken;
            !taken.load(Relaxed) && !taken.swap(true, Acquire)
        };
        self.processes.ids().find(won).ok_or(Full::new(self.slots.len()))
    }
}

impl<S: ?Sized, L, M: Memory> fmt::Debug for Group<S, L, M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Group")
            .field("processes", &self.processes.get())
            .field("tenure", &self.tenure)
            .finish_non_exhaustive()
    }
}

/// The owner of one slot of a [`Group`].
pub struct Member<'a, S: ?Sized, L, M: Memory = Native> {
    // Pointers, because a reference could not outlive `owner` even during the drop.
    group: NonNull<Group<S, L, M>>,
    slot: NonNull<Slot<L, M>>,
    id: ProcessId,
    owner: Option<Box<dyn Send + Sync>>,
    borrow: PhantomData<&'a Group<S, L, M>>,
}

// SAFETY: a member is a `&S` and a `&mut L`, and has their bounds.
unsafe impl<S: ?Sized + Sync, L: Send, M: Memory> Send for Member<'_, S, L, M> {}
// SAFETY: as above.
unsafe impl<S: ?Sized + Sync, L: Sync, M: Memory> Sync for Member<'_, S, L, M> {}

impl<S: ?Sized, L, M: Memory> Member<'_, S, L, M> {
    /// # Safety
    ///
    /// The caller has just taken slot `id`, and keeps `group` valid for the member's life.
    unsafe fn new(group: &Group<S, L, M>, id: ProcessId) -> Self {
        let slot = NonNull::from(&group.slots[id.index()]);
        Self { group: group.into(), slot, id, owner: None, borrow: PhantomData }
    }

    /// The group's shared state.
    #[inline]
    pub fn shared(&self) -> &S {
        // SAFETY: by the contract of `new`.
        unsafe { &self.group.as_ref().shared }
    }

    /// The group's shared state and this slot's local state.
    #[inline]
    #[track_caller]
    pub fn parts(&mut self) -> (&S, &mut L) {
        // SAFETY: by the contract of `new` both pointers are valid and the slot is ours alone;
        // `&mut self` keeps the local state from being lent twice.
        unsafe { (&self.group.as_ref().shared, &mut *self.slot.as_ref().local.as_mut_ptr()) }
    }
}

impl<S: ?Sized, L, M: Memory> Handle for Member<'_, S, L, M> {
    #[inline]
    fn id(&self) -> ProcessId {
        self.id
    }
}

impl<S: ?Sized, L, M: Memory> Drop for Member<'_, S, L, M> {
    fn drop(&mut self) {
        // SAFETY: by the contract of `new`; `owner` is dropped after this function.
        let (group, slot) = unsafe { (self.group.as_ref(), self.slot.as_ref()) };
        if group.tenure == Tenure::LongLived {
            slot.taken.store(false, Release);
        }
    }
}

impl<S: ?Sized, L, M: Memory> fmt::Debug for Member<'_, S, L, M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Member").field(&self.id).finish()
    }
}
