//! The randomized algorithms under every schedule and every outcome of their coins.
//!
//! A search with no bound covers any number of rounds. Otherwise `draws` is how many coins all processes together may
//! flip, and executions that are cut off there are judged as far as they got. The ignored tests take minutes.

use std::sync::Arc;
use std::time::Duration;

use waitless::check::spec::{self, TryWin};
use waitless::check::{Budget, Check, Method, Once, Property, Specification};
use waitless::consensus::{self, Conciliator, Consensus, FirstMover, Protocol, SharedCoin};
use waitless::memory::{Coin, Sim};
use waitless::prelude::*;
use waitless::process::{ProcessCount, ProcessId};
use waitless::rename::{Network, ReShuffle};
use waitless::tas::{LogStar, RatRace, Sifting, Tournament, TrompVitanyi};

use crate::races::owned_handles;

#[track_caller]
fn holds<C: Clone + std::fmt::Debug + Send + Sync + 'static>(check: Check<Sim, C>) {
    let coverage =
        check.budget(Budget::new().time_limit(Duration::from_secs(1800))).run().assert_holds();
    assert!(matches!(coverage.method, Method::Exhaustive { depth: None, .. }));
    println!("{coverage}");
}

fn race<H: Send + 'static>(
    processes: usize,
    handles: fn(usize) -> Vec<H>,
    try_win: fn(H) -> bool,
) -> Check<Sim, TryWin> {
    let build = move |n, _: &Sim| handles(n).into_iter().map(Some).collect();
    Check::object(spec::TestAndSet::new(), build, move |me: &mut Option<H>, _| {
        try_win(me.take().unwrap())
    })
    .scenario(vec![[TryWin]; processes])
}

macro_rules! race {
    ($type:ident, $processes:literal) => {
        race($processes, |n| owned_handles!($type::new_in(n, &Sim)), Compete::try_win)
    };
}

#[test]
fn one_of_two_wins_after_any_number_of_rounds_and_a_crash() {
    for check in [
        race!(TrompVitanyi, 2),
        race!(Tournament, 2),
        race!(RatRace, 2),
        race!(Sifting, 2),
        race!(LogStar, 2),
    ] {
        holds(check.crashes(1));
    }
}

#[test]
fn one_of_three_wins() {
    holds(race!(Tournament, 3).crashes(2));
    holds(race!(LogStar, 3).draws(3));
    holds(race!(Sifting, 3).draws(4));
    holds(race!(RatRace, 3).draws(1));
}

#[test]
#[ignore = "deep"]
fn one_of_three_wins_after_more_rounds() {
    holds(race!(LogStar, 3));
    holds(race!(Sifting, 3));
    holds(race!(RatRace, 3).draws(4));
}

/// Closing the loops must not lose the order of calls, which is all that is wrong here.
#[test]
fn a_tournament_of_real_duels_with_no_gate_is_caught() {
    let handles = |_| {
        let [semifinal, mut last] = [(); 2].map(|()| owned_handles!(TrompVitanyi::new_in(2, &Sim)));
        let (bye, shared) = (last.pop(), Arc::new(std::sync::Mutex::new(last.pop())));
        let through_semifinal = semifinal.into_iter().map(|me| (Some(me), shared.clone()));
        through_semifinal.chain([(None, Arc::new(bye.into()))]).collect()
    };
    let check = race(3, handles, |(semifinal, last)| {
        let take_place = || last.lock().unwrap().take().unwrap();
        semifinal.is_none_or(Compete::try_win) && take_place().try_win()
    });
    assert_eq!(check.run().counterexample().unwrap().property(), Property::Linearizability);
}

#[test]
fn a_step_bound_still_sees_every_round() {
    let verdict = race!(TrompVitanyi, 2).preemptions(20).step_bound(|_, _| 14).run();
    assert_eq!(verdict.counterexample().unwrap().property(), Property::StepBound);
    assert!(race!(TrompVitanyi, 2).run().assert_holds().max_steps.is_empty());
}

#[derive(Clone, Hash)]
struct FirstProposal(Option<usize>);

impl Specification for FirstProposal {
    type Call = Once;
    type Reply = usize;

    fn apply(&mut self, me: ProcessId, _: &Once) -> usize {
        *self.0.get_or_insert(me.index())
    }
}

fn decisions<P: Protocol<Memory = Sim> + 'static>(processes: usize) -> Check<Sim, Once> {
    let build = |n, _: &Sim| {
        owned_handles!(Consensus::<P, usize>::new_in(n, &Sim)).into_iter().map(Some).collect()
    };
    let decide = |me: &mut Option<consensus::ConsensusHandle<'static, P, usize>>, _| {
        let me = me.take().unwrap();
        let index = me.index();
        me.propose(index)
    };
    Check::object(FirstProposal(None), build, decide).scenario(vec![[Once]; processes])
}

#[test]
fn two_agree() {
    holds(decisions::<FirstMover<Sim>>(2).draws(6));
    holds(decisions::<consensus::Sifting<Sim>>(2).draws(6));
    holds(decisions::<SharedCoin<Sim>>(2).draws(6));
}

