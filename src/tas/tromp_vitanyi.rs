//! The two-process test-and-set as an object with handles.

use super::{Duel, Election, test_and_set};
use crate::memory::{Coin, Memory};
use crate::process::{ProcessCount, ProcessId, Side};

test_and_set! {
    /// The two-process test-and-set of Tromp and Vitányi (2002).
    ///
    /// Choose it for two cores that have no swap. Where there is one, [`Atomic`](super::Atomic) is faster.
    ///
    /// ```
    /// use waitless::prelude::*;
    ///
    /// let mut election = waitless::tas::TrompVitanyi::new(2);
    /// let won: Vec<_> = election.join_all().map(|me| me.try_win()).collect();
    /// assert_eq!(won, [true, false]);
    /// ```
    ///
    /// | | |
    /// | --- | --- |
    /// | progress | randomized wait-free |
    /// | steps, RMRs | 2 alone; at most 10 expected, against an adaptive adversary |
    /// | space | 2 registers of a byte |
    /// | primitives | single-writer registers |
    /// | processes | at most 2 |
    TrompVitanyi, TrompVitanyiHandle on Pair, at most 2, "`processes` is zero or over 2"
}

/// It needs no gate: a process loses only to one that has begun.
struct Pair<M: Memory>(Duel<M>);

impl<M: Memory> Election<M> for Pair<M> {
    fn new_in(_: ProcessCount, memory: &M) -> Self {
        Self(Duel::new_in("stance".into(), memory))
    }

    #[inline]
    fn elect(&self, me: ProcessId, coin: &mut Coin<M>) -> bool {
        self.0.win(Side::from_parity(me.index()), coin)
    }

    fn reset(&mut self) {
        self.0.reset();
    }
}
