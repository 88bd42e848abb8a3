//! What people would use instead, as workloads. The benchmarks include this file too.

use std::collections::{BTreeSet, VecDeque};
use std::hint::black_box;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

use waitless::catalog::Family;
use waitless::cost::{Contender, Workload};
use waitless::memory::Native;

use waitless::{Full, SizeError};

/// Snapshots are timed with at least this many components.
pub const COMPONENTS: usize = 8;

pub const fn contender<T: Rival>(name: &'static str) -> Contender {
    Contender::new::<Rivalry<T>>(name)
}

/// What people use for a family's job, with the everyday choice first.
pub fn of(family: Family) -> Vec<Contender> {
    let everyday = match family {
        Family::Lock => {
            return vec![
                contender::<parking_lot::Mutex<u64>>("parking_lot::Mutex"),
                contender::<parking_lot::FairMutex<u64>>("parking_lot::FairMutex"),
                contender::<std::sync::Mutex<u64>>("std::sync::Mutex"),
            ];
        }
        Family::Splitter | Family::Sifter | Family::TestAndSet => {
            contender::<AtomicBool>("AtomicBool::swap")
        }
        Family::Snapshot => {
            contender::<parking_lot::RwLock<[u64; COMPONENTS]>>("parking_lot::RwLock")
        }
        Family::Agreement => contender::<parking_lot::Mutex<BTreeSet<usize>>>("parking_lot::Mutex"),
        Family::Max => contender::<FetchMax>("AtomicU64"),
        Family::Counter => contender::<FetchAdd>("AtomicU64"),
        Family::Register => contender::<parking_lot::RwLock<u64>>("parking_lot::RwLock"),
        Family::Consensus => contender::<CompareExchange>("AtomicU64::compare_exchange"),
        Family::Rename => contender::<NextName>("AtomicU64::fetch_add"),
        Family::Universal => contender::<Guarded<1>>("parking_lot::Mutex"),
        Family::Mcas => contender::<Guarded<64>>("parking_lot::Mutex"),
        Family::Swap => contender::<Exchange>("AtomicU64::swap"),
        Family::Deque => contender::<parking_lot::Mutex<VecDeque<usize>>>("parking_lot::Mutex"),
        _ => unreachable!("the {family} family has no peer"),
    };
    vec![everyday]
}

/// How many slots to time an algorithm with.
pub fn slots(family: Family, threads: usize) -> usize {
    threads.max(if family == Family::Snapshot { COMPONENTS } else { 2 })
}

/// An object from elsewhere, which needs no handles.
pub trait Rival: Sync + 'static {
    type Operation: Copy + Sync + 'static;
    const OPERATIONS: &'static [(&'static str, Self::Operation)];
    const LIFETIME: Option<usize> = None;

    fn new() -> Self;
    fn perform(&self, caller: &mut Caller, operation: Self::Operation, inside: impl FnOnce());
}

pub struct Caller {
    /// The snapshot component that this thread owns.
    pub component: usize,
    updates: u64,
}

impl Caller {
    #[inline(always)]
    pub fn next_value(&mut self) -> u64 {
        self.updates += 1;
        self.updates
    }
}

#[derive(Clone, Copy)]
pub enum Access {
    Write,
    Read,
}

pub const PASSAGE: &[(&str, ())] = &[("passage", ())];
pub const UPDATE_AND_SCAN: &[(&str, Access)] = &[("update", Access::Write), ("scan", Access::Read)];

struct Rivalry<T> {
    object: T,
    joined: std::sync::atomic::AtomicUsize,
}

impl<T: Rival> Workload for Rivalry<T> {
    type Memory = Native;
    type Worker<'a> = (&'a T, Caller);
    type Operation = T::Operation;
    const OPERATIONS: &'static [(&'static str, T::Operation)] = T::OPERATIONS;
    fn lifetime(_: usize) -> Option<usize> {
        T::LIFETIME
    }

    fn try_new_in(_: usize, _: &Native) -> Result<Self, SizeError> {
        Ok(Self { object: T::new(), joined: 0.into() })
    }

    fn join(&self) -> Result<Self::Worker<'_>, Full> {
        let component = self.joined.fetch_add(1, Ordering::Relaxed) % COMPONENTS;
        Ok((&self.object, Caller { component, updates: 0 }))
    }

    #[inline(always)]
    fn perform(
        (object, caller): &mut Self::Worker<'_>,
        operation: T::Operation,
        inside: impl FnOnce(),
    ) {
        object.perform(caller, operation, inside);
    }

    /// A peer is taken on trust.
    fn verify<'a>(&'a self, _: &mut [Self::Worker<'a>], _: &[u64]) -> Result<(), String> {
        Ok(())
    }
}

/// `$with_lock` runs the closure `$section` on the counter in `$mutex`.
macro_rules! rival_locks {
    ($($type:ty: |$mutex:ident, $section:ident| $with_lock:expr;)*) => {$(
        impl Rival for $type {
            type Operation = ();
            const OPERATIONS: &'static [(&'static str, ())] = PASSAGE;

            fn new() -> Self {
                Self::new(0)
            }

            #[inline(always)]
            fn perform(&self, _: &mut Caller, (): (), inside: impl FnOnce()) {
                let $mutex = self;
                let $section = |counter: &mut u64| {
                    *counter += 1;
                    inside();
                };
                $with_lock;
            }
        }
    )*};
}

#[allow(unused_imports, reason = "the benchmarks use it")]
pub(crate) use rival_locks;

rival_locks! {
    parking_lot::Mutex<u64>: |mutex, section| section(&mut mutex.lock());
    parking_lot::FairMutex<u64>: |mutex, section| section(&mut mutex.lock());
    std::sync::Mutex<u64>: |mutex, section| section(&mut mutex.lock().expect("no holder panics"));
}

