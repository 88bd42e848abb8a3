//! Atomics and cells.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::rc::Rc;

use loom::cell::{Cell, UnsafeCell};
use loom::sync::Condvar;
use loom::sync::atomic::Ordering::{self, AcqRel, Acquire, Relaxed, Release, SeqCst};
use loom::sync::atomic::{AtomicBool, AtomicI8, AtomicPtr, AtomicU8, AtomicUsize, fence};
use loom::thread;

use crate::{Data, RACE, assert_fails, both, outcomes};

fn store_buffering(order: Ordering, between: fn()) -> Vec<(bool, bool)> {
    let side = move |own: usize| {
        move |flags: &[AtomicBool; 2]| {
            flags[own].store(true, order);
            between();
            flags[1 - own].load(order)
        }
    };
    outcomes(move || both(Default::default(), side(0), side(1)))
}

#[test]
fn seq_cst_forbids_store_buffering_and_nothing_weaker_does() {
    let ordered = [(false, true), (true, false), (true, true)];
    assert_eq!(store_buffering(SeqCst, || ()), ordered);
    assert_eq!(store_buffering(Relaxed, || fence(SeqCst)), ordered);
    assert_eq!(store_buffering(Relaxed, || fence(AcqRel)).len(), 4);
}

fn pass_a_message(publish: Ordering) {
    let send = move |(data, ready): &(Data, AtomicBool)| {
        data.write();
        ready.store(true, publish);
    };
    both(Default::default(), send, |(data, ready)| ready.load(Acquire).then(|| data.read()));
}

#[test]
fn a_message_needs_its_release_and_the_report_has_the_callers_lines() {
    loom::model(|| pass_a_message(Release));
    assert_fails(&[RACE[0], "reads AtomicBool", "tests/api/atomics.rs"], || {
        pass_a_message(Relaxed)
    });
}

#[test]
fn the_report_explains_an_increment_that_an_earlier_store_overwrites() {
    let reset_then_add = |acquire| {
        let reset = |(count, is_reset): &(AtomicU8, AtomicBool)| {
            count.store(10, Relaxed);
            is_reset.store(true, Release);
        };
        both(Default::default(), reset, move |(count, is_reset)| {
            assert!(!is_reset.load(acquire) || count.fetch_add(1, Relaxed) == 10);
        });
    };
    loom::model(move || reset_then_add(Acquire));
    assert_fails(&["read-modify-write may miss", "that read does not acquire"], move || {
        reset_then_add(Relaxed)
    });
}

#[test]
#[should_panic(expected = "lost an increment")]
fn should_panic_sees_the_models_own_message() {
    loom::model(|| {
        let count = Rc::new(AtomicUsize::new(0));
        let increment = |count: &Rc<AtomicUsize>| count.store(count.load(SeqCst) + 1, SeqCst);
        both(count.clone(), increment, increment);
        assert!(count.load(SeqCst) == 2, "lost an increment");
    });
}

#[test]
fn every_operation_computes_what_the_standard_one_does() {
    use std::sync::atomic as standard;
    loom::model(|| {
        for (first, operand) in [(i8::MIN, 1), (127, 1), (-3, 5), (5, -3), (0, i8::MIN)] {
            let (ours, theirs) = (AtomicI8::new(first), standard::AtomicI8::new(first));
            assert_eq!(ours.fetch_add(operand, SeqCst), theirs.fetch_add(operand, SeqCst));
            assert_eq!(ours.fetch_max(operand, SeqCst), theirs.fetch_max(operand, SeqCst));
            assert_eq!(ours.fetch_sub(first, SeqCst), theirs.fetch_sub(first, SeqCst));
            assert_eq!(ours.fetch_min(first, SeqCst), theirs.fetch_min(first, SeqCst));
            assert_eq!(ours.fetch_nand(operand, SeqCst), theirs.fetch_nand(operand, SeqCst));
            assert_eq!(ours.fetch_xor(first, SeqCst), theirs.fetch_xor(first, SeqCst));
            assert_eq!(ours.fetch_or(6, SeqCst), theirs.fetch_or(6, SeqCst));
            assert_eq!(ours.fetch_and(-4, SeqCst), theirs.fetch_and(-4, SeqCst));
            assert_eq!(ours.swap(-1, SeqCst), theirs.swap(-1, SeqCst));
            assert_eq!(ours.compare_exchange(-1, first, SeqCst, SeqCst), Ok(-1));
            assert_eq!(ours.fetch_update(SeqCst, SeqCst, |_| None), Err(first));
            assert_eq!(ours.into_inner(), first);
        }
        let (unsigned, flag) = (AtomicU8::new(200), AtomicBool::default());
        assert_eq!((unsigned.fetch_max(100, SeqCst), unsigned.load(SeqCst)), (200, 200));
        assert_eq!([(); 3].map(|()| flag.fetch_nand(true, SeqCst)), [false, true, false]);
        let (mut pointer, target) = (AtomicPtr::default(), &raw mut *Box::leak(Box::new(())));
        pointer.with_mut(|pointer| *pointer = target);
        assert_eq!(pointer.compare_and_swap(target, std::ptr::null_mut(), Release), target);
    });
}

