//! The tree of switches of Aspnes, Attiya and Censor-Hillel, on a slice.
//!
//! A slice of m - 1 switches holds a value below m. The middle one says whether the value is in the upper half,
//! and the switches on either side of it are the trees for the two halves.

use crate::memory::Ordering::SeqCst;
use crate::memory::{Label, Memory, Register};

pub(crate) type Switch<M> = Register<bool, M>;

/// How many switches one object may have.
pub(crate) fn most_switches<M: Memory>() -> usize {
    (1 << 30) / size_of::<Switch<M>>()
}

/// Each is labelled with the smallest value that it stands for.
pub(crate) fn new_in<M: Memory>(
    values: usize,
    label: Label,
    memory: &M,
) -> impl Iterator<Item = Switch<M>> {
    (1..values).map(move |value| Register::new_in(false, label.at(value), memory))
}

#[inline]
pub(crate) fn read<M: Memory>(mut switches: &[Switch<M>]) -> usize {
    let mut value = 0;
    while let Some((lower, [switch, upper @ ..])) = switches.split_at_checked(switches.len() / 2) {
        (value, switches) =
            if switch.load(SeqCst) { (value + lower.len() + 1, upper) } else { (value, lower) };
    }
    value
}

/// How a switch is turned on.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Setting {
    /// In one step.
    Blind,
    /// Only if it is off. That can take a step more, but a write below the maximum then changes no cache line.
    IfOff,
}

impl Setting {
    #[inline]
    #[track_caller]
    pub(crate) fn turn_on<M: Memory>(self, switch: &Switch<M>) {
        if self == Self::Blind || !switch.load(SeqCst) {
            switch.store(true, SeqCst);
        }
    }
}

#[inline]
pub(crate) fn write<M: Memory>(mut switches: &[Switch<M>], value: usize, setting: Setting) {
    while let Some((lower, [switch, upper @ ..])) = switches.split_at_checked(switches.len() / 2) {
        if value > lower.len() {
            // The upper half first, so that the switch never leads a reader to a value that nobody wrote.
            write(upper, value - lower.len() - 1, setting);
            return setting.turn_on(switch);
        }
        // A reader that passed this switch earlier must not find a value written after a larger one.
        if switch.load(SeqCst) {
            return;
        }
        switches = lower;
    }
}
