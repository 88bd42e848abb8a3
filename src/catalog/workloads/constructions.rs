//! The workloads of the universal constructions, multi-word compare-and-swap and the obstruction-free objects.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex};

use super::objects::{budget, counts, is_the_total};
use super::{WITHIN_LIMITS, Which, any_object, require, workload};
use crate::cost::Workload;
use crate::memory::RmwMemory;
use crate::obstruction_free::{self, Boosted, DequeHandle, End, Pop, Push};
use crate::prelude::*;
use crate::{Full, SizeError, mcas, register, universal};

/// A counter that gives its count.
#[derive(Clone)]
pub(in crate::catalog) struct Tally(pub(in crate::catalog) u64);

impl universal::Sequential for Tally {
    type Operation = u64;
    type Output = u64;

    fn apply(&mut self, amount: &u64) -> u64 {
        self.0 += amount;
        self.0
    }
}

workload! {
    Universal: universal::Universal<Tally, M> = |n, memory| universal::Universal::try_new_in(n, Tally(0), memory);
    worker: universal::UniversalHandle<'a, Tally, M> = universal::Universal::join;
    verify: |all| is_the_total(counts(all), all[0].0.read(|tally| tally.0).into());
    |me, _| "update" => me.apply(1), "read" => me.read(|tally| tally.0)
}

workload! {
    CopyOnWrite: universal::CopyOnWrite<u64, M> = |n, memory| any_object(n, || Ok(universal::CopyOnWrite::new_in(0, memory)));
    worker: &'a universal::CopyOnWrite<u64, M> = Ok;
    verify: |all| is_the_total(counts(all), all[0].0.read(|&count| count).into());
    |me, _| "update" => me.update(|count| *count += 1), "read" => me.read(|&count| count)
}

// A write is an increment, tried until it succeeds.
workload! {
    LlSc: register::LlSc<u64, M> = |n, memory| any_object(n, || Ok(register::LlSc::new_in(0, memory)));
    worker: &'a register::LlSc<u64, M> = Ok;
    verify: |all| is_the_total(counts(all), all[0].0.load_linked(|count| *count).into());
    |me, _| "write" => while me.load_linked(|linked| {
        let next = *linked + 1;
        linked.store_conditional(next).is_err()
    }) {},
    "read" => me.load_linked(|count| *count)
}

const WORDS: usize = 64;

// An update increments two words, which differ from one to the next and from one process to the next.
workload! {
    Mcas: mcas::Words<M> = |n, memory| mcas::Words::try_new_in(n, WORDS, memory);
    worker: mcas::WordsHandle<'a, M> = mcas::Words::join;
    verify: |all| {
        let total: u64 = (0..WORDS).flat_map(|index| all[0].0.read(index)).sum();
        require("the words must count every update twice", total == 2 * counts(all).into_iter().sum::<u64>(), &total)
    };
    |me, count| "update" => {
        let first = (7 * count as usize + me.index()) % (WORDS - 1);
        me.update(&[first, first + 1], |pair| pair.iter_mut().for_each(|word| *word += 1)).expect(WITHIN_LIMITS)
    },
    "read" => me.read(0).ok()
}

/// Each process starts with its own number, and has whatever its last operation gave it.
fn none_is_lost(tokens: Vec<usize>, in_all: usize) -> Result<(), String> {
    let distinct: BTreeSet<_> = tokens.iter().filter(|&&token| token < in_all).collect();
    require("no value may be lost or doubled", distinct.len() == tokens.len(), &tokens)
}

fn with_token<H: Handle>(handle: H) -> (H, usize) {
    let token = handle.index();
    (handle, token)
}

fn tokens<H>(workers: &[((H, usize), u64)]) -> Vec<usize> {
    workers.iter().map(|&((_, token), _)| token).collect()
}

workload! {
    Swap: obstruction_free::Swap<usize, M> =
        |n, memory| any_object(n, || obstruction_free::Swap::try_new_in(n, 4 * n * budget(n), usize::MAX, memory));
    lifetime: budget;
    worker: (obstruction_free::SwapHandle<'a, usize, M>, usize) = |swap| swap.join().map(with_token);
    verify: |all| none_is_lost(tokens(all).into_iter().map(|token| token.wrapping_add(1)).collect(), all.len() + 1);
    |me, _| "swap" => me.1 = me.0.swap(me.1).unwrap_or_else(|exhausted| exhausted.into_value())
}

/// So that the ends seldom meet.
fn roomy(processes: usize) -> usize {
    processes.saturating_add(16)
}

const NOT_EMPTY: &str = "each process pops only after its push";

workload! {
    Deque: obstruction_free::Deque<usize, M> = |n, memory| obstruction_free::Deque::try_new_in(n, roomy(n), memory);
    worker: (DequeHandle<'a, usize, M>, usize) = |deque| deque.join().map(with_token);
    verify: |all| none_is_lost(tokens(all), all.len());
    |me, _| "push-pop" => {
        me.0.push(End::Right, me.1).expect(WITHIN_LIMITS);
        me.1 = me.0.pop(End::Left).expect(NOT_EMPTY);
    }
}

type BoostedHandle<M> = Boosted<DequeHandle<'static, usize, M>, M>;

fn boosted<M: RmwMemory>(
    processes: usize,
    memory: &M,
) -> Result<Mutex<std::vec::IntoIter<BoostedHandle<M>>>, SizeError> {
    let deque = Arc::new(obstruction_free::Deque::try_new_in(processes, roomy(processes), memory)?);
    Ok(Boosted::try_all_in(std::iter::from_fn(|| deque.join_owned().ok()), memory)?
        .into_iter()
        .into())
}

workload! {
    BoostedDeque: Mutex<std::vec::IntoIter<BoostedHandle<M>>> = |n, memory| boosted(n, memory);
    worker: (BoostedHandle<M>, usize) = |handles| handles.lock().ok().and_then(|mut left| left.next()).map(with_token).ok_or(Full::new(0));
    verify: |all| none_is_lost(tokens(all), all.len());
    |me, _| "push-pop" => {
        me.0.perform(Push(End::Right, me.1)).expect(WITHIN_LIMITS);
        me.1 = me.0.perform(Pop(End::Left)).expect(NOT_EMPTY);
    }
}
