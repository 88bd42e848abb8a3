//! Test-and-set and sifters.

use std::collections::BTreeSet;

use waitless::catalog::{self, Schedule};
use waitless::cost::{Experiment, OperationCosts};
use waitless::memory::sim::{Adversary, Collider, Random, RoundRobin, Simulation, Solo, Sorter};
use waitless::memory::{Metered, Sim};
use waitless::prelude::*;
use waitless::tas::{
    Atomic, GeometricSifter, LogStar, RatRace, Sifter, Sifting, Tournament, TrompVitanyi,
};

use crate::allocator::usage_of;
use crate::races::{explore, owned_handles, race};

fn one_winner(won: Vec<bool>) {
    assert_eq!(won.iter().filter(|&&won| won).count(), 1, "{won:?}");
}

/// Two processes are searched for `$depth` steps in all, with no loop closed. `every_coin` has the larger searches.
macro_rules! tas_tests {
    ($module:ident: $type:ident, depth: $depth:expr, most_alone: $alone:expr, most_bytes: $bytes:expr) => {
        mod $module {
            use super::*;

            const MOST: usize = <$type>::MAX_PROCESSES;

            #[test]
            fn one_wins_each_race_on_threads() {
                let processes = MOST.min(3);
                let build = |seed| $type::new(processes).with_seed(seed);
                race(processes, build, |tas, _| tas.join().unwrap().try_win(), one_winner);
            }

            #[test]
            fn exactly_one_wins_under_every_schedule_and_coin_and_any_can() {
                let found =
                    explore($depth, || owned_handles!($type::new_in(2, &Sim)), Compete::try_win);
                assert_eq!(
                    *found.outcomes(),
                    BTreeSet::from([true, false].map(|won| vec![Some(won), Some(!won)]))
                );
            }

            #[test]
            fn one_wins_in_a_crowd_under_each_adversary() {
                for (seed, processes) in (0..200).zip([1, 2, 5, 7, 16, 33].into_iter().cycle()) {
                    let adversaries: [Box<dyn Adversary>; 3] = [
                        Box::new(Random::new(seed)),
                        Box::new(Collider::new()),
                        Box::new(Sorter::new()),
                    ];
                    for adversary in adversaries {
                        let handles = || owned_handles!($type::new_in(MOST.min(processes), &Sim));
                        one_winner(outputs(seed, adversary, handles, Compete::try_win));
                    }
                }
            }

            #[test]
            fn a_reset_leaves_nothing_of_a_contended_race() {
                let tas = std::cell::RefCell::new(None);
                for seed in 0..50 {
                    // Each run is a simulation of its own, so the reset is tried outside one, on what it left.
                    let handles = || {
                        let object = std::sync::Arc::new($type::new_in(MOST.min(6), &Sim));
                        *tas.borrow_mut() = Some(object.clone());
                        std::iter::from_fn(|| object.join_owned().ok()).collect()
                    };
                    one_winner(outputs(seed, Sorter::new(), handles, Compete::try_win));
                    let mut tas = std::sync::Arc::into_inner(tas.take().unwrap()).unwrap();
                    for first in 0..tas.processes() {
                        tas.reset();
                        assert!(tas.join_all().nth(first).unwrap().try_win());
                    }
                }
            }

            #[test]
            fn it_keeps_to_its_sizes_and_resets_without_allocating() {
                let mut tas = None;
                let bytes = usage_of(|| tas = Some($type::new(MOST.min(1024)))).live_bytes;
                assert!(bytes <= $bytes, "{bytes}");
                let mut tas = tas.unwrap();
                let races = || {
                    (0..3).for_each(|_| {
                        assert_eq!(
                            tas.join_all().map(|me| usize::from(me.try_win())).sum::<usize>(),
                            1
                        );
                        assert!(tas.join().is_err());
                        tas.reset();
                    })
                };
                assert_eq!(usage_of(races).allocations, 0);
                assert!($type::new(MOST).join().unwrap().try_win());
            }

            #[test]
            fn a_process_alone_is_quick() {
                let tas = $type::new_in(MOST.min(1024), &Metered);
                let me = tas.join().unwrap();
                let (won, cost) = Metered::measure(me.id(), || me.try_win());
                assert!(won && cost.steps <= $alone && cost.rmw == 0, "{cost:?}");
            }
        }
    };
}

tas_tests!(tromp_vitanyi: TrompVitanyi, depth: 36, most_alone: 2, most_bytes: 2);
tas_tests!(tournament: Tournament, depth: 32, most_alone: 22, most_bytes: 3100);
tas_tests!(rat_race: RatRace, depth: 32, most_alone: 10, most_bytes: 19 * 1024);
tas_tests!(sifting: Sifting, depth: 32, most_alone: 26, most_bytes: 3 * 1024 + 400);
tas_tests!(log_star: LogStar, depth: 32, most_alone: 10, most_bytes: 35 * 1024);

