//! Why a measurement could not run.

use std::{fmt, io};

use crate::memory::sim;
use crate::{Full, SizeError};

/// Why a measurement could not run.
#[derive(Debug)]
#[non_exhaustive]
pub enum Error {
    /// A number of processes, threads or rounds is out of range.
    Size(SizeError),
    /// The workload has fewer slots than it was built for.
    Full(Full),
    /// The workload has no operation of this name.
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