#[test]
fn a_weak_compare_and_swap_can_fail_for_no_reason() {
    let attempt = || AtomicU8::new(0).compare_exchange_weak(0, 1, SeqCst, SeqCst);
    assert_eq!(outcomes(attempt), [Ok(0), Err(0)]);
}

/// Gives `&mut` to an atomic that others share, as a faulty `unsafe` block would.
fn claim(atomic: &std::cell::UnsafeCell<AtomicU8>) {
    // SAFETY: the other threads are not running, and hold no reference while they wait for their turns.
    unsafe { &mut *atomic.get() }.with_mut(|_| ());
}

fn shared(atomic: &std::cell::UnsafeCell<AtomicU8>) -> &AtomicU8 {
    // SAFETY: `claim` writes nothing through its reference.
    unsafe { &*atomic.get() }
}

#[test]
fn plain_accesses_to_an_atomic_race_in_either_order() {
    type Use = fn(&std::cell::UnsafeCell<AtomicU8>);
    let load: Use = |atomic| _ = shared(atomic).load(SeqCst);
    let store: Use = |atomic| shared(atomic).store(1, SeqCst);
    // SAFETY: it asks nothing.
    let peek: Use = |atomic| _ = unsafe { shared(atomic).unsync_load() };
    for (one, other) in
        [(claim as Use, load), (claim, store), (claim, claim), (claim, peek), (peek, store)]
    {
        assert_fails(RACE, move || _ = both(Default::default(), one, other));
        assert_fails(RACE, move || _ = both(Default::default(), other, one));
    }
    loom::model(move || _ = both(Default::default(), peek, load));
    loom::model(move || _ = both(Default::default(), peek, peek));
}

/// `first` has the data until it sets the flag.
fn hand_over(first: fn(&UnsafeCell<()>, &AtomicBool)) {
    both(
        <(Data, AtomicBool)>::default(),
        move |(data, ready)| first(&data.0, ready),
        |(data, ready)| ready.load(Acquire).then(|| data.write()),
    );
}

#[test]
fn a_guard_may_unlock_before_it_drops_its_pointer() {
    loom::model(|| {
        hand_over(|cell, ready| {
            let _pointer = cell.get();
            ready.store(true, Release);
        });
        hand_over(|cell, ready| {
            let _pointer = cell.get_mut();
            ready.swap(true, Release);
        });
    });
}

#[test]
fn a_guard_may_wake_waiters_after_it_unlocks_and_do_nothing_else() {
    let unlock_then = |then: fn(&Condvar, &thread::Thread)| {
        let shared = Rc::new((Data::default(), AtomicBool::new(false), Condvar::new()));
        let (theirs, me) = (shared.clone(), thread::current());
        thread::spawn(move || {
            let _pointer = theirs.0.0.get_mut();
            theirs.1.store(true, Release);
            then(&theirs.2, &me);
            me.unpark();
        });
        while !shared.1.load(Acquire) {
            thread::park();
        }
        shared.0.read();
    };
    loom::model(move || unlock_then(|_, _| ()));
    loom::model(move || {
        unlock_then(|condvar, me| (condvar.notify_one(), me.unpark(), condvar.notify_all()).0)
    });
    assert_fails(RACE, move || unlock_then(|_, _| fence(Acquire)));
}

type Borrow = fn(&UnsafeCell<()>, &dyn Fn());

/// `borrow` is given a pause, during which the other thread makes `access`. Both hand-overs are ordered.
fn assert_overlap_is_caught(borrow: Borrow, access: fn(&UnsafeCell<()>)) {
    assert_fails(&[RACE[0], "was borrowed at"], move || {
        let wait_for = |turn: &AtomicU8, own| {
            while turn.load(Acquire) != own {
                thread::yield_now();
            }
        };
        let hold = move |(data, turn): &(Data, AtomicU8)| {
            borrow(&data.0, &|| (turn.store(1, Release), wait_for(turn, 2)).0);
        };
        both(Default::default(), hold, move |(data, turn)| {
            (wait_for(turn, 1), access(&data.0), turn.store(2, Release))
        });
    });
}

fn read_throughout(cell: &UnsafeCell<()>, pause: &dyn Fn()) {
    cell.with(|_| pause());
}

