//! What stands in for epochs under a checker.

use std::sync::{Mutex, MutexGuard, PoisonError};

#[derive(Default)]
pub(super) struct Model(Mutex<Books>);

#[derive(Default)]
struct Books {
    /// Every value that was ever linked.
    owned: Vec<Owned>,
    /// Addresses, in order.
    retired: Vec<usize>,
    /// Stands for which those are, in a way that is the same in every execution.
    digest: u128,
}

struct Owned {
    node: *mut (),
    free: unsafe fn(*mut ()),
}

// SAFETY: `own` requires it.
unsafe impl Send for Owned {}

impl Drop for Owned {
    fn drop(&mut self) {
        // SAFETY: `own` requires it.
        unsafe { (self.free)(self.node) };
    }
}

impl Model {
    fn books(&self) -> MutexGuard<'_, Books> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// # Safety
    ///
    /// `free(node)` may be called once, on any thread, when the model is dropped.
    pub(super) unsafe fn own(&self, node: *mut (), free: unsafe fn(*mut ())) {
        self.books().owned.push(Owned { node, free });
    }

    /// `knowledge` is all that the retiring process has learnt, which settles what it retires.
    #[track_caller]
    pub(super) fn retire(&self, address: usize, knowledge: u128) {
        assert!(
            !self.is_among_first_retired(address, usize::MAX),
            "this value is retired a second time"
        );
        let mut books = self.books();
        books.retired.push(address);
        books.digest = books.digest.wrapping_add(knowledge);
    }

    /// How many, and which.
    pub(super) fn retired(&self) -> (usize, u128) {
        let books = self.books();
        (books.retired.len(), books.digest)
    }

    pub(super) fn is_among_first_retired(&self, address: usize, count: usize) -> bool {
        self.books().retired.iter().take(count).any(|&retired| retired == address)
    }
}
