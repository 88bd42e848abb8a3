//! Checks of locks.

use std::sync::Arc;

use super::Check;
use crate::check::{Checkable, CountsSteps, Passage, Property, lock};
use crate::lock::RawLock;
use crate::process::ProcessId;

impl<M: Checkable> Check<M, Passage> {
    /// Checks a lock for mutual exclusion and deadlock. A call is one passage.
    ///
    /// ```
    /// use waitless::check::Check;
    /// use waitless::lock::Ticket;
    /// use waitless::memory::Sim;
    ///
    /// Check::lock::<Ticket<Sim>>().passages([2, 1, 1]).bypass(1).run().assert_holds();
    /// ```
    pub fn lock<L: RawLock<Memory = M> + 'static>() -> Self {
        let start = |processes, engine, _: &Arc<[_]>| lock::start_raw::<L>(processes, engine);
        let mut check = Self::new(Box::new(start), Property::MutualExclusion, vec![Passage]);
        check.scenarios.process_limit = L::MAX_PROCESSES;
        check
    }

    /// Like [`lock`](Self::lock), for a lock that is only to be checked, and so needs no `unsafe impl`.
    ///
    /// `build` makes one for a number of processes. `exit` gets what `enter` returned.
    ///
    /// ```
    /// use waitless::check::Check;
    /// use waitless::memory::{Memory, Ordering::SeqCst, Register, Sim};
    ///
    /// Check::mutex(
    ///     |_processes, memory: &Sim| Register::new_in(false, "held", memory),
    ///     |held, _me| Sim::wait_until(|| !held.swap(true, SeqCst)),
    ///     |held, _me, ()| held.store(false, SeqCst),
    /// )
    /// .run()
    /// .assert_holds();
    /// ```
    pub fn mutex<L: Send + Sync + 'static, T>(
        build: impl Fn(usize, &M) -> L + Send + Sync + 'static,
        enter: impl Fn(&L, ProcessId) -> T + Send + Sync + 'static,
        exit: impl Fn(&L, ProcessId, T) + Send + Sync + 'static,
    ) -> Self {
        let sections = Arc::new((enter, exit));
        let start = move |processes, engine, _: &Arc<[_]>| {
            let (lock, sections) = (build(processes, &M::for_execution(engine)), sections.clone());
            let passing: lock::Passing = Arc::new(move |me, critical_section| {
                let token = sections.0(&lock, me);
                critical_section();
                sections.1(&lock, me, token);
            });
            lock::start::<M>(&passing, processes, engine)
        };
        Self::new(Box::new(start), Property::MutualExclusion, vec![Passage])
    }

    /// Adds a scenario: how many passages each process makes.
    pub fn passages(self, each: impl IntoIterator<Item = usize>) -> Self {
        // One over the limit is enough to be refused.
        self.scenario(each.into_iter().map(|count| vec![Passage; count.min(Self::MAX_CALLS + 1)]))
    }
}

impl<M: CountsSteps> Check<M, Passage> {
    /// Also requires that, from a process's first wait until it enters, no other process enters more than
    /// `times` times. A first-come-first-served lock has a bound of 1.
    ///
    /// Unless the scenarios are written out or [sized](Self::calls), some are added that are long enough for the bound to fail.
    pub fn bypass(mut self, times: u64) -> Self {
        self.options.bypass = Some(times);
        self
    }
}
