//! Test-and-set from a series of sifters.

use alloc::boxed::Box;

use super::sifter::{Sieve, write_chances};
use super::tournament::Fallback;
use super::{Election, Gated, test_and_set};
use crate::memory::{Coin, Memory};
use crate::process::{ProcessCount, ProcessId};
use crate::splitter::{Direction, Node};

test_and_set! {
    /// The test-and-set of Alistarh and Aspnes (2011). Sifters usually leave one process, which a splitter sends
    /// straight to the final. Any others play a tournament for the second place there.
    ///
    /// Choose it to study sifters. [`LogStar`](super::LogStar) takes fewer steps, and where there is a swap,
    /// [`Atomic`](super::Atomic) is faster than both.
    ///
    /// ```
    /// use waitless::prelude::*;
    ///
    /// let election = waitless::tas::Sifting::new(8).with_seed(42);
    /// assert!(election.join()?.try_win() && !election.join()?.try_win());
    /// # Ok::<(), waitless::Full>(())
    /// ```
    ///
    /// | | |
    /// | --- | --- |
    /// | progress | randomized wait-free |
    /// | steps, RMRs | O(log log n) expected against an oblivious adversary, and O(log n) against an adaptive one |
    /// | space | 3n bytes, and under 400 more: 3.4 KB at 1,024 processes |
    /// | primitives | registers |
    /// | processes | at most 4,096 |
    Sifting, SiftingHandle on State, at most 4096, "`processes` is zero or over 4,096"
}

type State<M> = Gated<Series<M>, M>;

struct Series<M: Memory> {
    sifters: Box<[Sieve<M>]>,
    splitter: Node<M>,
    fallback: Fallback<M>,
}

impl<M: Memory> Election<M> for Series<M> {
    fn new_in(processes: ProcessCount, memory: &M) -> Self {
        // The tournament's lg n matches are needed once in lg n races. For a handful of processes they are
        // cheaper than that many sifters.
        let chances = write_chances(processes, libm::log2(processes.get() as f64).recip())
            .take(processes.get() - 1);
        Self {
            sifters: chances
                .enumerate()
                .map(|(number, chance)| Sieve::with_chance(chance, number, memory))
                .collect(),
            splitter: Node::new_in(0, memory),
            fallback: Fallback::new_in(processes, memory),
        }
    }

    #[inline]
    fn elect(&self, me: ProcessId, coin: &mut Coin<M>) -> bool {
        self.sifters.iter().all(|sifter| sifter.sift(coin))
            && match self.splitter.split(me) {
                Direction::Stop => self.fallback.defend(coin),
                _ => self.fallback.challenge(me, coin),
            }
    }

    fn reset(&mut self) {
        self.sifters.iter_mut().for_each(Sieve::reset);
        self.splitter.reset();
        self.fallback.reset();
    }
}
