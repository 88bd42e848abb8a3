//! How the harness drives each family of objects.

use std::hint::black_box;

use crate::lock::{Mutex, MutexHandle, RawLock};
use crate::memory::{Memory, RmwMemory};
use crate::process::Tenure;
use crate::snapshot::{Aadgms, AadgmsHandle, Scan, Update};
use crate::splitter::{Splitter, SplitterHandle};
use crate::{Full, SizeError};

/// An object, and what its processes do with it. One implementation serves both
/// [`Experiment`](super::Experiment) and [`Trial`](super::Trial).
pub trait Workload: Sync + Sized {
    /// The memory that the object is in.
    type Memory: Memory;

    /// One process's state, usually a handle.
    type Worker<'a>: Send
    where
        Self: 'a;

    /// Selects an operation; `()` if there is only one.
    type Operation: Copy + Sync + 'static;

    /// Each operation and its name. In one *round*, a process performs each in this order.
    const OPERATIONS: &'static [(&'static str, Self::Operation)];

    /// A one-shot object is built anew for each round.
    const TENURE: Tenure = Tenure::LongLived;

    /// The object, for this many processes.
    ///
    /// # Errors
    ///
    /// If it cannot take that many.
    fn new_in(processes: usize, memory: &Self::Memory) -> Result<Self, SizeError>;

    /// The next process. The harness takes the first to be `p0`, the second `p1`, and so on.
    ///
    /// # Errors
    ///
    /// If no slot is free.
    fn join(&self) -> Result<Self::Worker<'_>, Full>;

    /// Performs one operation. If it has a critical section, that calls `inside`.
    fn perform(worker: &mut Self::Worker<'_>, operation: Self::Operation, inside: impl FnOnce());
}

/// The workload of a lock: its `passage` increments a counter under the lock.
#[derive(Debug)]
pub struct Passages<L: RawLock>(Mutex<L, u64>);

impl<L: RawLock<Memory: RmwMemory>> Workload for Passages<L> {
    type Memory = L::Memory;
    type Worker<'a>
        = MutexHandle<'a, L, u64>
    where
        L: 'a;
    type Operation = ();
    const OPERATIONS: &'static [(&'static str, ())] = &[("passage", ())];

    fn new_in(processes: usize, memory: &L::Memory) -> Result<Self, SizeError> {
        Mutex::try_new_in(processes, 0, memory).map(Self)
    }

    fn join(&self) -> Result<Self::Worker<'_>, Full> {
        self.0.join()
    }

    #[inline(always)]
    fn perform(me: &mut Self::Worker<'_>, (): (), inside: impl FnOnce()) {
        let mut counter = me.lock();
        *counter += 1;
        inside();
    }
}

/// The workload of the splitter: each process makes one `split`.
#[derive(Debug)]
pub struct Splits<M: RmwMemory>(Splitter<M>);

impl<M: RmwMemory> Workload for Splits<M> {
    type Memory = M;
    type Worker<'a> = Option<SplitterHandle<'a, M>>;
    type Operation = ();
    const OPERATIONS: &'static [(&'static str, ())] = &[("split", ())];
    const TENURE: Tenure = Tenure::OneShot;

    fn new_in(processes: usize, memory: &M) -> Result<Self, SizeError> {
        Splitter::try_new_in(processes, memory).map(Self)
    }

    fn join(&self) -> Result<Self::Worker<'_>, Full> {
        self.0.join().map(Some)
    }

    #[inline(always)]
    fn perform(me: &mut Self::Worker<'_>, (): (), _: impl FnOnce()) {
        black_box(me.take().expect("a one-shot worker performs once").split());
    }
}

/// The operations of a snapshot.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SnapshotOperation {
    /// Replace one component.
    Update,
    /// Read them all.
    Scan,
}

/// The workload of a snapshot `S` of `u64`s: an `update`, then a `scan`.
#[derive(Debug)]
pub struct ScansAndUpdates<S>(S);

impl<M: RmwMemory> Workload for ScansAndUpdates<Aadgms<u64, M>> {
    type Memory = M;
    type Worker<'a> = (AadgmsHandle<'a, u64, M>, u64);
    type Operation = SnapshotOperation;
    const OPERATIONS: &'static [(&'static str, SnapshotOperation)] =
        &[("update", SnapshotOperation::Update), ("scan", SnapshotOperation::Scan)];

    fn new_in(processes: usize, memory: &M) -> Result<Self, SizeError> {
        Aadgms::try_new_in(processes, 0, memory).map(Self)
    }

    fn join(&self) -> Result<Self::Worker<'_>, Full> {
        Ok((self.0.join()?, 0))
    }

    #[inline(always)]
    fn perform(
        (me, updates): &mut Self::Worker<'_>,
        operation: SnapshotOperation,
        _: impl FnOnce(),
    ) {
        match operation {
            SnapshotOperation::Update => {
                *updates += 1;
                me.update(*updates);
            }
            SnapshotOperation::Scan => {
                black_box(me.scan());
            }
        }
    }
}

/// The objects for `rounds` rounds: one, unless it is one-shot.
pub(super) fn build<W: Workload>(
    processes: usize,
    rounds: usize,
    memory: &W::Memory,
) -> Result<Vec<W>, SizeError> {
    let objects = if W::TENURE == Tenure::OneShot { rounds } else { 1 };
    (0..objects).map(|_| W::new_in(processes, memory)).collect()
}

/// For each of the first `processes` processes, its worker on every object.
pub(super) fn join<W: Workload>(
    objects: &[W],
    processes: usize,
) -> Result<Vec<Vec<W::Worker<'_>>>, Full> {
    (0..processes).map(|_| objects.iter().map(W::join).collect()).collect()
}
