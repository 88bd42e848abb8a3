//! The one mutex, handle and guard over every lock algorithm.
#![allow(unsafe_code)]

use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};
use std::sync::Arc;
use std::{fmt, mem};

use super::{RawLock, RawTryLock};
use crate::error::expect_size;
use crate::memory::backend::Backend;
use crate::memory::{Hardware, RmwMemory, UnsafeCell};
use crate::process::{Group, Handle, Member, ProcessCount, ProcessId, Tenure};
use crate::{Full, SizeError};

/// A value behind the lock algorithm `L`, for a fixed number of processes at a time.
///
/// Each thread [joins](crate::process) once and locks through its handle. The [module](super) has a
/// table for choosing `L`. There is no poisoning: a panic unlocks as it unwinds. Besides what `L`
/// needs, each slot takes two cache lines of padding.
///
/// ```
/// use std::sync::Arc;
/// use waitless::lock::{Mcs, Mutex};
///
/// let mutex = Arc::new(Mutex::<Mcs, Vec<usize>>::new(3, Vec::new()));
/// let mut threads = Vec::new();
/// for n in 0..3 {
///     let mut me = mutex.join_owned()?;
///     threads.push(std::thread::spawn(move || me.lock().push(n)));
/// }
/// threads.into_iter().for_each(|thread| thread.join().unwrap());
///
/// assert_eq!(mutex.join()?.lock().len(), 3);
/// # Ok::<(), waitless::Full>(())
/// ```
pub struct Mutex<L: RawLock, T: ?Sized> {
    group: Group<Protected<L, T>, Seat, L::Memory>,
}

struct Protected<L: RawLock, T: ?Sized> {
    raw: L,
    value: UnsafeCell<T, L::Memory>,
}

// SAFETY: `value` is reached only under the lock, so `T` moves between threads but is never shared.
unsafe impl<L: RawLock, T: ?Sized + Send> Sync for Protected<L, T> {}

/// What a slot remembers between handles.
#[derive(Clone, Copy)]
enum Seat {
    Sound,
    Crashed,
}

/// Where a handle's process stands in the protocol. It outlives guards, so that forgetting one
/// cannot make a process enter twice. A forgotten handle keeps its slot.
enum Position<Token> {
    Outside,
    Inside(Token),
    /// The algorithm panicked half-way, so this process must never take another step.
    Crashed,
}

impl<L: RawLock<Memory: Hardware>, T> Mutex<L, T> {
    /// A mutex around `value` for at most `processes` handles at a time.
    ///
    /// # Panics
    ///
    /// If `processes` is zero or over [`L::MAX_PROCESSES`](RawLock::MAX_PROCESSES).
    #[track_caller]
    pub fn new(processes: usize, value: T) -> Self {
        expect_size(Self::try_new(processes, value))
    }

    /// Like [`new`](Self::new), without the panic.
    ///
    /// # Errors
    ///
    /// If `processes` is zero or over the limit.
    pub fn try_new(processes: usize, value: T) -> Result<Self, SizeError> {
        Self::try_new_in(processes, value, &L::Memory::default())
    }
}

impl<L: RawLock, T> Mutex<L, T> {
    /// Like [`new`](Self::new), on any memory.
    ///
    /// # Panics
    ///
    /// If `processes` is zero or over the limit.
    #[track_caller]
    pub fn new_in(processes: usize, value: T, memory: &L::Memory) -> Self {
        expect_size(Self::try_new_in(processes, value, memory))
    }

    /// Like [`new_in`](Self::new_in), without the panic.
    ///
    /// # Errors
    ///
    /// If `processes` is zero or over the limit.
    pub fn try_new_in(processes: usize, value: T, memory: &L::Memory) -> Result<Self, SizeError> {
        let processes = ProcessCount::new(processes, L::MAX_PROCESSES)?;
        let protected =
            Protected { raw: L::new_in(processes, memory), value: UnsafeCell::new(value) };
        let seat = |_| Seat::Sound;
        Ok(Self { group: Group::new_in(processes, Tenure::LongLived, protected, seat, memory) })
    }

    /// Gives up the value.
    pub fn into_inner(self) -> T {
        self.group.into_shared().value.into_inner()
    }
}

