//! Load-linked and store-conditional, from compare-and-swap.
#![allow(unsafe_code)]

use std::fmt;
use std::ops::Deref;

use crate::macros::opaque_debug;
use crate::memory::epoch::{Domain, Guard, Link, Shared};
use crate::memory::{Native, RmwMemory};

/// A register of any value with load-linked and store-conditional (LL/SC), after Michael (2004).
///
/// A store succeeds only if no other has since the load, even of an equal value, so there is no ABA problem. It never
/// fails spuriously. Each value has a box of its own, and an [epoch](crate::memory::epoch) keeps a box's address from
/// being reused while anyone could compare it. Choose it to write algorithms that assume LL/SC. For a plain retry loop,
/// [`CopyOnWrite`](crate::universal::CopyOnWrite) is simpler. Any number of threads may use it, with no handles.
///
/// ```
/// let register = waitless::register::LlSc::new("a");
/// register.load_linked(|slow| {
///     register.load_linked(|quick| quick.store_conditional("b")).unwrap();
///     register.load_linked(|quick| quick.store_conditional("a")).unwrap();
///
///     // It holds "a" again, and a compare-and-swap of values would succeed.
///     assert!(*slow == "a" && !slow.validate());
///     assert_eq!(slow.store_conditional("c"), Err("c"));
/// });
/// ```
///
/// | | |
/// | --- | --- |
/// | progress | wait-free, apart from the allocator and epochs |
/// | steps, RMRs | 1 for each operation |
/// | space | one value, and a few hundred old ones for each thread. While a thread is stopped inside `load_linked`, none is freed |
/// | primitives | compare-and-swap |
pub struct LlSc<T, M: RmwMemory = Native> {
    /// Never null. Its value is retired by the store that replaces it.
    current: Link<T, M>,
    domain: Domain<M>,
}

impl<T: Send + Sync + 'static> LlSc<T> {
    /// A register that holds `value`.
    pub fn new(value: T) -> Self {
        Self::new_in(value, &Native)
    }
}

impl<T: Send + Sync + 'static, M: RmwMemory> LlSc<T, M> {
    /// Like [`new`](Self::new), on any memory.
    pub fn new_in(value: T, memory: &M) -> Self {
        let domain = Domain::new_in(memory);
        Self { current: Link::owning(value, "current", &domain), domain }
    }

    /// Reads the register, and lends `f` the value and the right to try one store.
    #[inline]
    pub fn load_linked<R>(&self, f: impl FnOnce(Linked<'_, T, M>) -> R) -> R {
        let guard = self.domain.pin();
        let pointer = self.current.load(&guard);
        // SAFETY: it was linked after we pinned, and is retired only once it is not.
        let value = unsafe { pointer.as_ref() }.expect("it is never null");
        f(Linked { link: &self.current, guard: &guard, pointer, value })
    }
}

impl<T, M: RmwMemory> Drop for LlSc<T, M> {
    fn drop(&mut self) {
        // SAFETY: the linked value is not retired, and every `Linked` borrowed the register.
        unsafe { self.current.free() };
    }
}

/// The value that [`LlSc::load_linked`] read. It stays the same, whatever is stored meanwhile.
pub struct Linked<'a, T, M: RmwMemory = Native> {
    link: &'a Link<T, M>,
    guard: &'a Guard<'a, M>,
    pointer: Shared<'a, T, M>,
    value: &'a T,
}

impl<T: Send + Sync + 'static, M: RmwMemory> Linked<'_, T, M> {
    /// Whether no store has succeeded since the load.
    #[inline]
    #[must_use]
    pub fn validate(&self) -> bool {
        self.link.load(self.guard) == self.pointer
    }

    /// Writes `value`, if no store has succeeded since the load.
    ///
    /// # Errors
    ///
    /// `value`, if one has.
    #[inline]
    pub fn store_conditional(self, value: T) -> Result<(), T> {
        self.link.publish(self.pointer, value, self.guard)?;
        // SAFETY: we unlinked it, and it is never linked again.
        unsafe { self.guard.retire(self.pointer) };
        Ok(())
    }
}

impl<T, M: RmwMemory> Deref for Linked<'_, T, M> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        self.value
    }
}

opaque_debug!(LlSc<[T], M: RmwMemory>);

impl<T: fmt::Debug, M: RmwMemory> fmt::Debug for Linked<'_, T, M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Linked").field(self.value).finish()
    }
}
