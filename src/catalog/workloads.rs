//! What the processes do with each object when it is metered or timed.

use std::collections::BTreeSet;
use std::hint::black_box;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::cost::Workload;
use crate::memory::RmwMemory;
use crate::prelude::*;
use crate::{
    Full, SizeError, agreement, consensus, counter, max, register, rename, snapshot, splitter, tas,
};

/// An object's first operation, or its second.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Which {
    First,
    Second,
}

/// Declares a workload. An operation sees its worker as `$me`, and as `$count` how often that worker has
/// performed the first operation, this time included.
macro_rules! workload {
    ($name:ident: $object:ty = |$n:pat_param, $memory:ident| $build:expr;
     $(lifetime: $lifetime:expr;)?
     worker: $worker:ty = $join:expr;
     $(second only if: $performs:expr;)?
     |$me:ident, $count:pat_param| $first_name:literal => $first:expr $(, $second_name:literal => $second:expr)?) => {
        pub(super) struct $name<M: RmwMemory>($object);

        impl<M: RmwMemory> Workload for $name<M> {
            type Memory = M;
            type Worker<'a> = ($worker, u64);
            type Operation = Which;
            const OPERATIONS: &'static [(&'static str, Which)] = &[($first_name, Which::First) $(, ($second_name, Which::Second))?];

            fn new_in($n: usize, $memory: &M) -> Result<Self, SizeError> {
                $build.map(Self)
            }

            $(fn lifetime(processes: usize) -> Option<usize> {
                let lifetime: fn(usize) -> usize = $lifetime;
                Some(lifetime(processes))
            })?

            fn join<'a>(&'a self) -> Result<($worker, u64), Full> {
                let join: fn(&'a $object) -> Result<$worker, Full> = $join;
                Ok((join(&self.0)?, 0))
            }

            $(fn performs<'a>((worker, _): &($worker, u64), which: Which) -> bool {
                let performs: fn(&$worker) -> bool = $performs;
                which == Which::First || performs(worker)
            })?

            #[inline(always)]
            fn perform(($me, count): &mut Self::Worker<'_>, which: Which, _: impl FnOnce()) {
                if which == Which::First {
                    *count += 1;
                    let $count = *count;
                    $first;
                } $(else {
                    black_box($second);
                })?
            }
        }
    };
}

const ONCE: &str = "a one-shot worker performs once";
const WITHIN_LIMITS: &str = "the workload keeps within the object's limits";

/// For a restricted-use object: about 512 updates in all.
fn budget(processes: usize) -> usize {
    (512 / processes.max(1)).clamp(1, 100)
}

/// Values that rise, differ in all their bits, and in the end stay below the maximum.
fn rising(count: u64, bound: u64) -> u64 {
    count * 601 % bound
}

/// For an object with no slots, which is run with as many processes as any other.
fn any_object<T>(processes: usize, object: Result<T, SizeError>) -> Result<T, SizeError> {
    crate::process::ProcessCount::new(processes, usize::MAX).and(object)
}

workload! {
    Splits: splitter::Splitter<M> = |n, memory| splitter::Splitter::try_new_in(n, memory);
    lifetime: |_| 1;
    worker: Option<splitter::SplitterHandle<'a, M>> = |splitter| splitter.join().map(Some);
    |me, _| "split" => black_box(me.take().expect(ONCE).split())
}

workload! {
    Proposals: agreement::Lattice<BTreeSet<usize>, M> = |n, memory| agreement::Lattice::try_new_in(n, memory);
    lifetime: |_| 1;
    worker: Option<agreement::LatticeHandle<'a, BTreeSet<usize>, M>> = |lattice| lattice.join().map(Some);
    |me, _| "propose" => black_box(me.take().map(|me| (me.index(), me)).map(|(index, me)| me.propose([index].into())).expect(ONCE))
}

macro_rules! snapshot_workloads {
    ($($name:ident: $handle:ident),*) => {$(
        workload! {
            $name: snapshot::$name<u64, M> = |n, memory| snapshot::$name::try_new_in(n, 0, memory);
            worker: snapshot::$handle<'a, u64, M> = snapshot::$name::join;
            |me, count| "update" => me.update(count), "scan" => me.scan()
        }
    )*};
}

