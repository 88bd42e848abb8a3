//! The obstruction-free objects and their booster.

use std::collections::VecDeque;
use std::sync::Arc;
use std::thread;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use static_assertions::{assert_impl_all, assert_not_impl_any};
use waitless::catalog::{self, Schedule};
use waitless::check::spec::{self, DequeCall};
use waitless::check::{Check, Property, RowKind};
use waitless::cost::Experiment;
use waitless::memory::sim::{Crashing, Error, RoundRobin, Simulation};
use waitless::memory::{Metered, Sim};
use waitless::obstruction_free::End::{Left, Right};
use waitless::obstruction_free::{
    Boosted, Deque, DequeHandle, End, Pop, Push, Race, Racing, Swap, SwapIn,
};
use waitless::prelude::*;
use waitless::process::ProcessId;

use crate::allocator::usage_of;
use crate::races::{owned_handles, race};

assert_impl_all!(Deque<std::cell::Cell<u8>>: Send, Sync);
assert_not_impl_any!(Deque<std::rc::Rc<u8>>: Send, Sync);
assert_not_impl_any!(Swap<std::rc::Rc<u8>>: Send, Sync);

#[test]
fn one_wins_each_race_on_threads() {
    race(
        2,
        |_| Racing::new(2),
        |racing, _| racing.join().unwrap().try_win(),
        |won| assert_ne!(won[0], won[1]),
    );
}

#[test]
fn the_checker_finds_the_lockstep_run_that_never_ends() {
    let check = || {
        let build = |n, _: &Sim| owned_handles!(Racing::new_in(n, &Sim));
        Check::task(build, Compete::try_win, "one must win", |won| {
            won.contains(&Some(true)) && won != [Some(true); 2]
        })
    };
    check().obstruction_free(6).run().assert_holds();
    assert_eq!(
        check().obstruction_free(4).run().counterexample().unwrap().property(),
        Property::ObstructionFreedom
    );

    let verdict = check().lock_free(200).run();
    let found = verdict.counterexample().unwrap();
    let writes = |index| {
        found
            .rows()
            .iter()
            .filter(|row| row.kind == RowKind::Write && row.process.index() == index)
            .count()
    };
    assert!(
        found.property() == Property::LockFreedom
            && writes(0).abs_diff(writes(1)) <= 2
            && writes(0) >= 49,
        "{found}"
    );
}

#[test]
fn a_livelock_is_counted_and_ended_by_the_meter() {
    let livelocks = |name, schedule| {
        catalog::find(name)
            .unwrap()
            .cost(&Experiment::new(2).rounds(3), schedule)
            .unwrap()
            .livelocks()
    };
    assert_eq!(
        [Schedule::RoundRobin, Schedule::Solo].map(|schedule| livelocks("tas-racing", schedule)),
        [3, 0]
    );
    assert_eq!(livelocks("deque-boosted", Schedule::Adversary), 0);
}

#[test]
fn the_booster_ends_a_race_in_lockstep_wherever_one_crashes() {
    let racers = || owned_handles!(Racing::new_in(2, &Sim));
    let simulation = Simulation::new().step_limit(2000);
    let plain = simulation.run(RoundRobin, || racers().into_iter().map(|me| move || me.try_win()));
    assert!(matches!(plain, Err(Error::Endless { .. })));

    for (victim, steps) in
        [0, 1].into_iter().flat_map(|victim| (0..60).map(move |steps| (victim, steps)))
    {
        let boosted = || {
            Boosted::try_all_in(racers(), &Sim)
                .unwrap()
                .into_iter()
                .map(|mut me| move || me.perform(Race))
        };
        let won = simulation
            .run(Crashing::new(RoundRobin).after(ProcessId::new(victim), steps), boosted)
            .unwrap()
            .into_outputs();
        assert!(
            won[1 - victim].is_some() && won[0] != won[1] && (steps < 59 || won[victim].is_some()),
            "{won:?}"
        );
    }
}

#[test]
fn a_deque_behaves_as_its_model_and_keeps_to_its_steps() {
    let mut generator = Xoshiro256PlusPlus::seed_from_u64(1);
    let mut most_steps = [0, 0];
    for capacity in 1..=6 {
        let (deque, mut model) = (Deque::new_in(1, capacity, &Metered), VecDeque::new());
        let mut me = deque.join().unwrap();
        for value in 0..5000 {
            let (end, pushes) =
                ([Left, Right][generator.random_range(0..2)], generator.random_bool(0.5));
            let expected = match (pushes, end) {
                (true, _) if model.len() == capacity => Some(value),
                (true, _) => {
                    model.insert(if end == Left { 0 } else { model.len() }, value);
                    None
                }
                (false, Left) => model.pop_front(),
                (false, Right) => model.pop_back(),
            };
            let (found, cost) = Metered::measure(me.id(), || {
                if pushes {
                    me.push(end, value).err().map(|full| full.into_value())
                } else {
                    me.pop(end)
                }
            });
            assert_eq!(found, expected);
            most_steps[usize::from(pushes)] = cost.steps.max(most_steps[usize::from(pushes)]);
        }
    }
    assert_eq!(most_steps, [8, 22]);
}

