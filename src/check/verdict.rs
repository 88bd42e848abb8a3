//! The three ways in which a check can end.

use std::fmt;
use std::time::{Duration, Instant};

use super::{Budget, Checker, Counterexample};

/// The result of a check.
#[derive(Clone, Debug)]
#[must_use = "a verdict fails no test by itself: call `assert_holds`"]
pub enum Verdict {
    /// No execution that was covered breaks a property.
    Holds(Coverage),
    /// This one does.
    Violated(Counterexample),
    /// The search could not finish, and had found nothing.
    Unknown(Unknown),
}

impl Verdict {
    /// What was covered.
    ///
    /// # Panics
    ///
    /// With the report, if the verdict is violated or unknown.
    #[track_caller]
    pub fn assert_holds(self) -> Coverage {
        match self {
            Self::Holds(coverage) => coverage,
            other => panic!("{other}"),
        }
    }

    /// The counterexample, if there is one.
    pub fn counterexample(&self) -> Option<&Counterexample> {
        match self {
            Self::Violated(counterexample) => Some(counterexample),
            _ => None,
        }
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Holds(coverage) => write!(f, "holds: {coverage}"),
            Self::Violated(counterexample) => counterexample.fmt(f),
            Self::Unknown(unknown) => write!(f, "unknown: {unknown}"),
        }
    }
}

/// Something that a check can find broken.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Property {
    /// Every history has an order of its calls that the specification allows and that respects real time.
    Linearizability,
    /// At most one process is in the critical section, and each sees what the last one did there.
    MutualExclusion,
    /// A waiting process is overtaken only so often.
    BoundedBypass,
    /// A task's outputs satisfy its predicate.
    Outputs,
    /// Each call ends within its bound, whichever other processes crash.
    StepBound,
    /// A call that runs alone ends within its bound.
    ObstructionFreedom,
    /// Some call ends within so many steps of all processes together.
    LockFreedom,
    /// Unless a process has crashed, some process can always run.
    DeadlockFreedom,
    /// Accesses to a cell are ordered.
    RaceFreedom,
    /// No code under check panics.
    NoPanic,
}

impl Property {
    /// Its name in JSON. `Display` gives words for a sentence instead.
    pub fn name(self) -> &'static str {
        match self {
            Self::Linearizability => "linearizability",
            Self::MutualExclusion => "mutual-exclusion",
            Self::BoundedBypass => "bounded-bypass",
            Self::Outputs => "outputs",
            Self::StepBound => "step-bound",
            Self::ObstructionFreedom => "obstruction-freedom",
            Self::LockFreedom => "lock-freedom",
            Self::DeadlockFreedom => "deadlock-freedom",
            Self::RaceFreedom => "race-freedom",
            Self::NoPanic => "panic-freedom",
        }
    }
}

impl fmt::Display for Property {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Linearizability => "linearizability",
            Self::MutualExclusion => "mutual exclusion",
            Self::BoundedBypass => "bounded bypass",
            Self::Outputs => "the rule for outputs",
            Self::StepBound => "the step bound",
            Self::ObstructionFreedom => "obstruction-freedom",
            Self::LockFreedom => "lock-freedom",
            Self::DeadlockFreedom => "deadlock-freedom",
            Self::RaceFreedom => "race-freedom",
            Self::NoPanic => "panic-freedom",
        })
    }
}

/// How executions were chosen.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// All of them, within the bounds given.
    #[non_exhaustive]
    Exhaustive {
        /// The bound on preemptions, if there was one.
        preemptions: Option<u8>,
        /// The number of steps at which executions were cut off, if any were.
        depth: Option<u64>,
        /// The number of draws from coins after which executions were cut off, if any were.
        draws: Option<u32>,
    },
    /// Some of them, at random.
    #[non_exhaustive]
    Sampled {
        /// The number of steps at which executions were cut off, if any were.
        depth: Option<u64>,
    },
    /// One that was given: a history, or a token.
    Given,
}

/// What a check that holds has covered. It prints as a sentence.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Coverage {
    /// What was checked.
    pub properties: Vec<Property>,
    /// What ran the executions; `None` for a [`History`](super::History).
    pub checker: Option<Checker>,
    /// How they were chosen.
    pub method: Method,
    /// How many scenarios there were.
    pub scenarios: usize,
    /// The most processes in one.
    pub processes: usize,
    /// The most calls in one, over all its processes.
    pub calls: usize,
    /// The most processes that crashed in one execution.
    pub crashes: usize,
    /// How many executions were started.
    pub executions: u64,
    /// For each call that was seen to return, its `Debug` text and the most steps that it took, leaving out looks that
    /// ended in blocking. An exhaustive search under `Sim` makes this the exact worst case for its scenarios. It is empty
    /// if the search merged longer runs of a randomized algorithm with shorter ones, which a step bound prevents.
    pub max_steps: Vec<(String, u64)>,
}

