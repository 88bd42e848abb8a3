//! The mwcas crate as a peer.

use std::array::from_fn;

use crate::multi_word::{Array, WORDS};

pub struct Mwcas(Box<[mwcas::U64Pointer; WORDS]>);

impl<const K: usize> Array<K> for Mwcas {
    type Handle<'a> = &'a [mwcas::U64Pointer; WORDS];

    fn new() -> Self {
        Self(from_fn(|_| mwcas::U64Pointer::new(0)).into())
    }

    fn join(&self) -> Self::Handle<'_> {
        &self.0
    }

    #[inline(always)]
    fn increment(words: &mut Self::Handle<'_>, first: usize) -> bool {
        let (guard, mut operation) = (crossbeam_epoch::pin(), mwcas::MwCas::new());
        for word in &words[first..first + K] {
            let current = word.read(&guard);
            operation.compare_exchange_u64(word, current, current + 1);
        }
        operation.exec(&guard)
    }
}
