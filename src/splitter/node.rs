//! The splitter with `SeqCst` accesses, for algorithms that are wholly in that style.

use super::Direction;
use crate::memory::Ordering::{Relaxed, SeqCst};
use crate::memory::{Checkpoint, Coin, Label, Memory, Register};
use crate::process::ProcessId;

pub(crate) struct Node<M: Memory> {
    race: Register<Option<ProcessId>, M>,
    closed: Register<bool, M>,
}

impl<M: Memory> Node<M> {
    /// `number` tells the nodes of one object apart in reports.
    pub(crate) fn new_in(number: usize, memory: &M) -> Self {
        Self {
            race: Register::new_in(None, Label::new("race").at(number), memory),
            closed: Register::new_in(false, Label::new("closed").at(number), memory),
        }
    }

    #[inline]
    pub(crate) fn split(&self, me: ProcessId) -> Direction {
        self.race.store(Some(me), SeqCst);
        if self.closed.load(SeqCst) {
            return Direction::Right;
        }
        self.closed.store(true, SeqCst);
        if self.race.load(SeqCst) == Some(me) { Direction::Stop } else { Direction::Down }
    }

    #[inline]
    pub(crate) fn split_at_random(&self, me: ProcessId, coin: &mut Coin<M>) -> Direction {
        Checkpoint::<M>::only_result(|| match self.split(me) {
            Direction::Stop => Direction::Stop,
            _ if coin.flip() => Direction::Right,
            _ => Direction::Down,
        })
    }

    /// `race` needs no clearing, as each process writes it before reading it.
    pub(crate) fn reset(&mut self) {
        self.closed.store(false, Relaxed);
    }
}
