//! Turning a panic in checked code into a line of a report.

use std::any::Any;
use std::cell::Cell;
use std::io::{self, Write};
use std::panic::{self, PanicHookInfo};
use std::sync::Once;

thread_local! {
    static QUIET: Cell<bool> = const { Cell::new(false) };
    static IS_EXITING: Cell<bool> = const { Cell::new(false) };
    /// The place and message of a panic that has not been described yet.
    static LAST_PANIC: Cell<Option<String>> = const { Cell::new(None) };
    /// Likewise for the one before it, from which a destructor may have been unwinding.
    static EARLIER_PANIC: Cell<Option<String>> = const { Cell::new(None) };
}

/// Without unwinding, a process whose execution is over is leaked, and a panic ends the program.
pub(crate) const CAN_UNWIND: bool = cfg!(panic = "unwind");

/// Keeps the panic hook from printing what the report will say. A backtrace could also overflow a
/// coroutine's small stack.
pub(crate) struct QuietPanics {
    was_quiet: bool,
}

impl QuietPanics {
    pub(crate) fn on_this_thread() -> Self {
        static HOOK: Once = Once::new();
        // Setting a hook while unwinding would itself panic.
        if !std::thread::panicking() {
            HOOK.call_once(|| {
                let previous = panic::take_hook();
                panic::set_hook(Box::new(move |info| match QUIET.get() {
                    true if !CAN_UNWIND => {
                        previous(info);
                        eprintln!("A checker cannot report this panic, because the program is built with panic = \"abort\".");
                    }
                    true => keep(info),
                    false if IS_EXITING.get() => print(place_and_message(info)),
                    false => previous(info),
                }));
            });
        }
        Self { was_quiet: QUIET.replace(true) }
    }
}

/// From here on only thread-locals' destructors run on this thread, and a panic in one of those ends the program.
#[cfg(feature = "weak-sim")]
pub(crate) fn note_thread_exit() {
    IS_EXITING.set(true);
}

fn place_and_message(info: &PanicHookInfo<'_>) -> Option<String> {
    info.location().map(|at| format!("panicked at {at}: {}", message(info.payload())))
}

/// Keeps a panic for the report. If it ends the program there will be no report, so it prints what it has.
fn keep(info: &PanicHookInfo<'_>) {
    let panic = place_and_message(info);
    // The method that tells is not stable.
    if format!("{info:?}").contains("can_unwind: false") {
        [EARLIER_PANIC.take(), LAST_PANIC.take(), panic].into_iter().for_each(print);
    } else {
        EARLIER_PANIC.set(LAST_PANIC.replace(panic));
    }
}

/// The test harness would lose what `eprintln!` prints before an abort.
fn print(panic: Option<String>) {
    if let Some(panic) = panic {
        _ = writeln!(io::stderr(), "The code under check {panic}");
    }
}

impl Drop for QuietPanics {
    fn drop(&mut self) {
        QUIET.set(self.was_quiet);
    }
}

/// The payload that unwinds what is left of an execution that is over.
pub(crate) struct Abandoned;

fn message(payload: &(dyn Any + Send)) -> &str {
    (payload.downcast_ref::<&str>().copied())
        .or_else(|| payload.downcast_ref::<String>().map(String::as_str))
        .unwrap_or("(no message)")
}

/// As in `panicked at src/lib.rs:1:1: the message`.
pub(crate) fn describe(payload: &(dyn Any + Send)) -> String {
    let message = message(payload);
    EARLIER_PANIC.take();
    LAST_PANIC
        .take()
        .filter(|last| last.ends_with(message))
        .unwrap_or_else(|| format!("panicked: {message}"))
}

/// The panic that some coroutine on this thread is still unwinding from.
pub(crate) fn under_way() -> Option<String> {
    LAST_PANIC.take().filter(|_| std::thread::panicking())
}

/// Runs `f` quietly, and describes its panic if it has one.
#[cfg(feature = "check")]
pub(crate) fn catch<T>(f: impl FnOnce() -> T) -> Result<T, String> {
    let _quiet = QuietPanics::on_this_thread();
    panic::catch_unwind(panic::AssertUnwindSafe(f)).map_err(|payload| describe(&*payload))
}
