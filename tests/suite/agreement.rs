//! Safe agreement, immediate snapshot and approximate agreement.

use waitless::agreement::{
    Approximate, ApproximateHandle, ImmediateSnapshot, ImmediateSnapshotHandle, Safe,
};
use waitless::memory::Sim;
use waitless::memory::sim::{Crashing, Exploration, Random, RoundRobin, Simulation, Solo};
use waitless::prelude::*;
use waitless::process::ProcessId;

use crate::races::{owned_handles, race};
use crate::tas::outputs;

fn set_of(view: Vec<Option<usize>>) -> u8 {
    view.into_iter().flatten().map(|member| 1 << member).sum()
}

/// Each way to put three processes in groups, in order. A process sees its own group and those before it.
fn ordered_partitions() -> std::collections::BTreeSet<Vec<Option<u8>>> {
    let views = |groups: [usize; 3]| {
        groups
            .map(|own| {
                Some((0..3).filter(|&other| groups[other] <= own).map(|other| 1 << other).sum())
            })
            .into()
    };
    (0..27).map(|number| views([number % 3, number / 3 % 3, number / 9])).collect()
}

#[test]
fn three_immediate_snapshots_have_exactly_their_thirteen_outcomes() {
    let scan = |me: ImmediateSnapshotHandle<'static, usize, Sim>| {
        let index = me.index();
        move || set_of(me.update_and_scan(index))
    };
    let found = Exploration::new()
        .run(|| owned_handles!(ImmediateSnapshot::new_in(3, &Sim)).into_iter().map(scan))
        .unwrap();
    assert_eq!((found.outcomes().len(), found.outcomes()), (13, &ordered_partitions()));
    assert_eq!(found.max_steps(), 3 * 3 + 2);
}

#[test]
fn each_task_holds_in_each_race_on_threads() {
    let (partitions, build) = (ordered_partitions(), |_| {
        (ImmediateSnapshot::new(3), Safe::new(3), Approximate::new(3, 0.1))
    });
    let run = |(round, choice, number): &(ImmediateSnapshot<usize>, Safe<usize>, Approximate),
               thread| {
        let me = round.join().unwrap();
        let slot = me.index();
        (
            slot,
            set_of(me.update_and_scan(slot)),
            choice.join().unwrap().propose(thread).wait(),
            number.join().unwrap().propose(thread as f64).unwrap(),
        )
    };
    race(3, build, run, |mut all| {
        all.sort_by_key(|outputs| outputs.0);
        assert!(
            partitions.contains(&all.iter().map(|outputs| Some(outputs.1)).collect::<Vec<_>>())
        );
        assert!(
            all.iter().all(|one| all
                .iter()
                .all(|other| one.2 == other.2 && (one.3 - other.3).abs() <= 0.1)),
            "{all:?}"
        );
    });
}

#[test]
fn only_a_crash_inside_propose_keeps_a_poll_empty() {
    let polled = |steps| {
        let processes = || {
            owned_handles!(Safe::new_in(2, &Sim))
                .into_iter()
                .zip(['a', 'b'])
                .map(|(me, value)| move || me.propose(value).poll())
        };
        Simulation::new()
            .run(Crashing::new(Solo).after(ProcessId::new(0), steps), processes)
            .unwrap()
            .into_outputs()[1]
            .unwrap()
    };
    assert_eq!(
        [0, 1, 2, 3, 4, 5, 6].map(polled),
        [Some('b'), Some('b'), None, None, None, Some('a'), Some('a')]
    );
}

#[test]
fn approximate_agreement_ends_and_is_close_at_the_edges_of_the_floats() {
    let tiny = f64::from_bits(1);
    let inputs = [
        [0.0, 1.0, 0.25],
        [f64::MIN, f64::MAX, 0.0],
        [f64::MAX, f64::MAX.next_down(), f64::MAX],
        [1.0, 1.0_f64.next_up(), 1.0],
        [tiny, -tiny, 9.0 * tiny],
        [-0.0, 0.0, -0.0],
        [1e300, 1e-300, -3.0],
    ];
    let propose = |(me, input): (ApproximateHandle<'static, Sim>, f64)| {
        Sim::measure(|| me.propose(input).unwrap())
    };
    for (inputs, epsilon) in inputs
        .into_iter()
        .flat_map(|inputs| [tiny, 1e-300, 1e-9, 0.3, f64::MAX].map(|epsilon| (inputs, epsilon)))
    {
        let handles = || {
            owned_handles!(Approximate::new_in(3, epsilon, &Sim)).into_iter().zip(inputs).collect()
        };
        let runs = (0..4).map(|seed| outputs(seed, Random::new(seed), handles, propose));
        for run in runs
            .chain([outputs(0, RoundRobin, handles, propose), outputs(0, Solo, handles, propose)])
        {
            for &(output, cost) in &run {
                let allowed = epsilon.max(output.abs() / 2_f64.powi(50)).max(2.0 * tiny);
                assert!(
                    run.iter().all(|(other, _)| (output - other).abs() <= allowed),
                    "{inputs:?}, {epsilon}: {run:?}"
                );
                assert!(
                    inputs.iter().any(|&input| input <= output)
                        && inputs.iter().any(|&input| input >= output)
                );
                assert!(cost.steps <= 9 + 2103 * 17);
            }
        }
    }
}

#[test]
fn approximate_agreement_refuses_what_is_not_a_finite_number() {
    for epsilon in [0.0, -0.0, -1.0, f64::NAN, f64::INFINITY] {
        assert!(
            Approximate::try_new(2, epsilon)
                .unwrap_err()
                .to_string()
                .starts_with("epsilon must be a finite number above 0")
        );
    }
    let agreement = Approximate::new(1, 1.0);
    let me = [f64::NAN, f64::INFINITY, f64::NEG_INFINITY].into_iter().fold(
        agreement.join().unwrap(),
        |me, input| {
            let refusal = me.propose(input).unwrap_err();
            assert_eq!(
                refusal.to_string(),
                format!("a proposal must be a finite number, not {input}")
            );
            refusal.into_handle()
        },
    );
    assert_eq!(me.propose(2.5).unwrap(), 2.5);
}
