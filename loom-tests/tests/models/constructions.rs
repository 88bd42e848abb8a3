//! The constructions and agreement tasks each fail when a write that they count on is weakened.

use std::sync::Arc;

use waitless::agreement::{ImmediateSnapshot, ImmediateSnapshotHandle, Safe, SafeHandle};
use waitless::mcas::{Words, WordsHandle};
use waitless::memory::Loom;
use waitless::obstruction_free::{Deque, DequeHandle, End, Racing, Swap, SwapHandle};
use waitless::prelude::*;
use waitless::universal::CopyOnWrite;

use crate::support::{in_parallel, needs, two};

#[test]
fn a_pointer_must_release_its_value() {
    needs("current", |loom: &Loom| {
        let count = Arc::new(CopyOnWrite::new_in(0, loom));
        in_parallel(
            loom,
            [count.clone(), count.clone()].map(|count| move || count.update(|count| *count += 1)),
        );
        assert_eq!(count.read(|&count| count), 2);
    });
}

#[test]
fn a_mark_must_release_its_descriptor() {
    needs("word", |loom: &Loom| {
        let increment = |mut me: WordsHandle<'static, Loom>| {
            me.update(&[0], |count| {
                count[0] += 1;
                count[0]
            })
        };
        let counts = two!(loom, Words::new_in(2, 1, loom), increment);
        assert_ne!(counts[0], counts[1]);
    });
}

#[test]
fn a_deque_and_a_swap_must_release_their_values() {
    needs("ring", |loom: &Loom| {
        let pass = |mut me: DequeHandle<'static, u8, Loom>| {
            if me.index() == 0 {
                me.push(End::Right, 7).err().map(|_| 0)
            } else {
                me.pop(End::Left)
            }
        };
        assert!(matches!(two!(loom, Deque::new_in(2, 2, loom), pass)[..], [None, None | Some(7)]));
    });
    needs("closed", |loom: &Loom| {
        let swap = |mut me: SwapHandle<'static, usize, Loom>| me.swap(me.index()).unwrap();
        assert!(two!(loom, Swap::new_in(2, 8, 9, loom), swap).contains(&9));
    });
}

#[test]
fn a_race_and_the_agreement_tasks_need_their_announcements() {
    needs("place", |loom: &Loom| {
        assert_ne!(two!(loom, Racing::new_in(2, loom), Compete::try_win), [true; 2])
    });
    needs("level", |loom: &Loom| {
        let propose = |me: SafeHandle<'static, usize, Loom>| {
            let index = me.index();
            me.propose(index).wait()
        };
        let agreed = two!(loom, Safe::new_in(2, loom), propose);
        assert_eq!(agreed[0], agreed[1]);
    });
    needs("level", |loom: &Loom| {
        let scan = |me: ImmediateSnapshotHandle<'static, (), Loom>| me.update_and_scan(());
        assert!(two!(loom, ImmediateSnapshot::new_in(2, loom), scan).contains(&vec![Some(()); 2]));
    });
}
