//! Helping and fall-back paths, each forced by a schedule, and proved reached by a register that only it touches.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::rc::Rc;

use rand::rngs::SmallRng;
use rand::{RngExt, SeedableRng};
use waitless::memory::Sim;
use waitless::memory::sim::{Access, Adversary, Choice, Simulation, View};
use waitless::prelude::*;
use waitless::{snapshot, tas};

use crate::races::owned_handles;

/// Runs processes in bursts of up to `longest` steps, and notes which registers they read.
struct Bursts {
    generator: SmallRng,
    longest: u32,
    left: u32,
    read: BTreeSet<&'static str>,
}

impl Bursts {
    fn up_to(longest: u32) -> Self {
        Self { generator: SmallRng::seed_from_u64(1), longest, left: 0, read: BTreeSet::new() }
    }
}

impl Adversary for Bursts {
    fn choose(&mut self, view: &View<'_>) -> Choice {
        let next = view
            .last()
            .filter(|&last| self.left > 0 && view.is_runnable(last))
            .unwrap_or_else(|| {
                let next = view.runnable()[self.generator.random_range(0..view.runnable().len())];
                // The first process is slow, so that the others overtake it.
                self.left = self
                    .generator
                    .random_range(1..=if next.index() == 0 { 2 } else { self.longest });
                next
            });
        self.left -= 1;
        let read = view.pending(next).filter(|step| step.access() == Access::Read);
        self.read.extend(read.map(|step| view.label(step.register()).name()));
        Choice::Step(next)
    }
}

/// Has each handle count up and scan, and checks that every view is fresh and that all form a chain.
fn count_and_scan<H: Update<u64> + Scan<u64> + Handle + 'static>(
    adversary: &mut Bursts,
    handles: impl Fn() -> Vec<H>,
) {
    let done = Rc::new(RefCell::new([0; 3]));
    let process = |mut me: H| {
        let done = done.clone();
        let mut round = move |count| {
            me.try_update(count).unwrap();
            done.borrow_mut()[me.index()] = count;
            let before = *done.borrow();
            let view = me.scan().to_vec();
            assert!(
                (0..3).all(|i| (before[i]..=done.borrow()[i] + 1).contains(&view[i])),
                "{view:?} after {before:?}"
            );
            view
        };
        move || (1..=20).map(&mut round).collect::<Vec<_>>()
    };
    let run = Simulation::new().run(adversary, || handles().into_iter().map(process)).unwrap();
    let mut views: Vec<_> = run.into_outputs().into_iter().flatten().flatten().collect();
    views.sort();
    assert!(views.is_sorted_by(|earlier, later| earlier.iter().zip(later).all(|(a, b)| a <= b)));
}

#[test]
fn a_lattice_scan_that_loses_two_rounds_borrows_a_result() {
    let mut adversary = Bursts::up_to(100);
    (0..20).for_each(|_| {
        count_and_scan(&mut adversary, || owned_handles!(snapshot::Lattice::new_in(3, 0, &Sim)))
    });
    assert!(adversary.read.contains("result"), "{:?}", adversary.read);
}

#[test]
fn a_multi_scanner_that_loses_takes_the_winners_offer_or_its_kept_copy() {
    let mut adversary = Bursts::up_to(30);
    (0..50).for_each(|_| {
        count_and_scan(&mut adversary, || {
            owned_handles!(snapshot::MultiScanner::new_in(3, 0, &Sim))
        })
    });
    assert!(adversary.read.is_superset(&["offer", "won"].into()), "{:?}", adversary.read);
}

/// Gives the updater 40 steps, which is several updates, for each of the scanner's. No double collect is ever clean.
struct Relentless;

impl Adversary for Relentless {
    fn choose(&mut self, view: &View<'_>) -> Choice {
        let runnable = view.runnable();
        Choice::Step(runnable[if view.turns() % 41 == 40 { 0 } else { runnable.len() - 1 }])
    }
}

#[test]
fn a_scan_beside_endless_updates_ends_only_by_borrowing() {
    fn scanned<H: Update<u64> + Scan<u64> + Handle + 'static>(handles: impl Fn() -> Vec<H>) -> u64 {
        let process = |mut me: H| {
            move || {
                (1..=1000 * me.index() as u64).for_each(|count| me.try_update(count).unwrap());
                me.scan()[1]
            }
        };
        Simulation::new()
            .run(Relentless, || handles().into_iter().map(process))
            .unwrap()
            .into_outputs()[0]
            .unwrap()
    }
    assert!((1..200).contains(&scanned(|| owned_handles!(snapshot::Aadgms::new_in(2, 0, &Sim)))));
    assert!(
        (1..200).contains(&scanned(|| owned_handles!(snapshot::BoundedAadgms::new_in(2, 0, &Sim))))
    );
    // This one has no helping, and so must outlast the updates.
    assert_eq!(scanned(|| owned_handles!(snapshot::DoubleCollect::new_in(2, 0, &Sim))), 1000);
}

#[test]
fn those_whom_a_fast_election_cannot_place_play_a_tournament() {
    fn races<H: Compete + 'static>(handles: impl Fn() -> Vec<H>) {
        let mut adversary = Bursts::up_to(2);
        for seed in 0..300 {
            let run = Simulation::new()
                .seed(seed)
                .run(&mut adversary, || handles().into_iter().map(|me| || me.try_win()));
            assert_eq!(
                run.unwrap().into_outputs().into_iter().filter(|&won| won == Some(true)).count(),
                1
            );
        }
        assert!(adversary.read.contains("match"), "{:?}", adversary.read);
    }
    races(|| owned_handles!(tas::RatRace::new_in(2, &Sim)));
    races(|| owned_handles!(tas::Sifting::new_in(2, &Sim)));
}
