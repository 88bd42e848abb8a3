//! The errors that every family shares.

use core::error::Error;
use core::fmt;

/// Every slot of an object is taken, so `join` has no handle to give.
///
/// The object is unchanged. Unless it is one-shot, `join` succeeds again once a handle is dropped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Full {
    slots: usize,
}

impl Full {
    /// The error of an object of your own that has this many slots.
    pub fn new(slots: usize) -> Self {
        Self { slots }
    }

    /// How many slots the object has.
    pub fn slots(&self) -> usize {
        self.slots
    }
}

impl fmt::Display for Full {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "every process slot is taken: the object has {}", self.slots)
    }
}

impl Error for Full {}

/// Why `join_at` has no handle to give. See [`fixed`](crate::fixed).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum JoinError {
    /// The index is too large.
    #[non_exhaustive]
    NoSuchSlot {
        /// The index that was asked for.
        index: usize,
        /// How many slots there are.
        slots: usize,
    },
    /// The slot has an owner, is spent, or was asked for by two callers at once.
    #[non_exhaustive]
    Taken {
        /// The index that was asked for.
        index: usize,
    },
}

impl fmt::Display for JoinError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NoSuchSlot { index, slots } => {
                write!(f, "a slot's index must be below {slots}, not {index}")
            }
            Self::Taken { index } => write!(f, "slot {index} is taken"),
        }
    }
}

impl Error for JoinError {}

/// A size is zero or over its limit. Nothing was allocated.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SizeError {
    unit: &'static str,
    requested: usize,
    limit: usize,
}

impl SizeError {
    /// Accepts 1 to `limit` of `unit`, which is a plural noun: for the constructor of an object of your own.
    ///
    /// # Errors
    ///
    /// If `requested` is zero or over `limit`.
    pub fn check(unit: &'static str, requested: usize, limit: usize) -> Result<usize, Self> {
        if (1..=limit).contains(&requested) {
            Ok(requested)
        } else {
            Err(Self { unit, requested, limit })
        }
    }

    /// The size that was asked for.
    pub fn requested(&self) -> usize {
        self.requested
    }

    /// The largest size allowed.
    pub fn limit(&self) -> usize {
        self.limit
    }
}

impl fmt::Display for SizeError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { unit, requested, limit } = self;
        write!(f, "the number of {unit} must be from 1 to {limit}, not {requested}")
    }
}

impl Error for SizeError {}

/// Turns a `try_new` into a `new`, blaming the caller's line.
#[track_caller]
pub(crate) fn expect_size<T>(result: Result<T, impl Error>) -> T {
    match result {
        Ok(object) => object,
        Err(error) => panic!("{error}"),
    }
}

/// A value is too large for a bounded object, which is unchanged.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct OutOfRange {
    value: u64,
    bound: u64,
}

impl OutOfRange {
    #[inline]
    pub(crate) fn check(value: u64, bound: usize) -> Result<usize, Self> {
        usize::try_from(value)
            .ok()
            .filter(|&value| value < bound)
            .ok_or(Self { value, bound: bound as u64 })
    }

    /// The value that was refused.
    pub fn value(&self) -> u64 {
        self.value
    }

    /// The smallest value that does not fit.
    pub fn bound(&self) -> u64 {
        self.bound
    }
}

impl fmt::Display for OutOfRange {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the value must be below {}, not {}", self.bound, self.value)
    }
}

impl Error for OutOfRange {}

/// A slot of a restricted-use object has made all the updates that it may. The object is unchanged, and the
/// value that was offered is handed back.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Exhausted<T = ()> {
    budget: usize,
    value: T,
}

impl<T> Exhausted<T> {
    /// The error of an object of your own that has this budget.
    pub fn new(budget: usize, value: T) -> Self {
        Self { budget, value }
    }

    /// How many updates each slot may make.
    pub fn budget(&self) -> usize {
        self.budget
    }

    /// The value that was offered.
    pub fn into_value(self) -> T {
        self.value
    }
}

impl<T> fmt::Debug for Exhausted<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Exhausted").field("budget", &self.budget).finish_non_exhaustive()
    }
}

impl<T> fmt::Display for Exhausted<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "this slot has used up its budget of updates, which is {}", self.budget)
    }
}

impl<T> Error for Exhausted<T> {}

/// An object of fixed size was full. This holds the value that did not fit.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Overflow<T> {
    capacity: usize,
    value: T,
}

impl<T> Overflow<T> {
    /// The error of an object of your own that has this capacity.
    pub fn new(capacity: usize, value: T) -> Self {
        Self { capacity, value }
    }

    /// How many values the object has room for.
    pub fn capacity(&self) -> usize {
        self.capacity
    }

    /// The value that did not fit.
    pub fn into_value(self) -> T {
        self.value
    }
}

impl<T> fmt::Debug for Overflow<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Overflow").field("capacity", &self.capacity).finish_non_exhaustive()
    }
}

impl<T> fmt::Display for Overflow<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the object is full: its capacity is {}", self.capacity)
    }
}

impl<T> Error for Overflow<T> {}
