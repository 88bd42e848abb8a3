//! Arithmetic that several families need.

use core::ops::Range;

/// The base-2 logarithm, rounded up. It is 0 for 0.
pub(crate) const fn lg(n: usize) -> usize {
    n.next_power_of_two().ilog2() as usize
}

/// The lower and upper half of a range with more than one value. The lower is never the smaller.
#[inline]
pub(crate) fn halves(range: Range<usize>) -> Option<[Range<usize>; 2]> {
    let middle = range.start + range.len().div_ceil(2);
    (range.len() > 1).then_some([range.start..middle, middle..range.end])
}
