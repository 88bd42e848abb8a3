//! The contract between [`Mutex`](super::Mutex) and a lock algorithm.
#![allow(unsafe_code)]

use crate::memory::{Hardware, Memory};
use crate::process::{MAX_PROCESSES, ProcessCount, ProcessId, Storage};

/// A mutual-exclusion algorithm. Implement it, and [`Mutex`](super::Mutex) adds the payload, handles
/// and guards, on every memory. `examples/dekker.rs` does so, then meters and checks the result.
///
/// # Safety
///
/// As long as callers keep to the contracts of the methods, at most one process is between the return
/// of `enter` and the call of `exit`, and each `exit` happens before the next return of `enter`. This
/// must still hold if a process stops for good inside a method, by panicking.
///
/// A process is not a thread: `exit` may run on another thread than `enter` did. The lock may also be
/// moved or dropped while it is held.
pub unsafe trait RawLock: Send + Sync + Sized {
    /// The memory that holds the lock's registers.
    type Memory: Memory;

    /// What a process must remember from `enter` to `exit`; often `()`.
    type Token: Send + Sync;

    /// The most processes that the algorithm takes.
    const MAX_PROCESSES: usize = MAX_PROCESSES;

    /// A free lock. It may panic if `processes` is over [`MAX_PROCESSES`](Self::MAX_PROCESSES).
    fn new_in(processes: ProcessCount, memory: &Self::Memory) -> Self;

    /// Waits until `me` has the lock.
    ///
    /// # Safety
    ///
    /// `me` is one of the lock's processes, is below `MAX_PROCESSES`, and does not have the lock. Every
    /// earlier call as `me` has returned, and happens before this one.
    unsafe fn enter(&self, me: ProcessId) -> Self::Token;

    /// Gives the lock up.
    ///
    /// # Safety
    ///
    /// `me` has the lock, `token` came with it, and the call that gave it happens before this one.
    unsafe fn exit(&self, me: ProcessId, token: Self::Token);
}

/// A [`RawLock`] that a process can back out of.
///
/// # Safety
///
/// A `try_enter` that gives a token counts as an `enter`. One that gives none leaves `me` outside.
pub unsafe trait RawTryLock: RawLock {
    /// Takes the lock, unless that would mean waiting.
    ///
    /// # Safety
    ///
    /// As for [`enter`](RawLock::enter).
    unsafe fn try_enter(&self, me: ProcessId) -> Option<Self::Token>;
}

/// A [`RawLock`] that needs no allocator and can be made in a `const`, for a [`fixed::Mutex`](crate::fixed::Mutex).
///
/// # Safety
///
/// With `Storage` as `Inline<N>`, `FREE` is a free lock for N processes.
pub unsafe trait RawFixedLock: RawLock<Memory: Hardware> {
    /// [`Inline<N>`](crate::process::Inline), for N processes.
    type Storage: Storage;

    /// A free lock.
    const FREE: Self;
}

/// Implements the traits above with a lock's private methods `acquire`, `release`, `try_acquire` and `free`,
/// so that the algorithms themselves are safe code and can be built from one another. Each use
/// vouches for mutual exclusion, and carries the argument for it.
macro_rules! raw_lock {
    ($lock:ident<$bound:ident $(, $S:ident)?>, token: $token:ty $(, processes: $limit:expr)?) => {
        #[allow(unsafe_code)]
        // SAFETY: argued where this macro is used.
        unsafe impl<M: $bound $(, $S: Storage)?> $crate::lock::RawLock for $lock<M $(, $S)?> {
            type Memory = M;
            type Token = $token;
            $(const MAX_PROCESSES: usize = $S::MOST_ROWS;)?
            $(const MAX_PROCESSES: usize = $limit;)?

            #[track_caller]
            fn new_in(processes: ProcessCount, memory: &M) -> Self {
                let allowed = ProcessCount::try_new(processes.get(), Self::MAX_PROCESSES);
                Self::build($crate::error::expect_size(allowed), memory)
            }

            #[inline(always)]
            unsafe fn enter(&self, me: ProcessId) -> $token {
                self.acquire(me)
            }

            #[inline(always)]
            unsafe fn exit(&self, me: ProcessId, token: $token) {
                self.release(me, token);
            }
        }

        $crate::macros::opaque_debug!(impl[M: $bound $(, $S: Storage)?] $lock<M $(, $S)?>);
    };
    (try $lock:ident<$bound:ident $(, $S:ident)?>, $($rest:tt)*) => {
        $crate::lock::raw::raw_lock!($lock<$bound $(, $S)?>, $($rest)*);

        #[allow(unsafe_code)]
        // SAFETY: argued where this macro is used.
        unsafe impl<M: $bound $(, $S: Storage)?> $crate::lock::RawTryLock for $lock<M $(, $S)?> {
            #[inline(always)]
            unsafe fn try_enter(&self, me: ProcessId) -> Option<Self::Token> {
                self.try_acquire(me)
            }
        }
    };
    (fixed $lock:ty, $storage:ty $(, const $N:ident)?) => {
        #[allow(unsafe_code)]
        // SAFETY: `free` gives what `build` does for that many processes.
        unsafe impl<M: Hardware $(, const $N: usize)?> $crate::lock::RawFixedLock for $lock {
            type Storage = $storage;
            const FREE: Self = Self::free();
        }
    };
}

/// Implements `lock_api::RawMutex` for a lock that ignores which process calls it.
macro_rules! anonymous_lock {
    ($lock:ident, token: $token:ty) => {
        #[allow(unsafe_code)]
        // SAFETY: the lock is a `RawLock` whose methods ignore `me`, and it holds no pointers, so it
        // may be moved or dropped while locked.
        unsafe impl<M: Hardware + RmwMemory> lock_api::RawMutex for $lock<M> {
            const INIT: Self = Self::free();
            type Guard = $token;

            #[inline]
            fn lock(&self) -> $token {
                self.acquire(ProcessId::new(0))
            }

            #[inline]
            fn try_lock(&self) -> Option<$token> {
                self.try_acquire(ProcessId::new(0))
            }

            #[inline]
            unsafe fn unlock(&self, token: $token) {
                self.release(ProcessId::new(0), token);
            }

            #[inline]
            fn is_locked(&self) -> bool {
                self.is_held()
            }
        }

        impl $lock {
            /// A free lock, for use through [`lock_api`].
            pub const fn new() -> Self {
                Self::free()
            }
        }

        impl<M: Hardware + RmwMemory> Default for $lock<M> {
            fn default() -> Self {
                Self::free()
            }
        }
    };
}

pub(super) use {anonymous_lock, raw_lock};
