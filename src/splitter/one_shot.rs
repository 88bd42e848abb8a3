//! The splitter as an object with handles.

use std::sync::Arc;

use super::{Direction, Gate};
use crate::error::expect_size;
use crate::memory::{Memory, Native, RmwMemory};
use crate::process::{Group, Handle, MAX_PROCESSES, Member, ProcessCount, ProcessId, Tenure};
use crate::{Full, SizeError};

/// The one-shot splitter of Moir and Anderson (1995), after Lamport (1987).
///
/// Choose it to detect, wait-free and with registers alone, that a process is on its own. It does not
/// elect a leader: when processes race, none may stop. For that, swap an `AtomicBool`.
///
/// ```
/// use waitless::splitter::{Direction, Splitter};
///
/// let splitter = Splitter::new(2);
/// assert_eq!(splitter.join()?.split(), Direction::Stop);
/// assert_eq!(splitter.join()?.split(), Direction::Right);
/// assert!(splitter.join().is_err());
/// # Ok::<(), waitless::Full>(())
/// ```
///
/// | | |
/// | --- | --- |
/// | progress | wait-free |
/// | steps | at most 4, and 2 fences |
/// | RMRs | at most 4 in both models |
/// | space | 2 registers, and a byte for each slot |
/// | primitives | registers |
/// | processes | at most 4,096 in all: a slot is handed out once |
#[derive(Debug)]
pub struct Splitter<M: Memory = Native> {
    group: Group<Gate<M>, (), M>,
}

impl Splitter {
    /// A splitter for `processes` handles in all.
    ///
    /// # Panics
    ///
    /// If `processes` is zero or over [`MAX_PROCESSES`].
    #[track_caller]
    pub fn new(processes: usize) -> Self {
        Self::new_in(processes, &Native)
    }

    /// Like [`new`](Self::new), without the panic.
    ///
    /// # Errors
    ///
    /// If `processes` is zero or over the limit.
    pub fn try_new(processes: usize) -> Result<Self, SizeError> {
        Self::try_new_in(processes, &Native)
    }
}

impl<M: Memory> Splitter<M> {
    /// Like [`new`](Self::new), on any memory.
    ///
    /// # Panics
    ///
    /// If `processes` is zero or over the limit.
    #[track_caller]
    pub fn new_in(processes: usize, memory: &M) -> Self {
        expect_size(Self::try_new_in(processes, memory))
    }

    /// Like [`new_in`](Self::new_in), without the panic.
    ///
    /// # Errors
    ///
    /// If `processes` is zero or over the limit.
    pub fn try_new_in(processes: usize, memory: &M) -> Result<Self, SizeError> {
        let processes = ProcessCount::new(processes, MAX_PROCESSES)?;
        let gate = Gate::new_in(memory);
        Ok(Self { group: Group::new_in(processes, Tenure::OneShot, gate, |_| (), memory) })
    }

    /// How many handles there can be in all.
    pub fn processes(&self) -> usize {
        self.group.processes().get()
    }

    /// A handle for every unused slot. Unlike [`join`](Self::join), this needs no read-modify-write.
    pub fn join_all(&mut self) -> impl Iterator<Item = SplitterHandle<'_, M>> {
        self.group.join_all().map(SplitterHandle)
    }
}

impl<M: RmwMemory> Splitter<M> {
    /// A handle that borrows the splitter.
    ///
    /// # Errors
    ///
    /// [`Full`] if every slot has been handed out.
    pub fn join(&self) -> Result<SplitterHandle<'_, M>, Full> {
        self.group.join().map(SplitterHandle)
    }

    /// A handle that keeps the splitter alive.
    ///
    /// # Errors
    ///
    /// [`Full`] if every slot has been handed out.
    pub fn join_owned(self: &Arc<Self>) -> Result<SplitterHandle<'static, M>, Full> {
        Group::join_owned(self, |splitter| &splitter.group).map(SplitterHandle)
    }
}

/// The right to go through a [`Splitter`] once.
#[derive(Debug)]
pub struct SplitterHandle<'a, M: Memory = Native>(Member<'a, Gate<M>, (), M>);

impl<M: Memory> SplitterHandle<'_, M> {
    /// Goes through the splitter.
    #[inline]
    pub fn split(mut self) -> Direction {
        let me = self.id();
        let (gate, ()) = self.0.parts();
        gate.arrive(me);
        gate.pass(me)
    }
}

impl<M: Memory> Handle for SplitterHandle<'_, M> {
    #[inline]
    fn id(&self) -> ProcessId {
        self.0.id()
    }
}