#[test]
fn three_agree_with_few_preemptions() {
    holds(decisions::<FirstMover<Sim>>(3).preemptions(1).crashes(1));
    holds(decisions::<consensus::Sifting<Sim>>(3).preemptions(1).draws(5));
    holds(decisions::<SharedCoin<Sim>>(3).preemptions(1).crashes(1));
}

#[test]
#[ignore = "deep"]
fn three_agree() {
    holds(decisions::<FirstMover<Sim>>(3).draws(2));
    holds(decisions::<FirstMover<Sim>>(3).preemptions(3));
    holds(decisions::<consensus::Sifting<Sim>>(3).preemptions(1).draws(10));
    holds(decisions::<SharedCoin<Sim>>(3).preemptions(3));
}

#[test]
#[ignore = "deep"]
fn three_agree_by_a_shared_coin_under_every_schedule() {
    holds(decisions::<SharedCoin<Sim>>(3).draws(4));
}

/// Rounds share no register. So this, with the adopt-commit's own search, gives agreement among three processes for any
/// number of rounds.
fn offers<C: Conciliator<Memory = Sim> + 'static>(
    built_for: usize,
    inputs: [u32; 3],
) -> Check<Sim, Once> {
    let build = move |n, _: &Sim| {
        let conciliator = Arc::new(C::new_in(ProcessCount::try_new(built_for, 3).unwrap(), &Sim));
        (0..n).map(|index| (conciliator.clone(), ProcessId::new(index))).collect()
    };
    let offer = move |(conciliator, me): (Arc<C>, ProcessId)| {
        let value = conciliator.conciliate(me, inputs[me.index()], &mut Coin::from_seed(0));
        // Here, so that executions that are cut off are judged too.
        assert!(inputs.contains(&value), "nobody offered {value}");
    };
    Check::task(build, offer, "all must finish", |done| !done.contains(&None)).processes(3)
}

#[test]
fn each_conciliator_gives_three_processes_only_what_they_offered() {
    holds(offers::<FirstMover<Sim>>(3, [0, 1, 2]));
    holds(offers::<SharedCoin<Sim>>(3, [1, 1, 1]));
    holds(offers::<SharedCoin<Sim>>(3, [0, 0, 0]));
    holds(offers::<SharedCoin<Sim>>(3, [0, 1, 1]).preemptions(1));
    // Built for two, it has three sifters, not five.
    holds(offers::<consensus::Sifting<Sim>>(2, [1, 2, 3]).preemptions(1));
}

#[test]
#[ignore = "deep"]
fn three_sifters_give_only_what_was_offered_under_every_schedule() {
    holds(offers::<consensus::Sifting<Sim>>(2, [1, 2, 3]));
}

/// A local coin, without the check that both values were offered.
struct Careless;

impl Conciliator for Careless {
    type Memory = Sim;

    fn new_in(_: ProcessCount, _: &Sim) -> Self {
        Self
    }

    fn conciliate(&self, _: ProcessId, _: u32, coin: &mut Coin<Sim>) -> u32 {
        coin.below(3)
    }
}

#[test]
fn a_conciliator_that_invents_a_value_is_caught() {
    assert!(
        offers::<Careless>(3, [0, 1, 1])
            .run()
            .counterexample()
            .unwrap()
            .sentence()
            .contains("nobody offered 2")
    );
    assert!(decisions::<Careless>(3).preemptions(1).run().counterexample().is_some());
}

fn tight_names<H: Rename + Send + 'static>(
    processes: usize,
    handles: fn(usize) -> Vec<H>,
) -> Check<Sim, Once> {
    // Checked as each is given, so that executions that are cut off are judged too. It follows from the outputs, so
    // the search may merge states as usual.
    let build = move |n, _: &Sim| {
        let given = Arc::new(std::sync::Mutex::new(vec![false; n]));
        handles(n).into_iter().map(|me| (me, given.clone())).collect()
    };
    let rename = |(me, given): (H, Arc<std::sync::Mutex<Vec<bool>>>)| {
        let name = me.rename();
        assert!(
            !std::mem::replace(&mut given.lock().unwrap()[name], true),
            "{name} was given twice"
        );
    };
    Check::task(build, rename, "all must finish", |done| !done.contains(&None)).processes(processes)
}

#[test]
fn names_are_tight_and_unique() {
    holds(tight_names(2, |n| owned_handles!(Network::new_in(n, &Sim))));
    holds(tight_names(3, |n| owned_handles!(Network::new_in(n, &Sim))));
    holds(tight_names(2, |n| owned_handles!(ReShuffle::new_in(n, &Sim))).draws(6));
    holds(tight_names(3, |n| owned_handles!(ReShuffle::new_in(n, &Sim))).draws(3));
}

#[test]
#[ignore = "deep"]
fn three_reshuffle_for_longer() {
    holds(tight_names(3, |n| owned_handles!(ReShuffle::new_in(n, &Sim))).draws(5));
}
