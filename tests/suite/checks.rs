//! `Check` on the simulator and on real threads. Its loom tests are in `loom-tests/`.

use std::sync::Arc;
use std::time::Duration;

use waitless::check::spec::{Counter, CounterCall, Reply};
use waitless::check::*;
use waitless::lock::{Bakery, FastPath, Peterson, TestAndSet, Ticket, Tournament, YangAnderson};
use waitless::memory::Ordering::SeqCst;
use waitless::memory::{Coin, Memory, Metered, Native, Register, Sim};

type Count<M> = Register<u64, M>;

fn counter<M: Checkable>(increment: fn(&Count<M>)) -> Check<M, CounterCall> {
    Check::shared(
        Counter::new(),
        |_, memory: &M| Register::new_in(0, "<count>", memory),
        move |count, _, call| match call {
            CounterCall::Read => Reply::Value(count.load(SeqCst)),
            CounterCall::Increment => {
                increment(count);
                Reply::Done
            }
        },
    )
}

fn atomic<M: Checkable>(count: &Count<M>) {
    count.fetch_add(1, SeqCst);
}

fn racy<M: Checkable>(count: &Count<M>) {
    let seen = count.load(SeqCst);
    count.store(seen + 1, SeqCst);
}

fn retrying(count: &Count<Sim>) {
    let mut seen = count.load(SeqCst);
    while let Err(now) = count.compare_exchange(seen, seen + 1, SeqCst, SeqCst) {
        seen = now;
    }
}

#[track_caller]
fn violated(verdict: Verdict, property: Property) -> Counterexample {
    match verdict {
        Verdict::Violated(found) if found.property() == property => found,
        other => panic!("expected a violation of {property}, but: {other}"),
    }
}

#[track_caller]
fn unknown(verdict: Verdict, kind: UnknownKind) -> String {
    match verdict {
        Verdict::Unknown(unknown) if unknown.kind() == kind => unknown.to_string(),
        other => panic!("expected {kind:?}, but: {other}"),
    }
}

fn brief() -> Budget {
    Budget::new().time_limit(Duration::from_millis(300))
}

#[test]
fn a_verdict_that_holds_says_what_was_covered() {
    let coverage = counter::<Sim>(retrying).processes(3).calls(1).crashes(1).run().assert_holds();
    assert!(matches!(coverage.method, Method::Exhaustive { preemptions: None, depth: None, .. }));
    assert_eq!(coverage.max_steps, [("Read".to_owned(), 1), ("Increment".to_owned(), 4)]);
    assert!(coverage.to_string().starts_with(
        "linearizability, deadlock-freedom, in every execution of 8 scenarios of up to 3 processes and 3 calls, with up to 1 crash (sim, "
    ));

    let coverage =
        counter::<Sim>(atomic).processes(20).max_scenarios(3).samples(5).run().assert_holds();
    assert!(matches!(
        (coverage.method, coverage.executions),
        (Method::Sampled { depth: None, .. }, 15)
    ));
    let coverage = counter::<Native>(atomic).max_scenarios(4).samples(70).run().assert_holds();
    assert!(matches!(coverage.method, Method::Sampled { .. }));
    assert_eq!((coverage.executions, coverage.max_steps.len()), (280, 0));
}

#[test]
fn a_violation_shrinks_to_the_fewest_calls_and_replays() {
    for check in
        [counter::<Sim>(racy).processes(3).calls(4), counter(racy).processes(4).samples(50)]
    {
        let found = violated(check.run(), Property::Linearizability);
        assert_eq!(found.calls(), 3, "{found}");
        let token: Token = found.token().unwrap().to_string().parse().unwrap();
        assert_eq!(
            violated(counter::<Sim>(racy).replay(token).run(), Property::Linearizability).rows(),
            found.rows()
        );
    }
}

