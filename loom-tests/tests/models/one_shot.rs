//! Test-and-set, consensus and renaming each fail when a write that they count on is weakened.

use std::sync::Arc;

use waitless::consensus::{AdoptCommit, Cas, Consensus, Decision};
use waitless::memory::{Loom, UnsafeCell};
use waitless::prelude::*;
use waitless::rename::{Grid, Line, Network};
use waitless::tas::TrompVitanyi;

use crate::support::{in_parallel, needs, two};

#[test]
fn a_duel_needs_its_claim() {
    needs("stance", |loom: &Loom| {
        let won = two!(loom, TrompVitanyi::new_in(2, loom), Compete::try_win);
        assert_ne!(won[0], won[1]);
    });
}

#[test]
fn adopt_commit_needs_its_announcement() {
    needs("proposed", |loom: &Loom| {
        let object = Arc::new(AdoptCommit::new_in(2, loom));
        let propose =
            |(value, object): (u32, Arc<AdoptCommit<Loom>>)| move || object.propose(value).unwrap();
        let decisions = in_parallel(loom, [(0, object.clone()), (1, object)].map(propose));
        let committed = decisions.iter().any(|decision| matches!(decision, Decision::Commit(_)));
        assert!(!committed || decisions[0].value() == decisions[1].value());
    });
}

#[test]
fn consensus_needs_its_compare_and_swap_to_carry_the_proposal() {
    needs("winner", |loom: &Loom| {
        let object = Arc::new(Consensus::<Cas<_>, u8>::new_in(2, loom));

        let decided = in_parallel(
            loom,
            [0, 1]
                .map(|value| (object.join_owned().unwrap(), value))
                .map(|(me, value)| move || me.propose(value)),
        );
        assert_eq!(decided[0], decided[1]);
    });
}

#[test]
fn renaming_needs_its_doors_and_its_comparators() {
    needs("closed", |loom: &Loom| {
        let names = two!(loom, Grid::new_in(2, loom), Rename::rename);
        assert_ne!(names[0], names[1]);
    });
    needs("comparator", |loom: &Loom| {
        let names = two!(loom, Network::new_in(2, loom), Rename::rename);
        assert_ne!(names[0], names[1]);
    });
}

/// This is all that `PerThread` shares between threads: a line, and a cell for each name.
#[test]
fn a_line_hands_over_what_its_names_guard() {
    struct Lender(Line<Loom>, [UnsafeCell<(), Loom>; 2]);
    // SAFETY: the cells are empty, and no pointer to one is followed.
    unsafe impl Sync for Lender {}

    needs("taken", |loom: &Loom| {
        let lender = Arc::new(Lender(Line::new_in(2, loom), [(); 2].map(UnsafeCell::new)));
        let borrow = |lender: Arc<Lender>| {
            move || lender.0.acquire().map(|name| _ = lender.1[name.get()].as_mut_ptr()).is_ok()
        };
        assert!(
            in_parallel(loom, [lender.clone(), lender.clone(), lender].map(borrow)).contains(&true)
        );
    });
}
