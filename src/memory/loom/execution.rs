//! Our own record of the execution that loom is running.
//!
//! Loom runs all of a model's threads as coroutines on one thread, so the record is a thread-local.
//! It must not be borrowed across a call into loom that can switch coroutines.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::atomic::AtomicU64;
use std::sync::mpsc::Sender;
use std::{fmt, panic, thread};

use super::access::{RegisterRecord, Shadow};
use super::threads::{ThreadIndex, ThreadRecord};
use super::{Coverage, Failure, FailureKind, Model, Operation, Site};
use crate::memory::Ordering::{self, Relaxed};
use crate::memory::backend::Caller;

thread_local! {
    static SEARCH: RefCell<Option<Search>> = const { RefCell::new(None) };
}

/// Tells executions apart, even those of different models.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Serial(u64);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct RegisterIndex(pub(super) usize);

/// How `SeqCst` accesses get their meaning.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum SeqCstMode {
    /// A load reads the last write. That adds no synchronization, but loom's fences know nothing of it.
    LastWrite,
    /// Each access comes with a fence: for models that have `SeqCst` fences too.
    Fenced,
}

/// How a search ended.
pub(super) enum Outcome {
    Verdict(Result<Coverage, Failure>),
    /// It turned out to need [`SeqCstMode::Fenced`].
    StartAgain,
}

pub(super) struct Search {
    mode: SeqCstMode,
    saw_seq_cst_access: bool,
    saw_seq_cst_fence: bool,
    weakened: Vec<(Site, Ordering)>,
    coverage: Coverage,
    report: Sender<Outcome>,
    failure: Option<Failure>,

    // The rest starts afresh with each execution.
    pub(super) serial: Serial,
    pub(super) registers: Vec<RegisterRecord>,
    pub(super) threads: Vec<ThreadRecord>,
    pub(super) fence_order: Option<Rc<Shadow>>,
    events: Vec<Event>,
}

#[derive(Clone, Copy)]
pub(super) enum Action {
    Read { register: RegisterIndex, value: u64, stale: bool },
    Write { register: RegisterIndex, value: u64 },
    Exchange { register: RegisterIndex, old: u64, new: u64 },
    Fence,
    WriteCell,
}

struct Event {
    thread: ThreadIndex,
    action: Action,
    caller: Caller,
}

/// The payload that unwinds the remaining threads of a failed execution.
pub(super) struct Abandoned;

impl Search {
    pub(super) fn install(
        weakened: Vec<(Site, Ordering)>,
        mode: SeqCstMode,
        report: Sender<Outcome>,
    ) {
        SEARCH.set(Some(Self {
            mode,
            saw_seq_cst_access: false,
            saw_seq_cst_fence: false,
            weakened,
            coverage: Coverage { executions: 0, sites: Vec::new() },
            report,
            failure: None,
            serial: Serial(0),
            registers: Vec::new(),
            threads: Vec::new(),
            fence_order: None,
            events: Vec::new(),
        }));
    }

    /// Notes that a site ran, and gives the ordering to run it with.
    pub(super) fn ordering_at(
        &mut self,
        location: Caller,
        operation: Operation,
        register: Option<RegisterIndex>,
        ordering: Ordering,
    ) -> Ordering {
        if ordering == Relaxed {
            return ordering;
        }
        let register = register.map(|index| self.registers[index.0].label.name());
        let site = Site { location, operation, register, ordering };
        if !self.coverage.sites.contains(&site) {
            self.coverage.sites.push(site);
        }
        self.weakened.iter().find(|(weak, _)| *weak == site).map_or(ordering, |&(_, to)| to)
    }

    pub(super) fn record(&mut self, thread: ThreadIndex, action: Action, caller: Caller) {
        self.events.push(Event { thread, action, caller });
        if self.events.len() == Model::MAX_STEPS {
            let cause = format!(
                "no end after {} steps: {thread} still {} at {caller}. A loop that waits must use \
                 Memory::wait_until",
                Model::MAX_STEPS,
                self.describe(action),
            );
            self.fail(FailureKind::Endless, cause);
        }
    }

    /// Keeps the first failure only: the rest follow from it.
    pub(super) fn fail(&mut self, kind: FailureKind, cause: String) {
        if self.failure.is_none() {
            let step = |event: &Event| {
                let action = self.describe(event.action).to_string();
                format!("{}: {action:<44} {}", event.thread, event.caller)
            };
            self.failure =
                Some(Failure { kind, cause, steps: self.events.iter().map(step).collect() });
        }
    }

    pub(super) fn has_failed(&self) -> bool {
        self.failure.is_some() || self.must_start_again()
    }

    fn must_start_again(&self) -> bool {
        self.mode == SeqCstMode::LastWrite && self.saw_seq_cst_access && self.saw_seq_cst_fence
    }

    fn describe(&self, action: Action) -> impl fmt::Display {
        fmt::from_fn(move |f| match action {
            Action::Read { register, value, stale } => {
                let register = &self.registers[register.0];
                let stale = if stale { " (stale)" } else { "" };
                write!(f, "reads {} = {}{stale}", register.label, register.show(value))
            }
            Action::Write { register, value } => {
                let register = &self.registers[register.0];
                write!(f, "writes {} = {}", register.label, register.show(value))
            }
            Action::Exchange { register, old, new } => {
                let register = &self.registers[register.0];
                let (old, new) = (register.show(old), register.show(new));
                write!(f, "changes {} from {old} to {new}", register.label)
            }
            Action::Fence => f.write_str("fences"),
            Action::WriteCell => f.write_str("writes a cell"),
        })
    }
}

pub(super) fn with<T>(f: impl FnOnce(&mut Search) -> T) -> T {
    SEARCH.with_borrow_mut(|search| {
        f(search.as_mut().expect("the Loom memory works only inside Model::check"))
    })
}

pub(super) fn begin() {
    static SERIALS: AtomicU64 = AtomicU64::new(1);
    with(|search| {
        search.coverage.executions += 1;
        search.serial = Serial(SERIALS.fetch_add(1, Relaxed));
        search.registers.clear();
        search.threads.clear();
        search.events.clear();
        search.fence_order = Some(Rc::new(Shadow::new()));
    });
}

pub(super) fn seq_cst_access() -> SeqCstMode {
    with(|search| {
        search.saw_seq_cst_access = true;
        search.mode
    })
}

pub(super) fn seq_cst_fence() {
    with(|search| search.saw_seq_cst_fence = true);
}

pub(super) fn has_failed() -> bool {
    with(|search| search.has_failed())
}

/// Whether the execution goes on. After a failure this unwinds the calling thread, or returns `false`
/// inside a destructor that is already unwinding, where a second panic would abort the process.
pub(super) fn is_live() -> bool {
    let failed = has_failed();
    if failed && !thread::panicking() {
        panic::resume_unwind(Box::new(Abandoned));
    }
    !failed
}

pub(super) fn send_outcome() {
    with(|search| {
        search.coverage.sites.sort_by_key(|site| (site.location, site.register));
        let outcome = match &search.failure {
            _ if search.must_start_again() => Outcome::StartAgain,
            Some(failure) => Outcome::Verdict(Err(failure.clone())),
            None => Outcome::Verdict(Ok(search.coverage.clone())),
        };
        // The caller is blocked on the other end, so this cannot fail.
        search.report.send(outcome).ok();
    });
}

/// The way out for a destructor that waits for ever after a failure. It can neither unwind nor return,
/// so the search reports and its thread stays parked.
pub(super) fn strand() -> ! {
    send_outcome();
    loop {
        thread::park();
    }
}