#[test]
fn a_version_1_token_gives_this_report() {
    let token: Token = "w1.sim.1_1-0.s1-0-1x2-0-1".parse().unwrap();
    let report =
        violated(counter::<Sim>(racy).replay(token.clone()).run(), Property::Linearizability)
            .to_string();
    let without_lines: Vec<_> = report
        .lines()
        .map(|line| line.trim_end_matches(|c: char| c.is_ascii_digit() && line.contains(".rs:")))
        .collect();
    let expected = "\
violated: linearizability
no order of the calls that respects real time lets p1's Read return 1.

    | p0                   | p1                   |
  1 | Increment            |                      |
  2 |   reads <count> = 0  |                      | tests/suite/checks.rs:
  3 |                      | Increment            |
  4 |                      |   reads <count> = 0  | tests/suite/checks.rs:
  5 |                      |   writes <count> = 1 | tests/suite/checks.rs:
  6 |                      |   returns done       |
  7 |   writes <count> = 1 |                      | tests/suite/checks.rs:
  8 |   returns done       |                      |
  9 |                      | Read                 |
 10 |                      |   reads <count> = 1  | tests/suite/checks.rs:
 11 |                      |   returns 1          |

replay: w1.sim.1_1-0.s1-0-1x2-0-1";
    assert_eq!(without_lines.join("\n"), expected);

    unknown(counter::<Sim>(atomic).replay(token.clone()).run(), UnknownKind::Diverged);
    assert_eq!(
        counter::<Native>(racy).replay(token).try_run().unwrap_err(),
        SetupError::OtherChecker(Checker::Sim)
    );
    for bad in
        ["", "w2.sim.0.s1", "w1.sim.0", "w1.sim.a.s1", "w1.sim.0.0", "w1.loom.0.256", "w1.x.0.any"]
    {
        assert!(bad.parse::<Token>().is_err(), "{bad}");
    }
}

#[test]
fn users_text_stays_text() {
    let verdict = counter::<Sim>(|count| {
        panic!("<script>alert('&{}')</script>\x1b[2J\n", count.load(SeqCst))
    })
    .run();
    let found = violated(verdict, Property::NoPanic);
    let html = found.to_html();
    assert!(
        html.contains("&lt;script&gt;alert(&#39;&amp;0&#39;)")
            && html.contains("reads &lt;count&gt; = 0")
    );
    assert!(
        !html.contains("<script")
            && !html.contains("<count>")
            && !html.contains("http:")
            && !html.contains("src=")
    );
    assert!(found.to_string().contains("\\u{1b}[2J\\n"));
}

#[test]
fn real_threads_catch_a_wide_race_and_a_panic() {
    let slow = |count: &Count<Native>| {
        let seen = count.load(SeqCst);
        std::thread::sleep(Duration::from_micros(200));
        count.store(seen + 1, SeqCst);
    };
    let scenario = [[CounterCall::Increment, CounterCall::Read]; 2];
    violated(counter(slow).scenario(scenario).samples(64).run(), Property::Linearizability);
    assert!(
        violated(counter::<Native>(|_| panic!("ouch")).run(), Property::NoPanic)
            .sentence()
            .contains("ouch")
    );
    violated(counter::<Metered>(racy).step_bound(|_, _| 1).run(), Property::StepBound);
    let stuck = counter::<Native>(|count| Native::wait_until(|| count.load(SeqCst) > 0));
    assert!(
        unknown(
            stuck.scenario([[CounterCall::Increment]]).budget(brief()).run(),
            UnknownKind::Time
        )
        .contains("deadlocked")
    );
}

/// A check of 8 runs whose second process calls only once the first has finished.
fn in_turns(increment: fn(&Count<Native>)) -> Check<Native, CounterCall> {
    let scenario = [vec![], vec![CounterCall::Increment]];
    counter(increment).first([CounterCall::Read]).scenario(scenario).samples(8)
}

/// Returns only when another call has begun.
fn meet(count: &Count<Native>) {
    atomic(count);
    Native::wait_until(|| count.load(SeqCst) == 2);
}

#[test]
fn a_sample_in_which_no_calls_overlapped_says_so() {
    let coverage = in_turns(atomic).run().assert_holds();
    assert_eq!((coverage.executions, &coverage.caveats[..]), (8, &[Caveat::NoOverlap][..]));
    assert!(coverage.to_string().ends_with("so no race in it could show"), "{coverage}");

    let caveats = |check: Check<Native, _>| check.samples(8).run().assert_holds().caveats;
    assert_eq!(caveats(counter(meet).scenario([[CounterCall::Increment]; 2])), []);
    assert_eq!(caveats(counter(atomic).scenario([[CounterCall::Increment]])), []);
}