#[test]
fn small_deques_are_linearizable_under_many_schedules() {
    for capacity in 1..=3 {
        let perform = |me: &mut DequeHandle<'static, u64, Sim>, call| match call {
            DequeCall::Push(end, value) => me.push(end, value).err().map(|full| full.into_value()),
            DequeCall::Pop(end) => me.pop(end),
        };
        let build = move |n, _: &Sim| owned_handles!(Deque::new_in(n, capacity, &Sim));
        Check::object(spec::Deque::with_capacity(capacity), build, perform)
            .processes(3)
            .calls(5)
            .max_scenarios(300)
            .samples(24)
            .crashes(1)
            .run()
            .assert_holds();
    }
}

/// Each thread passes boxes through the object, and in the end each box must be somewhere, once.
fn pass_boxes<H: Send>(
    handles: Vec<H>,
    rounds: usize,
    pass: fn(&mut H, Box<usize>, End) -> Box<usize>,
) -> Vec<usize> {
    let mut held: Vec<_> = thread::scope(|scope| {
        let run = |(number, mut me)| {
            scope.spawn(move || {
                (0..rounds).fold(Box::new(number), |held, round| {
                    pass(&mut me, held, [Left, Right][round / 100 % 2])
                })
            })
        };
        let threads: Vec<_> = handles.into_iter().enumerate().map(run).collect();
        threads.into_iter().map(|thread| *thread.join().unwrap()).collect()
    });
    held.sort();
    held
}

#[test]
fn threads_lose_no_value() {
    let plain = pass_boxes(Deque::new(4, 3).join_all().collect(), 50_000, |me, held, end| match me
        .push(end, held)
    {
        Ok(()) => me.pop(Right).unwrap(),
        Err(full) => full.into_value(),
    });
    let boosted = pass_boxes(Boosted::all(Deque::new(4, 3).join_all()), 50_000, |me, held, end| {
        match me.perform(Push(end, held)) {
            Ok(()) => me.perform(Pop(Right)).unwrap(),
            Err(full) => full.into_value(),
        }
    });
    assert_eq!([plain, boosted], [[0, 1, 2, 3]; 2]);

    let swap = Swap::new(5, 1_000_000, Box::new(4));
    let handles = Boosted::all((0..4).map(|_| swap.join().unwrap()));
    let mut held = pass_boxes(handles, 50_000, |me, held, _| me.perform(SwapIn(held)).unwrap());
    held.push(*swap.join().unwrap().swap(Box::new(0)).unwrap());
    held.sort();
    assert_eq!(held, [0, 1, 2, 3, 4]);
}

#[test]
fn values_left_inside_are_dropped_once_and_nothing_is_allocated() {
    let value = Arc::new(());
    {
        let (deque, swap) = (Deque::new(1, 3), Swap::new(1, 3, value.clone()));
        let (mut at_deque, mut at_swap) = (deque.join().unwrap(), swap.join().unwrap());
        let fill = || {
            (0..5).for_each(|_| {
                drop((at_deque.push(Left, value.clone()), at_swap.swap(value.clone())))
            })
        };
        assert_eq!((usage_of(fill).allocations, Arc::strong_count(&value)), (0, 5));
        assert_eq!(
            at_deque.push(Right, value.clone()).unwrap_err().to_string(),
            "the object is full: its capacity is 3"
        );
    }
    assert_eq!(Arc::strong_count(&value), 1);
    assert!(
        [0, (1 << 20) + 1, usize::MAX]
            .iter()
            .all(|&capacity| Deque::<u8>::try_new(1, capacity).is_err())
    );
    assert!(
        [0, (1 << 24) + 1, usize::MAX].iter().all(|&places| Swap::try_new(1, places, 0).is_err())
    );
    assert_eq!(
        Deque::<u8>::new(4096, 1 << 20)
            .join_all()
            .last()
            .map(|mut me| (me.push(Left, 7), me.pop(Right))),
        Some((Ok(()), Some(7)))
    );
}