fn write(cell: &UnsafeCell<()>) {
    cell.with_mut(|_| ());
}

#[test]
fn an_access_in_the_middle_of_anothers_races_even_if_both_hand_overs_are_ordered() {
    assert_overlap_is_caught(read_throughout, write);
}

#[test]
fn an_overlap_is_caught_if_the_pointer_is_forgotten() {
    assert_overlap_is_caught(|cell, pause| std::mem::forget((cell.get(), pause())), write);
}

#[test]
fn an_overlap_is_caught_if_the_pointer_is_dropped_by_a_panic() {
    let unwind: Borrow = |cell, pause| {
        let pause_and_unwind = |_| {
            pause();
            resume_unwind(Box::new(()))
        };
        _ = catch_unwind(AssertUnwindSafe(|| cell.with(pause_and_unwind)));
    };
    assert_overlap_is_caught(unwind, write);
}

#[test]
fn an_overlap_is_caught_if_the_model_swallows_the_report() {
    let swallow: Borrow =
        |cell, pause| _ = catch_unwind(AssertUnwindSafe(|| read_throughout(cell, pause)));
    assert_overlap_is_caught(swallow, write);
}

#[test]
fn taking_the_value_of_a_cell_that_another_thread_has_borrowed_is_an_overlap() {
    // SAFETY: the cell owns nothing, so its copy frees nothing twice.
    assert_overlap_is_caught(read_throughout, |cell| unsafe { std::ptr::read(cell) }.into_inner());
}

#[test]
fn a_closure_that_reads_may_end_by_waking_the_next_user_of_its_cell() {
    let wake_from_the_cell = |wake: fn(&UnsafeCell<()>, &thread::Thread)| {
        let cell = Rc::new(UnsafeCell::new(()));
        let (theirs, me) = (cell.clone(), thread::current());
        thread::spawn(move || wake(&theirs, &me));
        thread::park();
        cell.with_mut(|_| ());
    };
    loom::model(move || wake_from_the_cell(|cell, me| cell.with(|_| me.unpark())));
    loom::model(move || wake_from_the_cell(|cell, me| cell.with(|_| (me.unpark(), me.unpark()).0)));
    assert_fails(RACE, move || {
        wake_from_the_cell(|cell, me| cell.with(|_| (me.unpark(), fence(SeqCst)).0))
    });
    assert_fails(RACE, move || wake_from_the_cell(|cell, me| cell.with_mut(|_| me.unpark())));
}

#[test]
fn an_access_that_may_outlast_its_release_races() {
    let accesses: [fn(&UnsafeCell<()>, &AtomicBool); 6] = [
        |cell, ready| {
            let pointer = cell.get_mut();
            let release_and_unwind = |_| {
                ready.store(true, Release);
                resume_unwind(Box::new(()))
            };
            _ = catch_unwind(AssertUnwindSafe(|| pointer.with(release_and_unwind)));
        },
        |cell, ready| cell.with(|_| ready.store(true, Release)),
        |cell, ready| {
            let pointer = cell.get_mut();
            ready.store(true, Release);
            pointer.with(|_| ());
        },
        |cell, ready| {
            let pointer = cell.get();
            ready.store(true, Release);
            // SAFETY: the cell is in place.
            unsafe { pointer.deref() };
        },
        |cell, ready| {
            let _pointer = cell.get();
            ready.store(true, Release);
            ready.load(Relaxed);
        },
        |cell, ready| {
            let _pointer = cell.get();
            ready.store(true, Release);
            cell.with(|_| ());
        },
    ];
    for access in accesses {
        assert_fails(RACE, move || hand_over(access));
    }
}

#[test]
fn one_thread_cannot_write_a_cell_that_it_is_reading_but_may_consume_it() {
    loom::model(|| {
        let cell = UnsafeCell::new(7);
        let pointer = cell.get();
        catch_unwind(|| pointer.with(|_| ())).unwrap();
        assert_eq!(cell.into_inner(), 7);
    });
    assert_fails(&["currently reading"], || {
        let cell = UnsafeCell::new(0);
        cell.with(|_| cell.with_mut(|_| ()));
    });
}

#[test]
fn a_safe_cell_moves_values_and_can_race() {
    loom::model(|| {
        let cells = Rc::new([Cell::new(1), Cell::new(2)]);
        let theirs = cells.clone();
        thread::spawn(move || theirs[0].swap(&theirs[1])).join().unwrap();
        assert_eq!((cells[0].take(), cells[0].get(), cells[1].replace(3)), (2, 0, 1));
    });
    assert_fails(RACE, || _ = both(Cell::new(0), |cell| cell.set(1), Cell::get));
}
