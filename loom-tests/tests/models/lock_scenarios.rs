//! Models for any lock. The mutex keeps its payload in a loom cell, so two owners, or an unlock that
//! does not publish, show as a data race.

use std::sync::Arc;

use waitless::lock::{Mutex, MutexHandle, RawLock, RawTryLock};
use waitless::memory::Loom;

use crate::support::{Body, in_parallel};

type Counter<L> = MutexHandle<'static, L, usize>;

/// Runs `work` once in each of `processes` slots, and checks that no increment it reports is lost.
fn count<L: RawLock<Memory = Loom> + 'static>(
    loom: &Loom,
    processes: usize,
    work: impl Fn(usize, &mut Counter<L>) -> usize + Copy + Send + 'static,
) -> Arc<Mutex<L, usize>> {
    let mut mutex = Arc::new(Mutex::<L, usize>::new_in(processes, 0, loom));
    let task = |index| {
        let mut me = mutex.join_owned().unwrap();
        move || work(index, &mut me)
    };
    let increments: usize = in_parallel(loom, (0..processes).map(task)).iter().sum();
    assert_eq!(*Arc::get_mut(&mut mutex).unwrap().get_mut(), increments);
    mutex
}

/// Process i makes `passages[i]` passages.
pub fn passages<L: RawLock<Memory = Loom> + 'static>(passages: &'static [usize]) -> impl Body {
    move |loom: &Loom| {
        count::<L>(loom, passages.len(), move |index, me| {
            (0..passages[index]).for_each(|_| *me.lock() += 1);
            passages[index]
        });
    }
}

/// Process 0 locks, the others try to, and those who back out must leave the lock free.
pub fn backing_out<L: RawTryLock<Memory = Loom> + 'static>(processes: usize) -> impl Body {
    move |loom: &Loom| {
        let mutex = count::<L>(loom, processes, |index, me| {
            let guard = if index == 0 { Some(me.lock()) } else { me.try_lock() };
            guard.map(|mut guard| *guard += 1).iter().count()
        });
        assert!(mutex.join().unwrap().try_lock().is_some());
    }
}
