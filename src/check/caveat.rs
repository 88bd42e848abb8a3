//! What a search that holds has left untried.

use std::fmt;

/// A limit of the checker's own that a search has met. It prints as a clause.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Caveat {
    /// [Weak compare-and-swaps](crate::memory::Register::compare_exchange_weak) failed spuriously only so often.
    FewSpuriousFailures,
    /// Some execution had over 256 ways in which a program could order its calls, and the rest were not tried.
    SomeOrdersOfCalls,
    /// No scenario has enough passages for the [bound on bypass](super::Check::bypass) to be exceeded.
    BypassOutOfReach,
    /// The search was [without reduction](super::Check::without_reduction), which is chosen for state that it cannot see.
    UnseenState,
    /// Progress was decided for the scenarios' own calls, and not for calls that [go on for ever](super::Check::for_ever).
    FewCalls,
    /// A [bound on bypass](super::Check::bypass) counts from a process's first wait, and no process waited.
    NoWait,
    /// Some process was left waiting for one that had [crashed](super::Check::crashes), which counts as no deadlock.
    BlockedByCrash,
    /// On real threads, no two calls overlapped in any run of some scenario. The machine was busy, or has too few cores.
    NoOverlap,
}

impl Caveat {
    /// Its name in JSON.
    pub fn name(self) -> &'static str {
        match self {
            Self::FewSpuriousFailures => "few-spurious-failures",
            Self::SomeOrdersOfCalls => "some-orders-of-calls",
            Self::BypassOutOfReach => "bypass-out-of-reach",
            Self::UnseenState => "unseen-state",
            Self::FewCalls => "few-calls",
            Self::NoWait => "no-wait",
            Self::BlockedByCrash => "blocked-by-crash",
            Self::NoOverlap => "no-overlap",
        }
    }
}

impl fmt::Display for Caveat {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::FewSpuriousFailures => {
                "no weak compare-and-swap failed spuriously twice in a call"
            }
            Self::SomeOrdersOfCalls => {
                "not every order that a program could add between calls was tried"
            }
            Self::BypassOutOfReach => {
                "the bound on bypass could not have failed, because no scenario has enough passages"
            }
            Self::UnseenState => "accesses to state outside registers were not interleaved",
            Self::FewCalls => {
                "a process that only endless calls of the others can hold up would not show"
            }
            Self::NoWait => "the bound on bypass could not have failed, because no process used Memory::wait_until",
            Self::BlockedByCrash => "a crash can leave others waiting for ever",
            Self::NoOverlap => "in some scenario no two calls ever overlapped, so no race in it could show",
        })
    }
}
