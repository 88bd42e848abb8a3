//! Every entry does what it says of itself.

use std::time::Duration;

use waitless::catalog::{self, Primitive, Schedule};
use waitless::check::{Budget, Checker, Method, Property};
use waitless::cost::{Error, Experiment, Trial};

#[test]
fn every_entry_runs_each_operation_under_each_schedule() {
    for (entry, &schedule) in
        catalog::all().iter().flat_map(|e| Schedule::ALL.iter().map(move |s| (e, s)))
    {
        let processes = entry.max_processes.min(3);
        let report = entry.cost(&Experiment::new(processes).rounds(10), schedule).unwrap();
        assert_eq!(report.operations().count(), entry.operations().count());
        for operation in entry.operations() {
            let costs = report.operation(operation).unwrap();
            let callers =
                if (entry.name, operation) == ("single-scanner", "scan") { 1 } else { processes };
            assert_eq!(costs.count, 10 * callers as u64, "{}", entry.name);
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
                entry.cost(&Experiment::new(bad), Schedule::Threads).err(),
                entry.cost(&Experiment::new(bad), Schedule::Random).err(),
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
fn the_seed_decides_a_random_run() {
    let run = |seed| {
        let experiment = Experiment::new(8).seed(seed);
        catalog::find("aadgms")
            .unwrap()
            .cost(&experiment, Schedule::Random)
            .unwrap()
            .operation("update")
    };
    assert_eq!(run(1), run(1));
    assert_ne!(run(1), run(2));
}

/// Tests run side by side, on machines of any speed.
const PATIENT: Budget = Budget::new().time(Duration::from_secs(600));

/// `loom-tests` runs the third checker.
#[test]
fn every_entry_holds_on_the_simulator_and_on_threads() {
    std::thread::scope(|scope| {
        for entry in catalog::all() {
            scope.spawn(|| {
                let method =
                    |checker| entry.checks.run(checker, PATIENT).unwrap().assert_holds().method;
                assert!(matches!(method(Checker::Sim), Method::Exhaustive { depth: None, .. }));
                assert!(matches!(method(Checker::Threads), Method::Sampled { .. }));
            });
        }
    });
}

#[test]
fn every_broken_variant_is_caught_in_its_fewest_calls() {
    let expected = [
        ("broken-peterson-no-fence", Checker::Loom, Property::MutualExclusion, 2),
        ("broken-bakery-no-choosing", Checker::Sim, Property::MutualExclusion, 2),
        ("broken-yang-anderson-one-spin", Checker::Sim, Property::DeadlockFreedom, 3),
        ("broken-fast-mutex-reset", Checker::Sim, Property::MutualExclusion, 4),
        ("broken-single-collect", Checker::Sim, Property::Linearizability, 3),
        ("broken-max-no-switch-test", Checker::Sim, Property::Linearizability, 3),
        ("broken-max-array-no-read", Checker::Sim, Property::Linearizability, 3),
        ("broken-sifting-two-winners", Checker::Sim, Property::Linearizability, 2),
        ("broken-tas-no-gate", Checker::Sim, Property::Linearizability, 3),
    ];
    assert_eq!(catalog::gallery().len(), expected.len());
    for (broken, (name, checker, property, calls)) in catalog::gallery().iter().zip(expected) {
        assert!(broken.name == name && catalog::find(name).is_none());
        if checker == Checker::Loom {
            broken.checks.run(Checker::Sim, PATIENT).unwrap().assert_holds();
        }
        let verdict = broken.checks.run(checker, PATIENT).unwrap();
        let found = verdict.counterexample().expect(name);
        assert_eq!((found.property(), found.calls()), (property, calls), "{found}");

        let replayed = broken.checks.replay(found.token().unwrap().clone(), PATIENT).unwrap();
        assert_eq!(replayed.counterexample().expect(name).rows(), found.rows());
    }
}
