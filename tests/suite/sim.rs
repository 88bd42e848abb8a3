//! The simulator, its schedules and its search.

use std::collections::BTreeSet;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use rand::rngs::SmallRng;
use rand::{RngExt, SeedableRng};
use waitless::lock::{Mcs, Mutex, Ticket};
use waitless::memory::Ordering::SeqCst;
use waitless::memory::sim::*;
use waitless::memory::{Coin, Label, Memory, Metered, Register, Sim, wide};
use waitless::prelude::*;
use waitless::process::ProcessId;
use waitless::snapshot::Aadgms;

const P0: ProcessId = ProcessId::new(0);

/// Each process takes `tickets` tickets, in operations of two, so the outputs spell out the schedule.
fn take_tickets(processes: usize, tickets: usize) -> Vec<impl FnOnce() -> Vec<u32>> {
    let next = Rc::new(Register::new_in(0u32, "next", &Sim));
    let process = |_| {
        let next = next.clone();
        move || {
            (0..tickets / 2)
                .flat_map(|_| Sim::measure(|| [(); 2].map(|()| next.fetch_add(1, SeqCst))).0)
                .collect()
        }
    };
    (0..processes).map(process).collect()
}

fn tickets_under(adversary: impl Adversary) -> Vec<Option<Vec<u32>>> {
    Simulation::new().run(adversary, || take_tickets(2, 4)).unwrap().into_outputs()
}

#[test]
fn each_schedule_is_what_its_name_says() {
    assert_eq!(tickets_under(Solo), [Some(vec![0, 1, 4, 5]), Some(vec![2, 3, 6, 7])]);
    assert_eq!(tickets_under(RoundRobin), [Some(vec![0, 2, 4, 6]), Some(vec![1, 3, 5, 7])]);
    assert_eq!(
        tickets_under(Crashing::new(RoundRobin).after(P0, 1)),
        [None, Some(vec![1, 2, 3, 4])]
    );

    let distinct = |make: &dyn Fn(u64) -> Box<dyn Adversary>| {
        assert_eq!(tickets_under(make(7)), tickets_under(make(7)));
        (0..2000).map(|seed| tickets_under(make(seed))).collect::<BTreeSet<_>>().len()
    };
    // All of the 8-choose-4 interleavings; either process first; and either interrupted at 3 places too.
    assert_eq!(distinct(&|seed| Box::new(Random::new(seed))), 70);
    assert_eq!(distinct(&|seed| Box::new(Pct::new(seed, 1, 8))), 2);
    assert_eq!(distinct(&|seed| Box::new(Pct::new(seed, 2, 8))), 8);
}

#[test]
fn an_adversary_sees_pending_steps() {
    struct Spy(Vec<(Access, String, Option<u64>)>);

    impl Adversary for Spy {
        fn choose(&mut self, view: &View<'_>) -> Choice {
            let next = view.pending(P0).unwrap();
            self.0.push((next.access(), view.label(next.register()).to_string(), next.writes()));
            Choice::Step(P0)
        }
    }

    let mut spy = Spy(Vec::new());
    let process = || {
        let [x, y] = [0, 1].map(|index| Register::new_in(0u8, Label::new("r").at(index), &Sim));
        x.store(5, SeqCst);
        y.swap(x.load(SeqCst) + 1, SeqCst)
    };
    Simulation::new().run(&mut spy, || [process]).unwrap();
    let expected = [
        (Access::Write, "r[0]", Some(5)),
        (Access::Read, "r[0]", None),
        (Access::Rmw, "r[1]", Some(6)),
    ];
    assert_eq!(spy.0, expected.map(|(access, name, value)| (access, name.to_owned(), value)));
}

fn gamblers() -> Vec<impl FnOnce() -> u32> {
    let pot = Rc::new(Register::new_in(0u32, "pot", &Sim));
    let gambler = |_| {
        let (pot, mut coin) = (pot.clone(), Coin::<Sim>::from_seed(0));
        move || (0..5).map(|_| pot.swap(coin.below(100), SeqCst)).sum()
    };
    (0..3).map(gambler).collect()
}

