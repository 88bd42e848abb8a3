//! Starting the processes of a run on real threads together.
//!
//! On a busy machine a thread that yields while it waits is away for longer than the others' calls take, and threads that share
//! a core take turns. Either way no calls overlap, and the run tests nothing that is concurrent.

use std::hash::{BuildHasher, RandomState};
use std::hint;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use core_affinity::CoreId;

use crate::cost::crew;
use crate::memory::{Memory, Native};

/// Outlasts another program's turn on a core. It is bounded because the awaited thread may be deadlocked.
const LONGEST_SPIN: Duration = Duration::from_millis(20);

/// Where a thread runs.
#[derive(Clone, Copy)]
pub(super) enum Lane {
    /// Wherever the system puts it.
    Shared,
    /// On a core that no other process of the run uses, and which it keeps while it waits.
    Own(CoreId),
}

impl Lane {
    /// They are shared if there are too few cores.
    pub(super) fn apart(processes: usize) -> Vec<Self> {
        let mut cores = crew::cores_for(processes);
        // Checks that run at once must not all choose the first cores, even if they have one seed.
        cores.sort_by_cached_key(|core| RandomState::new().hash_one(core.id));
        let lane = |index| cores.get(index).map_or(Self::Shared, |&core| Self::Own(core));
        (0..processes).map(lane).collect()
    }

    pub(super) fn enter(self) {
        if let Self::Own(core) = self {
            // Where threads cannot be pinned, keeping the core still helps.
            core_affinity::set_for_current(core);
        }
    }
}

pub(super) struct StartLine {
    missing: AtomicUsize,
}

impl StartLine {
    pub(super) fn new(processes: usize) -> Self {
        Self { missing: processes.into() }
    }

    pub(super) fn wait_for_all(&self, lane: Lane) {
        self.missing.fetch_sub(1, Relaxed);
        let are_all_here = || self.missing.load(Relaxed) == 0;
        if let Lane::Own(_) = lane {
            let arrival = Instant::now();
            while !are_all_here() && arrival.elapsed() < LONGEST_SPIN {
                hint::spin_loop();
            }
        }
        Native::wait_until(are_all_here);
    }
}
