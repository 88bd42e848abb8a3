//! A slot has one owner at a time, and hands its local state over safely.

use std::sync::Arc;

use crate::support::{assert_needed, bounded, check, in_parallel, outcomes};
use waitless::memory::Loom;
use waitless::memory::loom::Model;
use waitless::process::{Group, ProcessCount, Tenure};

/// Threads join, write their slot's local state (a loom cell) and leave. Gives how many got in.
fn come_and_go(loom: &Loom, slots: usize, threads: usize, tenure: Tenure) -> usize {
    let slots = ProcessCount::try_new(slots, slots).unwrap();
    let group = Arc::new(Group::new_in(slots, tenure, (), |_| 0, loom));
    let visit = |_| {
        let group = group.clone();
        move || group.join().map(|mut me| *me.parts().1 += 1).is_ok()
    };
    in_parallel(loom, (0..threads).map(visit)).into_iter().filter(|&joined| joined).count()
}

#[test]
fn the_hand_over_needs_both_its_orderings() {
    let body = |loom: &Loom| assert!(come_and_go(loom, 1, 3, Tenure::LongLived) >= 1);
    let sites = check(&bounded(4), body);
    assert_eq!(sites.len(), 2);
    sites.into_iter().for_each(|site| assert_needed(&bounded(4), site, body));
}

#[test]
fn as_many_threads_as_slots_never_find_it_full() {
    let joined = outcomes(&bounded(3), |loom: &Loom| come_and_go(loom, 3, 3, Tenure::LongLived));
    assert_eq!(joined, [3].into());
}

#[test]
fn one_shot_slots_are_handed_out_exactly_once() {
    let joined = outcomes(&Model::new(), |loom: &Loom| come_and_go(loom, 2, 3, Tenure::OneShot));
    assert_eq!(joined, [2].into());
}
