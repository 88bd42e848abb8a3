//! The buffer protocol of the wide register.
//!
//! `current` packs the index of the published buffer with the number of readers that have *claimed*
//! it. A reader always has one claim on each register. To move on, it counts itself out of its old
//! buffer, then into the published one with a fetch-and-add that also tells it which that is. The
//! writer's swap unpublishes a buffer and learns its final number of claims; when as many readers
//! have left it, it is free. Two invariants carry the `unsafe` blocks:
//!
//! 1. A buffer is written only while it is unpublished and unclaimed. Leaving (release) pairs with the
//!    writer's check (acquire), so every read of the old value comes first.
//! 2. A buffer is read only under a claim. The writer's swap (release) pairs with the claim (acquire),
//!    so the write comes first.
//!
//! `current` is `SeqCst` only so that several registers are sequentially consistent together. The
//! invariants need just acquire and release, and a loom model checks them with no more.
#![allow(unsafe_code)]

use std::fmt;
use std::panic::Location;
use std::ptr::NonNull;
use std::sync::Arc;

use crossbeam_utils::CachePadded;

use crate::memory::Ordering::{Acquire, Relaxed, Release, SeqCst};
use crate::memory::backend::Step;
use crate::memory::{Label, Native, Register, RmwMemory, UnsafeCell};

#[derive(Clone, Copy, PartialEq, Eq)]
struct BufferIndex(u16);

/// A reader claims each publication at most once, so the count cannot overflow its 16 bits.
const ONE_CLAIM: u32 = 1 << 16;

#[inline(always)]
fn unpack(current: u32) -> (BufferIndex, u16) {
    (BufferIndex(current as u16), (current >> 16) as u16)
}

struct Buffer<T, M: RmwMemory> {
    /// Readers that have left since the buffer was last published.
    left: Register<u16, M>,
    /// `None` only while unpublished.
    value: UnsafeCell<Option<T>, M>,
}

/// Filled once, by the writer, before it first publishes this index.
type Entry<T, M> = UnsafeCell<Option<Box<CachePadded<Buffer<T, M>>>>, M>;

struct Wide<T, M: RmwMemory> {
    current: Register<u32, M>,
    identity: M::Composite,
    buffers: Box<[Entry<T, M>]>,
}

// SAFETY: the two invariants order all accesses to the cells. Readers share `&T`, and a value may be
// dropped on a thread other than the one that wrote it.
unsafe impl<T: Send + Sync, M: RmwMemory> Sync for Wide<T, M> {}

type Array<T, M> = Arc<[CachePadded<Wide<T, M>>]>;

impl<T, M: RmwMemory> Buffer<T, M> {
    fn boxed(value: Option<T>) -> Box<CachePadded<Self>> {
        let left = Register::new_part(0, Label::new("readers left"));
        Box::new(CachePadded::new(Self { left, value: UnsafeCell::new_part(value) }))
    }
}

impl<T, M: RmwMemory> Wide<T, M> {
    /// Buffer 0 starts out published, and claimed by every reader.
    fn new(value: T, label: Label, readers: u16, memory: &M) -> Self {
        let mut first = Some(Buffer::boxed(Some(value)));
        Self {
            current: Register::new_part(u32::from(readers) * ONE_CLAIM, label),
            identity: memory.new_composite(label),
            buffers: (0..readers + 2).map(|_| UnsafeCell::new_part(first.take())).collect(),
        }
    }

    /// # Safety
    ///
    /// The caller is the writer, or has a claim on `index`.
    #[inline]
    unsafe fn buffer(&self, index: BufferIndex) -> &Buffer<T, M> {
        // SAFETY: the entry's only write was by the writer, before any claim on it.
        let entry = unsafe { &*self.buffers[usize::from(index.0)].as_ptr() };
        entry.as_ref().expect("a buffer is made before it is used")
    }
}

#[expect(clippy::type_complexity, reason = "an alias would hide the two roles")]
pub(super) fn build<T, M: RmwMemory>(
    registers: impl Iterator<Item = (T, Label)>,
    readers: u16,
    memory: &M,
) -> (Vec<Writer<T, M>>, Vec<ArrayReader<T, M>>) {
    let array: Array<T, M> =
        registers.map(|(value, label)| Wide::new(value, label, readers, memory).into()).collect();
    let writer = |register| Writer {
        array: array.clone(),
        register,
        claims: vec![None],
        published: BufferIndex(0),
    };
    let reader = |_| ArrayReader::new(array.clone());
    ((0..array.len()).map(writer).collect(), (0..readers).map(reader).collect())
}