#[test]
#[cfg(target_os = "linux")]
fn real_threads_are_pinned_only_once_their_calls_fail_to_overlap() {
    static PINNED_CALLS: std::sync::Mutex<usize> = std::sync::Mutex::new(0);
    fn is_on_one_core() -> bool {
        std::thread::available_parallelism().unwrap().get() == 1
    }
    fn note_core() {
        *PINNED_CALLS.lock().unwrap() += usize::from(is_on_one_core());
    }
    let pinned_calls = |check: Check<Native, _>| {
        check.samples(8).run().assert_holds();
        std::mem::take(&mut *PINNED_CALLS.lock().unwrap())
    };
    let apart = pinned_calls(in_turns(|count| (note_core(), atomic(count)).1));
    let together = counter(|count| (note_core(), meet(count)).1);
    let together = pinned_calls(together.scenario([[CounterCall::Increment]; 2]));
    // The first quarter of the runs is never pinned.
    assert_eq!((apart, together), if is_on_one_core() { (8, 16) } else { (6, 0) });
}

#[test]
fn a_call_with_no_step_can_still_come_late() {
    let caches_its_first_read = Check::object(
        Counter::new(),
        |processes, memory: &Sim| {
            vec![(Arc::new(Register::new_in(0u64, "count", memory)), None); processes]
        },
        |(count, cached), call| match call {
            CounterCall::Read => Reply::Value(*cached.get_or_insert_with(|| count.load(SeqCst))),
            CounterCall::Increment => (count.fetch_add(1, SeqCst), Reply::Done).1,
        },
    );
    let scenario = [vec![CounterCall::Read; 2], vec![CounterCall::Increment]];
    // With a bound there is no opening sample, so the search itself must tell the orders apart.
    violated(
        caches_its_first_read.scenario(scenario).preemptions(9).run(),
        Property::Linearizability,
    );
}

#[test]
fn an_object_on_another_memory_gets_no_plain_verdict() {
    let counter = || {
        Check::shared(
            Counter::new(),
            |_, _: &Sim| Register::new_in(0u64, "count", &Native),
            |count, _, call| match call {
                CounterCall::Read => Reply::Value(count.load(SeqCst)),
                CounterCall::Increment => (racy(count), Reply::Done).1,
            },
        )
    };
    unknown(counter().scenario([[CounterCall::Increment]; 2]).run(), UnknownKind::Unobserved);
    let found = violated(counter().run(), Property::Linearizability);
    assert!(found.sentence().contains("no call accessed a register"), "{found}");
}

#[test]
fn progress_classes_are_told_apart() {
    counter::<Sim>(atomic).crashes(1).step_bound(|_, _| 1).run().assert_holds();

    // Lock-free: each rival's success can cost one more step.
    counter::<Sim>(retrying).obstruction_free(3).run().assert_holds();
    counter::<Sim>(retrying).calls(2).step_bound(|_, _| 4).run().assert_holds();
    violated(counter::<Sim>(retrying).step_bound(|_, _| 4).run(), Property::StepBound);
    violated(counter::<Sim>(retrying).obstruction_free(1).run(), Property::ObstructionFreedom);

    // Blocking.
    let found =
        violated(Check::lock::<Ticket<Sim>>().step_bound(|_, _| 1000).run(), Property::StepBound);
    assert!(
        found.sentence().contains("waits on serving = 0, and never ends if the others crash now")
    );
    violated(
        Check::lock::<Ticket<Sim>>().obstruction_free(1000).run(),
        Property::ObstructionFreedom,
    );
    violated(
        Check::lock::<Ticket<Sim>>().obstruction_free(1000).samples(200).run(),
        Property::ObstructionFreedom,
    );
}

#[test]
fn an_obstruction_free_task_can_livelock() {
    let duel = || {
        let build = |processes, memory: &Sim| {
            let last = Arc::new(Register::new_in(0usize, "last", memory));
            (0..processes).map(|me| (me, last.clone())).collect()
        };
        let insist = |(me, last): (usize, Arc<Register<usize, Sim>>)| {
            while (last.store(me, SeqCst), last.load(SeqCst)).1 != me {}
        };
        Check::task(build, insist, "anything goes", |_| true)
    };
    let coverage = duel().obstruction_free(3).depth(30).run().assert_holds();
    assert!(matches!(coverage.method, Method::Exhaustive { depth: Some(30), .. }));
    violated(duel().step_bound(|_, _| 20).run(), Property::StepBound);
}

