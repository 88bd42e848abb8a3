//! Locks, condition variables, parking, channels and futures.

use std::future::poll_fn;
use std::rc::Rc;
use std::task::Poll;

use loom::future::{AtomicWaker, block_on};
use loom::sync::atomic::AtomicBool;
use loom::sync::atomic::Ordering::Relaxed;
use loom::sync::{Barrier, Condvar, Mutex, Notify, RwLock, mpsc};
use loom::thread;

use crate::{Data, RACE, assert_fails, both, outcomes};

#[test]
fn a_mutex_is_taken_in_either_order_and_orders_its_holders() {
    let append = |letter| {
        move |(text, data): &(Mutex<String>, Data)| {
            let mut text = text.lock().unwrap();
            data.write();
            text.push(letter);
            text.len()
        }
    };
    assert_eq!(
        outcomes(move || both(Default::default(), append('a'), append('b'))),
        [(1, 2), (2, 1)]
    );
    let attempt = |mutex: &Mutex<()>| mutex.try_lock().is_ok();
    assert_eq!(
        outcomes(move || both(Mutex::new(()), attempt, attempt)),
        [(false, true), (true, false), (true, true)]
    );
}

#[test]
fn locks_taken_in_two_orders_deadlock() {
    let nest = |first: usize| {
        move |locks: &[Mutex<()>; 2]| drop((locks[first].lock(), locks[1 - first].lock()))
    };
    assert_fails(&["deadlock", "thread 1 waits for ever on Mutex", "blocking.rs"], move || {
        both(Default::default(), nest(0), nest(1));
    });
    assert_fails(&["deadlock"], move || {
        let mutex = Mutex::new(());
        drop((mutex.lock(), mutex.lock()));
    });
}

#[test]
fn readers_share_a_lock_and_a_writer_has_it_alone() {
    type Shared = (RwLock<()>, Data);
    let read = |(lock, data): &Shared| lock.read().map(|_guard| data.read()).is_ok();
    let write = |(lock, data): &Shared| lock.write().map(|_guard| data.write()).is_ok();
    let write_as_reader = |(lock, data): &Shared| lock.read().map(|_guard| data.write()).is_ok();
    loom::model(move || _ = both(Default::default(), read, write));
    loom::model(move || _ = both(Default::default(), write, write));
    assert_fails(RACE, move || _ = both(Default::default(), read, write_as_reader));
    assert_eq!(
        outcomes(move || both(Default::default(), read, |shared| shared.0.try_read().is_ok()).1),
        [true]
    );
    assert_eq!(
        outcomes(move || both(Default::default(), read, |shared| shared.0.try_write().is_ok()).1),
        [false, true]
    );
}

/// Two threads wait for a gate, which the first thread opens.
fn open_a_gate(wake: fn(&Condvar)) {
    let gate = Rc::new((Mutex::new(false), Condvar::new()));
    for gate in [gate.clone(), gate.clone()] {
        thread::spawn(move || {
            let mut is_open = gate.0.lock().unwrap();
            while !*is_open {
                is_open = gate.1.wait(is_open).unwrap();
            }
        });
    }
    *gate.0.lock().unwrap() = true;
    wake(&gate.1);
}

#[test]
fn a_condition_variable_wakes_as_many_as_it_is_told_to() {
    loom::model(|| open_a_gate(Condvar::notify_all));
    loom::model(|| open_a_gate(|condvar| (0..2).for_each(|_| condvar.notify_one())));
    assert_fails(&["deadlock", "Condvar"], || open_a_gate(Condvar::notify_one));
}

#[test]
fn unparking_orders_and_is_remembered() {
    loom::model(|| {
        let data = Rc::new(Data::default());
        let theirs = data.clone();
        let parker = thread::Builder::new()
            .name("parker".to_owned())
            .spawn(|| thread::current().name().map(str::to_owned));
        assert_eq!(parker.unwrap().join().unwrap().as_deref(), Some("parker"));
        let parker = thread::spawn(move || {
            thread::park();
            theirs.read();
            thread::current().id()
        });
        data.write();
        let handle = parker.thread().clone();
        handle.unpark();
        assert!(parker.join().unwrap() == handle.id() && handle.id() != thread::current().id());
    });
    assert_fails(&["deadlock"], thread::park);
}

#[test]
fn a_notify_may_wake_early_once() {
    let wait = |times| {
        move |(notify, data): &(Notify, Data)| {
            (0..times).for_each(|_| notify.wait());
            data.read();
        }
    };
    let notify = |(notify, data): &(Notify, Data)| {
        data.write();
        notify.notify();
    };
    assert_fails(RACE, move || _ = both(Default::default(), wait(1), notify));
    loom::model(move || {
        let until_set = |(notify, is_set): &(Notify, AtomicBool)| {
            while !is_set.load(Relaxed) {
                notify.wait();
            }
        };
        both(Default::default(), until_set, |(notify, is_set)| {
            (is_set.store(true, Relaxed), notify.notify())
        });
    });
}

#[test]
fn a_barrier_orders_and_has_one_leader() {
    let first = |(barrier, data): &(Barrier, Data)| (data.write(), barrier.wait().is_leader()).1;
    let second = |(barrier, data): &(Barrier, Data)| (barrier.wait().is_leader(), data.read()).0;
    assert_eq!(
        outcomes(move || both((Barrier::new(2), Data::default()), first, second)),
        [(false, true), (true, false)]
    );
}

#[test]
fn a_channel_keeps_each_senders_order_and_tells_when_an_end_has_gone() {
    let received = outcomes(|| {
        let (sender, receiver) = mpsc::channel();
        for (sender, letters) in [(sender.clone(), "ab"), (sender, "c")] {
            thread::spawn(move || letters.chars().for_each(|letter| sender.send(letter).unwrap()));
        }
        String::from_iter(std::iter::from_fn(|| receiver.recv().ok()))
    });
    assert_eq!(received, ["abc", "acb", "cab"]);
    let sent = outcomes(|| {
        let (sender, receiver) = mpsc::channel();
        thread::spawn(move || drop(receiver));
        sender.send(loom::sync::Arc::new(())).is_ok()
    });
    assert_eq!(sent, [false, true]);
}

fn await_a_flag(looks_again: bool) {
    let wait = move |(waker, is_set): &(AtomicWaker, AtomicBool)| {
        block_on(poll_fn(|context| {
            if is_set.load(Relaxed) {
                return Poll::Ready(());
            }
            waker.register_by_ref(context.waker());
            if looks_again && is_set.load(Relaxed) { Poll::Ready(()) } else { Poll::Pending }
        }));
    };
    both(Default::default(), wait, |(waker, is_set)| (is_set.store(true, Relaxed), waker.wake()));
}

#[test]
fn a_future_that_misses_its_wake_up_deadlocks() {
    loom::model(|| await_a_flag(true));
    assert_fails(&["deadlock", "Waker"], || await_a_flag(false));
}

#[test]
fn a_deadlock_that_only_a_later_run_has_is_found() {
    static IS_FIRST: std::sync::Mutex<bool> = std::sync::Mutex::new(true);
    assert_fails(&["deadlock"], || {
        if std::mem::take(&mut *IS_FIRST.lock().unwrap()) {
            thread::current().unpark();
        }
        thread::park();
        let lock = |mutex: &Mutex<()>| drop(mutex.lock());
        both(Mutex::new(()), lock, lock);
    });
}
