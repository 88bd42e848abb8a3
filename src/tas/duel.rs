//! The two-process test-and-set of Tromp and Vitányi, without slots, for other algorithms to build on.

use crate::memory::Ordering::{Relaxed, SeqCst};
use crate::memory::{Coin, Label, Memory, Register, Word};

/// At most one process may take each side of a duel.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Side {
    First,
    Second,
}

impl Side {
    /// The first for an even number, as for a left child in a heap.
    #[inline]
    pub(crate) fn of(number: usize) -> Self {
        if number.is_multiple_of(2) { Self::First } else { Self::Second }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Stance {
    Idle,
    Claim,
    Yield,
    Choose,
}

impl Word for Stance {
    type Bits = u8;

    #[inline(always)]
    fn to_bits(self) -> u8 {
        self as u8
    }

    #[inline(always)]
    fn from_bits(bits: u8) -> Self {
        [Self::Idle, Self::Claim, Self::Yield, Self::Choose][usize::from(bits % 4)]
    }
}

pub(crate) struct Duel<M: Memory>([Register<Stance, M>; 2]);

impl<M: Memory> Duel<M> {
    pub(crate) fn new_in(label: Label, memory: &M) -> Self {
        Self([0, 1].map(|side| Register::new_in(Stance::Idle, label.at(side), memory)))
    }

    #[inline]
    pub(crate) fn win(&self, side: Side, coin: &mut Coin<M>) -> bool {
        let (own, other) = (&self.0[side as usize], &self.0[1 - side as usize]);
        let mut stance = Stance::Claim;
        own.store(stance, SeqCst);
        while other.load(SeqCst) == stance {
            own.store(Stance::Choose, SeqCst);
            stance = match other.load(SeqCst) {
                Stance::Yield => Stance::Claim,
                Stance::Choose if coin.flip() => Stance::Claim,
                _ => Stance::Yield,
            };
            own.store(stance, SeqCst);
        }
        stance == Stance::Claim
    }

    pub(crate) fn reset(&mut self) {
        self.0.iter().for_each(|stance| stance.store(Stance::Idle, Relaxed));
    }
}
