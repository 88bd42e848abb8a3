//! How the harness drives an object.

use crate::lock::{Mutex, MutexHandle, RawLock};
use crate::memory::{Memory, RmwMemory};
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

    /// The object, for this many processes.
    ///
    /// # Errors
    ///
    /// If it cannot take that many.
    fn new_in(processes: usize, memory: &Self::Memory) -> Result<Self, SizeError>;

    /// How many rounds one object is good for, if it wears out: 1 if it is one-shot. The harness then builds
    /// more.
    fn lifetime(_processes: usize) -> Option<usize> {
        None
    }

    /// The next process. The harness takes the first to be `p0`, the second `p1`, and so on.
    ///
    /// # Errors
    ///
    /// If no slot is free.
    fn join(&self) -> Result<Self::Worker<'_>, Full>;

    /// Whether this process performs `operation` at all, for an object whose processes have different roles.
    fn performs(_worker: &Self::Worker<'_>, _operation: Self::Operation) -> bool {
        true
    }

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

/// For each of the first `processes` processes, its worker on every object.
pub(super) fn join<W: Workload>(
    objects: &[W],
    processes: usize,
) -> Result<Vec<Vec<W::Worker<'_>>>, Full> {
    (0..processes).map(|_| objects.iter().map(W::join).collect()).collect()
}

/// Plays one round, and has `measure` run each operation.
pub(super) fn play_round<W: Workload>(
    worker: &mut W::Worker<'_>,
    inside: fn(),
    mut measure: impl FnMut(&'static str, &mut dyn FnMut()),
) {
    for &(name, operation) in W::OPERATIONS {
        if W::performs(worker, operation) {
            measure(name, &mut || W::perform(worker, operation, inside));
        }
    }
}