#[test]
fn a_recording_replays_steps_coins_and_crashes() {
    let run = |seed| {
        Simulation::new()
            .seed(seed)
            .run(Crashing::new(Random::new(1)).after(P0, 3), gamblers)
            .unwrap()
    };
    assert_eq!(run(2).outputs(), run(2).outputs());
    assert_ne!(run(2).outputs(), run(3).outputs());

    let recording: Recording = run(2).recording().to_string().parse().unwrap();
    assert_eq!(
        Simulation::new().seed(99).replay(&recording, gamblers).unwrap().outputs(),
        run(2).outputs()
    );
    assert!(matches!(
        Simulation::new().replay(&recording, || take_tickets(3, 2)),
        Err(Error::Diverged)
    ));
}

#[test]
fn a_version_1_recording_keeps_its_meaning() {
    let recording = "s1-1-0x2-c1-0x2".parse().unwrap();
    let run = Simulation::new().replay(&recording, || take_tickets(2, 4)).unwrap();
    assert_eq!(run.outputs(), [Some(vec![1, 2, 3, 4]), None]);
    for bad in
        ["", "s2-0", "s1-", "s1-4096", "s1-0x0", "s1-q1", "s1-é", "s1-0x99999999999999999999"]
    {
        assert!(bad.parse::<Recording>().is_err(), "{bad}");
    }
}

#[test]
fn a_search_tries_every_coin_and_every_crash() {
    let draws = || {
        let mut coin = Coin::<Sim>::from_seed(0);
        [move || (coin.below(3), coin.chance(0.001), coin.chance(0.0))]
    };
    let found = Exploration::new().run(draws).unwrap();
    assert_eq!(found.outcomes().len(), 6);
    assert!(found.outcomes().iter().all(|outputs| !outputs[0].unwrap().2));

    // The survivor gets any 2 of the first 2 or 3 tickets: 3 ways for each process, beside the 6 without a crash.
    assert_eq!(
        Exploration::new().crashes(1).run(|| take_tickets(2, 2)).unwrap().outcomes().len(),
        12
    );
    assert_eq!(
        Exploration::new().preemptions(0).run(|| take_tickets(2, 2)).unwrap().outcomes().len(),
        2
    );
    assert_eq!(
        Exploration::new().preemptions(1).run(|| take_tickets(2, 2)).unwrap().outcomes().len(),
        4
    );
    assert!(Exploration::new().depth(3).run(|| take_tickets(2, 2)).unwrap().was_cut());
}

/// Random straight-line programs with branches, waits, coins, a wide register and a locked cell.
fn random_program(seed: u64) -> Vec<impl FnOnce() -> Vec<u8>> {
    let mut rng = SmallRng::seed_from_u64(seed);
    let processes = rng.random_range(2..=3);
    let registers =
        Rc::new([0, 1].map(|index| Register::new_in(0u8, Label::new("r").at(index), &Sim)));
    let mutex = Arc::new(Mutex::<Ticket<Sim>, u8>::new_in(processes, 0, &Sim));
    let (writer, readers) = wide::register(processes, 0u8, "wide", &Sim).unwrap();
    let (mut writer, mut locks_left) = (Some(writer), 2);
    let kept = Rc::new(std::cell::RefCell::new(Vec::new()));
    let process = |mut reader: wide::Reader<u8, Sim>| {
        let mut instruction = |_| {
            let kind = rng.random_range(0..if locks_left > 0 { 11 } else { 10 });
            locks_left -= i32::from(kind == 10);
            (kind, rng.random_range(0..2), rng.random_range(1..3))
        };
        let code: Vec<(u8, usize, u8)> = (0..6 / processes).map(&mut instruction).collect();
        let (r, mut writer, mut me) =
            (registers.clone(), writer.take(), mutex.join_owned().unwrap());
        let kept = kept.clone();
        move || {
            let mut seen = vec![0];
            for (kind, x, value) in code {
                let last = *seen.last().unwrap();
                match kind {
                    0 | 1 => seen.push(r[x].load(SeqCst)),
                    2 | 3 => r[x].store(value, SeqCst),
                    4 => r[usize::from(last % 2)].store(last, SeqCst),
                    5 => seen.push(r[x].compare_exchange(last, value, SeqCst, SeqCst).unwrap_or(9)),
                    6 => {
                        Sim::wait_until(|| r[x].load(SeqCst) != value || r[1 - x].load(SeqCst) > 0)
                    }
                    7 => r[x].store(Coin::<Sim>::from_seed(0).flip().into(), SeqCst),
                    8 | 9 => match &mut writer {
                        Some(writer) => writer.write(last + value),
                        None => seen.push(*reader.read()),
                    },
                    _ => seen.push(std::mem::replace(&mut *me.lock(), last + value)),
                }
            }
            // Leaving the slot would only add steps.
            kept.borrow_mut().push(me);
            seen
        }
    };
    readers.into_iter().map(process).collect()
}