/// The right to write one wide register.
pub struct Writer<T, M: RmwMemory = Native> {
    array: Array<T, M>,
    register: usize,
    /// For each buffer made so far, how many readers claimed it; `None` for the published one.
    claims: Vec<Option<u16>>,
    published: BufferIndex,
}

impl<T, M: RmwMemory> Writer<T, M> {
    /// Writes the register.
    #[inline]
    #[track_caller]
    pub fn write(&mut self, value: T) {
        // Dropped first: if that panicked while `value` was being returned, `value` would leak.
        self.write_with(|spare| {
            drop(spare);
            value
        });
    }

    /// Writes what `make` returns. `make` gets an old value that no reader can see any more, if
    /// there is one, so that it can reuse that value's allocations.
    ///
    /// If `make` panics, the register keeps its value and stays usable.
    #[inline]
    #[track_caller]
    pub fn write_with(&mut self, make: impl FnOnce(Option<T>) -> T) {
        let index = self.free_buffer();
        let wide = &self.array[self.register];
        // SAFETY: we are the writer, and the buffer is unpublished and unclaimed (invariant 1).
        let (left, value) = unsafe {
            let buffer = wide.buffer(index);
            (&buffer.left, &mut *buffer.value.as_mut_ptr())
        };
        *value = Some(make(value.take()));
        left.store(0, Relaxed);

        (self.claims[usize::from(index.0)], self.published) = (None, index);
        let publish = || wide.current.swap(index.0.into(), SeqCst);
        let (old, claims) =
            unpack(M::run_composite(&wide.identity, Step::Write, Location::caller(), publish));
        self.claims[usize::from(old.0)] = Some(claims);
    }

    /// The value last written. This is no step.
    #[inline]
    pub fn current(&self) -> &T {
        // SAFETY: we are the writer, and writing a buffer takes `&mut self`.
        let value = unsafe { &*self.array[self.register].buffer(self.published).value.as_ptr() };
        value.as_ref().expect("a published buffer has a value")
    }

    #[inline]
    fn free_buffer(&mut self) -> BufferIndex {
        let wide = &self.array[self.register];
        for (index, &claims) in self.claims.iter().enumerate() {
            let index = BufferIndex(index as u16);
            let Some(claims) = claims else { continue };
            // SAFETY: we are the writer.
            if unsafe { wide.buffer(index) }.left.load(Acquire) == claims {
                return index;
            }
        }
        self.add_buffer()
    }

    /// There is always room. A reader leaves one buffer before it claims the next, and the swap that
    /// counts the claim also makes the leaving visible, so each reader makes one buffer look busy.
    #[cold]
    fn add_buffer(&mut self) -> BufferIndex {
        let index = self.claims.len();
        let entry = &self.array[self.register].buffers[index];
        // SAFETY: this index has never been published, so no reader looks at the entry.
        unsafe { *entry.as_mut_ptr() = Some(Buffer::boxed(None)) };
        self.claims.push(Some(0));
        BufferIndex(index as u16)
    }
}

/// A reader's hold on one buffer of one register.
struct Claim<T, M: RmwMemory> {
    /// Into the reader's own `Array`. With it, an unchanged register costs a collect four instructions.
    wide: NonNull<Wide<T, M>>,
    buffer: BufferIndex,
    /// `for_each_changed` has not shown this value yet.
    is_new: bool,
}

// SAFETY: `wide` stands for a `&Wide`, and these are the bounds under which `Wide` is `Sync`.
unsafe impl<T: Send + Sync, M: RmwMemory> Send for Claim<T, M> {}
// SAFETY: as above.
unsafe impl<T: Send + Sync, M: RmwMemory> Sync for Claim<T, M> {}

impl<T, M: RmwMemory> Claim<T, M> {
    #[inline(always)]
    fn wide<'a>(&self) -> &'a Wide<T, M> {
        // SAFETY: claims exist only inside an `ArrayReader`, which keeps the array alive, and no caller
        // keeps the reference beyond its borrow of that reader.
        unsafe { self.wide.as_ref() }
    }

    /// Moves to the published buffer, and says whether that is a later write.
    #[inline(always)]
    #[track_caller]
    fn refresh(&mut self) -> bool {
        let wide = self.wide();
        M::run_composite(&wide.identity, Step::Read, Location::caller(), || {
            // A claimed buffer is never published again, so the same index means the same write.
            let changed = unpack(wide.current.load(SeqCst)).0 != self.buffer;
            if changed {
                self.trade();
            }
            changed
        })
    }

