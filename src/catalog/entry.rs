//! What the catalog knows about one algorithm.

use std::fmt;

use crate::cost::{Error, Experiment, Report, Trial, Workload};
use crate::memory::{Metered, Native};

/// Declares an enum whose variants print as the given words.
macro_rules! vocabulary {
    ($(#[$doc:meta])* $name:ident { $($(#[$meaning:meta])* $variant:ident => $text:literal,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum $name {
            $($(#[$meaning])* $variant,)*
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(match self {
                    $(Self::$variant => $text,)*
                })
            }
        }
    };
}

vocabulary! {
    /// The problem that an algorithm solves.
    Family {
        /// Mutual exclusion.
        Lock => "lock",
        /// Letting at most one process through.
        Splitter => "splitter",
        /// Reading many components at one instant.
        Snapshot => "snapshot",
    }
}

vocabulary! {
    /// Who is sure to finish.
    Progress {
        /// Some process does, if none stops.
        DeadlockFree => "deadlock-free",
        /// Every process does, if none stops.
        StarvationFree => "starvation-free",
        /// Every process does in a bounded number of its own steps, whatever the others do.
        WaitFree => "wait-free",
    }
}

vocabulary! {
    /// What an algorithm needs of the memory.
    Primitive {
        /// Loads and stores of words.
        Register => "register",
        /// [Wide](crate::memory::wide) single-writer registers.
        WideRegister => "wide-register",
        /// Swap.
        Swap => "swap",
        /// Fetch-and-add.
        FetchAdd => "fetch-add",
        /// Compare-and-swap.
        CompareAndSwap => "compare-and-swap",
    }
}

/// One algorithm.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Entry {
    /// Its name on the command line.
    pub name: &'static str,
    /// The path of its type within the crate.
    pub type_name: &'static str,
    /// The problem that it solves.
    pub family: Family,
    /// Its authors and year.
    pub authors: &'static str,
    /// What it needs of the memory, leaving aside `join` and `try_lock`.
    pub primitives: &'static [Primitive],
    /// Its progress guarantee.
    pub progress: Progress,
    /// Its cost in words, for n processes.
    pub bound: &'static str,
    /// The most processes that it takes.
    pub max_processes: usize,
    pub(super) harness: Harness,
}

/// An entry's workload, on each memory.
#[derive(Clone, Copy, Debug)]
pub(super) struct Harness {
    operations: fn() -> Vec<&'static str>,
    cost: fn(&Experiment<'_>) -> Result<Report, Error>,
    time: fn(&Trial, &str) -> Result<f64, Error>,
}

impl Harness {
    pub(super) const fn new<N: Workload<Memory = Native>, C: Workload<Memory = Metered>>() -> Self {
        Self {
            operations: || N::OPERATIONS.iter().map(|&(name, _)| name).collect(),
            cost: |experiment| experiment.run::<C>(),
            time: Trial::time::<N>,
        }
    }
}

impl Entry {
    /// The names of its operations.
    pub fn operations(&self) -> impl Iterator<Item = &'static str> + use<> {
        (self.harness.operations)().into_iter()
    }

    /// Runs `experiment` on it.
    ///
    /// # Errors
    ///
    /// As [`Experiment::run`].
    pub fn cost(&self, experiment: &Experiment<'_>) -> Result<Report, Error> {
        (self.harness.cost)(experiment)
    }

    /// Runs `trial` on it, and gives the nanoseconds for each `operation`.
    ///
    /// # Errors
    ///
    /// As [`Trial::time`].
    pub fn time(&self, trial: &Trial, operation: &str) -> Result<f64, Error> {
        (self.harness.time)(trial, operation)
    }
}
