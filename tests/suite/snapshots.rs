//! Snapshots on real threads.

use std::cell::Cell;
use std::fmt::Debug;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::rc::Rc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, Barrier};
use std::thread;

use waitless::prelude::*;
use waitless::snapshot::Aadgms;

use crate::allocator::{Usage, usage_of};

/// Every process counts up in its component, wrapped in a payload, and scans after each update.
fn views_form_a_chain<T>(processes: usize, updates: u32, wrap: fn(u32) -> T, unwrap: fn(&T) -> u32)
where
    T: Clone + Debug + PartialEq + Send + Sync,
{
    let mut board = Aadgms::new(processes, wrap(0));
    let mut views: Vec<Vec<u32>> = thread::scope(|scope| {
        let run = |mut me: waitless::snapshot::AadgmsHandle<'_, T>| {
            let round = |count| {
                me.update(wrap(count));
                let (index, view) = (me.index(), me.scan());
                assert!(view.iter().all(|value| *value == wrap(unwrap(value))), "a torn value");
                assert_eq!(unwrap(&view[index]), count);
                view.iter().map(unwrap).collect()
            };
            (1..=updates).map(round).collect::<Vec<_>>()
        };
        let threads: Vec<_> = board.join_all().map(|me| scope.spawn(move || run(me))).collect();
        threads.into_iter().flat_map(|thread| thread.join().unwrap()).collect()
    });
    views.sort_by_key(|view| view.iter().sum::<u32>());
    for pair in views.windows(2) {
        assert!(
            pair[0].iter().zip(&pair[1]).all(|(a, b)| a <= b),
            "{pair:?} cannot both have existed"
        );
    }
    assert_eq!(views.last().unwrap(), &vec![updates; processes]);
}

#[test]
fn views_of_any_payload_form_a_chain() {
    views_form_a_chain(2, 50_000, |n| n, |&n| n);
    views_form_a_chain(8, 10_000, |n| (n as u8, n), |pair| pair.1);
    views_form_a_chain(3, 5000, |n| n.to_string(), |text| text.parse().unwrap());
    views_form_a_chain(3, 2000, |n| [n; 1024], |page| page[1023]);
    views_form_a_chain(256, 10, |n| n, |&n| n);
}

#[test]
fn a_zero_sized_payload_works() {
    let board = Aadgms::new(3, ());
    let (mut me, mut you) = (board.join().unwrap(), board.join().unwrap());
    (0..5).for_each(|_| me.update(()));
    assert_eq!(you.scan(), [(); 3]);
}

/// One thread writes `sent` and then `received`, so no instant has more received than sent, or two
/// fewer. The components lie both ways round, so that no order of reading gets lucky.
#[test]
fn an_invariant_across_components_holds_in_every_view() {
    for (sent, received) in [(0, 15), (15, 0)] {
        let (mut board, done) = (Aadgms::new(17, 0u64), AtomicBool::new(false));
        let mut handles: Vec<_> = board.join_all().collect();
        let mut scanner = handles.pop().unwrap();
        thread::scope(|scope| {
            scope.spawn(|| {
                for count in 1..=50_000 {
                    handles[sent].update(count);
                    handles[received].update(count);
                }
                done.store(true, SeqCst);
            });
            while !done.load(SeqCst) {
                let view = scanner.scan();
                assert!([view[received], view[received] + 1].contains(&view[sent]), "{view:?}");
            }
        });
    }
}

#[test]
fn nothing_is_allocated_in_steady_state() {
    let mut board = Aadgms::new(4, String::from("........"));
    let mut handles: Vec<_> = board.join_all().collect();
    let mut rounds = |rounds: usize| {
        let mut values: Vec<_> = (0..rounds * 4).map(|n| format!("{n:8}")).collect();
        usage_of(|| {
            for index in (0..4).cycle().take(rounds * 4) {
                handles[index].update(values.pop().unwrap());
                handles[(index + 2) % 4].scan();
            }
        })
    };
    rounds(10);
    assert_eq!(rounds(1000).allocations, 0);
}