#[test]
fn a_long_but_bounded_call_is_no_violation() {
    let long = |count: &Count<Sim>| {
        (0..20_000).for_each(|_| _ = count.load(SeqCst));
        atomic(count);
    };
    let check = || counter(long).scenario([[CounterCall::Increment, CounterCall::Read]]);
    assert_eq!(check().run().assert_holds().max_steps[1].1, 20_001);
    check().step_bound(|_, _| 20_001).run().assert_holds();
    let found = violated(check().step_bound(|_, _| 10_000).run(), Property::StepBound);
    assert!(found.to_string().contains("reads <count> = 0 (10001 times)"));
}

#[test]
fn a_wait_that_never_ends_names_its_register() {
    let found = violated(
        counter::<Sim>(|count| Sim::wait_until(|| count.load(SeqCst) > 0)).run(),
        Property::DeadlockFreedom,
    );
    assert!(found.sentence().contains("waits for ever on <count> = 0") && found.calls() == 1);
    assert!(
        unknown(counter::<Sim>(|count| while count.load(SeqCst) == 0 {}).run(), UnknownKind::Steps)
            .contains("reads <count> = 0")
    );
}

#[test]
fn a_spent_budget_is_unknown_and_nothing_hangs() {
    let large = || counter::<Sim>(retrying).scenario([[CounterCall::Increment; 6]; 4]);
    unknown(large().budget(brief()).run(), UnknownKind::Time);
    unknown(large().budget(Budget::new().memory_limit(100_000)).run(), UnknownKind::Memory);
    let stepless = counter::<Sim>(|_| {
        loop {
            std::thread::park()
        }
    });
    assert!(unknown(stepless.budget(brief()).run(), UnknownKind::Time).contains("takes no steps"));
    assert!(
        crate::panic_message(|| large().budget(brief()).run().assert_holds())
            .starts_with("unknown: the time limit")
    );
}

#[test]
fn a_task_is_checked_over_coins_and_crashes() {
    let lottery = |rule: fn(&[Option<u32>]) -> bool| {
        let build = |processes, memory: &Sim| {
            let r = Arc::new(Register::new_in(0u32, "r", memory));
            vec![r; processes]
        };
        let draw =
            |r: Arc<Register<u32, Sim>>| r.load(SeqCst) + Coin::<Sim>::from_seed(0).below(50);
        Check::task(build, draw, "the rule must hold", rule)
    };
    let found = violated(lottery(|got| got != [Some(7), Some(42)]).run(), Property::Outputs);
    assert_eq!(found.sentence(), "the rule must hold, but p0 gets 7, p1 gets 42");

    lottery(|got| !got.contains(&None)).run().assert_holds();
    let found = violated(lottery(|got| !got.contains(&None)).crashes(1).run(), Property::Outputs);
    assert!(
        found.sentence().ends_with("but p0 does not finish")
            && found.to_string().contains("crashes")
    );
    violated(lottery(|_| panic!("in the rule")).run(), Property::NoPanic);
}

#[test]
fn bypass_is_bounded_only_in_fair_locks() {
    Check::lock::<Peterson<Sim>>().passages([3, 3]).bypass(1).run().assert_holds();
    violated(Check::lock::<Bakery<Sim>>().bypass(0).run(), Property::BoundedBypass);
    violated(Check::lock::<TestAndSet<Sim>>().bypass(1).run(), Property::BoundedBypass);
    let found = violated(
        Check::lock::<TestAndSet<Sim>>().passages([4, 4]).bypass(2).run(),
        Property::BoundedBypass,
    );
    assert!(found.sentence().contains("enters 3 times while"), "{found}");
    violated(
        Check::lock::<TestAndSet<Metered>>().passages([50; 4]).bypass(0).samples(64).run(),
        Property::BoundedBypass,
    );
}

/// These are the scenarios that break the printed versions of the last two.
#[test]
fn three_process_locks_hold_when_one_reenters() {
    Check::lock::<Tournament<Sim>>().passages([2, 2, 2]).run().assert_holds();
    Check::lock::<YangAnderson<Sim>>().passages([1, 2, 1]).preemptions(3).run().assert_holds();
    Check::lock::<FastPath<Sim>>().passages([1, 2, 1]).preemptions(3).run().assert_holds();
    Check::lock::<FastPath<Sim>>().passages([3; 5]).samples(2000).run().assert_holds();
}

