//! What is made and dropped in an execution: `Arc`s, allocations, thread-locals and statics.

use std::mem::forget;

use loom::alloc::{self, Layout, Track};
use loom::sync::atomic::AtomicUsize;
use loom::sync::atomic::Ordering::Relaxed;
use loom::sync::{Arc, mpsc};
use loom::thread;

use crate::{Data, RACE, assert_fails, both, outcomes};

#[test]
fn either_owner_can_be_the_last_and_comes_after_the_other() {
    struct Writes(Data, std::rc::Rc<std::cell::Cell<bool>>, thread::ThreadId);

    impl Drop for Writes {
        fn drop(&mut self) {
            self.0.write();
            self.1.set(thread::current().id() == self.2);
        }
    }

    let first_is_last = outcomes(|| {
        let is_first = std::rc::Rc::default();
        let ours = Arc::new(Writes(
            Data::default(),
            std::rc::Rc::clone(&is_first),
            thread::current().id(),
        ));
        let theirs = ours.clone();
        let other = thread::spawn(move || theirs.0.read());
        drop(ours);
        other.join().unwrap();
        is_first.get()
    });
    assert_eq!(first_is_last, [false, true]);
}

#[test]
fn get_mut_and_try_unwrap_acquire_and_strong_count_does_not() {
    fn beside_a_reader(act: fn(Arc<Data>)) {
        let ours = Arc::new(Data::default());
        let theirs = ours.clone();
        thread::spawn(move || theirs.read());
        act(ours);
    }
    loom::model(|| beside_a_reader(|mut arc| _ = Arc::get_mut(&mut arc).map(|data| data.write())));
    loom::model(|| beside_a_reader(|arc| _ = Arc::try_unwrap(arc).map(|data| data.write())));
    assert_fails(RACE, || {
        beside_a_reader(|arc| _ = (Arc::strong_count(&arc) == 1).then(|| arc.write()))
    });
}

#[test]
fn an_arc_survives_being_a_pointer_and_may_be_unsized() {
    loom::model(|| {
        let pointer = Arc::into_raw(Arc::<[u8]>::from_std([1, 2].into()));
        // SAFETY: each call has an owner to use.
        let arc = unsafe {
            Arc::increment_strong_count(pointer);
            Arc::increment_strong_count(pointer);
            Arc::decrement_strong_count(pointer);
            [Arc::from_raw(pointer), Arc::from_raw(pointer)]
        };
        assert!(
            Arc::ptr_eq(&arc[0], &arc[1]) && Arc::strong_count(&arc[0]) == 2 && *arc[1] == [1, 2]
        );
    });
}

#[test]
fn each_kind_of_leak_fails_and_names_its_line() {
    assert_fails(&["Arc leaked", "lifetimes.rs"], || forget(Arc::new(())));
    assert_fails(&["Allocation leaked", "lifetimes.rs"], || forget(Track::new(())));
    // SAFETY: the layout has a size.
    assert_fails(&["Allocation leaked"], || _ = unsafe { alloc::alloc(Layout::new::<u8>()) });
    assert_fails(&["Messages leaked", "lifetimes.rs"], || {
        let (sender, receiver) = mpsc::channel();
        sender.send(()).unwrap();
        forget(receiver);
    });
    loom::model(|| {
        // SAFETY: the layout has a size, and is the block's.
        unsafe { alloc::dealloc(alloc::alloc_zeroed(Layout::new::<u8>()), Layout::new::<u8>()) };
        let unjoined = Track::new(());
        thread::spawn(move || _ = thread::spawn(move || unjoined.into_inner()));
    });
}

#[test]
fn each_thread_has_its_own_local_which_is_dropped_before_it_is_joined() {
    struct Counts(std::cell::OnceCell<Arc<AtomicUsize>>);

    impl Drop for Counts {
        fn drop(&mut self) {
            assert!(LOCAL.try_with(|_| ()).is_err());
            self.0.get().unwrap().fetch_add(1, Relaxed);
        }
    }

    loom::thread_local!(static LOCAL: Counts = const { Counts(std::cell::OnceCell::new()) });
    loom::model(|| {
        let drops = Arc::new(AtomicUsize::new(0));
        let fill =
            |drops: &Arc<AtomicUsize>| LOCAL.with(|local| local.0.set(drops.clone()).unwrap());
        both(drops.clone(), fill, fill);
        assert_eq!(drops.load(Relaxed), 2);
        fill(&drops);
    });
}

