//! The randomized splitter.

use super::{Direction, Node};
use crate::memory::Memory;
use crate::process::{ProcessCount, one_shot};

one_shot! {
    /// The randomized splitter of Attiya, Kuhn, Plaxton, Wattenhofer and Wattenhofer (2006).
    ///
    /// At most one process stops, and one that is alone does. The rest go right or down by a fair coin, so all
    /// of them may go the same way. Choose it over [`Splitter`](super::Splitter) to build a tree, in which k
    /// processes part after O(log k) levels on average, under any schedule.
    ///
    /// ```
    /// use waitless::splitter::{Direction, Randomized};
    ///
    /// let splitter = Randomized::new(2).with_seed(7);
    /// assert_eq!(splitter.join()?.split(), Direction::Stop);
    /// assert_ne!(splitter.join()?.split(), Direction::Stop);
    /// # Ok::<(), waitless::Full>(())
    /// ```
    ///
    /// | | |
    /// | --- | --- |
    /// | progress | wait-free |
    /// | steps, RMRs | at most 4 |
    /// | space | 2 registers, and a byte for each slot: 1 KB at 1,024 processes |
    /// | primitives | registers |
    /// | processes | at most 4,096 |
    Randomized, RandomizedHandle on Single, at most 4096, "`processes` is zero or over 4,096"
}

struct Single<M: Memory>(Node<M>);

impl<M: Memory> Single<M> {
    fn new_in(_: ProcessCount, memory: &M) -> Self {
        Self(Node::new_in(0, memory))
    }
}

impl<M: Memory> RandomizedHandle<'_, M> {
    /// Goes through the splitter.
    #[inline]
    #[must_use]
    pub fn split(self) -> Direction {
        self.spend(|single, me, coin| single.0.split_at_random(me, coin))
    }
}
