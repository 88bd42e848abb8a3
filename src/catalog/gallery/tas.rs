//! Broken test-and-sets. Their parts are hardware ones, so that each has only its own flaw.

use crate::memory::Ordering::SeqCst;
use crate::memory::{Coin, Register, RmwMemory};
use crate::prelude::*;
use crate::process::ProcessId;
use crate::tas::Atomic;

pub(super) struct TwoWinners<M: RmwMemory> {
    gate: Register<bool, M>,
    sifter: Register<bool, M>,
    race: Register<Option<ProcessId>, M>,
    door: Register<bool, M>,
    fallback: Atomic<M>,
}

impl<M: RmwMemory> TwoWinners<M> {
    pub(super) fn new_in(memory: &M) -> Self {
        let [gate, sifter, door] =
            ["gate", "sifter", "door"].map(|name| Register::new_in(false, name, memory));
        Self {
            gate,
            sifter,
            race: Register::new_in(None, "race", memory),
            door,
            fallback: Atomic::new_in(memory),
        }
    }

    pub(super) fn try_win(&self, me: ProcessId) -> bool {
        if self.gate.load(SeqCst) {
            return false;
        }
        self.gate.store(true, SeqCst);
        if Coin::<M>::from_seed(me.index() as u64).flip() {
            self.sifter.store(true, SeqCst);
        } else if self.sifter.load(SeqCst) {
            return false;
        }
        // The flaw: the process that stops at the splitter never meets the winner of the fall-back.
        self.stops(me) || self.fallback.try_win()
    }

    fn stops(&self, me: ProcessId) -> bool {
        self.race.store(Some(me), SeqCst);
        if self.door.load(SeqCst) {
            return false;
        }
        self.door.store(true, SeqCst);
        self.race.load(SeqCst) == Some(me)
    }
}

/// For 4 processes: two semifinals and a final.
pub(super) struct NoGate<M: RmwMemory>([Register<bool, M>; 3]);

impl<M: RmwMemory> NoGate<M> {
    pub(super) fn new_in(memory: &M) -> Self {
        Self(
            ["left semifinal", "right semifinal", "final"]
                .map(|name| Register::new_in(false, name, memory)),
        )
    }

    pub(super) fn try_win(&self, me: ProcessId) -> bool {
        // The flaw: nothing turns away a process that begins after another has lost.
        !self.0[me.index() / 2].swap(true, SeqCst) && !self.0[2].swap(true, SeqCst)
    }
}