#[derive(Default)]
struct CompareExchange(AtomicU64);

#[derive(Default)]
struct NextName(AtomicU64);

/// A peer that is one instruction on a fresh word, under any of these names.
macro_rules! one_shot_rivals {
    ($($type:ty, $($name:literal),*: |$word:ident, $caller:pat_param| $instruction:expr;)*) => {$(
        impl Rival for $type {
            type Operation = ();
            const OPERATIONS: &'static [(&'static str, ())] = &[$(($name, ())),*];
            const LIFETIME: Option<usize> = Some(1);

            fn new() -> Self {
                Self::default()
            }

            #[inline(always)]
            fn perform(&self, $caller: &mut Caller, (): (), _: impl FnOnce()) {
                let $word = self;
                _ = black_box($instruction);
            }
        }
    )*};
}

one_shot_rivals! {
    AtomicBool, "split", "sift", "test-and-set": |bit, _| bit.swap(true, Ordering::AcqRel);
    CompareExchange, "propose":
        |word, caller| word.0.compare_exchange(0, caller.component as u64 + 1, Ordering::AcqRel, Ordering::Acquire);
    NextName, "rename": |word, _| word.0.fetch_add(1, Ordering::AcqRel);
}

impl Rival for parking_lot::RwLock<[u64; COMPONENTS]> {
    type Operation = Access;
    const OPERATIONS: &'static [(&'static str, Access)] = UPDATE_AND_SCAN;

    fn new() -> Self {
        Self::default()
    }

    #[inline(always)]
    fn perform(&self, caller: &mut Caller, operation: Access, _: impl FnOnce()) {
        match operation {
            Access::Write => self.write()[caller.component] = caller.next_value(),
            Access::Read => {
                black_box(self.read().as_slice());
            }
        }
    }
}

impl Rival for parking_lot::Mutex<BTreeSet<usize>> {
    type Operation = ();
    const OPERATIONS: &'static [(&'static str, ())] = &[("propose", ())];
    const LIFETIME: Option<usize> = Some(1);

    fn new() -> Self {
        Self::default()
    }

    #[inline(always)]
    fn perform(&self, caller: &mut Caller, (): (), _: impl FnOnce()) {
        let mut set = self.lock();
        set.insert(caller.component);
        black_box(set.clone());
    }
}

/// Counters under one lock. An update increments the only one, or two neighbours.
struct Guarded<const WORDS: usize>(parking_lot::Mutex<[u64; WORDS]>);

impl<const WORDS: usize> Rival for Guarded<WORDS> {
    type Operation = Access;
    const OPERATIONS: &'static [(&'static str, Access)] =
        &[("update", Access::Write), ("read", Access::Read)];

    fn new() -> Self {
        Self([0; WORDS].into())
    }

    #[inline(always)]
    fn perform(&self, caller: &mut Caller, access: Access, _: impl FnOnce()) {
        let mut words = self.0.lock();
        match access {
            Access::Write => {
                let first =
                    (7 * caller.next_value() as usize + caller.component) % (WORDS - 1).max(1);
                words[first..].iter_mut().take(2).for_each(|word| *word += 1);
            }
            Access::Read => _ = black_box(words[0]),
        }
    }
}

#[derive(Default)]
struct Exchange(AtomicU64);

/// A peer with one operation.
macro_rules! simple_rivals {
    ($($type:ty, $name:literal: |$object:ident, $caller:ident| $operation:expr;)*) => {$(
        impl Rival for $type {
            type Operation = ();
            const OPERATIONS: &'static [(&'static str, ())] = &[($name, ())];

            fn new() -> Self {
                Self::default()
            }

            #[inline(always)]
            fn perform(&self, $caller: &mut Caller, (): (), _: impl FnOnce()) {
                let $object = self;
                black_box($operation);
            }
        }
    )*};
}

simple_rivals! {
    Exchange, "swap": |word, caller| word.0.swap(caller.next_value(), Ordering::SeqCst);
    parking_lot::Mutex<VecDeque<usize>>, "push-pop": |deque, caller| {
        deque.lock().push_back(caller.component);
        deque.lock().pop_front()
    };
}

#[derive(Default)]
struct FetchMax(AtomicU64);

#[derive(Default)]
struct FetchAdd(AtomicU64);

/// A peer that is written as `$write` and read as `$read`, with `$value` the caller's next value.
macro_rules! word_rivals {
    ($($type:ty, $name:literal: |$word:ident, $value:pat_param| $write:expr, $read:expr;)*) => {$(
        impl Rival for $type {
            type Operation = Access;
            const OPERATIONS: &'static [(&'static str, Access)] = &[($name, Access::Write), ("read", Access::Read)];

            fn new() -> Self {
                Self::default()
            }

            #[inline(always)]
            fn perform(&self, caller: &mut Caller, access: Access, _: impl FnOnce()) {
                let $word = self;
                match access {
                    Access::Write => {
                        let $value = caller.next_value();
                        $write;
                    }
                    Access::Read => _ = black_box($read),
                }
            }
        }
    )*};
}

word_rivals! {
    // The same values as our max registers get.
    FetchMax, "write": |word, count| word.0.fetch_max(count * 601 % (1 << 16), Ordering::SeqCst), word.0.load(Ordering::SeqCst);
    FetchAdd, "increment": |word, _| word.0.fetch_add(1, Ordering::SeqCst), word.0.load(Ordering::SeqCst);
    parking_lot::RwLock<u64>, "write": |word, value| *word.write() = value, *word.read();
}
