//! Arithmetic that several families need.

/// The base-2 logarithm, rounded up. It is 0 for 0.
pub(crate) const fn lg(n: usize) -> usize {
    n.next_power_of_two().ilog2() as usize
}
