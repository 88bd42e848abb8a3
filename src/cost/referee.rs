//! Ending a livelock, so that an obstruction-free algorithm can be metered under any schedule.

use std::cell::Cell;
use std::rc::Rc;

use crate::memory::sim::{Adversary, Choice, Solo, View};

/// Follows an adversary until no operation has ended for a long time. From then on, operations run alone.
pub(super) struct Referee {
    adversary: Box<dyn Adversary>,
    /// Set when an operation ends.
    has_progressed: Rc<Cell<bool>>,
    last_progress: u64,
    pub(super) has_stepped_in: bool,
}

impl Referee {
    pub(super) fn new(adversary: Box<dyn Adversary>, has_progressed: Rc<Cell<bool>>) -> Self {
        Self { adversary, has_progressed, last_progress: 0, has_stepped_in: false }
    }
}

impl Adversary for Referee {
    fn choose(&mut self, view: &View<'_>) -> Choice {
        if self.has_progressed.take() {
            self.last_progress = view.turns();
        }
        // Far more than n processes in lockstep need, if an operation is linear in n.
        let patience = 10_000 + 64 * (view.processes() as u64).pow(2);
        self.has_stepped_in |= view.turns() - self.last_progress > patience;
        if self.has_stepped_in { Solo.choose(view) } else { self.adversary.choose(view) }
    }
}
