//! One entry for each algorithm.

use super::checks::{self, checks};
use super::entry::Harness;
use super::entry::Primitive::{CompareAndSwap, FetchAdd, Register, Swap, WideRegister};
use super::entry::Progress::{DeadlockFree, StarvationFree, WaitFree};
use super::{Entry, Family};
use crate::cost::{Passages, ScansAndUpdates, Splits};
use crate::lock::{self, RawLock};
use crate::memory::sim::{Collider, Spoiler};
use crate::process::MAX_PROCESSES;
use crate::snapshot::Aadgms;

/// Takes a workload with `_` in the place of its memory, and the adversary that costs it most.
macro_rules! harness {
    ($workload:ty, $adversary:ty) => {
        Harness::new::<$workload, $workload, $workload, $adversary>()
    };
}

pub(super) static ALL: &[Entry] = &[
    Entry {
        name: "peterson",
        type_name: "lock::Peterson",
        family: Family::Lock,
        authors: "Peterson 1981",
        primitives: &[Register],
        progress: StarvationFree,
        bound: "O(1) CC RMRs",
        max_processes: <lock::Peterson>::MAX_PROCESSES,
        checks: checks!(checks::lock::<lock::Peterson<_>>(Some(1))),
        harness: harness!(Passages<lock::Peterson<_>>, Collider),
    },
    Entry {
        name: "tournament",
        type_name: "lock::Tournament",
        family: Family::Lock,
        authors: "Peterson and Fischer 1977",
        primitives: &[Register],
        progress: StarvationFree,
        bound: "O(log n) CC RMRs",
        max_processes: MAX_PROCESSES,
        checks: checks!(checks::lock::<lock::Tournament<_>>(None)),
        harness: harness!(Passages<lock::Tournament<_>>, Collider),
    },
    Entry {
        name: "bakery",
        type_name: "lock::Bakery",
        family: Family::Lock,
        authors: "Lamport 1974",
        primitives: &[Register],
        progress: StarvationFree,
        bound: "O(n) CC RMRs",
        max_processes: MAX_PROCESSES,
        checks: checks!(checks::lock::<lock::Bakery<_>>(Some(1))),
        harness: harness!(Passages<lock::Bakery<_>>, Collider),
    },
    Entry {
        name: "fast-mutex",
        type_name: "lock::FastPath",
        family: Family::Lock,
        authors: "Lamport 1987",
        primitives: &[Register],
        progress: StarvationFree,
        bound: "12 steps alone",
        max_processes: MAX_PROCESSES,
        checks: checks!(checks::lock::<lock::FastPath<_>>(None)),
        harness: harness!(Passages<lock::FastPath<_>>, Collider),
    },
    Entry {
        name: "yang-anderson",
        type_name: "lock::YangAnderson",
        family: Family::Lock,
        authors: "Yang and Anderson 1995",
        primitives: &[Register],
        progress: StarvationFree,
        bound: "10 ceil(lg n) DSM RMRs",
        max_processes: MAX_PROCESSES,
        checks: checks!(checks::lock::<lock::YangAnderson<_>>(None)),
        harness: harness!(Passages<lock::YangAnderson<_>>, Collider),
    },
    Entry {
        name: "tas-lock",
        type_name: "lock::TestAndSet",
        family: Family::Lock,
        authors: "Anderson 1990",
        primitives: &[Swap],
        progress: DeadlockFree,
        bound: "2 steps alone",
        max_processes: MAX_PROCESSES,
        checks: checks!(checks::lock::<lock::TestAndSet<_>>(None)),
        harness: harness!(Passages<lock::TestAndSet<_>>, Collider),
    },
    Entry {
        name: "ticket",
        type_name: "lock::Ticket",
        family: Family::Lock,
        authors: "Mellor-Crummey and Scott 1991",
        primitives: &[FetchAdd],
        progress: StarvationFree,
        bound: "O(n) CC RMRs",
        max_processes: MAX_PROCESSES,
        checks: checks!(checks::lock::<lock::Ticket<_>>(Some(1))),
        harness: harness!(Passages<lock::Ticket<_>>, Collider),
    },
    Entry {
        name: "mcs",
        type_name: "lock::Mcs",
        family: Family::Lock,
        authors: "Mellor-Crummey and Scott 1991",
        primitives: &[Swap, CompareAndSwap],
        progress: StarvationFree,
        bound: "4 DSM RMRs",
        max_processes: MAX_PROCESSES,
        checks: checks!(checks::lock::<lock::Mcs<_>>(Some(1))),
        harness: harness!(Passages<lock::Mcs<_>>, Collider),
    },
    Entry {
        name: "splitter",
        type_name: "splitter::Splitter",
        family: Family::Splitter,
        authors: "Moir and Anderson 1995",
        primitives: &[Register],
        progress: WaitFree,
        bound: "4 steps",
        max_processes: MAX_PROCESSES,
        checks: checks!(checks::splitter()),
        harness: harness!(Splits<_>, Collider),
    },
    Entry {
        name: "aadgms",
        type_name: "snapshot::Aadgms",
        family: Family::Snapshot,
        authors: "Afek, Attiya, Dolev, Gafni, Merritt and Shavit 1993",
        primitives: &[WideRegister],
        progress: WaitFree,
        bound: "scan n^2 - 1 steps, update n^2",
        max_processes: <Aadgms<u64>>::MAX_PROCESSES,
        checks: checks!(checks::aadgms()),
        harness: harness!(ScansAndUpdates<Aadgms<u64, _>>, Spoiler),
    },
];
