//! The values that lattice agreement works on.

use alloc::collections::BTreeSet;
#[cfg(feature = "std")]
use std::{
    collections::HashSet,
    hash::{BuildHasher, Hash},
};

/// Values of which any two have a least upper bound.
///
/// ```
/// use waitless::agreement::{Lattice, Semilattice};
///
/// #[derive(Clone, Debug, PartialEq)]
/// struct Flags(u8);
///
/// impl Semilattice for Flags {
///     fn join(&mut self, other: &Self) {
///         self.0 |= other.0;
///     }
/// }
///
/// let seen = Lattice::new(2);
/// assert_eq!([seen.join()?.propose(Flags(1)), seen.join()?.propose(Flags(4))], [Flags(1), Flags(5)]);
/// # Ok::<(), waitless::Full>(())
/// ```
pub trait Semilattice: Clone {
    /// Raises `self` to the least upper bound of the two. The result must not depend on the order of joins, or
    /// on repeating one.
    fn join(&mut self, other: &Self);
}

impl<T: Ord + Clone> Semilattice for BTreeSet<T> {
    fn join(&mut self, other: &Self) {
        self.extend(other.iter().cloned());
    }
}

#[cfg(feature = "std")]
impl<T: Eq + Hash + Clone, S: BuildHasher + Clone> Semilattice for HashSet<T, S> {
    fn join(&mut self, other: &Self) {
        self.extend(other.iter().cloned());
    }
}
