//! From leader election to a linearizable test-and-set.

use crate::memory::Ordering::{Relaxed, SeqCst};
use crate::memory::{Checkpoint, Coin, Memory, Register};
use crate::process::{ProcessCount, ProcessId};

/// At most one caller is elected, and one is if all finish. Each process may call once.
pub(crate) trait Election<M: Memory> {
    fn new_in(processes: ProcessCount, memory: &M) -> Self;
    fn elect(&self, me: ProcessId, coin: &mut Coin<M>) -> bool;
    fn reset(&mut self);
}

/// The gate of Afek, Gafni, Tromp and Vitányi. Without it, a process could win after another had lost and left.
pub(crate) struct Gated<E, M: Memory> {
    closed: Register<bool, M>,
    election: E,
}

impl<E: Election<M>, M: Memory> Election<M> for Gated<E, M> {
    fn new_in(processes: ProcessCount, memory: &M) -> Self {
        Self {
            closed: Register::new_in(false, "gate", memory),
            election: E::new_in(processes, memory),
        }
    }

    #[inline]
    fn elect(&self, me: ProcessId, coin: &mut Coin<M>) -> bool {
        Checkpoint::<M>::only_result(|| {
            if self.closed.load(SeqCst) {
                return false;
            }
            self.closed.store(true, SeqCst);
            self.election.elect(me, coin)
        })
    }

    fn reset(&mut self) {
        self.closed.store(false, Relaxed);
        self.election.reset();
    }
}
