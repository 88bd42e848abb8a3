//! Why a measurement could not run.

use std::ops::RangeInclusive;
use std::time::Duration;
use std::{fmt, io};

use crate::memory::sim;
use crate::{Full, SizeError};

/// Why a measurement could not run.
#[derive(Debug)]
#[non_exhaustive]
pub enum Error {
    /// A number of processes, threads or rounds is out of range.
    Size(SizeError),
    /// A length of time is out of range.
    #[non_exhaustive]
    Duration {
        /// What it is the length of.
        what: &'static str,
        /// The length asked for.
        requested: Duration,
        /// The lengths that are taken.
        allowed: RangeInclusive<Duration>,
    },
    /// The trial cannot be run on this workload or system, for this reason.
    Unsuited(&'static str),
    /// The workload's own check found this wrong after a timed run.
    WrongResult(String),
    /// The workload has fewer slots than it was built for.
    Full(Full),
    /// The workload has no operation of this name.
    #[non_exhaustive]
    NoSuchOperation {
        /// The name asked for.
        name: String,
        /// The names that it has.
        known: Vec<&'static str>,
    },
    /// The operating system refused to start a thread.
    Spawn(io::Error),
    /// The workload deadlocked or panicked on the simulator.
    Simulation(sim::Error),
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Size(error) => error.fmt(f),
            Self::Duration { what, requested, allowed } => {
                write!(
                    f,
                    "{what} must last from {:?} to {:?}, not {requested:?}",
                    allowed.start(),
                    allowed.end()
                )
            }
            Self::Unsuited(reason) => f.write_str(reason),
            Self::WrongResult(fault) => {
                write!(f, "a run gave a wrong result, so it has no time: {fault}")
            }
            Self::Full(error) => error.fmt(f),
            Self::Simulation(error) => error.fmt(f),
            Self::NoSuchOperation { name, known } => {
                write!(f, "there is no operation `{name}`, only {}", known.join(", "))
            }
            Self::Spawn(error) => write!(f, "cannot start that many threads: {error}"),
        }
    }
}

impl std::error::Error for Error {}

impl From<SizeError> for Error {
    fn from(error: SizeError) -> Self {
        Self::Size(error)
    }
}

impl From<Full> for Error {
    fn from(error: Full) -> Self {
        Self::Full(error)
    }
}
