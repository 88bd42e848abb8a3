//! Every constructor, given 0, 1, its limit, one more and the largest integer.

use std::collections::BTreeSet;

use waitless::consensus::{self, Consensus};
use waitless::lock::{self, Mutex};
use waitless::memory::{Native, wide};
use waitless::obstruction_free::{self, Boosted};
use waitless::process::{MAX_PROCESSES, ProcessCount};
use waitless::{
    SizeError, agreement, counter, max, mcas, register, rename, snapshot, splitter, tas, universal,
};

use crate::allocator::{Usage, peak_of, usage_of};

/// The docs allow an object 1 GiB of registers. The rest is for slots and nodes.
const MOST_BYTES: isize = (1 << 30) + (16 << 20);

#[track_caller]
fn refuses_beyond<T>(limit: usize, build: &dyn Fn(usize) -> Result<T, SizeError>) {
    for bad in [0, limit + 1, usize::MAX] {
        let mut refusal = None;
        assert_eq!(usage_of(|| refusal = build(bad).err()), Usage::default());
        let refusal = refusal.expect("it is refused");
        assert_eq!((refusal.requested(), refusal.limit()), (bad, limit));
    }
    assert!(build(1).is_ok());
}

#[track_caller]
fn takes_up_to<T>(limit: usize, build: impl Fn(usize) -> Result<T, SizeError>) {
    refuses_beyond(limit, &build);
    let bytes = peak_of(|| drop(std::hint::black_box(build(limit).unwrap())));
    assert!(bytes <= MOST_BYTES, "it took {bytes} bytes");
}

macro_rules! limits {
    ($($type:ty $(, $more:expr)* => $limit:literal;)*) => {$(
        assert_eq!(<$type>::MAX_PROCESSES, $limit);
        takes_up_to($limit, |processes| <$type>::try_new(processes $(, $more)*));
    )*};
}

#[test]
fn numbers_of_processes() {
    limits! {
        Mutex<lock::Peterson, ()>, () => 2;
        Mutex<lock::Tournament, ()>, () => 4096;
        Mutex<lock::Bakery, ()>, () => 4096;
        Mutex<lock::FastPath, ()>, () => 4096;
        Mutex<lock::YangAnderson, ()>, () => 4096;
        Mutex<lock::TestAndSet, ()>, () => 4096;
        Mutex<lock::Ticket, ()>, () => 4096;
        Mutex<lock::Mcs, ()>, () => 4096;
        Mutex<waitless::fixed::Bakery<3>, ()>, () => 3;
        splitter::Splitter => 4096;
        splitter::Randomized => 4096;
        snapshot::Aadgms<u8>, 0 => 1024;
        snapshot::BoundedAadgms<u8>, 0 => 256;
        snapshot::DoubleCollect<u8>, 0 => 1024;
        snapshot::Lattice<u8>, 0 => 256;
        snapshot::MaxArray<u8>, 1, 0 => 1024;
        snapshot::MultiScanner<u8>, 0 => 256;
        snapshot::SingleScanner<u8>, 0 => 4096;
        max::Unbounded => 4096;
        counter::Collect => 4096;
        counter::Signed => 1024;
        counter::Tree, 1 => 4096;
        register::MultiWriter<u8>, 0 => 1024;
        tas::TrompVitanyi => 2;
        tas::Tournament => 4096;
        tas::RatRace => 4096;
        tas::Sifting => 4096;
        tas::LogStar => 4096;
        tas::Sifter => 4096;
        tas::GeometricSifter => 4096;
        Consensus<consensus::Cas, u8> => 4096;
        Consensus<consensus::TestAndSet, u8> => 2;
        Consensus<consensus::FirstMover, u8> => 4096;
        Consensus<consensus::Sifting, u8> => 4096;
        Consensus<consensus::SharedCoin, u8> => 1024;
        rename::Grid => 1024;
        rename::Loose => 4096;
        rename::Network => 4096;
        rename::Ranked => 1024;
        rename::ReShuffle => 256;
        agreement::ImmediateSnapshot<u8> => 256;
        agreement::Lattice<BTreeSet<u8>> => 1024;
        agreement::Safe<u8> => 4096;
        mcas::Words, 64 => 4096;
        obstruction_free::Deque<u8>, 1 => 4096;
        obstruction_free::Racing => 2;
        obstruction_free::Swap<u8>, 1, 0 => 4096;
    }
    takes_up_to(MAX_PROCESSES, |processes| ProcessCount::try_new(processes, usize::MAX));
    takes_up_to(1024, |processes| {
        #[derive(Clone)]
        struct Nothing;
        impl universal::Sequential for Nothing {
            type Operation = ();
            type Output = ();
            fn apply(&mut self, (): &()) {}
        }
        universal::Universal::try_new(processes, Nothing)
    });
    takes_up_to(1024, |processes| {
        agreement::Approximate::try_new(processes, 0.5).map_err(|error| match error {
            agreement::ApproximateError::Size(error) => error,
            other => panic!("{other}"),
        })
    });
}

#[test]
fn other_sizes() {
    takes_up_to(4096, rename::Line::try_new);
    takes_up_to(4096, |readers| wide::register(readers, 0_u8, "wide", &Native));
    takes_up_to(4096, |registers| {
        wide::array(1, (0..registers).map(|_| (0_u8, "wide".into())), &Native)
    });
    takes_up_to(1 << 24, |words| mcas::Words::try_new(1, words));
    takes_up_to(1 << 20, |capacity| obstruction_free::Deque::<u8>::try_new(1, capacity));
    takes_up_to(1 << 24, |capacity| obstruction_free::Swap::try_new(1, capacity, 0_u8));
    takes_up_to(4096, |budget| snapshot::MaxArray::try_new(2, budget, 0_u8));
    #[cfg(target_pointer_width = "64")]
    takes_up_to(u32::MAX as usize, consensus::AdoptCommit::try_new);
}

type Build = fn(usize) -> Result<(), SizeError>;

/// Objects that take up to 1 GiB at their limits.
const GIANTS: [(usize, Build); 4] = [
    (1 << 30, |values| max::Bounded::try_new(values).map(drop)),
    (1 << 29, |heads| max::Array::try_new(heads, 1).map(drop)),
    (1 << 19, |tails| max::Array::try_new(1024, tails).map(drop)),
    ((1 << 29) - 1, |budget| counter::Tree::try_new(2, budget).map(drop)),
];

#[test]
fn giants_are_refused_beyond_their_limits() {
    GIANTS.iter().for_each(|(limit, build)| refuses_beyond(*limit, build));
}

#[test]
#[ignore = "takes up to a minute"]
fn giants_fit_at_their_limits() {
    GIANTS.iter().for_each(|(limit, build)| takes_up_to(*limit, build));
}

#[test]
fn handles_beyond_the_limit_are_refused() {
    for handles in [0, 4097, usize::MAX] {
        assert_eq!(Boosted::try_all(0..handles).err().unwrap().limit(), 4096);
    }
    assert_eq!([1, 4096].map(|handles| Boosted::all(0..handles).len()), [1, 4096]);
}