#[test]
fn bad_sizes_are_refused_with_their_limit() {
    let check = || counter::<Sim>(atomic);
    for bad in [0, usize::MAX] {
        for check in [check().processes(bad), check().calls(bad), check().max_scenarios(bad)] {
            assert!(
                matches!(check.try_run(), Err(SetupError::Size(size)) if size.requested() == bad)
            );
        }
        assert!(matches!(
            Check::lock::<Ticket<Sim>>().passages([bad]).try_run(),
            Err(SetupError::Size(_))
        ));
    }
    assert!(matches!(check().samples(0).try_run(), Err(SetupError::Size(_))));
    assert!(
        crate::panic_message(|| Check::lock::<Peterson<Sim>>().processes(3).run())
            .contains("from 1 to 2, not 3")
    );
    assert_eq!(
        check().replay("w1.sim.2.s1".parse().unwrap()).try_run().unwrap_err(),
        SetupError::UnknownCall
    );
}

#[test]
fn a_crashed_process_leaves_its_work_half_done() {
    #[derive(Clone)]
    struct Pair(Arc<[Count<Sim>; 2]>);
    impl std::fmt::Debug for Pair {
        fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
            f.write_str("the pair")
        }
    }
    let build = |processes, memory: &Sim| {
        let pair = Pair(Arc::new(["a", "b"].map(|name| Register::new_in(0, name, memory))));
        (0..processes).map(|index| (index, pair.clone())).collect()
    };
    let perform = |(index, pair): (usize, Pair)| {
        pair.0.iter().filter(|_| index == 0).for_each(|half| half.store(1, SeqCst));
        pair
    };
    let rule = |pairs: &[Option<Pair>]| {
        pairs.iter().flatten().all(|Pair(pair)| pair[0].load(SeqCst) == pair[1].load(SeqCst))
    };
    let check = || Check::task(build, perform, "the halves must be equal", rule);
    check().run().assert_holds();
    violated(check().crashes(1).run(), Property::Outputs);
    assert!(unknown(check().depth(1).run(), UnknownKind::Steps).contains("never applied"));
}

#[test]
fn shrinking_keeps_to_the_property_that_was_broken() {
    // A read waits for the first increment, so a lone read deadlocks. The increment adds too much.
    let perform = |count: &Count<Sim>, _, call| match call {
        CounterCall::Read => {
            Sim::wait_until(|| count.load(SeqCst) > 0);
            Reply::Value(count.load(SeqCst))
        }
        CounterCall::Increment => {
            count.fetch_add(2, SeqCst);
            Reply::Done
        }
    };
    let check =
        Check::shared(Counter::new(), |_, m: &Sim| Register::new_in(0, "count", m), perform)
            .scenario([[CounterCall::Increment], [CounterCall::Read]]);
    violated(check.run(), Property::Linearizability);
}

#[test]
fn a_token_that_ends_too_soon_proves_nothing() {
    let found = violated(counter::<Sim>(racy).run(), Property::Linearizability);
    let token = found.token().unwrap().to_string();
    let shorter = token.rsplit_once('-').unwrap().0.parse().unwrap();
    unknown(counter::<Sim>(racy).replay(shorter).run(), UnknownKind::Diverged);
}

#[test]
fn a_sample_tells_its_depth_and_refuses_preemptions() {
    let coverage = counter::<Sim>(racy).samples(10).depth(2).run().assert_holds();
    assert!(coverage.to_string().contains("as far as step 2"), "{coverage}");
    let both = counter::<Sim>(racy).samples(10).preemptions(0).try_run();
    assert_eq!(both.err(), Some(SetupError::SampleWithPreemptions));
}

#[test]
fn the_reduction_can_be_turned_off() {
    let executions = |check: Check<Sim, _>| {
        check.scenario([[CounterCall::Read; 3]; 2]).run().assert_holds().executions
    };
    // The ways to interleave two sequences of three steps.
    assert_eq!(executions(counter(atomic).without_reduction()), 20);
}