#[test]
fn the_reduction_finds_exactly_what_plain_enumeration_does() {
    let (mut reduced_total, mut plain_total, mut deadlocks) = (0, 0, 0);
    for seed in 0..400 {
        let search = Exploration::new().crashes(usize::from(seed % 4 == 0));
        let search = if seed % 5 == 0 { search.preemptions(1) } else { search };
        match (
            search.run(|| random_program(seed)),
            search.without_reduction().run(|| random_program(seed)),
        ) {
            (Ok(reduced), Ok(plain)) => {
                assert_eq!(reduced.outcomes(), plain.outcomes(), "seed {seed}");
                assert_eq!(reduced.max_steps(), plain.max_steps(), "seed {seed}");
                (reduced_total, plain_total) =
                    (reduced_total + reduced.executions(), plain_total + plain.executions());
            }
            (Err(Error::Deadlock { .. }), Err(Error::Deadlock { .. })) => deadlocks += 1,
            other => panic!("seed {seed}: {other:?}"),
        }
    }
    assert!(
        deadlocks > 0 && reduced_total * 2 < plain_total,
        "{deadlocks}, {reduced_total}, {plain_total}"
    );
}

#[test]
fn the_exact_worst_scan_is_n_squared_less_one() {
    for (n, updates) in [(2, [2, 0]), (3, [2, 1])] {
        let found = Exploration::new().run(|| {
            let board = Arc::new(Aadgms::new_in(n, 0, &Sim));
            (0..n).map(move |index| (index, board.join_owned().unwrap())).map(
                move |(index, mut me)| {
                    move || {
                        if index == n - 1 {
                            return Sim::measure(|| me.scan().len()).1.steps;
                        }
                        (0..updates[index]).for_each(|value| me.update(value));
                        0
                    }
                },
            )
        });
        let scans = found.unwrap().outcomes().iter().map(|outputs| outputs[n - 1].unwrap()).max();
        assert_eq!(scans, Some((n * n - 1) as u64));
    }
}

#[test]
fn sim_and_metered_count_alike() {
    macro_rules! costs {
        ($memory:expr, $measure:expr) => {{
            let (board, mutex) =
                (Aadgms::new_in(3, 0, &$memory), Mutex::<Mcs<_>, u8>::new_in(1, 0, &$memory));
            let (mut me, mut you, mut holder) =
                (board.join().unwrap(), board.join().unwrap(), mutex.join().unwrap());
            you.update(1);
            [
                $measure(|| me.update(1)).1,
                $measure(|| me.update(2)).1,
                $measure(|| *holder.lock() += 1).1,
            ]
            .map(|cost| (cost.steps, cost.rmr_dsm, cost.fences, cost.rmw, cost.word_accesses))
        }};
    }
    fn metered(operation: impl FnOnce()) -> ((), waitless::memory::Cost) {
        Metered::measure(P0, operation)
    }
    let simulated = Simulation::new().run(Solo, || [|| costs!(Sim, Sim::measure)]).unwrap();
    assert_eq!(simulated.outputs()[0], Some(costs!(Metered, metered)));
}

