//! What a model prints, and the environment variables. Each test runs one of the ignored models in a process of its own.

use std::process::Command;
use std::sync::atomic as standard;

use loom::sync::Mutex;
use loom::sync::atomic::Ordering::{Relaxed, SeqCst};
use loom::sync::atomic::{AtomicBool, AtomicU8, fence};
use loom::thread::{self, yield_now};

use crate::both;

/// Whether the model passed, and what it printed although the harness was capturing.
fn run(model: &str, variables: &[(&str, &str)]) -> (bool, String) {
    let mut command = Command::new(std::env::current_exe().unwrap());
    command
        .args(["--ignored", "--exact", &format!("printing::{model}")])
        .env_clear()
        .envs(variables.iter().copied());
    let output = command.output().unwrap();
    let text = if output.status.code() == Some(101) { output.stdout } else { output.stderr };
    (output.status.success(), String::from_utf8(text).unwrap())
}

#[track_caller]
fn assert_is_sampled(model: &str, variables: &[(&str, &str)], reason: &str) {
    let (has_passed, text) = run(model, variables);
    assert!(has_passed && text.lines().count() == 1, "{text}");
    assert!([model, "NOT EXHAUSTIVE", reason].iter().all(|words| text.contains(words)), "{text}");
    assert!(!text.contains(" 0 random"), "{text}");
}

#[test]
#[ignore = "another test runs it"]
fn small() {
    loom::model(|| {
        let read_twice = |word: &AtomicU8| (word.load(Relaxed), word.load(Relaxed));
        let write = |word: &AtomicU8| {
            word.fetch_add(1, Relaxed);
            fence(SeqCst);
        };
        both(AtomicU8::new(0), read_twice, write);
    });
}

#[test]
fn a_whole_search_is_silent_unless_asked() {
    assert_eq!(
        run("small", &[("LOOM_MAX_PREEMPTIONS", "0"), ("WAITLESS_LOOM_COSTS", "0")]),
        (true, String::new())
    );
    for variable in [("LOOM_MAX_PERMUTATIONS", "100"), ("LOOM_MAX_DURATION", "100")] {
        assert!(run("small", &[("LOOM_LOG", "1"), variable]).1.contains("all 3 executions passed"));
    }
}

#[test]
fn a_bad_variable_is_named() {
    let (has_passed, text) = run("small", &[("LOOM_MAX_DURATION", "soon")]);
    assert!(!has_passed && text.contains("LOOM_MAX_DURATION must be a whole number"), "{text}");
}

#[test]
fn costs_are_given_by_thread_and_by_line() {
    let text = run("small", &[("WAITLESS_LOOM_COSTS", "1")]).1;
    let rows = Vec::from_iter(
        text.lines().skip(1).map(|line| Vec::from_iter(line.split_whitespace()).join(" ")),
    );
    let expected = [
        "steps rmw fences rmr_cc rmr_dsm least to most, over 3 executions",
        "2 0 0 1-2 2 thread 1",
        "1 1 1 1 1 thread 2",
        "2 0 0 1-2 2 waitless-loom/tests/api/printing.rs:",
        "1 1 0 1 1 waitless-loom/tests/api/printing.rs:",
        "0 0 1 0 0 waitless-loom/tests/api/printing.rs:",
    ];
    assert!(
        rows.len() == expected.len()
            && rows.iter().zip(expected).all(|(row, start)| row.starts_with(start)),
        "{text}"
    );
}

fn add_twenty_times(word: &AtomicU8) -> Vec<u8> {
    (0..20).map(|_| word.fetch_add(1, Relaxed)).collect()
}

#[test]
#[ignore = "another test runs it"]
fn huge() {
    loom::model(|| _ = both(AtomicU8::new(0), add_twenty_times, add_twenty_times));
}

#[test]
fn a_model_that_is_too_large_is_sampled_within_either_budget() {
    assert_is_sampled("huge", &[("LOOM_MAX_PERMUTATIONS", "200")], "and 100 random");
    assert_is_sampled("huge", &[("LOOM_MAX_PERMUTATIONS", "0")], "budget");
    assert_is_sampled("huge", &[("LOOM_MAX_DURATION", "0")], "budget");
}

#[test]
#[should_panic(expected = "far from where the search begins")]
fn samples_find_what_the_search_does_not_reach() {
    let mut builder = loom::model::Builder::new();
    builder.max_permutations = Some(400);
    builder.check(|| {
        let (first, second) = both(AtomicU8::new(0), add_twenty_times, add_twenty_times);
        assert!(first[3] < second[0] || second[3] < first[0], "far from where the search begins");
    });
}

