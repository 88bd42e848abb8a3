//! The checks of test-and-set, consensus and renaming. A bound on preemptions bounds their rounds too, since
//! each ends once it runs alone. A search with no bound ends because their loops come back to earlier states.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::{Effort, all_handles, handles};
use crate::check::spec::{self, TryWin};
use crate::check::{Check, Once, Specification};
use crate::consensus::{AdoptCommit, Consensus, ConsensusHandle, Decision, Protocol};
use crate::memory::Ordering::SeqCst;
use crate::memory::{Label, Register};
use crate::prelude::*;
use crate::process::ProcessId;
use crate::splitter::{self, Direction};
use crate::{rename, tas};

type Build<M, H> = fn(usize, &M) -> Vec<H>;

const ONCE: &str = "each process calls once";

pub(in crate::catalog) fn randomized_splitter<M: Effort>() -> Check<M, Once> {
    let rule = |went: &[Option<Direction>]| {
        went.iter().flatten().filter(|&&way| way == Direction::Stop).count() <= 1
    };
    let check = Check::task(
        all_handles!(splitter::Randomized),
        |me| me.split(),
        "at most one process may stop",
        rule,
    );
    M::with_crashes(check.processes(3).step_bound(|_, _| 4))
}

pub(in crate::catalog) fn sifter<M: Effort, H: Sift + Send + 'static>(
    build: Build<M, H>,
    steps: u64,
) -> Check<M, Once> {
    let rule = |survived: &[Option<bool>]| survived.iter().any(|&survived| survived != Some(false));
    M::with_crashes(
        Check::task(build, H::sift, "not all may drop out", rule)
            .processes(3)
            .step_bound(move |_, _| steps),
    )
}

/// From two processes up to `most`.
fn races<M: Effort>(most: usize, check: Check<M, TryWin>) -> Check<M, TryWin> {
    (2..=most)
        .fold(M::with_crashes(check), |check, processes| check.scenario(vec![[TryWin]; processes]))
}

pub(in crate::catalog) fn test_and_set<M: Effort, H: Compete + Send + 'static>(
    most: usize,
    build: Build<M, H>,
) -> Check<M, TryWin> {
    let build = move |n, memory: &M| build(n, memory).into_iter().map(Some).collect();
    races(
        most,
        Check::object(spec::TestAndSet::new(), build, |me: &mut Option<H>, _| {
            me.take().expect(ONCE).try_win()
        }),
    )
}

pub(in crate::catalog) fn shared_test_and_set<M: Effort, T: Send + Sync + 'static>(
    build: fn(&M) -> T,
    try_win: fn(&T, ProcessId) -> bool,
) -> Check<M, TryWin> {
    races(
        3,
        Check::shared(
            spec::TestAndSet::new(),
            move |_, memory| build(memory),
            move |tas, me, _| try_win(tas, me),
        ),
    )
}

pub(in crate::catalog) fn atomic_test_and_set<M: Effort>() -> Check<M, TryWin> {
    shared_test_and_set(tas::Atomic::new_in, |tas, _| tas.try_win()).step_bound(|_, _| 2)
}

/// Two of the three processes propose the same value.
pub(in crate::catalog) fn adopt_commit<M: Effort>() -> Check<M, Once> {
    const INPUTS: [u32; 3] = [5, 5, 0];
    let build = |n, memory: &M| {
        let object = Arc::new(AdoptCommit::new_in(6, memory));
        INPUTS[..n].iter().map(|&input| (object.clone(), input)).collect()
    };
    let propose = |(object, input): (Arc<AdoptCommit<M>>, u32)| {
        object.propose(input).expect("it is in range")
    };
    let rule = |outputs: &[Option<Decision>]| {
        let (inputs, all) = (&INPUTS[..outputs.len()], || outputs.iter().flatten());
        all().all(|decision| {
            inputs.contains(&decision.value())
                && match *decision {
                    Decision::Commit(value) => all().all(|other| other.value() == value),
                    Decision::Adopt(value) => inputs.iter().any(|&input| input != value),
                }
        })
    };
    let sentence =
        "outputs must be inputs, a commit must fix them all, and equal inputs must commit";
    let check =
        Check::task(build, propose, sentence, rule).scenario([[Once]; 2]).scenario([[Once]; 3]);
    M::with_crashes(check.step_bound(|_, _| 9))
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::catalog) struct Propose(u64);

