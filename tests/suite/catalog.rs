//! Every entry does what it says of itself.

use std::time::Duration;

use waitless::catalog::{self, Primitive};
use waitless::cost::{Error, Experiment, Schedule, Trial};

#[test]
fn every_entry_runs_each_operation_under_each_schedule() {
    for (entry, &schedule) in
        catalog::all().iter().flat_map(|e| Schedule::ALL.iter().map(move |s| (e, s)))
    {
        let processes = entry.max_processes.min(3);
        let report = entry.cost(&Experiment::new(processes).schedule(schedule).rounds(10)).unwrap();
        assert_eq!(report.operations().count(), entry.operations().count());
        for operation in entry.operations() {
            let costs = report.operation(operation).unwrap();
            assert_eq!(costs.count, 10 * processes as u64, "{}", entry.name);
            assert!(
                entry.primitives != [Primitive::Register] || costs.rmw.max == 0,
                "{}",
                entry.name
            );
        }
    }
}

#[test]
fn every_entry_states_its_real_limit() {
    for entry in catalog::all() {
        for bad in [0, entry.max_processes + 1, usize::MAX] {
            let refused = [
                entry.cost(&Experiment::new(bad)).err(),
                entry.time(&Trial::new(bad), entry.operations().next().unwrap()).err(),
            ];
            for error in refused {
                assert!(
                    matches!(error, Some(Error::Size(e)) if e.limit() == entry.max_processes),
                    "{}",
                    entry.name
                );
            }
        }
    }
}

#[test]
fn every_entry_can_be_timed() {
    for entry in catalog::all() {
        let trial = Trial::new(2).duration(Duration::from_millis(1));
        assert!(
            entry.operations().all(|operation| entry.time(&trial, operation).unwrap().is_normal())
        );
        assert!(matches!(entry.time(&trial, "nothing"), Err(Error::NoSuchOperation { .. })));
        let first = entry.operations().next().unwrap();
        assert!(matches!(entry.time(&trial.processes(1), first), Err(Error::Size(_))));
    }
}

#[test]
fn the_seed_decides_a_solo_run() {
    let run = |seed| {
        let experiment = Experiment::new(8).schedule(Schedule::Solo).seed(seed);
        catalog::find("aadgms").unwrap().cost(&experiment).unwrap().operation("update")
    };
    assert_eq!(run(1), run(1));
    assert_ne!(run(1), run(2));
}