/// Stops in `clone`, once, on a thread that has asked for it.
#[derive(Debug, PartialEq)]
struct Stalls(u32);

thread_local!(static STALL: Cell<Option<Arc<Barrier>>> = const { Cell::new(None) });

impl Clone for Stalls {
    fn clone(&self) -> Self {
        if let Some(barrier) = STALL.take() {
            barrier.wait();
            barrier.wait();
        }
        Self(self.0)
    }
}

#[test]
fn memory_stays_flat_while_a_reader_is_stopped_inside_a_scan() {
    let (board, barrier) = (Aadgms::new(3, Stalls(0)), Arc::new(Barrier::new(2)));
    let [mut a, mut b, mut reader] = [(); 3].map(|()| board.join().unwrap());
    a.update(Stalls(1));
    thread::scope(|scope| {
        let stopped = scope.spawn(|| {
            STALL.set(Some(barrier.clone()));
            reader.scan().iter().map(|value| value.0).collect::<Vec<_>>()
        });
        barrier.wait();
        let mut updates = |rounds| {
            usage_of(|| (0..rounds).for_each(|n| _ = (a.update(Stalls(n)), b.update(Stalls(n)))))
        };
        updates(10);
        let usage = updates(500_000);
        barrier.wait();
        assert_eq!(usage, Usage::default());
        assert_eq!(stopped.join().unwrap(), [1, 0, 0]);
    });
}

/// Panics in the `Clone` or `Drop` that burns the fuse down. The `Rc` counts live values.
struct Fused(u32, Rc<Cell<u32>>);

impl Fused {
    fn burn(&self) {
        let left = self.1.get();
        self.1.set(left.saturating_sub(1));
        if left == 1 {
            std::panic::resume_unwind(Box::new("the fuse"));
        }
    }
}

impl Clone for Fused {
    fn clone(&self) -> Self {
        self.burn();
        Self(self.0, self.1.clone())
    }
}

impl Drop for Fused {
    fn drop(&mut self) {
        self.burn();
    }
}

#[test]
fn a_panic_in_any_clone_or_drop_leaves_every_handle_right() {
    let mut panics = 0;
    for length in 1..150 {
        let fuse = Rc::new(Cell::new(0));
        let mut board = Aadgms::new(3, Fused(0, fuse.clone()));
        let mut handles: Vec<_> = board.join_all().collect();
        let (mut expected, mut left) = ([0; 3], length);
        for value in 1..=12 {
            let index = value as usize % 3;
            fuse.set(left);
            let update = catch_unwind(AssertUnwindSafe(|| {
                handles[index].update(Fused(value, fuse.clone()))
            }));
            let scan = catch_unwind(AssertUnwindSafe(|| _ = handles[(index + 1) % 3].scan()));
            left = fuse.take();
            panics += u32::from(update.is_err() || scan.is_err());

            if update.is_ok() || handles[(index + 1) % 3].scan()[index].0 == value {
                expected[index] = value;
            }
            if left == 0 {
                for me in &mut handles {
                    assert_eq!(me.scan().iter().map(|value| value.0).collect::<Vec<_>>(), expected);
                }
            }
        }
        drop(handles);
        drop(board);
        assert_eq!(Rc::strong_count(&fuse), 1, "a value leaked or was dropped twice");
    }
    assert!(panics > 100);
}

#[test]
fn the_largest_size_works_and_others_are_refused_before_allocating() {
    let board = Aadgms::new(1024, 0u64);
    let (mut me, mut you) = (board.join().unwrap(), board.join().unwrap());
    me.update(3);
    assert_eq!((you.scan().len(), you.scan().iter().sum()), (1024, 3u64));
    for bad in [0, 1025, usize::MAX] {
        let usage = usage_of(|| assert_eq!(Aadgms::try_new(bad, 0).unwrap_err().limit(), 1024));
        assert_eq!(usage, Usage::default());
    }
}
