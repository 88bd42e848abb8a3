//! Test-and-set from a chain of geometric sifters.

use alloc::boxed::Box;

use super::sifter::Levels;
use super::{Duel, Election, Gated, test_and_set};
use crate::memory::{Coin, Label, Memory};
use crate::process::{ProcessCount, ProcessId, Side};
use crate::splitter::{Direction, Node};

test_and_set! {
    /// The test-and-set of Giakkoupis and Woelfel (2012). A process goes along a chain of sifters and splitters
    /// until it drops out or stops, and one that stops fights its way back.
    ///
    /// Choose it for the fewest steps from registers when many race. Where there is a swap,
    /// [`Atomic`](super::Atomic) is faster.
    ///
    /// ```
    /// use waitless::prelude::*;
    ///
    /// let election = waitless::tas::LogStar::new(1024);
    /// assert!(election.join()?.try_win() && !election.join()?.try_win());
    /// # Ok::<(), waitless::Full>(())
    /// ```
    ///
    /// | | |
    /// | --- | --- |
    /// | progress | randomized wait-free |
    /// | steps, RMRs | at most 10 alone. When k race, O(log* k) expected against an oblivious adversary, and O(k) against an adaptive one |
    /// | space | n(25 + lg n) bytes at most: 35 KB at 1,024 processes |
    /// | primitives | registers |
    /// | processes | at most 4,096 |
    LogStar, LogStarHandle on State, at most 4096, "`processes` is zero or over 4,096"
}

type State<M> = Gated<Chain<M>, M>;

/// A splitter never sends all its processes down, so n stages are enough whatever the sifters do.
struct Chain<M: Memory>(Box<[Stage<M>]>);

struct Stage<M: Memory> {
    sifter: Levels<M>,
    splitter: Node<M>,
    /// Between the process that stopped here and the winner of the later stages.
    duel: Duel<M>,
}

impl<M: Memory> Election<M> for Chain<M> {
    fn new_in(processes: ProcessCount, memory: &M) -> Self {
        let stage = |number| Stage {
            sifter: Levels::for_crowd(processes.get() - number, number, memory),
            splitter: Node::new_in(number, memory),
            duel: Duel::new_in(Label::new("match").at(number), memory),
        };
        Self((0..processes.get()).map(stage).collect())
    }

    #[inline]
    fn elect(&self, me: ProcessId, coin: &mut Coin<M>) -> bool {
        for (number, stage) in self.0.iter().enumerate() {
            match stage.sifter.sift(coin).then(|| stage.splitter.split(me)) {
                Some(Direction::Down) => {}
                Some(Direction::Stop) => {
                    let mut earlier = self.0[..number].iter().rev();
                    return stage.duel.win(Side::Left, coin)
                        && earlier.all(|stage| stage.duel.win(Side::Right, coin));
                }
                // Not all go right, so somebody else carries on.
                Some(Direction::Right) | None => return false,
            }
        }
        unreachable!("a process is alone at the last stage, and stops")
    }

    fn reset(&mut self) {
        for stage in &mut self.0 {
            stage.sifter.reset();
            stage.splitter.reset();
            stage.duel.reset();
        }
    }
}
