//! Multi-word compare-and-swap beside the kcas and mwcas crates. An operation reads `K` neighbouring words out of 64, and
//! increments them together, trying until it succeeds. Where they lie differs from one operation to the next.

use std::array::from_fn;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::{Acquire, Relaxed};

use waitless::cost::Workload;
use waitless::mcas::{Change, Words, WordsHandle};
use waitless::memory::Native;
use waitless::{Full, SizeError};

pub const WORDS: usize = 64;

pub trait Array<const K: usize>: Sync + Sized {
    type Handle<'a>: Send
    where
        Self: 'a;

    fn new() -> Self;
    fn join(&self) -> Self::Handle<'_>;
    fn increment(me: &mut Self::Handle<'_>, first: usize) -> bool;

    /// `None` for a peer, which is taken on trust.
    fn total(&self) -> Option<u64> {
        None
    }
}

/// Each thread goes round `REACH` words. With half of them, two threads never meet.
pub struct Increments<A, const K: usize, const REACH: usize>(A, AtomicUsize);

impl<A: Array<K>, const K: usize, const REACH: usize> Workload for Increments<A, K, REACH> {
    type Memory = Native;
    type Worker<'a>
        = (A::Handle<'a>, usize, usize)
    where
        A: 'a;
    type Operation = ();
    const OPERATIONS: &'static [(&'static str, ())] = &[("increment", ())];

    fn try_new_in(_: usize, _: &Native) -> Result<Self, SizeError> {
        Ok(Self(A::new(), 0.into()))
    }

    fn join(&self) -> Result<Self::Worker<'_>, Full> {
        Ok((self.0.join(), self.1.fetch_add(WORDS / 2, Relaxed), 0))
    }

    #[inline(always)]
    fn perform((me, home, place): &mut Self::Worker<'_>, (): (), _: impl FnOnce()) {
        *place += 7 * K;
        while !A::increment(me, (*home + *place % REACH) % WORDS) {}
    }

    fn verify<'a>(&'a self, _: &mut [Self::Worker<'a>], performed: &[u64]) -> Result<(), String> {
        self.0
            .total()
            .filter(|&total| total != K as u64 * performed[0])
            .map_or(Ok(()), |total| Err(format!("the total is {total}")))
    }
}

impl<const K: usize> Array<K> for Words {
    type Handle<'a> = WordsHandle<'a>;

    fn new() -> Self {
        Self::new(2, WORDS)
    }

    fn join(&self) -> WordsHandle<'_> {
        self.join().expect("there are two threads at most")
    }

    #[inline(always)]
    fn increment(me: &mut WordsHandle<'_>, first: usize) -> bool {
        let changes: [_; K] = from_fn(|offset| {
            let current = me.read(first + offset).expect("it is in range");
            Change { index: first + offset, current, new: current + 1 }
        });
        me.compare_and_set(&changes).expect("the changes are valid")
    }

    fn total(&self) -> Option<u64> {
        Some((0..WORDS).flat_map(|index| self.read(index)).sum())
    }
}

pub struct Kcas<const K: usize>(Arc<kcas::State<2, K>>, Box<[AtomicUsize; WORDS]>);

impl<const K: usize> Array<K> for Kcas<K> {
    type Handle<'a> = (kcas::RefStateWrapper<'a, 2, K>, &'a [AtomicUsize; WORDS]);

    fn new() -> Self {
        Self(kcas::State::new().into(), from_fn(|_| 0.into()).into())
    }

    fn join(&self) -> Self::Handle<'_> {
        (kcas::RefStateWrapper::construct(&self.0).expect("there are two threads at most"), &self.1)
    }

    /// It has no read, so a word that is in use is read again.
    #[inline(always)]
    fn increment((me, words): &mut Self::Handle<'_>, first: usize) -> bool {
        let values: [_; K] = from_fn(|offset| words[first + offset].load(Acquire));
        values.iter().all(|value| value >> 48 == 0)
            && me
                .kcas(from_fn(|offset| {
                    kcas::KCasWord::new(&words[first + offset], values[offset], values[offset] + 1)
                }))
                .is_ok()
    }
}
