//! Prints the table in docs/performance.md: each speed target, as a ratio to a peer in the same run.
//! An argument keeps only the rows that contain it.

mod common;

use std::sync::atomic::Ordering::{Acquire, Release, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicU8, fence};
use std::time::Duration;

use common::everyday::{COMPONENTS, Caller, PASSAGE, Peer, Rival};
use common::{ARC_SWAP, FAIR_MUTEX, MCSLOCK, TODC, TODC_LATTICE, working};
use waitless::catalog::{self, Entry, Family, Progress};
use waitless::cost::{Comparison, Trial};

const SAMPLES: usize = 21;

struct Target {
    entry: &'static Entry,
    operation: &'static str,
    work: String,
    trial: Trial,
    peer: Peer,
    most: f64,
}

fn threads(count: usize) -> String {
    format!("{count} thread{}", if count == 1 { "" } else { "s" })
}

fn targets() -> Vec<Target> {
    let entry = |name| catalog::find(name).expect(name);
    let (mutex, rwlock) = (Peer::of(Family::Lock), Peer::of(Family::Snapshot));
    let empty = |name, slots, count, peer, most| Target {
        entry: entry(name),
        operation: "passage",
        work: format!("empty, {}, {slots} slots", threads(count)),
        trial: Trial::new(count).processes(slots),
        peer,
        most,
    };
    let busy = |entry, count, peer, most| Target {
        entry,
        operation: "passage",
        work: format!("working, {}", threads(count)),
        trial: working(Trial::new(count)).duration(Duration::from_millis(40)),
        peer,
        most,
    };
    let object = |name, operation, count, peer, most| Target {
        entry: entry(name),
        operation,
        work: format!("{operation}, {}", threads(count)),
        trial: Trial::new(count).processes(COMPONENTS),
        peer,
        most,
    };

    let mut targets = vec![
        empty("peterson", 2, 1, mutex, 0.9),
        empty("bakery", 2, 1, mutex, 1.1),
        empty("fast-mutex", 64, 1, mutex, 2.0),
        empty("tas-lock", 2, 1, mutex, 0.7),
        empty("ticket", 2, 1, mutex, 0.7),
        empty("tas-lock", 2, 2, mutex, 0.5),
        empty("mcs", 2, 1, MCSLOCK, 1.0),
        empty("mcs", 2, 2, MCSLOCK, 1.0),
    ];
    let locks = || catalog::all().iter().filter(|entry| entry.family == Family::Lock);
    targets.extend(locks().map(|lock| busy(lock, 2, mutex, 1.2)));
    for count in [8, 32] {
        let fair =
            locks().filter(|l| l.progress == Progress::StarvationFree && l.max_processes >= count);
        targets.extend(fair.map(|lock| busy(lock, count, FAIR_MUTEX, 5.0)));
    }
    targets.extend([
        object("aadgms", "scan", 1, TODC, 0.1),
        object("aadgms", "update", 1, TODC, 0.17),
        object("aadgms", "scan", 1, rwlock, 1.0),
        object("aadgms", "scan", 2, rwlock, 0.25),
        object("lattice-snapshot", "scan", 1, TODC_LATTICE, 0.33),
        object("lattice-snapshot", "scan", 2, TODC_LATTICE, 0.33),
        object("lattice-snapshot", "update", 1, TODC_LATTICE, 0.33),
        object("lattice-snapshot", "update", 2, TODC_LATTICE, 0.33),
        object("single-scanner", "update", 1, rwlock, 0.6),
        object("single-scanner", "update", 2, rwlock, 0.2),
        object("single-scanner", "update", 2, ARC_SWAP, 0.03),
        object("counter-collect", "increment", 2, Peer::of(Family::Counter), 0.35),
        object("max-bounded", "write", 2, Peer::of(Family::Max), 1.0),
        empty("peterson", 2, 1, Peer::new::<BarePeterson>("the same on bare atomics"), 1.05),
        empty("tas-lock", 2, 1, Peer::new::<BareTestAndSet>("the same on bare atomics"), 1.05),
    ]);
    targets
}

fn main() {
    let filter = std::env::args().skip(1).find(|arg| !arg.starts_with('-')).unwrap_or_default();
    println!("| algorithm | work | peer | ns | peer ns | ratio | target | |");
    println!("| --- | --- | --- | ---: | ---: | ---: | ---: | --- |");
    for Target { entry, operation, work, trial, peer, most } in targets() {
        let row = format!("| {} | {work} | {} |", entry.name, peer.name);
        if row.contains(&filter) {
            let Comparison { ours, peer, ratio, .. } = Comparison::interleaved(
                SAMPLES,
                || entry.time(&trial, operation),
                || (peer.time)(&trial, operation),
            )
            .expect("the trial is valid");
            let verdict = if ratio <= most { "met" } else { "missed" };
            println!("{row} {ours:.1} | {peer:.1} | {ratio:.2} | {most} | {verdict} |");
        }
    }
}

/// With no `Memory`, handle or guard in the way.
#[derive(Default)]
struct BarePeterson {
    present: [AtomicBool; 2],
    waiting: AtomicU8,
    counter: Counter,
}

#[derive(Default)]
struct BareTestAndSet {
    locked: AtomicBool,
    counter: Counter,
}

/// A relaxed load and store compile to what a plain increment does.
#[derive(Default)]
struct Counter(std::sync::atomic::AtomicU64);

impl Counter {
    #[inline(always)]
    fn increment(&self) {
        use std::sync::atomic::Ordering::Relaxed;
        self.0.store(self.0.load(Relaxed) + 1, Relaxed);
    }
}

macro_rules! bare_lock {
    ($type:ty, |$lock:ident, $me:pat_param| $enter:block, $exit:expr) => {
        impl Rival for $type {
            type Operation = ();
            const OPERATIONS: &'static [(&'static str, ())] = PASSAGE;

            fn new() -> Self {
                Self::default()
            }

            #[inline(always)]
            fn perform(&self, caller: &mut Caller, (): (), inside: impl FnOnce()) {
                let ($lock, $me) = (self, caller.component % 2);
                $enter
                self.counter.increment();
                inside();
                $exit;
            }
        }
    };
}

bare_lock!(
    BarePeterson,
    |lock, me| {
        lock.present[me].store(true, Release);
        fence(SeqCst);
        lock.waiting.store(me as u8, Release);
        fence(SeqCst);
        while lock.present[1 - me].load(Acquire) && lock.waiting.load(Acquire) == me as u8 {
            std::hint::spin_loop();
        }
    },
    lock.present[me].store(false, Release)
);

bare_lock!(
    BareTestAndSet,
    |lock, _| {
        while lock.locked.swap(true, Acquire) {
            std::hint::spin_loop();
        }
    },
    lock.locked.store(false, Release)
);
