//! What `waitless check` runs for each family. It uses the public API alone.

use std::fmt::Debug;
use std::sync::Arc;

use crate::check::spec::{self, Reply, SnapshotCall};
use crate::check::{
    Budget, Check, Checker, CountsSteps, Once, Passage, SetupError, Token, Verdict,
};
use crate::lock::RawLock;
use crate::memory::{Loom, Metered, Sim};
use crate::snapshot::{Aadgms, Scan, Update};
use crate::splitter::{Direction, Splitter};

type Run = fn(Budget, Option<Token>) -> Result<Verdict, SetupError>;

/// An algorithm's check, under each checker.
#[derive(Clone, Copy, Debug)]
pub struct Checks {
    pub(super) sim: Run,
    pub(super) loom: Run,
    pub(super) threads: Run,
}

impl Checks {
    /// Runs the check under `checker`.
    ///
    /// # Errors
    ///
    /// As [`Check::try_run`].
    pub fn run(&self, checker: Checker, budget: Budget) -> Result<Verdict, SetupError> {
        self.under(checker)(budget, None)
    }

    /// Replays a violation that [`run`](Self::run) found.
    ///
    /// # Errors
    ///
    /// If the token is for another algorithm.
    pub fn replay(&self, token: Token, budget: Budget) -> Result<Verdict, SetupError> {
        self.under(token.checker())(budget, Some(token))
    }

    fn under(&self, checker: Checker) -> Run {
        match checker {
            Checker::Sim => self.sim,
            Checker::Loom => self.loom,
            Checker::Threads => self.threads,
        }
    }
}

/// Takes an expression for a `Check` whose memory is left to inference.
macro_rules! checks {
    ($check:expr) => {
        $crate::catalog::Checks {
            sim: |budget, token| {
                $crate::catalog::checks::run::<$crate::memory::Sim, _>($check, budget, token)
            },
            loom: |budget, token| {
                $crate::catalog::checks::run::<$crate::memory::Loom, _>($check, budget, token)
            },
            threads: |budget, token| {
                $crate::catalog::checks::run::<$crate::memory::Metered, _>($check, budget, token)
            },
        }
    };
}
pub(super) use checks;

pub(super) fn run<M: Effort, C: Clone + Debug + Send + Sync + 'static>(
    check: Check<M, C>,
    budget: Budget,
    token: Option<Token>,
) -> Result<Verdict, SetupError> {
    token.into_iter().fold(M::limit(check).budget(budget), Check::replay).try_run()
}

/// How much each checker can do in a few seconds.
pub(super) trait Effort: CountsSteps {
    /// For each scenario, each process's passages.
    const PASSAGES: &[&[usize]];

    fn limit<C>(check: Check<Self, C>) -> Check<Self, C> {
        check
    }

    fn with_crashes<C>(check: Check<Self, C>) -> Check<Self, C> {
        check
    }
}

impl Effort for Sim {
    const PASSAGES: &[&[usize]] = &[&[2, 2], &[1, 1, 1]];

    fn with_crashes<C>(check: Check<Self, C>) -> Check<Self, C> {
        check.crashes(2)
    }
}

impl Effort for Loom {
    const PASSAGES: &[&[usize]] = &[&[2, 1]];

    fn limit<C>(check: Check<Self, C>) -> Check<Self, C> {
        check.preemptions(2)
    }
}

impl Effort for Metered {
    const PASSAGES: &[&[usize]] = &[&[4, 4], &[3, 3, 3]];
}

pub(super) fn lock<L: RawLock<Memory: Effort> + 'static>(
    bypass: Option<u64>,
) -> Check<L::Memory, Passage> {
    let scenarios = L::Memory::PASSAGES.iter().filter(|each| each.len() <= L::MAX_PROCESSES);
    let check =
        scenarios.fold(Check::lock::<L>(), |check, each| check.passages(each.iter().copied()));
    bypass.into_iter().fold(check, Check::bypass)
}

pub(super) fn splitter<M: Effort>() -> Check<M, Once> {
    let build = |processes, memory: &M| {
        let splitter = Arc::new(Splitter::new_in(processes, memory));
        (0..processes).map_while(|_| splitter.join_owned().ok()).collect()
    };
    let rule = |went: &[Option<Direction>]| {
        let count = |direction| went.iter().filter(|&&went| went == Some(direction)).count();
        count(Direction::Stop) <= 1
            && count(Direction::Right) < went.len()
            && count(Direction::Down) < went.len()
    };
    let sentence = "at most one process may stop, not all may go right, and not all may go down";
    M::with_crashes(
        Check::task(build, |me| me.split(), sentence, rule).processes(3).step_bound(|_, _| 4),
    )
}

/// Two updaters beside a scanner, one of them often enough to be borrowed from; and two scanners.
pub(super) fn snapshot<M: Effort, H: Update<u64> + Scan<u64> + Send + 'static>(
    build: fn(usize, &M) -> Vec<H>,
) -> Check<M, SnapshotCall> {
    use SnapshotCall::{Scan, Update};
    let perform = |me: &mut H, call| match call {
        Scan => Reply::Value(me.scan().to_vec()),
        Update(value) => {
            me.update(value);
            Reply::Done
        }
    };
    Check::object(spec::Snapshot::new(), build, perform)
        .scenario([vec![Update(1), Scan, Update(2)], vec![Update(1), Update(2), Scan]])
        .scenario([vec![Update(1), Update(2)], vec![Update(1)], vec![Scan]])
        .scenario([vec![Update(1), Update(2)], vec![Scan], vec![Scan]])
}

pub(super) fn aadgms<M: Effort>() -> Check<M, SnapshotCall> {
    let build = |processes, memory: &M| {
        let snapshot = Arc::new(Aadgms::new_in(processes, 0, memory));
        (0..processes).map_while(|_| snapshot.join_owned().ok()).collect()
    };
    snapshot(build).step_bound(|call, n| (n * n) as u64 - u64::from(*call == SnapshotCall::Scan))
}
