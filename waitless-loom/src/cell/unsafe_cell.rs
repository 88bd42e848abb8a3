//! The cell that lends raw pointers.
#![allow(unsafe_code)]

use std::panic::Location;

use waitless::memory::weak_sim::host::{Step, Watch};

use super::access::Access;

/// [`std::cell::UnsafeCell`], which is told when each access begins and ends.
#[derive(Debug)]
pub struct UnsafeCell<T: ?Sized> {
    watch: Watch,
    value: std::cell::UnsafeCell<T>,
}

impl<T> UnsafeCell<T> {
    /// Making a cell counts as writing it.
    #[track_caller]
    pub fn new(value: T) -> Self {
        crate::execution::assert_inside();
        Self { watch: Watch::of_new_cell(), value: value.into() }
    }

    /// Taking its value does too. The caller may still hold a pointer that it has finished with.
    #[track_caller]
    pub fn into_inner(self) -> T {
        self.watch.touch(Step::Write, Location::caller());
        crate::execution::with(|execution| {
            execution.open_accesses.add_rival(self.watch, Step::Write)
        });
        self.value.into_inner()
    }
}

impl<T: ?Sized> UnsafeCell<T> {
    /// Reads the cell for as long as `f` runs.
    #[track_caller]
    pub fn with<F, R>(&self, f: F) -> R
    where
        F: FnOnce(*const T) -> R,
    {
        self.get().with(f)
    }

    /// Writes the cell for as long as `f` runs.
    #[track_caller]
    pub fn with_mut<F, R>(&self, f: F) -> R
    where
        F: FnOnce(*mut T) -> R,
    {
        self.get_mut().with(f)
    }

    /// Reads the cell for as long as the result is used, and up to the step that unlocks before it is dropped.
    #[track_caller]
    pub fn get(&self) -> ConstPtr<T> {
        ConstPtr { access: Access::begin(self.watch, Step::Read), value: self.value.get() }
    }

    /// Writes the cell for as long as the result is used, and up to the step that unlocks before it is dropped.
    #[track_caller]
    pub fn get_mut(&self) -> MutPtr<T> {
        MutPtr { access: Access::begin(self.watch, Step::Write), value: self.value.get() }
    }
}

impl<T: Default> Default for UnsafeCell<T> {
    #[track_caller]
    fn default() -> Self {
        Self::new(T::default())
    }
}

impl<T> From<T> for UnsafeCell<T> {
    #[track_caller]
    fn from(value: T) -> Self {
        Self::new(value)
    }
}

/// A read of an [`UnsafeCell`] that is under way.
#[derive(Debug)]
pub struct ConstPtr<T: ?Sized> {
    access: Access,
    value: *const T,
}

impl<T: ?Sized> ConstPtr<T> {
    /// The value.
    ///
    /// # Safety
    ///
    /// The cell must not have moved or been dropped, and nothing may write it while the reference is in use.
    #[allow(clippy::should_implement_trait, reason = "it is loom's name")]
    pub unsafe fn deref(&self) -> &T {
        self.access.note_use();
        // SAFETY: the caller promises that.
        unsafe { &*self.value }
    }

    /// Gives `f` the raw pointer.
    pub fn with<F, R>(&self, f: F) -> R
    where
        F: FnOnce(*const T) -> R,
    {
        self.access.lend(|| f(self.value))
    }
}

/// A write of an [`UnsafeCell`] that is under way.
#[derive(Debug)]
pub struct MutPtr<T: ?Sized> {
    access: Access,
    value: *mut T,
}

impl<T: ?Sized> MutPtr<T> {
    /// The value.
    ///
    /// # Safety
    ///
    /// The cell must not have moved or been dropped, and nothing else may access it while the reference is in use.
    #[allow(
        clippy::should_implement_trait,
        clippy::mut_from_ref,
        reason = "it is loom's signature"
    )]
    pub unsafe fn deref(&self) -> &mut T {
        self.access.note_use();
        // SAFETY: the caller promises that.
        unsafe { &mut *self.value }
    }

    /// Gives `f` the raw pointer.
    pub fn with<F, R>(&self, f: F) -> R
    where
        F: FnOnce(*mut T) -> R,
    {
        self.access.lend(|| f(self.value))
    }
}