impl<L: RawLock, T: ?Sized> Mutex<L, T> {
    /// The most handles that can exist at a time.
    pub fn processes(&self) -> usize {
        self.group.processes().get()
    }

    /// The value, with no locking, while no handle exists.
    pub fn get_mut(&mut self) -> &mut T {
        self.group.shared_mut().value.get_mut()
    }

    /// A handle for every free slot. Unlike [`join`](Self::join), this needs no read-modify-write.
    pub fn join_all(&mut self) -> impl Iterator<Item = MutexHandle<'_, L, T>> {
        self.group.join_all().map(MutexHandle::new)
    }
}

impl<L: RawLock<Memory: RmwMemory>, T: ?Sized> Mutex<L, T> {
    /// A handle that borrows the mutex.
    ///
    /// # Errors
    ///
    /// [`Full`] if every slot is taken.
    pub fn join(&self) -> Result<MutexHandle<'_, L, T>, Full> {
        self.group.join().map(MutexHandle::new)
    }

    /// A handle that keeps the mutex alive.
    ///
    /// # Errors
    ///
    /// [`Full`] if every slot is taken.
    pub fn join_owned(self: &Arc<Self>) -> Result<MutexHandle<'static, L, T>, Full>
    where
        L: 'static,
        T: Send + 'static,
    {
        Group::join_owned(self, |mutex| &mutex.group).map(MutexHandle::new)
    }
}

/// Shows no value, because locking takes a handle.
impl<L: RawLock, T: ?Sized> fmt::Debug for Mutex<L, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Mutex").field("processes", &self.processes()).finish_non_exhaustive()
    }
}

/// One process's way into a [`Mutex`].
///
/// If a guard is forgotten, its handle keeps the lock: the handle's next `lock` returns at once, and
/// dropping the handle unlocks.
pub struct MutexHandle<'a, L: RawLock, T: ?Sized> {
    member: Member<'a, Protected<L, T>, Seat, L::Memory>,
    /// Here and not in the slot, so that the compiler can keep it in a register.
    position: Position<L::Token>,
}

impl<'a, L: RawLock, T: ?Sized> MutexHandle<'a, L, T> {
    fn new(mut member: Member<'a, Protected<L, T>, Seat, L::Memory>) -> Self {
        let position = match member.parts().1 {
            Seat::Sound => Position::Outside,
            Seat::Crashed => Position::Crashed,
        };
        Self { member, position }
    }
}

impl<L: RawLock, T: ?Sized> MutexHandle<'_, L, T> {
    /// Waits for the lock. It is held until the guard is dropped.
    ///
    /// # Panics
    ///
    /// If the algorithm `L` has panicked in this slot before. This crate's algorithms do not.
    #[inline]
    #[track_caller]
    pub fn lock(&mut self) -> MutexGuard<'_, L, T> {
        // SAFETY: `enter_with` keeps the contract.
        let guard = self.enter_with(
            #[inline(always)]
            |raw, me| Some(unsafe { raw.enter(me) }),
        );
        guard.expect("`enter` always gives a token")
    }

    /// Takes the lock unless that would mean waiting.
    ///
    /// It succeeds if no other process holds or wants the lock. With the register-only algorithms,
    /// processes that try at the same moment may all fail.
    ///
    /// # Panics
    ///
    /// As [`lock`](Self::lock) does.
    #[inline]
    #[track_caller]
    pub fn try_lock(&mut self) -> Option<MutexGuard<'_, L, T>>
    where
        L: RawTryLock,
    {
        // SAFETY: `enter_with` keeps the contract.
        self.enter_with(|raw, me| unsafe { raw.try_enter(me) })
    }

    /// Calls `enter` only as the slot's sole owner, and only while its process is outside.
    #[inline(always)]
    #[track_caller]
    fn enter_with(
        &mut self,
        enter: impl FnOnce(&L, ProcessId) -> Option<L::Token>,
    ) -> Option<MutexGuard<'_, L, T>> {
        let me = self.member.id();
        let (protected, position) = (self.member.shared(), &mut self.position);
        match position {
            Position::Outside => {
                *position = Position::Inside(position.run(
                    #[inline(always)]
                    || enter(&protected.raw, me),
                )?);
            }
            Position::Inside(_) => {}
            Position::Crashed => {
                <L::Memory as Backend>::run_doomed();
                panic!("the lock algorithm has panicked in this slot");
            }
        }
        // A checker must see the critical section begin, even if the value is never touched.
        protected.value.as_mut_ptr();
        Some(MutexGuard { protected, position, me, value: PhantomData })
    }
}

