//! Every entry does what it says of itself.

mod claims;

use std::sync::Mutex;
use std::time::Duration;
use std::{iter, thread};

use waitless::catalog::{self, Entry, Schedule};
use waitless::check::{Budget, Checker, Method, Property};
use waitless::cost::{Error, Experiment, Load, Trial, Turns};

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
            let has_one_caller = entry.name == "four-slot"
                || [
                    ("single-scanner", "scan"),
                    ("latest", "write"),
                    ("multi-reader-register", "write"),
                ]
                .contains(&(entry.name, operation));
            let callers = if has_one_caller { 1 } else { processes };
            assert_eq!(costs.count, 10 * callers as u64, "{}", entry.name);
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
                entry.count_transfers(&Experiment::new(bad), Turns::Solo).err(),
                Trial::new(bad).time(&entry.contender(), Load::Rounds).err(),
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
fn a_watcher_is_held_to_the_limits_and_must_make_each_call() {
    let watch = |processes, rounds, watcher| {
        catalog::find("bakery").unwrap().contender().watch(processes, rounds, Turns::Solo, watcher)
    };
    for (processes, rounds) in [(0, 1), (usize::MAX, 1), (2, 0), (2, usize::MAX)] {
        assert!(matches!(watch(processes, rounds, &|_, call| call()), Err(Error::Size(_))));
    }
    assert!(matches!(watch(2, 1, &|_, _| ()), Err(Error::WrongResult(_))));
}

#[test]
fn every_entry_can_be_timed_and_gets_its_result_right() {
    for entry in catalog::all() {
        let (trial, contender) =
            (Trial::new(2).duration(Duration::from_millis(1)), entry.contender());
        for load in entry.operations().map(Load::Only).chain([Load::Rounds]) {
            assert!(trial.time(&contender, load).expect(entry.name).is_normal());
        }
        assert!(matches!(trial.time(&contender, "nothing"), Err(Error::NoSuchOperation { .. })));
        assert!(matches!(trial.processes(1).time(&contender, Load::Rounds), Err(Error::Size(_))));
    }
}

#[test]
fn no_entry_moves_a_cache_line_with_one_process_and_each_does_with_two() {
    for entry in catalog::all() {
        let most = |processes, turns| {
            let transfers = entry.count_transfers(&Experiment::new(processes), turns).unwrap();
            transfers.values().map(|summary| summary.max).max().unwrap()
        };
        // A client of ABD is never alone: it has servers.
        let has_servers = entry.name == "abd";
        assert!(
            (most(1, Turns::Solo) > 0) == has_servers
                && most(2, Turns::Solo) > 0
                && most(2, Turns::Threads) > 0,
            "{}",
            entry.name
        );
    }
    // Its counts are padded, so an increment moves only a line that a read has fetched.
    let increments = catalog::find("counter-collect")
        .unwrap()
        .count_transfers(&Experiment::new(8), Turns::Solo)
        .unwrap();
    assert_eq!((increments["increment"].max, increments["read"].max), (1, 7));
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
const PATIENT: Budget = Budget::new().time_limit(Duration::from_secs(600));

/// Each of these searches under `Sim` takes ten seconds or more.
const LONG_SEARCHES: [&str; 6] = [
    "fast-mutex",
    "lattice-snapshot",
    "multi-scanner",
    "single-scanner",
    "universal-replicated",
    "yang-anderson",
];

fn on_every_core<T: Send>(items: impl Iterator<Item = T> + Send, check: impl Fn(T) + Sync) {
    let items = Mutex::new(items);
    let next = || items.lock().unwrap().next();
    let check_some = || iter::from_fn(next).for_each(&check);
    // More searches than cores would push each other out of the caches, and starve the checks on real threads.
    let cores = thread::available_parallelism().map_or(1, usize::from);
    thread::scope(|scope| (0..cores).for_each(|_| _ = scope.spawn(check_some)));
}

fn assert_holds_on_the_simulator(entry: &Entry) {
    let coverage = entry.checks.run(Checker::Sim, PATIENT).unwrap().assert_holds();
    assert!(matches!(coverage.method, Method::Exhaustive { depth: None, .. }));
}

/// `loom-tests` runs the other two checkers, on every entry.
#[test]
fn entries_hold_on_the_simulator_and_on_threads() {
    on_every_core(catalog::all().iter(), |entry| {
        if !LONG_SEARCHES.contains(&entry.name) {
            assert_holds_on_the_simulator(entry);
        }
        let coverage = entry.checks.run(Checker::Threads, PATIENT).unwrap().assert_holds();
        assert!(matches!(coverage.method, Method::Sampled { .. }));
    });
}

#[test]
#[ignore = "deep"]
fn entries_with_long_searches_hold_on_the_simulator() {
    let entries = LONG_SEARCHES.into_iter().map(|name| catalog::find(name).expect(name));
    on_every_core(entries, assert_holds_on_the_simulator);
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
        ("broken-polite-lock", Checker::Sim, Property::DeadlockFreedom, 2),
        ("broken-abd-no-write-back", Checker::Sim, Property::Linearizability, 8),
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
