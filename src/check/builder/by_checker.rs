//! The options that only some checkers have.

use std::fmt::Debug;

use super::Check;
use crate::check::options::Precedence;
use crate::check::progress::Goal;
use crate::check::{CountsSteps, Explores, Orderings, Samples, SetupError};
use crate::memory::instruments::models::Site;
use crate::memory::{Loom, Ordering, Sim, WeakSim};

impl<M: CountsSteps, C> Check<M, C> {
    /// Also requires wait-freedom: each call ends within `bound(call, processes)` of its own steps,
    /// whichever other processes crash. So a call that blocks in a wait is a violation too.
    ///
    /// Under `Sim`, unless the scenarios are written out or [sized](Self::calls), each call is also run against more calls of
    /// another process than its bound has steps.
    pub fn step_bound(self, bound: impl Fn(&C, usize) -> u64 + Send + Sync + 'static) -> Self {
        Self { step_bound: Some(Box::new(bound)), ..self }
    }
}

impl<M: Explores, C> Check<M, C> {
    /// Leaves out executions with more than `bound` preemptions. `Loom` needs this for all but the
    /// smallest scenarios; try 2 or 3. `WeakSim` leaves out nothing, whatever the bound.
    pub fn preemptions(mut self, bound: u8) -> Self {
        self.options.preemptions = Some(bound);
        self
    }
}

impl<M: Samples, C> Check<M, C> {
    /// Runs each scenario this many times. Under `Sim` that replaces the exhaustive search with random and
    /// priority-based schedules, and under `WeakSim` with random consistent executions. On real threads the default is 256.
    /// If calls seldom overlap in the first runs, later ones pin each process to a core, and a thread that a call starts
    /// inherits that. A scenario whose calls never overlap is a [caveat](crate::check::Caveat::NoOverlap).
    pub fn samples(mut self, runs: usize) -> Self {
        self.options.samples = Some(runs);
        self
    }
}

impl<C> Check<Loom, C> {
    /// Has one call precede another only if it happens before it, and not whenever loom ran it first. Then a correct stack
    /// or queue with release and acquire holds. Unlike `WeakSim`, this adds no orderings that a program could.
    pub fn by_happens_before(mut self) -> Self {
        self.options.precedence = Precedence::HappensBefore;
        self
    }
}

impl<C: Clone + Debug + Send + Sync + 'static> Check<WeakSim, C> {
    /// Stops each process for good after this many steps, which the verdict then says. That ends the search of an
    /// algorithm whose processes can hold each other up for ever.
    pub fn steps_each(mut self, steps: u64) -> Self {
        self.options.depth = Some(steps);
        self
    }

    /// Stops a process for good when it wants more draws from its coins than this, which the verdict then says.
    pub fn draws_each(mut self, most: u32) -> Self {
        self.options.draws = Some(most);
        self
    }

    /// Runs a site from [`Coverage::sites`](crate::check::Coverage::sites) with `ordering` in place of its own, as
    /// [`Model::weaken`](crate::memory::weak_sim::Model::weaken) does.
    pub fn weaken(mut self, site: Site, ordering: Ordering) -> Self {
        self.weakened.weaken(site, ordering);
        self
    }

    /// Finds the weakest ordering of each access and fence with which the scenarios still hold. That takes a few searches
    /// for each, and every search has the whole budget.
    ///
    /// ```
    /// use waitless::check::Check;
    /// use waitless::lock::TestAndSet;
    /// use waitless::memory::WeakSim;
    ///
    /// let orderings = Check::lock::<TestAndSet<WeakSim>>().orderings()?;
    /// println!("{orderings}");
    /// // The lock must acquire and the unlock must release.
    /// assert!(orderings.needs.iter().all(|need| need.alone == need.site.ordering()));
    /// # Ok::<(), waitless::check::SetupError>(())
    /// ```
    ///
    /// # Errors
    ///
    /// As [`try_run`](Self::try_run).
    pub fn orderings(self) -> Result<Orderings, SetupError> {
        self.plan().orderings()
    }
}

