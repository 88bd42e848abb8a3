//! What `waitless check` runs for each family. It uses the public API alone.

pub(super) mod agreement;
pub(super) mod constructions;
pub(super) mod one_shot;
pub(super) mod registers;
pub(super) mod snapshots;

use std::fmt::Debug;
use std::sync::Arc;

use crate::Full;
use crate::check::{
    Budget, Check, Checker, CountsSteps, Once, Passage, SetupError, Token, Verdict,
};
use crate::lock::RawLock;
use crate::memory::{Loom, Metered, Sim};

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

/// Takes an expression for a `Check` whose memory is left to inference, and each checker's bound on preemptions.
/// By default `Sim` has none.
macro_rules! checks {
    ($check:expr) => {
        checks!(@ $check, None, Some(2))
    };
    ($check:expr, sim: $sim:literal, loom: $loom:literal) => {
        checks!(@ $check, Some($sim), Some($loom))
    };
    (@ $check:expr, $sim:expr, $loom:expr) => {{
        use $crate::catalog::checks::run;
        use $crate::memory::{Loom, Metered, Sim};
        $crate::catalog::Checks {
            sim: |budget, token| run::<Sim, _>($check, $sim, budget, token),
            loom: |budget, token| run::<Loom, _>($check, $loom, budget, token),
            threads: |budget, token| run::<Metered, _>($check, None, budget, token),
        }
    }};
}
pub(super) use checks;

pub(super) fn run<M: Effort, C: Clone + Debug + Send + Sync + 'static>(
    check: Check<M, C>,
    preemptions: Option<u8>,
    budget: Budget,
    token: Option<Token>,
) -> Result<Verdict, SetupError> {
    let check = preemptions.into_iter().fold(check, M::with_preemptions).budget(budget);
    token.into_iter().fold(check, Check::replay).try_run()
}

/// How much each checker can do in a few seconds.
pub(super) trait Effort: CountsSteps {
    /// For each scenario, each process's passages.
    const PASSAGES: &[&[usize]];

    /// How many processes to run if each flips many coins. `Sim` tries every outcome, so it takes fewer.
    const WITH_MANY_COINS: usize = 3;

    /// Enough places for a few swaps and all their failed attempts, which a bound on preemptions limits.
    const SPARE_PLACES: usize = 12;

    /// Adds crashes, where the checker has them.
    fn with_crashes<C>(check: Check<Self, C>) -> Check<Self, C> {
        check
    }

    /// Requires this progress, where the checker can judge it.
    fn lock_free<C>(check: Check<Self, C>, _steps: u64) -> Check<Self, C> {
        check
    }

    /// Likewise.
    fn obstruction_free<C>(check: Check<Self, C>, _steps: u64) -> Check<Self, C> {
        check
    }

    /// Bounds the search, where there is one.
    fn with_preemptions<C>(check: Check<Self, C>, _: u8) -> Check<Self, C> {
        check
    }
}

impl Effort for Sim {
    const PASSAGES: &[&[usize]] = &[&[2, 2], &[1, 1, 1]];
    const WITH_MANY_COINS: usize = 2;

    fn with_crashes<C>(check: Check<Self, C>) -> Check<Self, C> {
        check.crashes(1)
    }

    fn lock_free<C>(check: Check<Self, C>, steps: u64) -> Check<Self, C> {
        check.lock_free(steps)
    }

    fn obstruction_free<C>(check: Check<Self, C>, steps: u64) -> Check<Self, C> {
        check.obstruction_free(steps)
    }

    fn with_preemptions<C>(check: Check<Self, C>, bound: u8) -> Check<Self, C> {
        check.preemptions(bound)
    }
}

impl Effort for Loom {
    const PASSAGES: &[&[usize]] = &[&[2, 1]];

    fn with_preemptions<C>(check: Check<Self, C>, bound: u8) -> Check<Self, C> {
        check.preemptions(bound)
    }
}

impl Effort for Metered {
    const PASSAGES: &[&[usize]] = &[&[4, 4], &[3, 3, 3]];
    const SPARE_PLACES: usize = 500;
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
    let build = |n, memory: &M| handles(Splitter::new_in(n, memory), Splitter::join_owned);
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

/// Every handle of a new object.
pub(super) fn handles<O, H>(object: O, join: fn(&Arc<O>) -> Result<H, Full>) -> Vec<H> {
    let object = Arc::new(object);
    std::iter::from_fn(|| join(&object).ok()).collect()
}

/// A check's `build` for this type. Any arguments go to `new_in`, after the number of processes.
macro_rules! all_handles {
    ($($type:ident)::+ $(, $argument:expr)*) => {
        |n, memory| {
            let object = $($type)::+::new_in(n, $($argument,)* memory);
            $crate::catalog::checks::handles(object, $($type)::+::join_owned)
        }
    };
}
pub(super) use all_handles;

fn lg(n: u64) -> u64 {
    crate::math::lg(n as usize) as u64
}
