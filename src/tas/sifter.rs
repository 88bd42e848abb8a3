//! Sifters, which drop most of a crowd and never all of it.

use alloc::boxed::Box;

use crate::math::lg;
use crate::memory::Ordering::{Relaxed, SeqCst};
use crate::memory::{Checkpoint, Coin, Label, Memory, Register};
use crate::process::{ProcessCount, one_shot};

/// One pass through a sifter.
pub trait Sift {
    /// Whether the caller survives. If all callers finish, at least one does.
    #[must_use]
    fn sift(self) -> bool;
}

one_shot! {
    /// The sifter of Alistarh and Aspnes (2011). A few processes write a register and survive; the rest read it,
    /// and survive only if it is still empty.
    ///
    /// Against an oblivious adversary, at most 2√n of n survive on average. An adaptive one can keep them all.
    /// Choose it to thin out a crowd of known size in one step, before a costlier election.
    ///
    /// ```
    /// use waitless::prelude::*;
    ///
    /// let mut sifter = waitless::tas::Sifter::new(1024).with_seed(1);
    /// let survivors = sifter.join_all().map(|me| me.sift()).filter(|&survived| survived).count();
    /// assert!((1..256).contains(&survivors));
    /// ```
    ///
    /// | | |
    /// | --- | --- |
    /// | progress | wait-free |
    /// | steps, RMRs | 1 |
    /// | space | 1 register, and a byte for each slot: 1 KB at 1,024 processes |
    /// | primitives | registers |
    /// | processes | at most 4,096 |
    Sifter, SifterHandle on Sieve, at most 4096, "`processes` is zero or over 4,096"
}

impl<M: Memory> Sift for SifterHandle<'_, M> {
    #[inline]
    fn sift(self) -> bool {
        self.spend(|sieve, _, coin| sieve.sift(coin))
    }
}

pub(super) struct Sieve<M: Memory> {
    write_chance: f64,
    is_written: Register<bool, M>,
}

impl<M: Memory> Sieve<M> {
    fn new_in(processes: ProcessCount, memory: &M) -> Self {
        Self::with_chance(libm::sqrt(processes.get() as f64).recip(), 0, memory)
    }

    pub(super) fn with_chance(write_chance: f64, number: usize, memory: &M) -> Self {
        Self {
            write_chance,
            is_written: Register::new_in(false, Label::new("sifter").at(number), memory),
        }
    }

    #[inline]
    pub(super) fn sift(&self, coin: &mut Coin<M>) -> bool {
        Checkpoint::<M>::only_result(|| {
            if coin.chance(self.write_chance) {
                self.is_written.store(true, SeqCst);
                true
            } else {
                !self.is_written.load(SeqCst)
            }
        })
    }

    pub(super) fn reset(&mut self) {
        self.is_written.store(false, Relaxed);
    }
}

/// The chance of writing in each of a series of sifters that leaves at most `1 + excess` survivors on average.
pub(crate) fn write_chances(processes: ProcessCount, excess: f64) -> impl Iterator<Item = f64> {
    // While there are many, x survivors become 2√x. After that, each even chance drops a quarter of all but one.
    let mut survivors = processes.get() as f64;
    core::iter::from_fn(move || {
        let (chance, left) = match libm::sqrt(survivors) {
            _ if survivors <= 1.0 + excess => return None,
            root if survivors > 8.0 => (root.recip(), 2.0 * root),
            _ => (0.5, 1.0 + 0.75 * (survivors - 1.0)),
        };
        survivors = left;
        Some(chance)
    })
}

one_shot! {
    /// The sifter of Giakkoupis and Woelfel (2012). A process marks level i with probability 2^-i, and survives if
    /// the level above is unmarked.
    ///
    /// Against an oblivious adversary, O(log k) of k survive on average, with no tuning to k. An adaptive one can
    /// keep them all. Choose it over [`Sifter`] if the crowd's size is not known.
    ///
    /// ```
    /// use waitless::prelude::*;
    ///
    /// let mut sifter = waitless::tas::GeometricSifter::new(1024).with_seed(1);
    /// let survivors = sifter.join_all().map(|me| me.sift()).filter(|&survived| survived).count();
    /// assert!((1..100).contains(&survivors));
    /// ```
    ///
    /// | | |
    /// | --- | --- |
    /// | progress | wait-free |
    /// | steps, RMRs | at most 2 |
    /// | space | ceil(lg n) registers, and a byte for each slot: 1 KB at 1,024 processes |
    /// | primitives | registers |
    /// | processes | at most 4,096 |
    GeometricSifter, GeometricSifterHandle on Levels, at most 4096, "`processes` is zero or over 4,096"
}

impl<M: Memory> Sift for GeometricSifterHandle<'_, M> {
    #[inline]
    fn sift(self) -> bool {
        self.spend(|levels, _, coin| levels.sift(coin))
    }
}

/// The top level stands for all above it too.
pub(super) struct Levels<M: Memory>(Box<[Register<bool, M>]>);

impl<M: Memory> Levels<M> {
    fn new_in(processes: ProcessCount, memory: &M) -> Self {
        Self::for_crowd(processes.get(), 0, memory)
    }

    pub(super) fn for_crowd(processes: usize, number: usize, memory: &M) -> Self {
        let level =
            |level| Register::new_in(false, Label::new("level").at(number).at(level), memory);
        Self((0..lg(processes).max(1)).map(level).collect())
    }

    #[inline]
    pub(super) fn sift(&self, coin: &mut Coin<M>) -> bool {
        let start = Checkpoint::<M>::here();
        let level = (1..self.0.len()).take_while(|_| coin.flip()).count();
        self.0[level].store(true, SeqCst);
        start.keeping(self.0.get(level + 1).is_none_or(|above| !above.load(SeqCst)))
    }

    pub(super) fn reset(&mut self) {
        self.0.iter().for_each(|level| level.store(false, Relaxed));
    }
}
