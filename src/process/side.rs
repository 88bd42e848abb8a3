//! The two places in a two-process algorithm.

use crate::memory::Word;

/// One of the two roles.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Side {
    Left,
    Right,
}

impl Side {
    #[inline(always)]
    pub(crate) fn from_parity(number: usize) -> Self {
        if number.is_multiple_of(2) { Self::Left } else { Self::Right }
    }

    #[inline(always)]
    pub(crate) fn other(self) -> Self {
        Self::from_parity(self.index() + 1)
    }

    #[inline(always)]
    pub(crate) fn index(self) -> usize {
        self as usize
    }
}

impl Word for Side {
    type Bits = u8;

    #[inline(always)]
    fn to_bits(self) -> u8 {
        self as u8
    }

    #[inline(always)]
    fn from_bits(bits: u8) -> Self {
        Self::from_parity(bits.into())
    }
}
