//! A copy of every component that knows how old each is, so that only changed ones are cloned.

use alloc::vec;
use alloc::vec::Vec;

/// Which update of a component a value comes from. With 64 bits it does not wrap for centuries.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Version(u64);

impl Version {
    /// Of a value that a panic in `clone_from` may have left half-made.
    const TORN: Self = Self(0);
    pub(super) const FIRST: Self = Self(1);

    #[inline]
    pub(super) fn next(self) -> Self {
        Self(self.0 + 1)
    }
}

#[derive(Clone)]
pub(super) struct View<T> {
    versions: Vec<Version>,
    values: Vec<T>,
}

impl<T> Default for View<T> {
    fn default() -> Self {
        Self { versions: Vec::new(), values: Vec::new() }
    }
}

impl<T: Clone> View<T> {
    /// Fills an empty view with `processes` first values.
    pub(super) fn prepare(&mut self, processes: usize, initial: &T) {
        if self.values.is_empty() {
            *self = Self {
                versions: vec![Version::FIRST; processes],
                values: vec![initial.clone(); processes],
            };
        }
    }

    #[inline]
    pub(super) fn values(&self) -> &[T] {
        &self.values
    }

    #[inline]
    pub(super) fn set(&mut self, index: usize, version: Version, value: &T) {
        if self.versions[index] != version {
            self.versions[index] = Version::TORN;
            self.values[index].clone_from(value);
            self.versions[index] = version;
        }
    }

    /// Takes each component for which `is_wanted` holds of our version and the other's.
    #[inline(always)]
    fn take_from(&mut self, other: &Self, is_wanted: impl Fn(Version, Version) -> bool) {
        let ours = self.versions.iter_mut().zip(&mut self.values);
        for ((version, value), (&other_version, other_value)) in
            ours.zip(other.versions.iter().zip(&other.values))
        {
            if is_wanted(*version, other_version) {
                *version = Version::TORN;
                value.clone_from(other_value);
                *version = other_version;
            }
        }
    }

    #[inline]
    pub(super) fn copy_from(&mut self, other: &Self) {
        self.take_from(other, |ours, theirs| ours != theirs);
    }

    /// Takes each component that is newer in `other`.
    #[inline]
    pub(super) fn join(&mut self, other: &Self) {
        self.take_from(other, |ours, theirs| ours < theirs);
    }
}

/// A view, and the round of an algorithm that it belongs to. Round 0 has no view.
pub(super) struct RoundView<T> {
    pub(super) round: u64,
    pub(super) view: View<T>,
}

impl<T: Clone> RoundView<T> {
    pub(super) fn none() -> Self {
        Self { round: 0, view: View::default() }
    }

    /// Puts a copy of `view` in `buffer`, over the old one if there is one.
    #[inline]
    pub(super) fn fill(buffer: &mut Option<Self>, round: u64, view: &View<T>) {
        match buffer {
            Some(old) if old.round > 0 => {
                old.view.copy_from(view);
                old.round = round;
            }
            _ => *buffer = Some(Self { round, view: view.clone() }),
        }
    }
}
