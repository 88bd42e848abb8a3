//! The workloads of one-shot objects, and of renaming.

use std::collections::BTreeSet;
use std::fmt::Debug;
use std::hint::black_box;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::{WITHIN_LIMITS, Which, any_object, require, rules, workload};
use crate::consensus::Decision;
use crate::cost::Workload;
use crate::memory::RmwMemory;
use crate::prelude::*;
use crate::splitter::Direction;
use crate::{Full, SizeError, agreement, consensus, obstruction_free, rename, splitter, tas};

/// A handle, and then what spending it gave.
pub(in crate::catalog) struct Turn<H, O> {
    handle: Option<H>,
    output: Option<O>,
}

impl<H, O> Turn<H, O> {
    fn new(handle: H) -> Self {
        Self { handle: Some(handle), output: None }
    }

    #[inline(always)]
    fn propose_own_number(&mut self, propose: impl FnOnce(H, usize) -> O)
    where
        H: Handle,
    {
        self.take(|me| {
            let index = me.index();
            propose(me, index)
        });
    }

    #[inline(always)]
    fn take(&mut self, operation: impl FnOnce(H) -> O) {
        self.output = Some(operation(self.handle.take().expect("a one-shot worker performs once")));
    }
}

fn outputs<H, O>(workers: &mut [(Turn<H, O>, u64)]) -> Vec<O> {
    let mut outputs = Vec::new();
    for (turn, _) in workers {
        outputs.extend(turn.output.take());
    }
    outputs
}

fn at_most_one_stops(went: Vec<Direction>) -> Result<(), String> {
    let stopped = went.iter().filter(|&&way| way == Direction::Stop).count();
    require(
        "at most one may stop, and one alone must",
        stopped == 1 || (stopped == 0 && went.len() > 1),
        &went,
    )
}

fn one_survives(survived: Vec<bool>) -> Result<(), String> {
    require("one must survive", survived.contains(&true), &survived)
}

fn one_wins(won: Vec<bool>) -> Result<(), String> {
    require("exactly one must win", won.iter().filter(|&&won| won).count() == 1, &won)
}

fn are_unique(names: Vec<usize>) -> Result<(), String> {
    require(
        "names must be unique",
        names.iter().collect::<BTreeSet<_>>().len() == names.len(),
        &names,
    )
}

fn keeps<O: Debug>(
    sentence: &str,
    outputs: Vec<O>,
    rule: fn(&[Option<O>]) -> bool,
) -> Result<(), String> {
    let outputs: Vec<_> = outputs.into_iter().map(Some).collect();
    require(sentence, rule(&outputs), &outputs)
}

fn all_agree(decided: Vec<usize>) -> Result<(), String> {
    keeps("all must get the same one of their proposals", decided, rules::are_one_proposal)
}

fn are_coherent(decisions: Vec<Decision>) -> Result<(), String> {
    let commit = decisions.iter().find(|decision| matches!(decision, Decision::Commit(_)));
    let is_right = |decision: &Decision| {
        (decision.value() as usize) < decisions.len()
            && commit.is_none_or(|commit| commit.value() == decision.value())
    };
    require(
        "outputs must be inputs, and a commit must fix them all",
        decisions.iter().all(is_right),
        &decisions,
    )
}

fn form_a_chain(mut sets: Vec<BTreeSet<usize>>) -> Result<(), String> {
    let have_their_own = sets.iter().enumerate().all(|(index, set)| set.contains(&index));
    sets.sort_by_key(BTreeSet::len);
    require(
        "results must hold their own input, and form a chain",
        have_their_own && sets.is_sorted_by(BTreeSet::is_subset),
        &sets,
    )
}

/// So that a figure is not that of one set of coins. The simulator draws its own.
fn fresh_seed() -> u64 {
    static NEXT: AtomicU64 = AtomicU64::new(0);
    NEXT.fetch_add(1, Relaxed)
}

macro_rules! one_shot_workloads {
    ($($name:ident: $family:ident::$type:ident$(.$with_seed:ident)?, $handle:ident, $operation:literal => $method:ident -> $output:ty, $rule:ident;)*) => {$(
        workload! {
            $name: $family::$type<M> =
                |n, memory| $family::$type::try_new_in(n, memory)$(.map(|object| object.$with_seed(fresh_seed())))?;
            lifetime: |_| 1;
            worker: Turn<$family::$handle<'a, M>, $output> = |object| object.join().map(Turn::new);
            verify: |all| $rule(outputs(all));
            |me, _| $operation => me.take(|me| me.$method())
        }
    )*};
}

one_shot_workloads! {
    Splits: splitter::Splitter, SplitterHandle, "split" => split -> Direction, at_most_one_stops;
    RandomizedSplits: splitter::Randomized.with_seed, RandomizedHandle, "split" => split -> Direction, at_most_one_stops;
    Sifter: tas::Sifter.with_seed, SifterHandle, "sift" => sift -> bool, one_survives;
    GeometricSifter: tas::GeometricSifter.with_seed, GeometricSifterHandle, "sift" => sift -> bool, one_survives;
    TrompVitanyi: tas::TrompVitanyi.with_seed, TrompVitanyiHandle, "test-and-set" => try_win -> bool, one_wins;
    Tournament: tas::Tournament.with_seed, TournamentHandle, "test-and-set" => try_win -> bool, one_wins;
    RatRace: tas::RatRace.with_seed, RatRaceHandle, "test-and-set" => try_win -> bool, one_wins;
    Sifting: tas::Sifting.with_seed, SiftingHandle, "test-and-set" => try_win -> bool, one_wins;
    LogStar: tas::LogStar.with_seed, LogStarHandle, "test-and-set" => try_win -> bool, one_wins;
    Racing: obstruction_free::Racing, RacingHandle, "test-and-set" => try_win -> bool, one_wins;
    Grid: rename::Grid, GridHandle, "rename" => rename -> usize, are_unique;
    Network: rename::Network.with_seed, NetworkHandle, "rename" => rename -> usize, are_unique;
    ReShuffle: rename::ReShuffle.with_seed, ReShuffleHandle, "rename" => rename -> usize, are_unique;
    Loose: rename::Loose.with_seed, LooseHandle, "rename" => rename -> usize, are_unique;
}

