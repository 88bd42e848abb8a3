//! The gated tournament of two-process test-and-sets.

use alloc::boxed::Box;

use super::{Duel, Election, Gated, test_and_set};
use crate::memory::{Coin, Label, Memory};
use crate::process::tree::climb_from;
use crate::process::{ProcessCount, ProcessId, Side};

test_and_set! {
    /// The test-and-set of Afek, Gafni, Tromp and Vitányi (1992): a gate, then a tree of two-process ones.
    ///
    /// Choose it as the smallest that needs only registers. Where there is a swap, [`Atomic`](super::Atomic) is
    /// faster.
    ///
    /// ```
    /// use waitless::prelude::*;
    ///
    /// let election = waitless::tas::Tournament::new(8);
    /// assert!(election.join()?.try_win() && !election.join()?.try_win());
    /// # Ok::<(), waitless::Full>(())
    /// ```
    ///
    /// | | |
    /// | --- | --- |
    /// | progress | randomized wait-free |
    /// | steps, RMRs | 2 + 2 ceil(lg n) at most alone; 2 + 10 ceil(lg n) expected, against an adaptive adversary |
    /// | space | 3n bytes: 3 KB at 1,024 processes |
    /// | primitives | registers |
    /// | processes | at most 4,096 |
    Tournament, TournamentHandle on State, at most 4096, "`processes` is zero or over 4,096"
}

type State<M> = Gated<Bracket<M>, M>;

/// A heap with its root at 1 and a leaf for each process. The duel of node i is at i - 1.
pub(super) struct Bracket<M: Memory>(Box<[Duel<M>]>);

impl<M: Memory> Election<M> for Bracket<M> {
    fn new_in(processes: ProcessCount, memory: &M) -> Self {
        Self(
            (1..processes.get())
                .map(|node| Duel::new_in(Label::new("match").at(node), memory))
                .collect(),
        )
    }

    #[inline]
    fn elect(&self, me: ProcessId, coin: &mut Coin<M>) -> bool {
        climb_from(self.0.len() + 1 + me.index()).all(|at| self.0[at.node].win(at.side, coin))
    }

    fn reset(&mut self) {
        self.0.iter_mut().for_each(Duel::reset);
    }
}

/// A tournament for those whom a faster election could not place, and a final between the two winners.
pub(super) struct Fallback<M: Memory> {
    bracket: Bracket<M>,
    last: Duel<M>,
}

impl<M: Memory> Fallback<M> {
    pub(super) fn new_in(processes: ProcessCount, memory: &M) -> Self {
        Self {
            bracket: Bracket::new_in(processes, memory),
            last: Duel::new_in("final".into(), memory),
        }
    }

    /// For the winner of the faster election.
    #[inline]
    pub(super) fn defend(&self, coin: &mut Coin<M>) -> bool {
        self.last.win(Side::Left, coin)
    }

    pub(super) fn challenge(&self, me: ProcessId, coin: &mut Coin<M>) -> bool {
        self.bracket.elect(me, coin) && self.last.win(Side::Right, coin)
    }

    pub(super) fn reset(&mut self) {
        self.bracket.reset();
        self.last.reset();
    }
}
