//! The checks of snapshots and of lattice agreement.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::{Effort, all_handles, handles, lg};
use crate::check::spec::SnapshotCall::{self, Scan as S, Update as U};
use crate::check::spec::{self, Reply};
use crate::check::{Check, Once};
use crate::process::Handle;
use crate::snapshot::{self, Scan, Update};
use crate::{Full, agreement};

type SnapshotCheck<M> = Check<M, SnapshotCall>;

fn object<M: Effort, H: Update<u64> + Scan<u64> + Send + 'static>(
    build: fn(usize, &M) -> Vec<H>,
) -> SnapshotCheck<M> {
    let perform = |me: &mut H, call| match call {
        S => Reply::Value(me.scan().to_vec()),
        U(value) => {
            me.update(value);
            Reply::Done
        }
    };
    Check::object(spec::Snapshot::new(), build, perform)
}

/// Two processes that do both; an updater busy enough to be borrowed from; two updaters and two scanners.
pub(in crate::catalog) fn snapshot<M: Effort, H: Update<u64> + Scan<u64> + Send + 'static>(
    build: fn(usize, &M) -> Vec<H>,
) -> SnapshotCheck<M> {
    object(build)
        .scenario([vec![U(1), S, U(2)], vec![U(1), U(2), S]])
        .scenario([vec![U(1), U(2)], vec![U(1)], vec![S]])
        .scenario([[U(1)], [U(1)], [S], [S]])
}

fn bounded_by<M: Effort>(
    check: SnapshotCheck<M>,
    scan: fn(u64) -> u64,
    update: fn(u64) -> u64,
) -> SnapshotCheck<M> {
    check.step_bound(move |call, n| if *call == S { scan(n as u64) } else { update(n as u64) })
}

pub(in crate::catalog) fn aadgms<M: Effort>() -> SnapshotCheck<M> {
    bounded_by(snapshot(all_handles!(snapshot::Aadgms, 0)), |n| n * n - 1, |n| n * n)
}

pub(in crate::catalog) fn double_collect<M: Effort>() -> SnapshotCheck<M> {
    M::with_crashes(snapshot(all_handles!(snapshot::DoubleCollect, 0)))
}

pub(in crate::catalog) fn bounded_aadgms<M: Effort>() -> SnapshotCheck<M> {
    bounded_by(
        snapshot(all_handles!(snapshot::BoundedAadgms, 0)),
        |n| 4 * n * (n - 1),
        |n| 4 * n * (n - 1) + n,
    )
}

pub(in crate::catalog) fn lattice<M: Effort>() -> SnapshotCheck<M> {
    bounded_by(snapshot(all_handles!(snapshot::Lattice, 0)), |n| 44 * n, |n| 44 * n + 1)
}

pub(in crate::catalog) fn multi_scanner<M: Effort>() -> SnapshotCheck<M> {
    bounded_by(snapshot(all_handles!(snapshot::MultiScanner, 0)), |n| 4 * n + 15, |_| 3)
}

pub(in crate::catalog) fn max_array<M: Effort>() -> SnapshotCheck<M> {
    // Each level takes a max-array write and read, and three steps on states.
    let update = |n| {
        let v = lg(2 * n + 1);
        lg(n) * ((3 * v + 1) * v + 2 * v + 3) + 2 * v + 1
    };
    bounded_by(snapshot(all_handles!(snapshot::MaxArray, 2, 0)), |n| lg(2 * n + 1) + 1, update)
}

/// An updater, and for the last process the scanner too.
struct Roles<M: Effort>(
    snapshot::SingleScannerHandle<'static, u64, M>,
    Option<snapshot::SoleScanner<'static, u64, M>>,
);

impl<M: Effort> Roles<M> {
    fn join(snapshot: &Arc<snapshot::SingleScanner<u64, M>>) -> Result<Self, Full> {
        let updater = snapshot.join_owned()?;
        let scanner =
            (updater.index() + 1 == snapshot.processes()).then(|| snapshot.scanner_owned());
        Ok(Self(updater, scanner.transpose()?))
    }
}

impl<M: Effort> Update<u64> for Roles<M> {
    type Outcome = ();

    fn update(&mut self, value: u64) {
        self.0.update(value);
    }
}

impl<M: Effort> Scan<u64> for Roles<M> {
    fn scan(&mut self) -> &[u64] {
        self.1.as_mut().expect("only the last process scans").scan()
    }
}

pub(in crate::catalog) fn single_scanner<M: Effort>() -> SnapshotCheck<M> {
    let check =
        object(|n, memory| handles(snapshot::SingleScanner::new_in(n, 0, memory), Roles::join))
            .scenario([vec![U(1), U(2), U(1)], vec![S, U(1), S, S]])
            .scenario([vec![U(1), U(2)], vec![U(1), U(2)], vec![S, S]]);
    bounded_by(M::with_crashes(check), |n| 2 * n + 1, |_| 3)
}

pub(in crate::catalog) fn lattice_agreement<M: Effort>() -> Check<M, Once> {
    let build = |n, memory: &M| {
        handles(agreement::Lattice::new_in(n, memory), agreement::Lattice::join_owned)
    };
    let propose = |me: agreement::LatticeHandle<'static, BTreeSet<usize>, M>| {
        let own = BTreeSet::from([me.index()]);
        me.propose(own)
    };
    let rule = |results: &[Option<BTreeSet<usize>>]| {
        let all = || {
            results.iter().enumerate().filter_map(|(index, result)| Some((index, result.as_ref()?)))
        };
        all().all(|(index, own)| {
            own.contains(&index)
                && own.last() < Some(&results.len())
                && all().all(|(_, other)| own.is_subset(other) || other.is_subset(own))
        })
    };
    let sentence =
        "each result must have its own input and only inputs, and any two must be comparable";
    M::with_crashes(
        Check::task(build, propose, sentence, rule).processes(3).step_bound(|_, n| 16 * n as u64),
    )
}