workload! {
    Proposals: agreement::Lattice<BTreeSet<usize>, M> = |n, memory| agreement::Lattice::try_new_in(n, memory);
    lifetime: |_| 1;
    worker: Turn<agreement::LatticeHandle<'a, BTreeSet<usize>, M>, BTreeSet<usize>> = |lattice| lattice.join().map(Turn::new);
    verify: |all| form_a_chain(outputs(all));
    |me, _| "propose" => me.propose_own_number(|me, index| me.propose([index].into()))
}

workload! {
    Safe: agreement::Safe<usize, M> = |n, memory| agreement::Safe::try_new_in(n, memory);
    lifetime: |_| 1;
    worker: Turn<agreement::SafeHandle<'a, usize, M>, usize> = |safe| safe.join().map(Turn::new);
    verify: |all| all_agree(outputs(all));
    |me, _| "propose" => me.propose_own_number(|me, index| me.propose(index).wait())
}

workload! {
    Immediate: agreement::ImmediateSnapshot<usize, M> = |n, memory| agreement::ImmediateSnapshot::try_new_in(n, memory);
    lifetime: |_| 1;
    worker: Turn<agreement::ImmediateSnapshotHandle<'a, usize, M>, Vec<Option<usize>>> = |round| round.join().map(Turn::new);
    verify: |all| keeps("views must be those of an immediate snapshot", outputs(all), rules::are_immediate);
    |me, _| "propose" => me.propose_own_number(|me, index| me.update_and_scan(index))
}

const EPSILON: f64 = 0.25;

workload! {
    Approximate: agreement::Approximate<M> = |n, memory| crate::process::ProcessCount::try_new(n, <agreement::Approximate>::MAX_PROCESSES)
        .map(|_| agreement::Approximate::new_in(n, EPSILON, memory));
    lifetime: |_| 1;
    worker: Turn<agreement::ApproximateHandle<'a, M>, f64> = |object| object.join().map(Turn::new);
    verify: |all| keeps("outputs must be close, and between the inputs", outputs(all), |outputs| rules::are_close(outputs, EPSILON));
    |me, _| "propose" => me.propose_own_number(|me, index| me.propose(index as f64).expect(WITHIN_LIMITS))
}

workload! {
    AtomicTestAndSet: tas::Atomic<M> = |n, memory| any_object(n, || Ok(tas::Atomic::new_in(memory)));
    lifetime: |_| 1;
    worker: Turn<&'a tas::Atomic<M>, bool> = |tas| Ok(Turn::new(tas));
    verify: |all| one_wins(outputs(all));
    |me, _| "test-and-set" => me.take(Compete::try_win)
}

workload! {
    Line: rename::Line<M> = |n, memory| rename::Line::try_new_in(n, memory);
    worker: &'a rename::Line<M> = Ok;
    verify: |all| {
        let held: Vec<_> = all.iter().flat_map(|(line, _)| line.acquire()).collect();
        let names: Vec<_> = held.iter().map(|name| name.get()).collect();
        require("every name must have come back", names.iter().copied().eq(0..all.len()), &names)
    };
    |me, _| "rename" => black_box(me.acquire().expect(WITHIN_LIMITS).get())
}

workload! {
    SnapshotNames: rename::Ranked<M> = |n, memory| rename::Ranked::try_new_in(n, memory);
    worker: rename::RankedHandle<'a, M> = rename::Ranked::join;
    verify: |all| {
        let held: Vec<_> = all.iter_mut().map(|(me, _)| me.acquire()).collect();
        are_unique(held.iter().map(|name| name.get()).collect())
    };
    |me, _| "rename" => black_box(me.acquire().get())
}

// Each process proposes a value of its own.
workload! {
    AdoptCommit: (consensus::AdoptCommit<M>, AtomicU64) =
        |n, memory| any_object(n, || consensus::AdoptCommit::try_new_in(n, memory)).map(|object| (object, 0.into()));
    lifetime: |_| 1;
    worker: Turn<(&'a consensus::AdoptCommit<M>, u32), Decision> =
        |(object, joined)| Ok(Turn::new((object, joined.fetch_add(1, Relaxed) as u32)));
    verify: |all| are_coherent(outputs(all));
    |me, _| "propose" => me.take(|(object, value)| object.propose(value).expect(WITHIN_LIMITS))
}

macro_rules! consensus_workloads {
    ($($name:ident: $protocol:ident),*) => {$(
        workload! {
            $name: consensus::Consensus<consensus::$protocol<M>, usize> =
                |n, memory| consensus::Consensus::try_new_in(n, memory).map(|object| object.with_seed(fresh_seed()));
            lifetime: |_| 1;
            worker: Turn<consensus::ConsensusHandle<'a, consensus::$protocol<M>, usize>, usize> = |object| object.join().map(Turn::new);
            verify: |all| all_agree(outputs(all));
            |me, _| "propose" => me.propose_own_number(|me, index| me.propose(index))
        }
    )*};
}

consensus_workloads!(ByCas: Cas, ByTestAndSet: TestAndSet, ByFirstMover: FirstMover, BySifting: Sifting, BySharedCoin: SharedCoin);