snapshot_workloads!(
    Aadgms: AadgmsHandle,
    BoundedAadgms: BoundedAadgmsHandle,
    DoubleCollect: DoubleCollectHandle,
    Lattice: LatticeHandle,
    MultiScanner: MultiScannerHandle
);

workload! {
    SingleScanner: snapshot::SingleScanner<u64, M> = |n, memory| snapshot::SingleScanner::try_new_in(n, 0, memory);
    worker: (snapshot::SingleScannerHandle<'a, u64, M>, Option<snapshot::SoleScanner<'a, u64, M>>) =
        |snapshot| Ok((snapshot.join()?, snapshot.scanner().ok()));
    second only if: |(_, scanner)| scanner.is_some();
    |me, count| "update" => me.0.update(count), "scan" => me.1.as_mut().map(Scan::scan)
}

workload! {
    MaxArraySnapshot: snapshot::MaxArray<u64, M> = |n, memory| snapshot::MaxArray::try_new_in(n, budget(n), 0, memory);
    lifetime: budget;
    worker: snapshot::MaxArrayHandle<'a, u64, M> = snapshot::MaxArray::join;
    |me, count| "update" => me.update(count).expect(WITHIN_LIMITS), "scan" => me.scan()
}

workload! {
    MaxBounded: max::Bounded<M> = |n, memory| any_object(n, max::Bounded::try_new_in(1 << 16, memory));
    worker: &'a max::Bounded<M> = Ok;
    |me, count| "write" => me.write(rising(count, 1 << 16)).expect(WITHIN_LIMITS), "read" => me.read()
}

workload! {
    MaxAtomic: max::Atomic<M> = |n, memory| any_object(n, Ok(max::Atomic::new_in(memory)));
    worker: &'a max::Atomic<M> = Ok;
    |me, count| "write" => me.write(rising(count, 1 << 16)), "read" => me.read()
}

workload! {
    MaxUnbounded: max::Unbounded<M> = |n, memory| max::Unbounded::try_new_in(n, memory);
    worker: max::UnboundedHandle<'a, M> = max::Unbounded::join;
    |me, count| "write" => me.write(rising(count, 1 << 16)), "read" => me.read()
}

workload! {
    MaxArray: max::Array<M> = |n, memory| any_object(n, Ok(())).and_then(|()| max::Array::try_new_in(1024, 1024, memory));
    worker: &'a max::Array<M> = Ok;
    |me, count| "write" => match count % 2 {
        0 => me.write_head(rising(count, 1024)),
        _ => me.write_tail(rising(count, 1024)),
    }
    .expect(WITHIN_LIMITS),
    "read" => me.read()
}

workload! {
    CounterCollect: counter::Collect<M> = |n, memory| counter::Collect::try_new_in(n, memory);
    worker: counter::CollectHandle<'a, M> = counter::Collect::join;
    |me, _| "increment" => me.increment(), "read" => me.read()
}

workload! {
    CounterSigned: counter::Signed<M> = |n, memory| counter::Signed::try_new_in(n, memory);
    worker: counter::SignedHandle<'a, M> = counter::Signed::join;
    |me, _| "increment" => me.increment(), "read" => me.read()
}

workload! {
    CounterTree: counter::Tree<M> = |n, memory| counter::Tree::try_new_in(n, budget(n), memory);
    lifetime: budget;
    worker: counter::TreeHandle<'a, M> = counter::Tree::join;
    |me, _| "increment" => me.increment().expect(WITHIN_LIMITS), "read" => me.read()
}

workload! {
    MultiWriter: register::MultiWriter<u64, M> = |n, memory| register::MultiWriter::try_new_in(n, 0, memory);
    worker: register::MultiWriterHandle<'a, u64, M> = register::MultiWriter::join;
    |me, count| "write" => me.write(count), "read" => *me.read()
}

/// So that a figure is not that of one set of coins. The simulator draws its own.
fn fresh_seed() -> u64 {
    static NEXT: AtomicU64 = AtomicU64::new(0);
    NEXT.fetch_add(1, Relaxed)
}

