//! What a word holds: a value, or a mark that names a descriptor.

use core::fmt;

use super::MAX_VALUE;
use crate::memory::Word;
use crate::process::ProcessId;

const SERIAL_BITS: u32 = 49;
const OWNER_BITS: u32 = 12;

/// One use of one process's descriptor. Serial numbers are only compared for equality, so they may wrap: a process would
/// have to stall for a multiple of 2^49 uses to be fooled.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Use(u64);

impl Use {
    /// Before its first.
    pub(super) fn none_yet(owner: ProcessId) -> Self {
        Self::numbered(owner, 0)
    }

    pub(super) fn numbered(owner: ProcessId, serial: u64) -> Self {
        Self((serial % (1 << SERIAL_BITS)) << OWNER_BITS | owner.index() as u64)
    }

    #[inline(always)]
    pub(super) fn advance(&mut self) -> Self {
        self.0 = (self.0 + (1 << OWNER_BITS)) % (1 << (SERIAL_BITS + OWNER_BITS));
        *self
    }

    #[inline(always)]
    pub(super) fn owner(self) -> usize {
        (self.0 % (1 << OWNER_BITS)) as usize
    }

    /// With a number below 4 beside it.
    #[inline(always)]
    pub(super) fn tagged(self, tag: u64) -> u64 {
        self.0 << 2 | tag
    }

    #[inline(always)]
    pub(super) fn untag(bits: u64) -> (Self, u64) {
        (Self((bits & MAX_VALUE) >> 2), bits % 4)
    }
}

impl fmt::Debug for Use {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "p{} #{}", self.owner(), self.0 >> OWNER_BITS)
    }
}

impl Word for Use {
    type Bits = u64;

    #[inline]
    fn to_bits(self) -> u64 {
        self.0
    }

    #[inline]
    fn from_bits(bits: u64) -> Self {
        Self(bits)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Content {
    Value(u64),
    /// Put there by the operation's owner, perhaps after it had been decided.
    Tentative(Use),
    /// It took the place of a mark that was there while the operation was undecided.
    Firm(Use),
    /// A helper's bid to make the word firm.
    Offer(Use),
}

impl Word for Content {
    type Bits = u64;

    #[inline(always)]
    fn to_bits(self) -> u64 {
        match self {
            Self::Value(value) => value,
            Self::Tentative(operation) => !MAX_VALUE | operation.tagged(0),
            Self::Firm(operation) => !MAX_VALUE | operation.tagged(1),
            Self::Offer(offer) => !MAX_VALUE | offer.tagged(2),
        }
    }

    #[inline(always)]
    fn from_bits(bits: u64) -> Self {
        match Use::untag(bits) {
            _ if bits <= MAX_VALUE => Self::Value(bits),
            (operation, 0) => Self::Tentative(operation),
            (operation, 1) => Self::Firm(operation),
            (offer, _) => Self::Offer(offer),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Verdict {
    Undecided,
    Failed,
    /// The owner had every word, so all of its marks count.
    WonByOwner,
    /// A helper found every word firm. A tentative mark is then a late one, and does not count.
    WonByHelper,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Status(pub(super) Use, pub(super) Verdict);

impl Word for Status {
    type Bits = u64;

    #[inline(always)]
    fn to_bits(self) -> u64 {
        self.0.tagged(self.1 as u64)
    }

    #[inline(always)]
    fn from_bits(bits: u64) -> Self {
        let (operation, tag) = Use::untag(bits);
        Self(
            operation,
            [Verdict::Undecided, Verdict::Failed, Verdict::WonByOwner, Verdict::WonByHelper]
                [tag as usize],
        )
    }
}