/// Progress with no bound to guess. Each of these searches the graph of all states for a way in which a call never ends, and
/// replaces the others. A process that is between calls may stay out for good. A lock's processes re-enter for ever, and an
/// object's do with [`for_ever`](Self::for_ever).
///
/// The states must be finite, or the verdict is unknown and says how many were covered. So no register may grow for ever, and
/// retry loops must use [`Memory::retry_with`](crate::memory::Memory::retry_with). There may be at most 32 processes.
impl<C: Clone + Debug + Send + Sync + 'static> Check<Sim, C> {
    /// Also requires that every call ends, as long as no process stops inside one.
    ///
    /// ```
    /// use waitless::check::Check;
    /// use waitless::lock::{Peterson, TestAndSet};
    /// use waitless::memory::Sim;
    ///
    /// Check::lock::<Peterson<Sim>>().starvation_free().run().assert_holds();
    ///
    /// let verdict = Check::lock::<TestAndSet<Sim>>().starvation_free().run();
    /// assert!(verdict.counterexample().unwrap().loop_start().is_some());
    /// ```
    pub fn starvation_free(self) -> Self {
        self.deciding(Goal::Starvation)
    }

    /// Also requires that some call ends, as long as no process stops inside one.
    pub fn deadlock_free(self) -> Self {
        self.deciding(Goal::Deadlock)
    }

    /// Also requires that every call ends, whatever the others do. The verdict gives each call's exact worst case.
    pub fn wait_free(self) -> Self {
        self.deciding(Goal::Wait)
    }

    /// Also requires lock-freedom: some call ends, whichever processes stop. The verdict gives the
    /// [most steps](crate::check::Graphs::longest_lull) until one does.
    pub fn nonblocking(self) -> Self {
        self.deciding(Goal::Lock)
    }

    /// Also requires that every call ends with probability 1, against an adversary that sees each coin as it falls. The other
    /// properties let the adversary choose the coins too.
    pub fn ends_with_probability_1(self) -> Self {
        self.deciding(Goal::RandomizedWait)
    }

    /// For those properties, has each process repeat its calls for ever. That suits [`shared`](Self::shared) objects: what a
    /// handle remembers cannot be seen, so with handles the states never end.
    pub fn for_ever(mut self) -> Self {
        self.options.is_endless = true;
        self
    }
}

impl<C> Check<Sim, C> {
    /// Also crashes up to this many processes, each at any step.
    pub fn crashes(mut self, most: usize) -> Self {
        self.options.crashes = most;
        self
    }

    /// Also requires that, from any point, a process that runs alone ends its call within `steps` steps.
    /// If processes can hold each other up for ever, set a [`depth`](Self::depth) too.
    pub fn obstruction_free(mut self, steps: u64) -> Self {
        self.options.solo_steps = Some(steps);
        self
    }

    /// Also requires lock-freedom: whenever all processes together take `steps` steps, some call ends. So a call that blocks
    /// in a wait is a violation too.
    ///
    /// ```
    /// use waitless::check::{Check, Property};
    /// use waitless::memory::Sim;
    /// use waitless::obstruction_free::Racing;
    /// use waitless::prelude::*;
    ///
    /// let race = || {
    ///     let build = |processes, memory: &Sim| {
    ///         let racing = std::sync::Arc::new(Racing::new_in(processes, memory));
    ///         (0..processes).map(|_| racing.join_owned().unwrap()).collect()
    ///     };
    ///     Check::task(build, |me| me.try_win(), "at most one may win", |won| won != [Some(true); 2])
    /// };
    /// race().obstruction_free(6).run().assert_holds();
    ///
    /// let verdict = race().lock_free(40).run();
    /// assert_eq!(verdict.counterexample().unwrap().property(), Property::LockFreedom);
    /// ```
    pub fn lock_free(mut self, steps: u64) -> Self {
        self.options.lull = Some(steps);
        self
    }

    /// Cuts each execution off after this many steps, which the verdict then says.
    pub fn depth(mut self, steps: u64) -> Self {
        self.options.depth = Some(steps);
        self
    }

    /// Cuts each execution of an exhaustive search off once all processes together have drawn from their coins more
    /// than this many times, which the verdict then says. That bounds the rounds of a randomized algorithm.
    pub fn draws(mut self, most: u32) -> Self {
        self.options.draws = Some(most);
        self
    }

    /// Runs every interleaving, merging none. It is exponentially slower, and suits addresses that are kept as plain integers.
    ///
    /// Processes still switch only at registers. If they turn out to share other state, the verdict is unknown: put that in a
    /// [`BaseObject`](crate::check::BaseObject).
    pub fn without_reduction(mut self) -> Self {
        self.options.merges_states = false;
        self
    }
}