impl<Token> Position<Token> {
    /// Runs a part of the protocol, and becomes `Crashed` if that panics.
    #[inline(always)]
    fn run<R>(&mut self, protocol: impl FnOnce() -> R) -> R {
        struct CrashOnUnwind<'a, Token>(&'a mut Position<Token>);

        impl<Token> Drop for CrashOnUnwind<'_, Token> {
            fn drop(&mut self) {
                *self.0 = Position::Crashed;
            }
        }

        let crash = CrashOnUnwind(self);
        let result = protocol();
        mem::forget(crash);
        result
    }
}

impl<L: RawLock, T: ?Sized> Protected<L, T> {
    /// # Safety
    ///
    /// `position` is that of process `me` in this lock, and no reference to the value remains.
    #[inline(always)]
    unsafe fn leave(&self, me: ProcessId, position: &mut Position<L::Token>) {
        if !matches!(position, Position::Inside(_)) {
            return;
        }
        if let Position::Inside(token) = mem::replace(position, Position::Outside) {
            // A checker must see that references to the value may have lived until now.
            self.value.as_mut_ptr();
            // SAFETY: `me` was inside with this token.
            position.run(|| unsafe { self.raw.exit(me, token) });
        }
    }
}

impl<L: RawLock, T: ?Sized> Handle for MutexHandle<'_, L, T> {
    #[inline]
    fn id(&self) -> ProcessId {
        self.member.id()
    }
}

impl<L: RawLock, T: ?Sized> Drop for MutexHandle<'_, L, T> {
    fn drop(&mut self) {
        let me = self.member.id();
        let (protected, seat) = self.member.parts();
        let before = mem::replace(seat, Seat::Crashed);
        // SAFETY: the position is this slot's. A forgotten guard's borrow of the handle has ended.
        unsafe { protected.leave(me, &mut self.position) };
        if !matches!(self.position, Position::Crashed) {
            *seat = before;
        }
    }
}

impl<L: RawLock, T: ?Sized> fmt::Debug for MutexHandle<'_, L, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("MutexHandle").field(&self.id()).finish()
    }
}

/// Access to a [`Mutex`]'s value. Dropping it unlocks, from whichever thread.
#[must_use = "the mutex unlocks as soon as the guard is dropped"]
#[clippy::has_significant_drop]
pub struct MutexGuard<'a, L: RawLock, T: ?Sized> {
    protected: &'a Protected<L, T>,
    position: &'a mut Position<L::Token>,
    me: ProcessId,
    /// Sharing a guard shares `T`, so the guard may be `Sync` only if `T` is.
    value: PhantomData<&'a mut T>,
}

impl<L: RawLock, T: ?Sized> Deref for MutexGuard<'_, L, T> {
    type Target = T;

    #[inline]
    #[track_caller]
    fn deref(&self) -> &T {
        // SAFETY: our process is inside, so by `RawLock`'s contract no other guard exists.
        unsafe { &*self.protected.value.as_ptr() }
    }
}

impl<L: RawLock, T: ?Sized> DerefMut for MutexGuard<'_, L, T> {
    #[inline]
    #[track_caller]
    fn deref_mut(&mut self) -> &mut T {
        // SAFETY: as in `deref`, and the guard is borrowed exclusively.
        unsafe { &mut *self.protected.value.as_mut_ptr() }
    }
}

impl<L: RawLock, T: ?Sized> Drop for MutexGuard<'_, L, T> {
    #[inline]
    fn drop(&mut self) {
        // SAFETY: `enter_with` paired these, and references to the value borrow the guard.
        unsafe { self.protected.leave(self.me, self.position) };
    }
}

impl<L: RawLock, T: ?Sized + fmt::Debug> fmt::Debug for MutexGuard<'_, L, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(&**self, f)
    }
}

impl<L: RawLock, T: ?Sized + fmt::Display> fmt::Display for MutexGuard<'_, L, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(&**self, f)
    }
}