#[test]
#[ignore = "another test runs it"]
fn polls_a_mutex() {
    let poll = |flag: &Mutex<bool>| {
        while !*flag.lock().unwrap() {
            yield_now();
        }
    };
    loom::model(move || _ = both(Mutex::new(false), poll, |flag| *flag.lock().unwrap() = true));
}

#[test]
#[ignore = "another test runs it"]
fn never_yields() {
    loom::model(|| {
        _ = both(
            AtomicBool::new(false),
            |flag| while !flag.load(Relaxed) {},
            |flag| flag.store(true, Relaxed),
        )
    });
}

#[test]
#[ignore = "another test runs it"]
fn waits_outside_the_model() {
    let wait = |flag: &standard::AtomicBool| {
        while !flag.load(SeqCst) {
            thread::yield_now();
        }
    };
    loom::model(move || _ = both(Default::default(), wait, |flag| flag.store(true, SeqCst)));
}

/// Each round takes a step in the model, and each thread can go on only after rounds of the other's.
#[test]
#[ignore = "another test runs it"]
fn waits_partly_outside_the_model() {
    let count_by_turns = |parity| {
        move |(count, word): &(standard::AtomicU8, AtomicU8)| {
            while count.load(SeqCst) < 30 {
                _ = count.try_update(SeqCst, SeqCst, |old| (old % 2 == parity).then_some(old + 1));
                word.load(Relaxed);
                yield_now();
            }
        }
    };
    loom::model(move || _ = both(Default::default(), count_by_turns(0), count_by_turns(1)));
}

#[test]
#[ignore = "another test runs it"]
fn waits_outside_the_model_beside_a_busy_thread() {
    type Shared = (standard::AtomicBool, AtomicBool, Mutex<bool>);
    let wait = |(flag, word, is_done): &Shared| {
        while !flag.load(SeqCst) {
            word.load(Relaxed);
            yield_now();
        }
        *is_done.lock().unwrap() = true;
    };
    let poll = |(flag, _, is_done): &Shared| {
        flag.store(true, SeqCst);
        while !*is_done.lock().unwrap() {
            yield_now();
        }
    };
    loom::model(move || _ = both(Default::default(), wait, poll));
}

#[test]
#[ignore = "another test runs it"]
fn differs_between_runs() {
    static RUNS: standard::AtomicU8 = standard::AtomicU8::new(0);
    static IS_UNDER_WAY: standard::AtomicBool = standard::AtomicBool::new(false);
    let stores: fn(&AtomicU8) = |word| word.store(RUNS.fetch_add(1, Relaxed), Relaxed);
    let swaps: fn(&AtomicU8) = |word| _ = word.swap(RUNS.fetch_add(1, Relaxed), Relaxed);
    let write = if std::env::var_os("SWAP").is_some() { swaps } else { stores };
    loom::model(move || {
        assert!(!IS_UNDER_WAY.swap(true, Relaxed), "an execution was left half-way");
        both(AtomicU8::new(0), write, write);
        IS_UNDER_WAY.store(false, Relaxed);
    });
}

#[test]
fn a_search_that_cannot_be_whole_says_why() {
    let budget = &[("LOOM_MAX_PERMUTATIONS", "2000")];
    assert_is_sampled("polls_a_mutex", budget, "cut off after 16 equal rounds");
    assert_is_sampled("never_yields", budget, "not in a plain wait");
    assert_is_sampled("waits_outside_the_model", budget, "not in the model");
    for words in ["not in the model", "and 1000 random"] {
        assert_is_sampled("waits_partly_outside_the_model", budget, words);
    }
    assert_is_sampled("waits_outside_the_model_beside_a_busy_thread", budget, "but");
    assert_is_sampled("differs_between_runs", budget, "cannot be replayed");
    assert_is_sampled("differs_between_runs", &[budget[0], ("SWAP", "")], "cannot be replayed");
    assert_is_sampled("huge", &[budget[0], ("LOOM_MAX_BRANCHES", "5")], "raise LOOM_MAX_BRANCHES");
}

struct Bomb;

impl Drop for Bomb {
    fn drop(&mut self) {
        panic!("the bomb");
    }
}

#[test]
#[ignore = "another test runs it"]
fn panics_twice() {
    loom::model(|| {
        let _bomb = Bomb;
        panic!("the cause");
    });
}

#[test]
#[ignore = "another test runs it"]
fn panics_in_a_standard_thread_local() {
    std::thread_local!(static BOMB: Bomb = const { Bomb });
    loom::model(|| BOMB.with(|_| ()));
}

#[test]
fn panics_that_end_the_program_are_printed() {
    let (has_passed, text) = run("panics_twice", &[]);
    assert!(!has_passed && text.contains("the cause") && text.contains("the bomb"), "{text}");
    let (has_passed, text) = run("panics_in_a_standard_thread_local", &[]);
    assert!(!has_passed && text.contains("the bomb"), "{text}");
}