    #[cold]
    #[inline(never)]
    fn trade(&mut self) {
        // SAFETY: this is a claim on the buffer.
        let old = unsafe { self.wide().buffer(self.buffer) };
        // Tells a checker that references to the old value may have lived until now.
        old.value.as_ptr();
        old.left.fetch_add(1, Release);
        self.is_new = true;
        self.buffer = unpack(self.wide().current.fetch_add(ONE_CLAIM, SeqCst)).0;
    }

    #[inline]
    #[track_caller]
    fn value(&self) -> &T {
        // SAFETY: this is a claim on the buffer (invariant 2), and giving it up takes `&mut self`.
        let value = unsafe { &*self.wide().buffer(self.buffer).value.as_ptr() };
        value.as_ref().expect("a published buffer has a value")
    }
}

/// The right to read every register of a wide [`array`](super::array).
///
/// The methods panic on an index that is out of range.
pub struct ArrayReader<T, M: RmwMemory = Native> {
    /// In order, without the skipped one.
    collected: Vec<Claim<T, M>>,
    skipped: Option<(usize, Claim<T, M>)>,
    array: Array<T, M>,
}

impl<T, M: RmwMemory> ArrayReader<T, M> {
    fn new(array: Array<T, M>) -> Self {
        let claim = |wide: &CachePadded<_>| Claim {
            wide: NonNull::from(&**wide),
            buffer: BufferIndex(0),
            is_new: false,
        };
        Self { collected: array.iter().map(claim).collect(), skipped: None, array }
    }

    /// Leaves register `index`, and no other, out of every [`collect`](Self::collect). A process has no
    /// need to read what it wrote itself.
    #[must_use]
    #[track_caller]
    pub fn skipping(mut self, index: usize) -> Self {
        if let Some((index, claim)) = self.skipped.take() {
            self.collected.insert(index, claim);
        }
        self.skipped = Some((index, self.collected.remove(index)));
        self
    }

    /// Reads register `index`, in one step.
    #[inline]
    #[track_caller]
    pub fn read(&mut self, index: usize) -> &T {
        let claim = match &mut self.skipped {
            Some((skipped, claim)) if index == *skipped => claim,
            Some((skipped, _)) if index > *skipped => &mut self.collected[index - 1],
            _ => &mut self.collected[index],
        };
        claim.refresh();
        claim.value()
    }

    /// What this reader last read from register `index`, or else its first value. This is no step.
    #[inline]
    #[track_caller]
    pub fn last_read(&self, index: usize) -> &T {
        match &self.skipped {
            Some((skipped, claim)) if index == *skipped => claim.value(),
            Some((skipped, _)) if index > *skipped => self.collected[index - 1].value(),
            _ => self.collected[index].value(),
        }
    }

    /// Shows `visit` the index and [last read](Self::last_read) value of each register in which this reader has
    /// found a new value since it was last shown. The skipped register is left out. This is no step.
    #[inline]
    pub fn for_each_changed(&mut self, mut visit: impl FnMut(usize, &T)) {
        let skipped = self.skipped.as_ref().map_or(usize::MAX, |&(index, _)| index);
        for (place, claim) in
            self.collected.iter_mut().enumerate().filter(|(_, claim)| claim.is_new)
        {
            visit(place + usize::from(place >= skipped), claim.value());
            claim.is_new = false;
        }
    }

    /// How many registers there are.
    pub fn registers(&self) -> usize {
        self.array.len()
    }

    /// Reads the registers in order, in one step each, and says whether any had been written since this
    /// reader last read it. [`last_read`](Self::last_read) gives the values.
    #[inline(always)]
    #[track_caller]
    pub fn collect(&mut self) -> bool {
        // An unchanged register takes less time than a turn of a loop, so this is shaped for the
        // compiler to unroll, and leaves at the first change rather than carry a flag.
        let mut rest = self.collected.as_mut_slice();
        loop {
            for _ in 0..8 {
                let Some(claim) = rest.split_off_first_mut() else { return false };
                if claim.refresh() {
                    Self::refresh_all(rest);
                    return true;
                }
            }
        }
    }

    #[cold]
    #[inline(never)]
    #[track_caller]
    fn refresh_all(claims: &mut [Claim<T, M>]) {
        for claim in claims {
            claim.refresh();
        }
    }
}

impl<T, M: RmwMemory> fmt::Debug for Writer<T, M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Writer").field("buffers", &self.claims.len()).finish_non_exhaustive()
    }
}

impl<T, M: RmwMemory> fmt::Debug for ArrayReader<T, M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ArrayReader").field("registers", &self.array.len()).finish_non_exhaustive()
    }
}
