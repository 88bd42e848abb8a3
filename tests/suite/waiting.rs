//! Waiters give their cores away. These tests count looks rather than measure time.

use std::thread;
use std::time::Duration;

use waitless::lock::*;
use waitless::memory::Metered;
use waitless::prelude::*;

/// `Metered` waits as `Native` does. A second of spinning or yielding would be over a million looks.
fn waiters_sleep<L: RawLock<Memory = Metered>>() {
    let mut mutex = Mutex::<L, usize>::new_in(L::MAX_PROCESSES.min(32), 0, &Metered);
    let waiters = mutex.processes() - 1;
    let mut handles = mutex.join_all();
    let mut holder = handles.next().unwrap();
    thread::scope(|scope| {
        let guard = holder.lock();
        let wait =
            |mut me: MutexHandle<'_, L, usize>| Metered::measure(me.id(), || *me.lock() += 1).1;
        let threads: Vec<_> = handles.map(|me| scope.spawn(move || wait(me))).collect();
        thread::sleep(Duration::from_secs(1));
        drop(guard);
        for thread in threads {
            let steps = thread.join().unwrap().steps;
            assert!(steps < 20_000, "a waiter took {steps} steps");
        }
    });
    assert_eq!(*holder.lock(), waiters);
}

#[test]
fn a_holder_that_sleeps_for_a_second_costs_the_waiters_little() {
    thread::scope(|scope| {
        scope.spawn(waiters_sleep::<Peterson<_>>);
        scope.spawn(waiters_sleep::<Tournament<_>>);
        scope.spawn(waiters_sleep::<Bakery<_>>);
        scope.spawn(waiters_sleep::<FastPath<_>>);
        scope.spawn(waiters_sleep::<YangAnderson<_>>);
        scope.spawn(waiters_sleep::<TestAndSet<_>>);
        scope.spawn(waiters_sleep::<Ticket<_>>);
        scope.spawn(waiters_sleep::<Mcs<_>>);
    });
}