#[test]
fn either_thread_can_make_a_static_and_each_execution_has_its_own() {
    loom::lazy_static! {
        static ref MAKER: (thread::ThreadId, Arc<AtomicUsize>) = (thread::current().id(), Arc::default());
    }
    let visit = |(): &()| (MAKER.0 == thread::current().id(), MAKER.1.fetch_add(1, Relaxed));
    let visits = outcomes(move || both((), visit, visit));
    assert_eq!(visits.len(), 4);
    assert!(visits.iter().all(|(one, other)| one.0 != other.0 && one.1 + other.1 == 1));
}

#[test]
fn a_static_outlives_those_that_were_made_from_it() {
    struct Uses;

    impl Drop for Uses {
        fn drop(&mut self) {
            assert_eq!(*INNER, 7);
        }
    }

    loom::lazy_static! {
        static ref INNER: u8 = 7;
        static ref OUTER: Uses = (*INNER, Uses).1;
    }
    loom::model(|| _ = (*INNER, &*OUTER));
    loom::model(|| _ = &*OUTER);
}

#[test]
fn either_a_thread_or_its_handle_drops_a_result_that_is_not_taken() {
    struct Tells(mpsc::Sender<thread::ThreadId>);

    impl Drop for Tells {
        fn drop(&mut self) {
            self.0.send(thread::current().id()).unwrap();
        }
    }

    let is_ours = outcomes(|| {
        let (sender, dropper) = mpsc::channel();
        thread::spawn(move || Tells(sender));
        dropper.recv() == Ok(thread::current().id())
    });
    assert_eq!(is_ours, [false, true]);
}

#[test]
fn a_thread_gets_the_stack_that_it_asks_for() {
    loom::model(|| {
        let large = || {
            let frame = [1_u8; 3 << 20];
            thread::park();
            std::hint::black_box(&frame)[0]
        };
        let thread = thread::Builder::new().stack_size(16 << 20).spawn(large).unwrap();
        thread.thread().unpark();
        assert_eq!(thread.join().unwrap(), 1);
        let refusal = thread::Builder::new().stack_size(usize::MAX).spawn(|| ()).unwrap_err();
        assert!(refusal.to_string().contains("at most 1073741824 bytes"));
    });
}

#[test]
fn a_failure_unwinds_no_other_thread() {
    struct Aborts;

    impl Drop for Aborts {
        fn drop(&mut self) {
            std::process::abort();
        }
    }

    assert_fails(&["thread 0 panicked", "on purpose"], || {
        let aborts = Aborts;
        thread::spawn(move || (thread::park(), drop(aborts)));
        panic!("on purpose");
    });
}

#[test]
#[should_panic(expected = "only inside `loom::model`")]
fn outside_a_model_nothing_can_be_made() {
    AtomicUsize::new(0);
}

#[test]
fn a_thread_too_many_is_refused_with_the_limit() {
    let spawn = |threads| move || (1..threads).for_each(|_| _ = thread::spawn(|| ()));
    loom::model(spawn(loom::MAX_THREADS));
    assert_fails(&["at most 32 threads"], spawn(loom::MAX_THREADS + 1));
}

#[test]
fn a_standard_thread_local_lasts_for_one_whole_model() {
    static DROPS: std::sync::Mutex<u32> = std::sync::Mutex::new(0);
    struct Slow;
    impl Drop for Slow {
        fn drop(&mut self) {
            std::thread::sleep(std::time::Duration::from_millis(20));
            *DROPS.lock().unwrap() += 1;
        }
    }
    std::thread_local!(static LOCAL: Slow = const { Slow });

    let real_threads = outcomes(|| LOCAL.with(|_| format!("{:?}", std::thread::current().id())));
    assert_eq!((real_threads.len(), *DROPS.lock().unwrap()), (1, 1));
}