#[derive(Clone, Hash)]
struct FirstProposal(Option<u64>);

impl Specification for FirstProposal {
    type Call = Propose;
    type Reply = u64;

    fn apply(&mut self, _: ProcessId, call: &Propose) -> u64 {
        *self.0.get_or_insert(call.0)
    }
}

pub(in crate::catalog) fn decisions<P: Protocol<Memory: Effort, State: Send + Sync> + 'static>(
    processes: usize,
) -> Check<P::Memory, Propose> {
    let build = |n, memory: &P::Memory| {
        handles(Consensus::<P, u64>::new_in(n, memory), |object| object.join_owned().map(Some))
    };
    let perform = |me: &mut Option<ConsensusHandle<'static, P, u64>>, Propose(value)| {
        me.take().expect(ONCE).propose(value)
    };
    Effort::with_crashes(Check::object(FirstProposal(None), build, perform))
        .scenario((0..processes).map(|me| [Propose(10 + me as u64)]))
}

pub(in crate::catalog) fn randomized_decisions<
    P: Protocol<Memory: Effort, State: Send + Sync> + 'static,
>() -> Check<P::Memory, Propose> {
    decisions::<P>(P::Memory::WITH_MANY_COINS)
}

pub(in crate::catalog) fn reshuffle<M: Effort>() -> Check<M, Once> {
    names(all_handles!(rename::ReShuffle), 0, |n| n).processes(M::WITH_MANY_COINS)
}

/// `unused` more slots than processes, which take no part. Names must be below `bound(processes)`.
pub(in crate::catalog) fn names<M: Effort, H: Rename + Send + 'static>(
    build: Build<M, H>,
    unused: usize,
    bound: fn(usize) -> usize,
) -> Check<M, Once> {
    let build = move |n, memory: &M| build(n + unused, memory).split_off(unused);
    let rule = move |names: &[Option<usize>]| {
        let mut seen = BTreeSet::new();
        names.iter().flatten().all(|&name| name < bound(names.len()) && seen.insert(name))
    };
    M::with_crashes(
        Check::task(build, H::rename, "names must be unique and in range", rule).processes(3),
    )
}

/// Each process holds a name twice over. `hold` shows its closure the name, before giving it back.
fn held_names<M: Effort, H: Send + 'static>(
    build: Build<M, H>,
    hold: fn(&mut H, &dyn Fn(usize)),
    bound: fn(usize) -> usize,
) -> Check<M, Once> {
    let build = move |n, memory: &M| {
        let held: Arc<[_]> = (0..bound(n))
            .map(|name| Register::new_in(false, Label::new("held").at(name), memory))
            .collect();
        build(n, memory).into_iter().map(|me| (me, held.clone())).collect()
    };
    let perform = move |(mut me, held): (H, Arc<[Register<bool, M>]>)| {
        let is_right = std::cell::Cell::new(true);
        let mark = |name: usize| match held.get(name) {
            Some(held) if !held.swap(true, SeqCst) => held.store(false, SeqCst),
            _ => is_right.set(false),
        };
        (0..2).for_each(|_| hold(&mut me, &mark));
        is_right.get()
    };
    let rule = |is_right: &[Option<bool>]| !is_right.contains(&Some(false));
    Check::task(build, perform, "a name must be in range, and have one holder at a time", rule)
        .processes(3)
}

pub(in crate::catalog) fn line<M: Effort>() -> Check<M, Once> {
    held_names(
        |n, memory| std::iter::repeat_n(Arc::new(rename::Line::new_in(n + 1, memory)), n).collect(),
        |line, mark| mark(line.acquire().expect("there is a name to spare").get()),
        |k| k,
    )
    .step_bound(|_, k| 2 * (2 * k as u64 + 3))
}

pub(in crate::catalog) fn snapshot_names<M: Effort>() -> Check<M, Once> {
    held_names(all_handles!(rename::Ranked), |me, mark| mark(me.acquire().get()), |k| 2 * k - 1)
}