pub fn outputs<H: 'static, T: 'static>(
    seed: u64,
    adversary: impl Adversary,
    handles: impl FnOnce() -> Vec<H>,
    run: fn(H) -> T,
) -> Vec<T> {
    let processes = || handles().into_iter().map(|me| move || run(me));
    let run = Simulation::new().seed(seed).unrecorded().run(adversary, processes).unwrap();
    run.into_outputs().into_iter().map(Option::unwrap).collect()
}

#[test]
fn one_wins_each_race_on_the_hardware_one() {
    race(3, |_| Atomic::new(), |tas, _| tas.try_win(), one_winner);
    let mut tas = Atomic::new();
    assert!(tas.try_win());
    tas.reset();
    assert!(tas.try_win());
}

fn costs(name: &str, processes: usize, rounds: usize, schedule: Schedule) -> OperationCosts {
    let report =
        catalog::find(name).unwrap().cost(&Experiment::new(processes).rounds(rounds), schedule);
    report.unwrap().operation("test-and-set").unwrap()
}

#[test]
fn tromp_vitanyi_averages_its_ten_steps_against_the_adversary() {
    let mean = costs("tromp-vitanyi", 2, 5000, Schedule::Adversary).steps.mean;
    assert!((9.5..=11.0).contains(&mean), "{mean}");
}

/// The mean over races of the costliest process's steps. Round-robin lets all of them past the gate.
fn costliest(name: &str, processes: usize) -> f64 {
    let race = |seed| {
        let experiment = Experiment::new(processes).rounds(1).seed(seed);
        let report = catalog::find(name).unwrap().cost(&experiment, Schedule::RoundRobin).unwrap();
        report.operation("test-and-set").unwrap().steps.max as f64
    };
    (0..20).map(race).sum::<f64>() / 20.0
}

#[test]
fn sifting_grows_more_slowly_than_the_tournament() {
    let growth = |name| {
        let [small, large] = [16, 1024].map(|n| costliest(name, n));
        println!("{name}: {small} to {large}");
        large - small
    };
    let tournament = growth("tas-tournament");
    assert!(2.0 * growth("tas-sifting") < tournament && 2.0 * growth("tas-log-star") < tournament);
}

#[test]
fn an_adaptive_adversary_defeats_the_sifters() {
    let all = vec![true; 256];
    assert_eq!(
        outputs(1, Sorter::new(), || owned_handles!(Sifter::new_in(256, &Sim)), Sift::sift),
        all
    );
    assert_eq!(
        outputs(
            1,
            Sorter::new(),
            || owned_handles!(GeometricSifter::new_in(256, &Sim)),
            Sift::sift
        ),
        all
    );
    for name in ["tas-sifting", "tas-log-star"] {
        let [oblivious, adaptive] = [Schedule::RoundRobin, Schedule::Adversary]
            .map(|schedule| costs(name, 128, 10, schedule).steps.mean);
        // Nobody drops out, so the average process goes all the way.
        assert!(adaptive > 4.0 * oblivious, "{name}: {oblivious} and {adaptive}");
    }
}

#[test]
fn sifters_leave_few_survivors_under_an_oblivious_adversary() {
    fn mean<H: Sift + 'static>(handles: fn() -> Vec<H>) -> f64 {
        let survivors =
            |seed| outputs(seed, Solo, handles, H::sift).into_iter().filter(|&stays| stays).count();
        (0..1000).map(survivors).sum::<usize>() as f64 / 1000.0
    }
    let plain = mean(|| owned_handles!(Sifter::new_in(64, &Sim)));
    let geometric = mean(|| owned_handles!(GeometricSifter::new_in(64, &Sim)));
    println!("of 64: {plain}, {geometric}");
    assert!((8.0..=2.0 * 8.0).contains(&plain) && (1.0..=3.0 * 6.0).contains(&geometric));
}

#[test]
fn rat_race_costs_what_the_racers_do_not_what_the_slots_do() {
    let steps = |slots| {
        let handles = || RatRace::new_in(slots, &Sim).into();
        let four =
            |tas: std::sync::Arc<RatRace<Sim>>| (0..4).map(|_| tas.join_owned().unwrap()).collect();
        let race = |seed| {
            outputs(
                seed,
                RoundRobin,
                || four(handles()),
                |me| Sim::measure(|| me.try_win()).1.steps,
            )
        };
        (0..100).flat_map(race).sum::<u64>()
    };
    assert!(steps(1024) <= steps(64) * 11 / 10);
}

#[test]
fn the_seed_decides_the_coins() {
    let survivors =
        |seed| Sifter::new(256).with_seed(seed).join_all().map(Sift::sift).collect::<Vec<_>>();
    assert_eq!(survivors(1), survivors(1));
    assert_ne!(survivors(1), survivors(2));
}
