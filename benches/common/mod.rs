//! The peers that only the benchmarks use.
#![allow(dead_code, reason = "each benchmark uses some of them")]

#[path = "../../src/bin/waitless/peers.rs"]
pub mod everyday;

use std::hint::black_box;
use std::time::Duration;

use arc_swap::ArcSwap;
use everyday::{
    Access, COMPONENTS, Caller, PASSAGE, Rival, UPDATE_AND_SCAN, contender, rival_locks,
};
use mcslock::raw::MutexNode;
use todc_mem::snapshot::{LatticeMutexSnapshot, Snapshot, UnboundedMutexSnapshot};
use waitless::catalog::Family;
use waitless::cost::{Contender, Trial};

pub const MCSLOCK: Contender = contender::<mcslock::raw::spins::Mutex<u64>>("mcslock");
pub const TODC: Contender = contender::<UnboundedMutexSnapshot<u64, COMPONENTS>>("todc-mem");

pub const TODC_LATTICE: Contender = contender::<TodcLattice>("todc-mem lattice");
pub const ARC_SWAP: Contender = contender::<ArcSwap<[u64; COMPONENTS]>>("arc-swap");

/// Every peer of a family.
pub fn peers(family: Family) -> Vec<Contender> {
    let others = match family {
        Family::Lock => vec![
            contender::<spin::mutex::SpinMutex<u64>>("spin::SpinMutex"),
            contender::<spin::mutex::TicketMutex<u64>>("spin::TicketMutex"),
            MCSLOCK,
            contender::<mcslock::raw::yields::Mutex<u64>>("mcslock, yielding"),
        ],
        Family::Snapshot => vec![TODC, TODC_LATTICE, ARC_SWAP],
        _ => Vec::new(),
    };
    [everyday::of(family), others].concat()
}

/// About 100 ns inside the lock and 400 ns outside.
pub fn working(trial: Trial) -> Trial {
    trial.work(Duration::from_nanos(100), Duration::from_nanos(400))
}

rival_locks! {

    spin::mutex::SpinMutex<u64>: |mutex, section| section(&mut mutex.lock());
    spin::mutex::TicketMutex<u64>: |mutex, section| section(&mut mutex.lock());
    mcslock::raw::spins::Mutex<u64>: |mutex, section| mutex.lock_with_then(&mut MutexNode::new(), section);
    mcslock::raw::yields::Mutex<u64>: |mutex, section| mutex.lock_with_then(&mut MutexNode::new(), section);
}

macro_rules! todc_rivals {
    ($($type:ty),*) => {$(
        impl Rival for $type {
            type Operation = Access;
            const OPERATIONS: &'static [(&'static str, Access)] = UPDATE_AND_SCAN;


            fn new() -> Self {
                Snapshot::new()
            }

            #[inline(always)]
            fn perform(&self, caller: &mut Caller, operation: Access, _: impl FnOnce()) {
                match operation {
                    Access::Write => self.update(caller.component, caller.next_value()),
                    Access::Read => _ = black_box(self.scan(caller.component)),
                }
            }
        }
    )*};
}

/// It is right only for the 16 operations that it is built for. Running it on past that times it at its best:
/// with a shallow tree, and warm caches.
type TodcLattice = LatticeMutexSnapshot<u64, COMPONENTS, 16>;

todc_rivals!(UnboundedMutexSnapshot<u64, COMPONENTS>, TodcLattice);

impl Rival for ArcSwap<[u64; COMPONENTS]> {
    type Operation = Access;
    const OPERATIONS: &'static [(&'static str, Access)] = UPDATE_AND_SCAN;

    fn new() -> Self {
        Self::default()
    }

    #[inline(always)]
    fn perform(&self, caller: &mut Caller, operation: Access, _: impl FnOnce()) {
        match operation {
            Access::Write => {
                let value = caller.next_value();
                self.rcu(|old| {
                    let mut new = **old;
                    new[caller.component] = value;
                    new
                });
            }
            Access::Read => {
                black_box(self.load().as_slice());
            }
        }
    }
}
