//! What one execution keeps besides its registers, and how it begins and ends.
//!
//! All its threads take turns on one real thread, so this is a thread-local. The search runs the threads in different orders
//! to get the same graph, so nothing that a thread reads here may depend on a step that does not happen before it.

use std::cell::RefCell;
use std::mem::ManuallyDrop;

use waitless::memory::weak_sim::host;

use crate::cell::OpenAccesses;
use crate::lazy_static::Statics;
use crate::leaks::Ledger;
use crate::local_key::Locals;
use crate::thread::Thread;
use crate::token::Token;
use crate::wakes::Wakes;
use crate::{lazy_static, local_key};

#[derive(Default)]
pub(crate) struct Execution {
    /// By index, once each has started.
    threads: Vec<Option<ThreadRecord>>,
    pub(crate) statics: Statics,
    pub(crate) ledger: Ledger,
    pub(crate) open_accesses: OpenAccesses,
}

pub(crate) struct ThreadRecord {
    pub(crate) handle: Thread,
    pub(crate) locals: Locals,
    pub(crate) children: Vec<host::Thread>,
    pub(crate) wakes: Wakes,
}

std::thread_local! {
    /// What a failed execution leaves here is never dropped, since its destructors would need that execution.
    static EXECUTION: RefCell<Option<ManuallyDrop<Execution>>> = const { RefCell::new(None) };
}

/// `f` must run none of the user's code, and take no step.
#[track_caller]
pub(crate) fn with<T>(f: impl FnOnce(&mut Execution) -> T) -> T {
    match EXECUTION.with_borrow_mut(|execution| execution.as_deref_mut().map(f)) {
        Some(result) => result,
        None => panic!("loom's types work only inside `loom::model`, on its own threads"),
    }
}

#[track_caller]
pub(crate) fn assert_inside() {
    with(|_| ());
}

impl Execution {
    pub(crate) fn me(&mut self) -> &mut ThreadRecord {
        self.record(host::Thread::current())
    }

    fn record(&mut self, thread: host::Thread) -> &mut ThreadRecord {
        self.threads[thread.index()].as_mut().expect("the thread has started")
    }
}

/// The whole life of the first thread.
pub(crate) fn run(model: &dyn Fn()) {
    EXECUTION.set(Some(ManuallyDrop::default()));
    run_thread(Token::new("park"), None, model);
    join_descendants(host::Thread::current());
    lazy_static::drop_all();
    local_key::drop_all();
    let first_fault = |execution: &mut Execution| {
        execution.open_accesses.first_overlap().or_else(|| execution.ledger.first_leak())
    };
    if let Some(fault) = with(first_fault) {
        // A plain panic would put this line in the report.
        std::panic::resume_unwind(Box::new(fault));
    }
    drop(EXECUTION.take().map(ManuallyDrop::into_inner));
}

pub(crate) fn run_thread(token: Token, name: Option<std::sync::Arc<str>>, body: impl FnOnce()) {
    let me = host::Thread::current();
    with(|Execution { threads, .. }| {
        threads.resize_with(threads.len().max(me.index() + 1), || None);
        let handle = Thread::new(me, token, name);
        threads[me.index()] = Some(ThreadRecord {
            handle,
            locals: Locals::default(),
            children: Vec::new(),
            wakes: Wakes::default(),
        });
    });
    body();
    local_key::drop_all();
}

fn join_descendants(parent: host::Thread) {
    for child in with(|execution| std::mem::take(&mut execution.record(parent).children)) {
        child.join();
        join_descendants(child);
    }
}