#[test]
fn a_thousand_waiting_processes_are_blocked_and_not_spun() {
    let run = Simulation::new().run(Random::new(1), || {
        let mutex = Arc::new(Mutex::<Mcs<Sim>, u32>::new_in(1024, 0, &Sim));
        (0..1024).map(move |_| mutex.join_owned().unwrap()).map(|mut me| {
            move || {
                let mut count = me.lock();
                *count += 1;
                *count
            }
        })
    });
    let run = run.unwrap();
    assert_eq!(run.outputs().iter().flatten().collect::<BTreeSet<_>>().len(), 1024);
    assert!(run.turns() <= 1024 * 12);
}

#[test]
fn trouble_is_an_error_and_everything_is_dropped() {
    let alive = Rc::new(());
    let run = |body: fn(&Register<bool, Sim>)| {
        let flag = Rc::new((Register::new_in(false, "ready", &Sim), alive.clone()));
        let error = Simulation::new()
            .step_limit(100)
            .run(RoundRobin, || [flag.clone(), flag].map(|flag| move || body(&flag.0)));
        assert_eq!(Rc::strong_count(&alive), 1);
        error.unwrap_err().to_string()
    };
    assert!(
        run(|ready| Sim::wait_until(|| ready.load(SeqCst)))
            .starts_with("deadlock: p0 waits for ever on ready = false at")
    );
    assert!(run(|ready| while !ready.load(SeqCst) {}).contains("still reads ready = false"));
    assert!(
        run(|ready| assert!(!ready.swap(true, SeqCst), "second"))
            .starts_with("p1 panicked at tests/suite/sim.rs")
    );
    assert!(
        run(|_| drop(Simulation::new().run(Solo, || [|| ()])))
            .contains("cannot run inside another")
    );
    assert!(
        run(|_| loop {
            Coin::<Sim>::from_seed(0).flip();
        })
        .starts_with("no end")
    );

    for processes in [0, 4097] {
        assert!(matches!(
            Simulation::new().run(Solo, || take_tickets(processes, 0)),
            Err(Error::Size(_))
        ));
    }
}

#[test]
fn a_search_gives_up_when_a_limit_runs_out() {
    let large = || take_tickets(4, 20);
    assert!(matches!(
        Exploration::new().time_limit(Duration::from_millis(20)).run(large),
        Err(Error::OutOfTime)
    ));
    assert!(matches!(Exploration::new().memory_limit(100_000).run(large), Err(Error::OutOfMemory)));

    let mut tickets = [4, 0].into_iter().cycle();
    assert!(matches!(
        Exploration::new().run(|| take_tickets(2, tickets.next().unwrap())),
        Err(Error::Diverged)
    ));
}

#[test]
fn a_crashed_process_takes_no_more_steps_after_the_run() {
    let register = std::cell::OnceCell::new();
    let setup = || {
        let register = register.get_or_init(|| Rc::new(Register::new_in(0u8, "r", &Sim))).clone();
        [move || (1..=3).for_each(|value| register.store(value, SeqCst))]
    };
    Simulation::new().run(Crashing::new(RoundRobin).after(P0, 1), setup).unwrap();
    assert_eq!(register.get().unwrap().load(SeqCst), 1);
}

#[test]
fn a_writer_that_is_unwound_before_its_step_has_written_nothing() {
    let board = Arc::new(waitless::snapshot::SingleScanner::new_in(1, 1, &Sim));
    // Twice, so that a writer who took the scanner's buffer for its own would come to fill it.
    for _ in 0..2 {
        let mut me = board.join_owned().unwrap();
        let run = Simulation::new().step_limit(1).run(Solo, || [move || me.update(2)]);
        assert!(matches!(run, Err(Error::Endless { .. })));
    }

    let (mut me, mut scanner) = (board.join().unwrap(), board.scanner().unwrap());
    assert_eq!(scanner.scan(), [1]);
    for value in 3..9 {
        me.update(value);
        assert_eq!(scanner.scan(), [value]);
    }

    let board = Arc::new(Aadgms::new_in(1, 1, &Sim));
    for _ in 0..5 {
        let mut me = board.join_owned().unwrap();
        let crashing = waitless::memory::sim::Crashing::new(Solo).after(ProcessId::new(0), 0);
        Simulation::new().run(crashing, || [move || me.update(2)]).unwrap();
        assert_eq!(board.join().unwrap().scan(), [1]);
    }
}
