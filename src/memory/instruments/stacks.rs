//! The stacks that checked code runs on: their size, their overflow, and those that must be left behind.
#![allow(unsafe_code)]
#![cfg_attr(not(feature = "check"), allow(dead_code, reason = "only the checks use all of it"))]

use std::cell::{Cell, RefCell};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

/// About what a thread has. At 2 MiB exactly, a kernel could give each stack a huge page.
pub(crate) const STACK_BYTES: usize = if usize::BITS == 64 { 1984 << 10 } else { 256 << 10 };

pub(crate) fn overflow_sentence() -> String {
    format!(
        "the code under check overflowed its stack of {} KiB, by endless recursion or a large local variable",
        STACK_BYTES >> 10
    )
}

thread_local! {
    static ALARM: RefCell<Option<Armed>> = const { RefCell::new(None) };
    /// The flag in `ALARM`, for the signal handler, which must not run a thread-local's set-up.
    static FLAG: Cell<*const AtomicBool> = const { Cell::new(std::ptr::null()) };
    static LEFT_BEHIND: Cell<usize> = const { Cell::new(0) };
}

/// Tells one thread that another's stack has overflowed. That one can neither unwind nor go on, so it is stopped for good.
#[derive(Clone, Default)]
pub(crate) struct OverflowAlarm(Arc<AtomicBool>);

/// Keeps alive the flag that `FLAG` points to. A thread of ours sets it first, so its other thread-locals are destroyed before.
struct Armed(OverflowAlarm);

impl Drop for Armed {
    fn drop(&mut self) {
        FLAG.set(std::ptr::null());
    }
}

impl OverflowAlarm {
    /// How often the waiting thread should look.
    pub(crate) const PERIOD: std::time::Duration = std::time::Duration::from_millis(50);

    /// For the rest of this thread's life, an overflow rings this alarm.
    pub(crate) fn guard_this_thread(self) {
        watch_for_overflows();
        let flag = Arc::as_ptr(&self.0);
        ALARM.set(Some(Armed(self)));
        FLAG.set(flag);
    }

    /// The alarm that guards this thread, for a thread that it starts.
    pub(crate) fn of_this_thread() -> Option<Self> {
        ALARM.with_borrow(|armed| armed.as_ref().map(|Armed(alarm)| alarm.clone()))
    }

    pub(crate) fn has_rung(&self) -> bool {
        self.0.load(Relaxed)
    }
}

/// Notes that a stack which could not be unwound has been leaked.
pub(super) fn note_left_behind() {
    LEFT_BEHIND.set(LEFT_BEHIND.get() + 1);
}

/// Whether so many have been leaked that the process could run out of mappings.
pub(super) fn has_left_too_many() -> bool {
    LEFT_BEHIND.get() > 10_000
}

/// Whether this thread has leaked a coroutine's stack.
pub(crate) fn has_left_any() -> bool {
    LEFT_BEHIND.get() > 0
}

/// For the end of a thread of ours. Code on a leaked stack may have lent this thread's thread-locals to scoped threads, which
/// it will never join. So if there is such a stack, the thread stops for good before it destroys any of them.
pub(crate) fn outlive_leaked_stacks() {
    struct Stop;

    impl Drop for Stop {
        fn drop(&mut self) {
            loop {
                std::thread::sleep(std::time::Duration::MAX);
            }
        }
    }

    // Thread-locals are destroyed in the reverse order of their first use. A scope does not wait for that.
    thread_local!(static STOP: Stop = const { Stop });
    if has_left_any() {
        STOP.with(|_| ());
    }
}

#[cfg(all(target_os = "linux", any(target_arch = "x86_64", target_arch = "aarch64")))]
pub(super) use handler::watch_for_overflows;

/// Elsewhere an overflow ends the program, with the system's own message.
#[cfg(not(all(target_os = "linux", any(target_arch = "x86_64", target_arch = "aarch64"))))]
pub(super) fn watch_for_overflows() {}

#[cfg(all(target_os = "linux", any(target_arch = "x86_64", target_arch = "aarch64")))]
mod handler {
    use std::ffi::{c_int, c_void};
    use std::sync::OnceLock;
    use std::{mem, ptr};

    use super::{FLAG, Relaxed};

    static PREVIOUS: OnceLock<libc::sigaction> = OnceLock::new();

    /// A fault this near the stack pointer is on the guard page.
    const NEAR: usize = 64 << 10;

    pub(in super::super) fn watch_for_overflows() {
        PREVIOUS.get_or_init(|| {
            // Loom installs a handler at its first use, which frees an overflowed stack. Ours must come in front of that.
            #[cfg(all(feature = "loom", panic = "unwind"))]
            let _ = std::thread::spawn(super::super::loom::run_an_empty_model).join();
            // SAFETY: all zeros is a valid `sigaction`, and the handler does only what is safe in one.
            unsafe {
                let (mut ours, mut previous): (libc::sigaction, libc::sigaction) = mem::zeroed();
                ours.sa_sigaction = on_fault as *const () as usize;
                ours.sa_flags = libc::SA_SIGINFO | libc::SA_ONSTACK;
                libc::sigaction(libc::SIGSEGV, &ours, &mut previous);
                previous
            }
        });
    }

    unsafe extern "C" fn on_fault(signal: c_int, info: *mut libc::siginfo_t, context: *mut c_void) {
        // SAFETY: with `SA_SIGINFO` the kernel passes both.
        let (address, machine) = unsafe {
            ((*info).si_addr().addr(), &(*context.cast::<libc::ucontext_t>()).uc_mcontext)
        };
        #[cfg(target_arch = "x86_64")]
        let stack_pointer = machine.gregs[libc::REG_RSP as usize] as usize;
        #[cfg(target_arch = "aarch64")]
        let stack_pointer = machine.sp as usize;
        if address.abs_diff(stack_pointer) < NEAR {
            report_overflow();
        }
        match PREVIOUS.get() {
            Some(previous) if previous.sa_flags & libc::SA_SIGINFO != 0 => {
                type Handler = unsafe extern "C" fn(c_int, *mut libc::siginfo_t, *mut c_void);
                // SAFETY: that flag says that the handler has this type.
                unsafe {
                    mem::transmute::<usize, Handler>(previous.sa_sigaction)(signal, info, context)
                };
            }
            // SAFETY: the fault comes again once we return, and then takes its old course.
            Some(previous) => _ = unsafe { libc::sigaction(signal, previous, ptr::null_mut()) },
            // SAFETY: as above.
            None => _ = unsafe { libc::signal(signal, libc::SIG_DFL) },
        }
    }

    /// Returns only if the stack is none of ours.
    fn report_overflow() {
        // SAFETY: `Armed` clears the pointer before it lets the flag go, and this handler runs on the same thread.
        if let Some(flag) = unsafe { FLAG.get().as_ref() } {
            flag.store(true, Relaxed);
            loop {
                // SAFETY: it may be called in a handler.
                unsafe { libc::pause() };
            }
        }
        #[cfg(feature = "sim")]
        if super::super::coroutine::is_running() {
            let message = b"\na simulated process has overflowed its stack\n";
            // SAFETY: both may be called in a handler, and the message has that length.
            unsafe {
                libc::write(libc::STDERR_FILENO, message.as_ptr().cast(), message.len());
                libc::abort();
            }
        }
    }
}
