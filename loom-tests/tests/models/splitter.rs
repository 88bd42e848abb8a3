//! The splitter's three promises.

use std::sync::Arc;

use crate::support::{assert_fences_needed, bounded, check, in_parallel, outcomes};
use waitless::memory::Loom;
use waitless::memory::loom::Model;
use waitless::splitter::Direction::{self, Down, Right, Stop};
use waitless::splitter::Splitter;

fn race(loom: &Loom, processes: usize) -> Vec<Direction> {
    let splitter = Arc::new(Splitter::new_in(processes, loom));
    let task = |_| {
        let me = splitter.join_owned().unwrap();
        move || me.split()
    };
    let mut directions = in_parallel(loom, (0..processes).map(task));
    directions.sort();

    let count = |direction| directions.iter().filter(|&&d| d == direction).count();
    assert!(count(Stop) <= 1 && count(Right) < processes && count(Down) < processes);
    directions
}

#[test]
fn two_processes_have_exactly_three_outcomes() {
    let found = outcomes(&Model::new(), |loom: &Loom| race(loom, 2));
    assert_eq!(found, [vec![Stop, Right], vec![Stop, Down], vec![Right, Down]].into());
}

#[test]
fn three_processes_keep_the_promises_and_need_both_fences() {
    let body = |loom: &Loom| drop(race(loom, 3));
    let sites = check(&bounded(3), body);
    assert_fences_needed(&bounded(3), &sites, 2, body);
}
