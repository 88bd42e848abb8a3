//! The checks of the agreement tasks.

use super::{Effort, all_handles};
use crate::agreement::{
    Approximate, ApproximateHandle, ImmediateSnapshot, ImmediateSnapshotHandle, Safe, SafeHandle,
};
use crate::catalog::workloads::rules;
use crate::check::{Check, Once};
use crate::prelude::*;

pub(in crate::catalog) fn safe<M: Effort>() -> Check<M, Once> {
    let propose = |me: SafeHandle<'static, usize, M>| {
        let index = me.index();
        let proposed = me.propose(index);
        proposed.poll().unwrap_or_else(|| proposed.wait())
    };
    let sentence = "all must get the same one of their proposals";
    M::with_crashes(
        Check::task(all_handles!(Safe), propose, sentence, rules::are_one_proposal).processes(3),
    )
}

pub(in crate::catalog) fn immediate<M: Effort>() -> Check<M, Once> {
    let scan = |me: ImmediateSnapshotHandle<'static, usize, M>| {
        let index = me.index();
        me.update_and_scan(index)
    };
    let sentence =
        "a view must have its own input and the views of those in it, and views must form a chain";
    M::with_crashes(
        Check::task(all_handles!(ImmediateSnapshot), scan, sentence, rules::are_immediate)
            .processes(3),
    )
    .step_bound(|_, n| (n * n + 2) as u64)
}

/// Process i proposes i.
pub(in crate::catalog) fn approximate<M: Effort>() -> Check<M, Once> {
    const EPSILON: f64 = 0.75;
    let propose = |me: ApproximateHandle<'static, M>| {
        let index = me.index();
        me.propose(index as f64).expect("it is finite")
    };
    let sentence = "outputs must lie between the inputs, and within 0.75 of one another";
    let check = Check::task(all_handles!(Approximate, EPSILON), propose, sentence, |outputs| {
        rules::are_close(outputs, EPSILON)
    });
    M::with_crashes(check.scenario([[Once]; 2]).scenario([[Once]; 3]))
        .step_bound(|_, n| 11 * (n * n) as u64)
}
