//! The objects for a `static`, and joining them with loads and stores.

use std::sync::Arc;

use waitless::fixed;
use waitless::memory::Loom;
use waitless::memory::loom::Model;
use waitless::prelude::*;
use waitless::splitter::Direction::Stop;

use crate::lock_scenarios::passages;
use crate::support::{assert_fences_needed, bounded, check, in_parallel, outcomes};

/// What `threads` threads get from `object`.
fn race<O: Send + Sync + 'static, T: Send + 'static>(
    loom: &Loom,
    threads: usize,
    object: O,
    run: fn(&O, usize) -> T,
) -> Vec<T> {
    let object = Arc::new(object);
    let task = |thread| {
        let object = object.clone();
        move || run(&object, thread)
    };
    in_parallel(loom, (0..threads).map(task))
}

fn owners_of_one_slot(loom: &Loom, threads: usize) -> usize {
    let joined = race(loom, threads, fixed::Splitter::<1, _>::new_in(loom), |splitter, _| {
        splitter.join_at(0).is_ok()
    });
    joined.into_iter().filter(|&joined| joined).count()
}

#[test]
fn a_contested_slot_has_one_owner_or_none_and_needs_both_fences() {
    assert_eq!(outcomes(&Model::new(), |loom: &Loom| owners_of_one_slot(loom, 2)), [0, 1].into());
    let body = |loom: &Loom| assert!(owners_of_one_slot(loom, 3) <= 1);
    assert_fences_needed(&bounded(3), &check(&bounded(3), body), 2, body);
}

#[test]
fn each_object_keeps_its_promise() {
    check(&bounded(2), |loom: &Loom| {
        let splitter = fixed::Splitter::<2, _>::new_in(loom);
        assert_ne!(
            race(loom, 2, splitter, |splitter, me| splitter.join_at(me).unwrap().split()),
            [Stop; 2]
        );
    });
    check(&bounded(2), |loom: &Loom| {
        let won = race(loom, 2, fixed::TrompVitanyi::new_in(loom), |duel, me| {
            duel.join_at(me).unwrap().try_win()
        });
        assert_ne!(won[0], won[1]);
    });
    check(&bounded(2), |loom: &Loom| {
        let read = race(loom, 2, fixed::Max::<4, _>::new_in(loom), |high, me| {
            high.write([1, 2][me]).unwrap();
            high.read()
        });
        assert!(read == [1, 2] || read == [2, 2]);
    });
    check(&bounded(2), passages::<fixed::Bakery<3, Loom>>(&[1, 2]));
    check(&bounded(2), passages::<fixed::YangAnderson<2, Loom>>(&[1, 2]));
}
