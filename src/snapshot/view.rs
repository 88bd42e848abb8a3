//! A copy of every component that knows how old each is, so that only changed ones are cloned.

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

    fn entries(&self) -> impl Iterator<Item = (usize, (&Version, &T))> {
        self.versions.iter().zip(&self.values).enumerate()
    }

    pub(super) fn copy_from(&mut self, other: &Self) {
        other.entries().for_each(|(index, (&version, value))| self.set(index, version, value));
    }

    /// Takes each component that is newer in `other`.
    pub(super) fn join(&mut self, other: &Self) {
        for (index, (&version, value)) in other.entries() {
            if version > self.versions[index] {
                self.set(index, version, value);
            }
        }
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

    /// A copy of `view`, made in `spare` if that has room.
    pub(super) fn reusing(spare: Option<Self>, round: u64, view: &View<T>) -> Self {
        match spare.filter(|spare| spare.round > 0) {
            Some(mut spare) => {
                spare.view.copy_from(view);
                Self { round, ..spare }
            }
            None => Self { round, view: view.clone() },
        }
    }
}