impl Coverage {
    pub(super) fn of_history() -> Self {
        Self {
            properties: vec![Property::Linearizability],
            checker: None,
            method: Method::Given,
            scenarios: 0,
            processes: 0,
            calls: 0,
            crashes: 0,
            executions: 1,
            max_steps: Vec::new(),
        }
    }
}

/// As in `1 process` and `2 processes`.
pub(super) fn counted(count: impl TryInto<u64>, noun: &str) -> String {
    match count.try_into().unwrap_or(u64::MAX) {
        1 => format!("1 {noun}"),
        count if noun.ends_with(['s', 'h']) => format!("{count} {noun}es"),
        count => format!("{count} {noun}s"),
    }
}

impl fmt::Display for Coverage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let properties: Vec<_> = self.properties.iter().map(ToString::to_string).collect();
        write!(f, "{}, ", properties.join(", "))?;
        let Some(checker) = self.checker else { return f.write_str("in the history given") };
        match self.method {
            Method::Exhaustive { preemptions, .. } => {
                f.write_str("in every execution")?;
                preemptions.map_or(Ok(()), |bound| {
                    write!(f, " with up to {}", counted(bound, "preemption"))
                })?;
            }
            Method::Sampled { .. } => f.write_str("in a sample of the executions")?,
            Method::Given => f.write_str("in the replay")?,
        }
        if let Method::Exhaustive { depth: Some(depth), .. }
        | Method::Sampled { depth: Some(depth) } = self.method
        {
            write!(f, ", as far as step {depth},")?;
        }
        if let Method::Exhaustive { draws: Some(draws), .. } = self.method {
            write!(f, ", as far as {},", counted(draws, "draw"))?;
        }
        let (processes, calls) = (counted(self.processes, "process"), counted(self.calls, "call"));
        write!(f, " of {} of up to {processes} and {calls}", counted(self.scenarios, "scenario"))?;
        if self.crashes > 0 {
            write!(f, ", with up to {}", counted(self.crashes, "crash"))?;
        }
        write!(f, " ({checker}, {})", counted(self.executions, "execution"))
    }
}

crate::check::vocabulary! {
    /// Why a search stopped short.
    UnknownKind {
        /// The time limit ran out.
        Time => "time",
        /// The memory limit ran out, or the system had no more.
        Memory => "memory",
        /// One execution passed the checker's limit on steps. It may be endless, or only long.
        Steps => "steps",
        /// The code under check behaved differently under the same schedule, or a token does not fit it.
        Diverged => "diverged",
        /// No call accessed a register of `Sim` or `Loom`, so there was nothing to interleave.
        Unobserved => "unobserved",
    }
}

/// A search that could not finish. It prints as the reason.
#[derive(Clone, Debug)]
pub struct Unknown {
    kind: UnknownKind,
    reason: String,
}

impl Unknown {
    pub(super) fn new(kind: UnknownKind, reason: impl Into<String>) -> Self {
        Self { kind, reason: reason.into() }
    }

    /// Why it stopped.
    pub fn kind(&self) -> UnknownKind {
        self.kind
    }
}

impl fmt::Display for Unknown {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.reason)
    }
}

/// A [`Budget`] whose clock is running.
#[derive(Clone, Copy, Debug)]
pub(super) struct Allowance {
    pub(super) budget: Budget,
    start: Instant,
}

impl Allowance {
    pub(super) fn starting_now(budget: Budget) -> Self {
        Self { budget, start: Instant::now() }
    }

    pub(super) fn time_left(&self) -> Duration {
        self.budget.time.saturating_sub(self.start.elapsed())
    }

    /// At most `time` of what is left.
    pub(super) fn slice(&self, time: Duration) -> Self {
        Self::starting_now(self.budget.time_limit(time.min(self.time_left())))
    }

    pub(super) fn check(&self, bytes_used: usize) -> Result<(), Unknown> {
        if self.time_left().is_zero() {
            Err(self.out_of_time())
        } else if bytes_used > self.budget.memory {
            Err(self.out_of_memory())
        } else {
            Ok(())
        }
    }

    pub(super) fn out_of_time(&self) -> Unknown {
        Unknown::new(UnknownKind::Time, format!("the time limit of {:?} ran out", self.budget.time))
    }

    pub(super) fn out_of_memory(&self) -> Unknown {
        Unknown::new(
            UnknownKind::Memory,
            format!("the memory limit of {} bytes ran out", self.budget.memory),
        )
    }
}