macro_rules! randomized_workloads {
    ($($name:ident: $family:ident::$type:ident, $handle:ident, $operation:literal => $method:ident;)*) => {$(
        workload! {
            $name: $family::$type<M> =
                |n, memory| $family::$type::try_new_in(n, memory).map(|object| object.with_seed(fresh_seed()));
            lifetime: |_| 1;
            worker: Option<$family::$handle<'a, M>> = |object| object.join().map(Some);
            |me, _| $operation => black_box(me.take().expect(ONCE).$method())
        }
    )*};
}

randomized_workloads! {
    RandomizedSplits: splitter::Randomized, RandomizedHandle, "split" => split;
    Sifter: tas::Sifter, SifterHandle, "sift" => sift;
    GeometricSifter: tas::GeometricSifter, GeometricSifterHandle, "sift" => sift;
    TrompVitanyi: tas::TrompVitanyi, TrompVitanyiHandle, "test-and-set" => try_win;
    Tournament: tas::Tournament, TournamentHandle, "test-and-set" => try_win;
    RatRace: tas::RatRace, RatRaceHandle, "test-and-set" => try_win;
    Sifting: tas::Sifting, SiftingHandle, "test-and-set" => try_win;
    LogStar: tas::LogStar, LogStarHandle, "test-and-set" => try_win;
    Network: rename::Network, NetworkHandle, "rename" => rename;
    ReShuffle: rename::ReShuffle, ReShuffleHandle, "rename" => rename;
    Loose: rename::Loose, LooseHandle, "rename" => rename;
}

workload! {
    AtomicTestAndSet: tas::Atomic<M> = |n, memory| any_object(n, Ok(tas::Atomic::new_in(memory)));
    lifetime: |_| 1;
    worker: &'a tas::Atomic<M> = Ok;
    |me, _| "test-and-set" => black_box(me.try_win())
}

workload! {
    Grid: rename::Grid<M> = |n, memory| rename::Grid::try_new_in(n, memory);
    lifetime: |_| 1;
    worker: Option<rename::GridHandle<'a, M>> = |grid| grid.join().map(Some);
    |me, _| "rename" => black_box(me.take().expect(ONCE).rename())
}

workload! {
    Line: rename::Line<M> = |n, memory| rename::Line::try_new_in(n, memory);
    worker: &'a rename::Line<M> = Ok;
    |me, _| "rename" => black_box(me.acquire().expect(WITHIN_LIMITS).get())
}

workload! {
    SnapshotNames: rename::Snapshot<M> = |n, memory| rename::Snapshot::try_new_in(n, memory);
    worker: rename::SnapshotHandle<'a, M> = rename::Snapshot::join;
    |me, _| "rename" => black_box(me.acquire().get())
}

// Each process proposes a value of its own.
workload! {
    AdoptCommit: (consensus::AdoptCommit<M>, AtomicU64) =
        |n, memory| any_object(n, Ok(())).and_then(|()| consensus::AdoptCommit::try_new_in(n, memory)).map(|object| (object, 0.into()));
    lifetime: |_| 1;
    worker: (&'a consensus::AdoptCommit<M>, u32) = |(object, joined)| Ok((object, joined.fetch_add(1, Relaxed) as u32));
    |me, _| "propose" => black_box(me.0.propose(me.1).expect(WITHIN_LIMITS))
}

pub(super) struct Decisions<P: consensus::Protocol>(consensus::Consensus<P, usize>);

impl<P: consensus::Protocol<State: Sync> + 'static> Workload for Decisions<P> {
    type Memory = P::Memory;
    type Worker<'a> = Option<consensus::ConsensusHandle<'a, P, usize>>;
    type Operation = ();
    const OPERATIONS: &'static [(&'static str, ())] = &[("propose", ())];

    fn new_in(processes: usize, memory: &P::Memory) -> Result<Self, SizeError> {
        Ok(Self(consensus::Consensus::try_new_in(processes, memory)?.with_seed(fresh_seed())))
    }

    fn lifetime(_: usize) -> Option<usize> {
        Some(1)
    }

    fn join(&self) -> Result<Self::Worker<'_>, Full> {
        self.0.join().map(Some)
    }

    #[inline(always)]
    fn perform(worker: &mut Self::Worker<'_>, (): (), _: impl FnOnce()) {
        let me = worker.take().expect(ONCE);
        let index = me.index();
        black_box(me.decide(index));
    }
}
