//! The splitter on real threads.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;

use waitless::memory::{Memory, Native};
use waitless::splitter::Direction::{Down, Right, Stop};
use waitless::splitter::Splitter;

#[test]
fn races_keep_the_three_promises() {
    for (processes, races) in [(2, 20_000), (3, 2000)] {
        let splitters: Vec<_> = (0..races).map(|_| Splitter::new(processes)).collect();
        let arrived = AtomicUsize::new(0);
        let race = |(number, splitter): (usize, &Splitter)| {
            let me = splitter.join().unwrap();
            arrived.fetch_add(1, Relaxed);
            Native::wait_until(|| arrived.load(Relaxed) >= (number + 1) * processes);
            me.split()
        };
        let results: Vec<Vec<_>> = thread::scope(|scope| {
            let run = |_| scope.spawn(|| splitters.iter().enumerate().map(race).collect());
            (0..processes)
                .map(run)
                .collect::<Vec<_>>()
                .into_iter()
                .map(|t| t.join().unwrap())
                .collect()
        });
        for number in 0..races {
            let went = |direction| results.iter().filter(|each| each[number] == direction).count();
            assert!(went(Stop) <= 1 && went(Right) < processes && went(Down) < processes);
        }
    }
}

#[test]
fn sizes_up_to_the_limit_work() {
    let mut splitter = Splitter::new(4096);
    let directions: Vec<_> = splitter.join_all().map(|me| me.split()).collect();
    assert_eq!(directions, [vec![Stop], vec![Right; 4095]].concat());
    for bad in [0, 4097, usize::MAX] {
        assert_eq!(Splitter::try_new(bad).unwrap_err().limit(), 4096);
    }
}
