//! Checks of one-shot tasks.

use std::fmt::Debug;
use std::sync::Arc;

use super::Check;
use crate::check::subject::{Ledger, Task, callers_once};
use crate::check::{Checkable, Once, Participation, Property};

impl<M: Checkable> Check<M, Once> {
    /// Checks a one-shot task: each process calls `perform` once, and `rule` must hold of the outputs.
    ///
    /// `build` is as for [`object`](Check::object). `rule` gets `None` for a process that crashed, was left
    /// waiting for one that did, or has no call in a written scenario. It must hold for fewer processes too, since that is how a failure is
    /// shrunk. `sentence` says it in words, for the report.
    ///
    /// ```
    /// use std::sync::Arc;
    /// use waitless::check::Check;
    /// use waitless::memory::Sim;
    /// use waitless::splitter::{Direction, Splitter};
    ///
    /// Check::task(
    ///     |processes, memory: &Sim| {
    ///         let splitter = Arc::new(Splitter::new_in(processes, memory));
    ///         (0..processes).map(|_| splitter.join_owned().unwrap()).collect()
    ///     },
    ///     |me| me.split(),
    ///     "at most one process may stop",
    ///     |went| went.iter().filter(|&&went| went == Some(Direction::Stop)).count() <= 1,
    /// )
    /// .processes(3)
    /// .crashes(2)
    /// .step_bound(|_, _| 4)
    /// .run()
    /// .assert_holds();
    /// ```
    pub fn task<H: Send + 'static, O: Clone + Debug + Send + 'static>(
        build: impl Fn(usize, &M) -> Vec<H> + Send + Sync + 'static,
        perform: impl Fn(H) -> O + Send + Sync + 'static,
        sentence: impl Into<String>,
        rule: impl Fn(&[Option<O>]) -> bool + Send + Sync + 'static,
    ) -> Self {
        let rule = move |all: &[Participation<O>]| {
            rule(&all.iter().map(|own| own.output().cloned()).collect::<Vec<_>>())
        };
        let mut check = Self::task_among(build, perform, sentence, rule);
        check.scenarios.has_subsets = false;
        check
    }

    /// Like [`task`](Self::task), but each set of the processes takes part in turn, and `rule` is told which. So it can ask that
    /// a decision be the input of a process that took part.
    pub fn task_among<H: Send + 'static, O: Clone + Debug + Send + 'static>(
        build: impl Fn(usize, &M) -> Vec<H> + Send + Sync + 'static,
        perform: impl Fn(H) -> O + Send + Sync + 'static,
        sentence: impl Into<String>,
        rule: impl Fn(&[Participation<O>]) -> bool + Send + Sync + 'static,
    ) -> Self {
        let task = Arc::new(Task { sentence: sentence.into(), rule: Box::new(rule) });
        let perform = Arc::new(perform);
        let start = move |processes, engine, calls: &Arc<[Once]>| {
            let handles = build(processes, &M::for_execution(engine));
            Ledger::open(&task, calls, callers_once(handles, &perform), processes)
        };
        let mut check = Self::new(Box::new(start), Property::Outputs, vec![Once]).calls(1);
        check.scenarios.has_subsets = true;
        check
    }
}
