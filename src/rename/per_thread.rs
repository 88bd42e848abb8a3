//! Handles that threads borrow without carrying them.
#![allow(unsafe_code)]

use std::cell::{Cell, RefCell, RefMut};
use std::fmt;
use std::sync::{Arc, Weak};

use crossbeam_utils::CachePadded;

use super::Line;
use crate::error::expect_size;
use crate::memory::{Native, UnsafeCell};
use crate::process::MAX_PROCESSES;
use crate::{Full, SizeError};

/// An object's handles, each lent to a thread from its first use until it ends.
///
/// Choose it where a handle cannot be passed along, as in rayon's closures. Carrying one is faster, and a thread's
/// search here is linear in the number of `PerThread`s that it uses.
///
/// ```
/// use waitless::rename::PerThread;
///
/// let mut counter = waitless::counter::Collect::new(8);
/// let hits = PerThread::new(counter.join_all());
/// std::thread::scope(|scope| {
///     for _ in 0..4 {
///         scope.spawn(|| hits.with(|me| me.increment()).unwrap());
///     }
/// });
/// assert_eq!(hits.with(|me| me.read())?, 4);
/// # Ok::<(), waitless::Full>(())
/// ```
///
/// A handle comes back when its thread's thread-locals are destroyed. `JoinHandle::join` waits for that, and the end
/// of a `thread::scope` does not.
///
/// | | |
/// | --- | --- |
/// | progress | wait-free, apart from the allocator |
/// | steps | those of [`Line::acquire`] on a thread's first use, and then none |
/// | space | each handle, padded, and a lease in each thread |
/// | primitives | swap; thread-locals |
pub struct PerThread<H> {
    line: Arc<Line>,
    handles: Box<[CachePadded<UnsafeCell<H, Native>>]>,
}

// SAFETY: only the holder of a name touches that handle, and the line orders one holder before the next. So an `H`
// moves between threads, but is never shared.
unsafe impl<H: Send> Sync for PerThread<H> {}

/// A name that this thread holds. It does not keep the object alive.
struct Lease {
    line: Weak<Line>,
    name: usize,
}

impl Drop for Lease {
    fn drop(&mut self) {
        if let Some(line) = self.line.upgrade() {
            line.give_back(self.name);
        }
    }
}

/// One thread's leases. A lease is in neither place while its handle is in use.
struct Idle {
    /// The one used last, which is usually the one wanted next.
    last: Cell<Option<Lease>>,
    others: RefCell<Vec<Lease>>,
    /// Changes whenever a lease joins `others`.
    moves: Cell<usize>,
}

impl Idle {
    fn others_with(&self, displaced: Option<Lease>) -> RefMut<'_, Vec<Lease>> {
        self.moves.set(self.moves.get().wrapping_add(1));
        let mut others = self.others.borrow_mut();
        others.extend(displaced);
        others
    }
}

thread_local!(static IDLE: Idle = const { Idle { last: Cell::new(None), others: RefCell::new(Vec::new()), moves: Cell::new(0) } });

impl<H> PerThread<H> {
    /// Takes handles to lend, usually from `join_all`.
    ///
    /// # Panics
    ///
    /// If there are none, or over 4,096.
    #[track_caller]
    pub fn new(handles: impl IntoIterator<Item = H>) -> Self {
        expect_size(Self::try_new(handles))
    }

    /// Like [`new`](Self::new), without the panic.
    ///
    /// # Errors
    ///
    /// If there are no handles, or over 4,096.
    pub fn try_new(handles: impl IntoIterator<Item = H>) -> Result<Self, SizeError> {
        let handles: Box<[_]> = handles
            .into_iter()
            .take(MAX_PROCESSES + 1)
            .map(|handle| UnsafeCell::new(handle).into())
            .collect();
        SizeError::check("handles", handles.len(), MAX_PROCESSES)?;
        Ok(Self { line: Arc::new(Line::new(handles.len())), handles })
    }

    /// Takes every free slot of `object`, through its `join_owned`. The result borrows nothing, so it can be a static.
    ///
    /// ```
    /// use std::sync::LazyLock;
    /// use waitless::lock::{Mcs, Mutex, MutexHandle};
    /// use waitless::rename::PerThread;
    ///
    /// static LOG: LazyLock<PerThread<MutexHandle<Mcs, Vec<&str>>>> =
    ///     LazyLock::new(|| PerThread::owning(Mutex::new(64, Vec::new()), Mutex::join_owned));
    ///
    /// LOG.with(|me| me.lock().push("started"))?;
    /// # Ok::<(), waitless::Full>(())
    /// ```
    ///
    /// # Panics
    ///
    /// If no slot is free.
    #[track_caller]
    pub fn owning<O>(
        object: impl Into<Arc<O>>,
        join_owned: impl Fn(&Arc<O>) -> Result<H, Full>,
    ) -> Self {
        let object = object.into();
        Self::new(std::iter::from_fn(|| join_owned(&object).ok()))
    }

    /// Runs `f` with this thread's handle. A call from inside `f` gets a second handle, until `f` returns. If `f`
    /// panics, the handle is given back.
    ///
    /// # Errors
    ///
    /// [`Full`] if other threads have all the handles. `f` is not run, and a later call may succeed.
    #[inline]
    pub fn with<T>(&self, f: impl FnOnce(&mut H) -> T) -> Result<T, Full> {
        let lease = match IDLE.try_with(|idle| idle.last.take()).ok().flatten() {
            Some(lease) if self.is_for_us(&lease) => lease,
            other => self.find_lease(other)?,
        };
        let moves = IDLE.try_with(|idle| idle.moves.get());
        // SAFETY: the lease is for this object, since a `Weak` keeps its line's address from being reused. We hold
        // its name, and no nested call can find it among the idle ones.
        let result = f(unsafe { &mut *self.handles[lease.name].as_mut_ptr() });
        // In a thread-local's destructor the idle ones may be gone, and then the lease ends here.
        _ = IDLE.try_with(|idle| {
            let of_nested_call = idle.last.replace(Some(lease));
            if of_nested_call.is_some() || moves != Ok(idle.moves.get()) {
                self.tidy(idle, of_nested_call);
            }
        });
        Ok(result)
    }

    #[inline]
    fn is_for_us(&self, lease: &Lease) -> bool {
        lease.line.as_ptr() == Arc::as_ptr(&self.line)
    }

    /// A thread keeps one lease on this object.
    #[cold]
    fn tidy(&self, idle: &Idle, displaced: Option<Lease>) {
        idle.others_with(displaced).retain(|lease| !self.is_for_us(lease));
    }

    #[inline(never)]
    fn find_lease(&self, displaced: Option<Lease>) -> Result<Lease, Full> {
        let search = |idle: &Idle| {
            let mut others = idle.others_with(displaced);
            let index = others.iter().rposition(|lease| self.is_for_us(lease));
            if index.is_none() {
                // A long-lived thread must not collect leases on objects that are gone.
                others.retain(|lease| lease.line.strong_count() > 0);
            }
            Some(others.swap_remove(index?))
        };
        match IDLE.try_with(search) {
            Ok(Some(lease)) => Ok(lease),
            _ => Ok(Lease { name: self.line.take()?, line: Arc::downgrade(&self.line) }),
        }
    }
}

impl<H> fmt::Debug for PerThread<H> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("PerThread").field("handles", &self.handles.len()).finish_non_exhaustive()
    }
}
