//! The splitter's algorithm, without slots, for other algorithms to build on.

use crate::memory::Ordering::{Acquire, Release, SeqCst};
use crate::memory::{Hardware, Memory, Register};
use crate::process::ProcessId;

/// Where a splitter sends a process.
///
/// Of the processes that go through, at most one stops, and one that goes through alone does. From a
/// [`Splitter`](super::Splitter), not all go right, and not all go down.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Direction {
    /// It won the splitter.
    Stop,
    /// It found the door closed, or in a randomized splitter its coin said so.
    Right,
    /// It got through the door, but another process arrived after it; or its coin said so.
    Down,
}

pub(crate) struct Gate<M: Memory> {
    /// The last process to arrive.
    race: Register<Option<ProcessId>, M>,
    closed: Register<bool, M>,
}

impl<M: Hardware> Gate<M> {
    pub(crate) const fn new() -> Self {
        Self { race: Register::nobody(), closed: Register::<bool, M>::new(false) }
    }
}

impl<M: Memory> Gate<M> {
    pub(crate) fn new_in(memory: &M) -> Self {
        Self {
            race: Register::new_in(None, "race", memory),
            closed: Register::new_in(false, "closed", memory),
        }
    }

    #[inline(always)]
    pub(crate) fn split(&self, me: ProcessId) -> Direction {
        self.arrive(me);
        self.pass(me)
    }

    /// The first step, which [`pass`](Self::pass) must follow.
    #[inline(always)]
    pub(crate) fn arrive(&self, me: ProcessId) {
        self.race.store(Some(me), Release);
        // Pairs with a rival's fence in `pass`: it sees our arrival, or we see the door closed.
        // Without it, both can stop.
        M::fence(SeqCst);
    }

    #[inline(always)]
    pub(crate) fn pass(&self, me: ProcessId) -> Direction {
        if self.closed.load(Acquire) {
            return Direction::Right;
        }
        self.closed.store(true, Release);
        // Pairs with a rival's fence in `arrive`, as above.
        M::fence(SeqCst);
        if self.race.load(Acquire) == Some(me) { Direction::Stop } else { Direction::Down }
    }

    /// Lets one more process stop.
    #[inline(always)]
    pub(crate) fn reopen(&self) {
        self.closed.store(false, Release);
    }

    /// A hint that the door is closed and nobody has arrived since `me`.
    pub(crate) fn is_closed_behind(&self, me: ProcessId) -> bool {
        self.race.load(Acquire) == Some(me) && self.closed.load(Acquire)
    }
}
