//! RatRace, on a bounded tree.

use alloc::boxed::Box;

use super::tournament::Fallback;
use super::{Duel, Election, Gated, test_and_set};
use crate::memory::{Coin, Label, Memory};
use crate::process::tree::climb_from;
use crate::process::{ProcessCount, ProcessId, Side};
use crate::splitter::{Direction, Node};

test_and_set! {
    /// RatRace, the adaptive test-and-set of Alistarh, Attiya, Gilbert, Giurgiu and Guerraoui (2010).
    ///
    /// A process goes down a tree of randomized splitters until it stops, then fights its way back up. Choose it
    /// when there are many slots and few of them race. Where there is a swap, [`Atomic`](super::Atomic) is faster.
    ///
    /// ```
    /// use waitless::prelude::*;
    ///
    /// let election = waitless::tas::RatRace::new(1024);
    /// assert!(election.join()?.try_win() && !election.join()?.try_win());
    /// # Ok::<(), waitless::Full>(())
    /// ```
    ///
    /// | | |
    /// | --- | --- |
    /// | progress | randomized wait-free |
    /// | steps, RMRs | 10 alone; O(log k) expected when k race, against an adaptive adversary |
    /// | space | 19n bytes for a power of two, and at most 35n: 19 KB at 1,024 processes |
    /// | primitives | registers |
    /// | processes | at most 4,096 |
    RatRace, RatRaceHandle on State, at most 4096, "`processes` is zero or over 4,096"
}

type State<M> = Gated<Race<M>, M>;

pub(crate) struct Race<M: Memory> {
    /// A heap with its root at 1, and node i at i - 1. It has at least n leaves, so a process falls off it with
    /// probability below k/n, and the fall-back's O(log n) steps add only O(log k) to the mean.
    tree: Box<[Fork<M>]>,
    fallback: Fallback<M>,
}

struct Fork<M: Memory> {
    splitter: Node<M>,
    /// Between the winners of the two subtrees.
    below: Duel<M>,
    /// Between the process that stopped here and the winner from below.
    here: Duel<M>,
}

impl<M: Memory> Race<M> {
    #[inline]
    fn descend(&self, me: ProcessId, coin: &mut Coin<M>) -> Option<usize> {
        let mut node = 1;
        loop {
            node = match self.tree.get(node - 1)?.splitter.split_at_random(me, coin) {
                Direction::Stop => return Some(node),
                Direction::Down => 2 * node,
                Direction::Right => 2 * node + 1,
            };
        }
    }
}

impl<M: Memory> Election<M> for Race<M> {
    fn new_in(processes: ProcessCount, memory: &M) -> Self {
        let fork = |node| Fork {
            splitter: Node::new_in(node, memory),
            below: Duel::new_in(Label::new("below").at(node), memory),
            here: Duel::new_in(Label::new("here").at(node), memory),
        };
        Self {
            tree: (1..2 * processes.get().next_power_of_two()).map(fork).collect(),
            fallback: Fallback::new_in(processes, memory),
        }
    }

    #[inline]
    fn elect(&self, me: ProcessId, coin: &mut Coin<M>) -> bool {
        let Some(node) = self.descend(me, coin) else { return self.fallback.challenge(me, coin) };
        self.tree[node - 1].here.win(Side::Left, coin)
            && climb_from(node).all(|at| {
                let parent = &self.tree[at.node];
                parent.below.win(at.side, coin) && parent.here.win(Side::Right, coin)
            })
            && self.fallback.defend(coin)
    }

    fn reset(&mut self) {
        for fork in &mut self.tree {
            fork.splitter.reset();
            fork.below.reset();
            fork.here.reset();
        }
        self.fallback.reset();
    }
}
