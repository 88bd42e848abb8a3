//! The wide register on real threads.

use std::sync::Arc;
use std::thread;

use waitless::memory::{Label, Native, wide};

use crate::allocator::{Usage, usage_of};
use crate::panic_message;

#[test]
fn readers_see_whole_values_in_order() {
    const WRITES: u64 = 100_000;
    let (mut writer, readers) = wide::register(3, [0; 512], "page", &Native).unwrap();
    thread::scope(|scope| {
        for mut reader in readers {
            scope.spawn(move || {
                let mut last = 0;
                while last < WRITES {
                    let page = reader.read();
                    assert!(page[0] >= last && page.iter().all(|word| *word == page[0]));
                    last = page[0];
                }
            });
        }
        (1..=WRITES).for_each(|value| writer.write([value; 512]));
    });
}

#[test]
fn stalled_readers_pin_one_buffer_each_and_no_more() {
    let live = Arc::new(());
    let (mut writer, mut readers) =
        wide::register(5, (0, live.clone()), "pinned", &Native).unwrap();
    let mut pinned = Vec::new();
    for (value, reader) in (1..).zip(&mut readers) {
        writer.write((value, live.clone()));
        pinned.push(reader.read());
    }
    (0..10).for_each(|_| writer.write((99, live.clone())));
    let usage = usage_of(|| (0..100_000).for_each(|_| writer.write((99, live.clone()))));

    assert_eq!(usage, Usage::default());
    assert_eq!(pinned.iter().map(|value| value.0).collect::<Vec<_>>(), [1, 2, 3, 4, 5]);
    assert_eq!(Arc::strong_count(&live) - 1, 5 + 2);
    drop((writer, readers));
    assert_eq!(Arc::strong_count(&live), 1);
}

#[test]
fn a_panic_while_writing_changes_nothing() {
    let (mut writer, mut readers) = wide::register(1, String::from("0"), "text", &Native).unwrap();
    for value in 1..5 {
        panic_message(|| writer.write_with(|_| panic!("no value")));
        assert_eq!(*readers[0].read(), (value - 1).to_string());
        writer.write(value.to_string());
    }
}

#[test]
fn a_collect_reads_all_but_the_skipped_register() {
    for registers in [1, 2, 8, 9, 20] {
        let values = (0..registers).map(|index| (index, Label::new("r").at(index)));
        let (mut writers, mut readers) = wide::array(1, values, &Native).unwrap();
        let skipped = registers / 2;
        let mut reader = readers.remove(0).skipping(0).skipping(skipped);
        for (index, writer) in writers.iter_mut().enumerate() {
            writer.write(100 + index);
            assert_eq!(*reader.last_read(index), index);
            assert_eq!((reader.collect(), reader.collect()), (index != skipped, false));
            assert_eq!(*reader.last_read(index) == index, index == skipped);
            assert_eq!(*reader.read(index), 100 + index);
        }
        writers.iter_mut().for_each(|writer| writer.write(7));
        reader.collect();
        assert!((0..registers).all(|index| (*reader.last_read(index) == 7) == (index != skipped)));
    }
}

#[test]
fn the_most_readers_work_and_more_are_refused() {
    let (mut writer, mut readers) = wide::register(4096, 0, "r", &Native).unwrap();
    for (value, reader) in (1..).zip(&mut readers) {
        writer.write(value);
        assert_eq!(*reader.read(), value);
    }
    (0..3).for_each(|_| writer.write(0));
    assert!(readers.iter_mut().all(|reader| *reader.read() == 0));

    for bad in [0, 4097, usize::MAX] {
        assert!(wide::register(bad, 0, "r", &Native).unwrap_err().to_string().contains("readers"));
        let values = (0..bad).map(|_| (0, Label::new("r")));
        assert!(wide::array(1, values, &Native).unwrap_err().to_string().contains("registers"));
    }
}
