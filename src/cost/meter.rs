//! Costs gathered by process and operation.

use std::collections::BTreeMap;
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::OperationCosts;
use super::statistics::Histograms;
use crate::memory::{Cost, Metered};
use crate::process::ProcessId;

/// Gathers the costs of operations on [`Metered`] objects, from any number of threads.
///
/// ```
/// use waitless::cost::Meter;
/// use waitless::memory::Metered;
/// use waitless::prelude::*;
/// use waitless::snapshot::Aadgms;
///
/// let (meter, mut board) = (Meter::new(), Aadgms::new_in(4, 0u64, &Metered));
/// std::thread::scope(|scope| {
///     for mut me in board.join_all() {
///         let meter = &meter;
///         scope.spawn(move || {
///             meter.record(me.id(), "update", || me.update(1));
///             meter.record(me.id(), "scan", || me.scan().len());
///         });
///     }
/// });
///
/// let scans = meter.report().operation("scan").unwrap();
/// assert_eq!(scans.count, 4);
/// assert!(scans.steps.max <= 4 * 4 - 1);
/// ```
#[derive(Debug, Default)]
pub struct Meter {
    report: Mutex<Report>,
}

impl Meter {
    /// A meter with nothing recorded.
    pub fn new() -> Self {
        Self::default()
    }

    /// Runs `call` under [`Metered::measure`], and files its cost under `process` and `operation`.
    pub fn record<T>(
        &self,
        process: ProcessId,
        operation: &'static str,
        call: impl FnOnce() -> T,
    ) -> T {
        let (result, cost) = Metered::measure(process, call);
        self.add(process, operation, cost);
        result
    }

    /// Files a cost that was measured elsewhere, as by [`Sim::measure`](crate::memory::Sim::measure).
    pub fn add(&self, process: ProcessId, operation: &'static str, cost: Cost) {
        self.lock().costs.entry(operation).or_default().entry(process).or_default().add(cost);
    }

    /// What has been recorded so far.
    pub fn report(&self) -> Report {
        self.lock().clone()
    }

    fn lock(&self) -> MutexGuard<'_, Report> {
        self.report.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Costs by operation and by process.
#[derive(Clone, Debug, Default)]
pub struct Report {
    costs: BTreeMap<&'static str, BTreeMap<ProcessId, Histograms>>,
    livelocks: u64,
}

impl Report {
    pub(super) fn with_livelocks(self, livelocks: u64) -> Self {
        Self { livelocks, ..self }
    }

    /// How many livelocks a [simulation](super::Experiment::simulate) had to end. If there were any, the costs of the operations
    /// that were caught in them say only how long it waited.
    pub fn livelocks(&self) -> u64 {
        self.livelocks
    }
    /// Each operation with its costs over all processes, by name.
    pub fn operations(&self) -> impl Iterator<Item = (&'static str, OperationCosts)> {
        self.costs.keys().filter_map(|&name| Some((name, self.operation(name)?)))
    }

    /// One operation's costs over all processes, if it was ever called.
    pub fn operation(&self, name: &str) -> Option<OperationCosts> {
        let mut all = Histograms::default();
        self.costs.get(name)?.values().for_each(|histograms| all.merge(histograms));
        all.summarize()
    }

    /// One operation's costs for one process, if that process ever called it.
    pub fn operation_by(&self, name: &str, process: ProcessId) -> Option<OperationCosts> {
        self.costs.get(name)?.get(&process)?.summarize()
    }
}
