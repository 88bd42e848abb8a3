//! Joining and leaving.

use std::cell::RefCell;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;
use std::thread;

use waitless::lock::{Bakery, Mutex, MutexHandle};
use waitless::prelude::*;
use waitless::snapshot::Aadgms;
use waitless::splitter::Splitter;

#[test]
fn one_join_too_many_is_full_and_the_object_still_works() {
    let mutex = Mutex::<Bakery, u8>::new(2, 0);
    let (first, mut second) = (mutex.join().unwrap(), mutex.join().unwrap());
    let full = mutex.join().unwrap_err();
    assert_eq!(
        (full.slots(), full.to_string().as_str()),
        (2, "every process slot is taken: the object has 2")
    );
    *second.lock() += 1;
    drop(first);
    let mut third = mutex.join().unwrap();
    assert_eq!((third.index(), *third.lock()), (0, 1));

    let board = Aadgms::new(1, 0);
    let mut only = board.join().unwrap();
    assert!(board.join().is_err());
    only.update(5);
    drop(only);
    assert_eq!(board.join().unwrap().scan(), [5]);
}

#[test]
fn a_one_shot_slot_never_comes_back() {
    let mut splitter = Splitter::new(3);
    drop(splitter.join().unwrap());
    assert_eq!(splitter.join_all().map(|me| me.index()).collect::<Vec<_>>(), [1, 2]);
    assert!(splitter.join().is_err());
}

#[test]
fn a_forgotten_handle_keeps_its_slot() {
    let mut mutex = Mutex::<Bakery, ()>::new(2, ());
    std::mem::forget(mutex.join().unwrap());
    assert_eq!(mutex.join_all().map(|me| me.index()).collect::<Vec<_>>(), [1]);
}

#[test]
fn an_owned_handle_keeps_the_object_alive_and_no_longer() {
    let value = Arc::new(());
    let mut me = Arc::new(Mutex::<Bakery, _>::new(1, value.clone())).join_owned().unwrap();
    assert_eq!(Arc::strong_count(&me.lock()), 2);
    drop(me);
    assert_eq!(Arc::strong_count(&value), 1);
}

#[test]
fn a_handle_used_by_a_thread_local_destructor_keeps_its_slot_to_itself() {
    static OWNED: [AtomicBool; 2] = [const { AtomicBool::new(false) }; 2];
    fn visit(me: &mut MutexHandle<'_, Bakery, usize>) {
        assert!(!OWNED[me.index()].swap(true, SeqCst), "a slot has two owners");
        *me.lock() += 1;
        thread::yield_now();
        OWNED[me.index()].store(false, SeqCst);
    }

    struct LastWords(MutexHandle<'static, Bakery, usize>);
    impl Drop for LastWords {
        fn drop(&mut self) {
            (0..10).for_each(|_| visit(&mut self.0));
        }
    }
    thread_local!(static KEPT: RefCell<Option<LastWords>> = const { RefCell::new(None) });

    let mutex = Arc::new(Mutex::<Bakery, usize>::new(2, 0));
    for _ in 0..200 {
        let handle = mutex.join_owned().unwrap();
        let ending = thread::spawn(|| KEPT.set(Some(LastWords(handle))));
        (0..10).for_each(|_| visit(&mut mutex.join().unwrap()));
        ending.join().unwrap();
    }
    assert_eq!(*mutex.join().unwrap().lock(), 4000);
}
