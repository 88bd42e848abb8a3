//! A wide register that one process writes once. It needs only loads and stores, and does not allocate to write.
#![allow(unsafe_code)]

use std::sync::Arc;

use crate::memory::Ordering::SeqCst;
use crate::memory::{Label, Memory, Register, UnsafeCell};

struct Notice<T, M: Memory> {
    is_posted: Register<bool, M>,
    value: UnsafeCell<Option<T>, M>,
}

// SAFETY: one thread puts a `T` in before it sets `is_posted`, and others share it only after seeing that.
unsafe impl<T: Send + Sync, M: Memory> Sync for Notice<T, M> {}

pub(crate) fn posted<T, M: Memory>(label: Label, memory: &M) -> (Poster<T, M>, Posted<T, M>) {
    let notice = Arc::new(Notice {
        is_posted: Register::new_in(false, label, memory),
        value: UnsafeCell::new_part(None),
    });
    (Poster(notice.clone()), Posted(notice))
}

pub(crate) struct Poster<T, M: Memory>(Arc<Notice<T, M>>);

impl<T, M: Memory> Poster<T, M> {
    #[track_caller]
    pub(crate) fn post(self, value: T) {
        // SAFETY: there is one poster, this consumes it, and no reader looks before the store below.
        unsafe { *self.0.value.as_mut_ptr() = Some(value) };
        self.0.is_posted.store(true, SeqCst);
    }
}

pub(crate) struct Posted<T, M: Memory>(Arc<Notice<T, M>>);

impl<T, M: Memory> Posted<T, M> {
    #[track_caller]
    pub(crate) fn read(&self) -> Option<&T> {
        // SAFETY: the load acquires the one write of the cell.
        self.0.is_posted.load(SeqCst).then(|| unsafe { &*self.0.value.as_ptr() })?.as_ref()
    }
}
