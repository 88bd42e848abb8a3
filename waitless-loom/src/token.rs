//! The permit behind parking, `Notify` and wakers.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use waitless::memory::weak_sim::host::{self, Caller, Content, Rmw, Strength, Word};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Token(Word);

impl Token {
    #[track_caller]
    pub(crate) fn new(name: &'static str) -> Self {
        crate::execution::assert_inside();
        Self(Word::new(name, Content::Bool, 0))
    }

    /// A swap, so that whoever takes the token acquires from all who have given it.
    pub(crate) fn give(self, caller: Caller) {
        crate::wakes::waking(|| _ = self.0.update(Rmw::Swap(1), Release, caller));
    }

    pub(crate) fn take(self, caller: Caller) {
        let take = Rmw::CompareExchange {
            current: 1,
            new: 0,
            failure: Relaxed,
            strength: Strength::Strong,
        };
        host::wait(caller, &mut || self.0.update(take, Acquire, caller).is_ok());
    }

    /// Like `take`, but it may return for no reason, if `may_wake_early` still allows that.
    pub(crate) fn take_or_wake_early(self, may_wake_early: &AtomicBool, caller: Caller) {
        if may_wake_early.load(Relaxed) && host::choose(2, caller) == 1 {
            may_wake_early.store(false, Relaxed);
        } else {
            self.take(caller);
        }
    }
}
