//! A wide register that many processes may write, as long as any of their values will do.
#![allow(unsafe_code)]

use alloc::boxed::Box;
use core::marker::PhantomData;
use core::panic::Location;
use core::ptr;

use crate::memory::Ordering::{Relaxed, SeqCst};
use crate::memory::backend::Step;
use crate::memory::{Label, Register, RmwMemory, UnsafeCell};

pub(crate) struct WriteOnce<T, M: RmwMemory> {
    /// Zero, or the address of a boxed cell that stays unchanged until the register is dropped.
    address: Register<usize, M>,
    identity: M::Composite,
    /// The same address, for `drop`, which must take no step. Only the winner writes it.
    owned: core::cell::UnsafeCell<Option<ptr::NonNull<UnsafeCell<T, M>>>>,
    value: PhantomData<T>,
}

// SAFETY: it owns a `T`.
unsafe impl<T: Send, M: RmwMemory> Send for WriteOnce<T, M> {}
// SAFETY: any thread may put a `T` in, and all may then share it.
unsafe impl<T: Send + Sync, M: RmwMemory> Sync for WriteOnce<T, M> {}

impl<T, M: RmwMemory> WriteOnce<T, M> {
    pub(crate) fn new_in(label: Label, memory: &M) -> Self {
        let (address, identity) = (Register::new_part(0, label), memory.new_composite(label));
        Self { address, identity, owned: None.into(), value: PhantomData }
    }

    /// The first value stays, and a later one is dropped.
    #[track_caller]
    pub(crate) fn write(&self, value: T) {
        let mut boxed = Some(Box::new(UnsafeCell::<T, M>::new_part(value)));
        M::run_composite(&self.identity, Step::Write, Location::caller(), || {
            let pointer = ptr::NonNull::from(Box::leak(boxed.take().expect("it was just set")));
            match self.address.compare_exchange(
                0,
                pointer.as_ptr().expose_provenance(),
                SeqCst,
                Relaxed,
            ) {
                // SAFETY: only one write wins, and nothing else touches `owned` before the drop.
                Ok(_) => unsafe { *self.owned.get() = Some(pointer) },
                // SAFETY: it came from a box, and was never published.
                Err(_) => boxed = Some(unsafe { Box::from_raw(pointer.as_ptr()) }),
            }
        });
    }

    #[track_caller]
    pub(crate) fn read(&self) -> Option<&T> {
        let address = M::run_composite(&self.identity, Step::Read, Location::caller(), || {
            self.address.load(SeqCst)
        });
        // SAFETY: the load acquires the winning write, whose cell lives as long as `self` and is never written.
        unsafe {
            ptr::with_exposed_provenance::<UnsafeCell<T, M>>(address)
                .as_ref()
                .map(|cell| &*cell.as_ptr())
        }
    }
}

impl<T, M: RmwMemory> Drop for WriteOnce<T, M> {
    fn drop(&mut self) {
        if let Some(pointer) = self.owned.get_mut() {
            // SAFETY: it came from a box, and no reader is left.
            drop(unsafe { Box::from_raw(pointer.as_ptr()) });
        }
    }
}
