//! The AADGMS snapshot from loads and stores alone.

use super::*;
use crate::snapshot::{AadgmsRegisters, AadgmsRegistersHandle};

pub(super) const ENTRY: Entry = Entry {
    name: "aadgms-registers",
    type_name: "snapshot::AadgmsRegisters",
    family: Family::Snapshot,
    authors: "Afek, Attiya, Dolev, Gafni, Merritt and Shavit 1993",
    primitives: &[Register],
    allocations: &[Never, Never],
    progress: WaitFree,
    bound: "scan (n^2 - 1)(7n - 11) steps, update 4(n - 1) more",
    bounds: BOUNDS,
    max_processes: <AadgmsRegisters<u64>>::MAX_PROCESSES,
    checks: Checks::new(check).preemptions(2, 1).weak_sim_processes(2),
    harness: harness!(Counting<Scanning<AadgmsRegisters<u64, _>>>, Spoiler),
};

const BOUNDS: &[Bound] = &[
    worst("update", "(n² - 1)(7n - 11) + 4(n - 1)", |n| scan_steps(n) + 4 * (n - 1)),
    worst("scan", "(n² - 1)(7n - 11)", scan_steps),
];

fn scan_steps(n: usize) -> usize {
    (n * n - 1) * (7 * n).saturating_sub(11)
}

impl<M: RmwMemory> Board for AadgmsRegisters<u64, M> {
    type Memory = M;
    type Handle<'a> = AadgmsRegistersHandle<'a, u64, M>;

    fn make(processes: usize, memory: &M) -> Result<Self, SizeError> {
        Self::try_new_in(processes, 0, memory)
    }

    fn handle(&self) -> Result<Self::Handle<'_>, Full> {
        self.join()
    }
}

fn check(_: Checker) -> Plan {
    let build: Build<_> =
        |n, memory| handles(AadgmsRegisters::new_in(n, 0, memory), AadgmsRegisters::join_owned);
    let check = object(build).scenario([vec![U(1), S, U(2)], vec![U(1), S]]).scenario([
        vec![U(1), U(2)],
        vec![U(1)],
        vec![S],
    ]);
    bounded_by(BOUNDS, check)
}
