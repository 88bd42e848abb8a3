//! Running a check: every scenario, then shrinking, under a watchdog.

use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use super::budget::Allowance;
use super::coverage::coverage;
use super::engine::{Attempt, Engine, Halt, Tally, Witness};
use super::job::{Job, Staged, UNOBSERVED};
use super::options::Options;
use super::plan::Scenarios;
use super::plural::counted;
use super::progress::Goal;
use super::scenario::{CallIndex, Scenario};
use super::sizing::{self, Frontier, Size};
use super::token::Schedule;
use super::{Checker, Counterexample, Coverage, Property, Token, Unknown, UnknownKind, Verdict};
use crate::memory::instruments::models::Sites;
use crate::memory::instruments::panics;
use crate::memory::instruments::stacks::{self, OverflowAlarm};
use crate::process::ProcessId;

/// How long the watchdog gives a search to notice that its time is up.
const GRACE: Duration = Duration::from_secs(1);
/// The most time for one attempt at a smaller counterexample.
const SHRINK_SLICE: Duration = Duration::from_secs(5);

/// The object is built on this stack.
const STACK_BYTES: usize = 8 << 20;
/// At most so many of a check's calls are tried against each other for starving.
const MOST_STARVING_CHOICES: usize = 8;
/// A larger step bound is not tried for starving.
const MOST_STARVING_CALLS: u64 = 5000;

const ADVICE: &str = "Try fewer processes or calls, `preemptions`, `samples`, `deepen` or a larger `Budget`. A loop that can go on \
    for ever needs Memory::wait_until or Memory::retry_with";

/// What is done with the scenarios.
pub(super) enum Course {
    Given,
    /// They were generated from so many calls, and longer ones may be tried too.
    Generated {
        choices: usize,
    },
    /// Ever larger ones are generated, up to this size.
    Deepening(Scenarios, Size),
    Replay(Schedule),
}

pub(super) fn supervise(
    job: Arc<Job>,
    weakened: Sites,
    scenarios: Vec<Scenario>,
    course: Course,
) -> Verdict {
    let allowance = Allowance::starting_now(job.options.budget);
    let ((sender, verdicts), alarm) = (mpsc::channel(), OverflowAlarm::default());
    let own_alarm = alarm.clone();
    let work = move || {
        own_alarm.guard_this_thread();
        let send = |verdict| drop(sender.send(verdict));
        let search = Search { job, weakened, allowance, send: &send };
        if let Err(panic) = panics::catch(|| search.run(scenarios, course)) {
            send(panic_outside_calls(&panic));
        }
        stacks::outlive_leaked_stacks();
    };
    if let Err(error) = thread::Builder::new().stack_size(STACK_BYTES).spawn(work) {
        return Verdict::Unknown(Unknown::new(
            UnknownKind::Memory,
            format!("cannot start a thread: {error}"),
        ));
    }
    // Each verdict improves on the one before, as shrinking or deepening goes on.
    let mut latest = None;
    loop {
        match verdicts.recv_timeout(OverflowAlarm::PERIOD) {
            Ok(verdict) => latest = Some(verdict),
            Err(RecvTimeoutError::Timeout)
                if !alarm.has_rung() && !allowance.is_overdue_by(GRACE) => {}
            Err(_) => break,
        }
    }
    if alarm.has_rung() && !matches!(latest, Some(Verdict::Violated(_))) {
        return Verdict::Unknown(Unknown::new(UnknownKind::Stack, stacks::overflow_sentence()));
    }
    latest.unwrap_or_else(|| {
        let reason =
            format!("{}, in code that takes no steps and may never end", allowance.out_of_time());
        Verdict::Unknown(Unknown::new(UnknownKind::Time, reason))
    })
}

fn panic_outside_calls(panic: &str) -> Verdict {
    let sentence = format!("building the object or judging it {panic}");
    Verdict::Violated(Counterexample::new(Property::NoPanic, sentence, Vec::new()))
}

struct Search<'a> {
    job: Arc<Job>,
    weakened: Sites,
    allowance: Allowance,
    send: &'a dyn Fn(Verdict),
}

/// Why a list of scenarios has not held.
enum Stop {
    /// The verdict has been sent.
    Violated,
    Unknown(Unknown),
    Panic(String),
}

impl Search<'_> {
    fn attempt(&self, scenario: &Scenario, options: Options, allowance: Allowance) -> Attempt {
        let target = Arc::new(Staged::new(self.job.clone(), scenario, options, allowance));
        Attempt {
            target,
            processes: scenario.processes(),
            weakened: self.weakened.clone(),
            property: self.job.property,
            options,
            allowance,
        }
    }

    fn run(&self, scenarios: Vec<Scenario>, course: Course) {
        let mut tally = Tally::default();
        let mut search = |replay| self.search_each(&scenarios, replay, self.allowance, &mut tally);
        let result = match &course {
            Course::Given => search(None),
            Course::Generated { choices } => {
                let processes = scenarios[0].processes();
                search(None)
                    .and_then(|()| self.try_alone(processes))
                    .and_then(|()| self.try_starving(processes, *choices))
            }
            Course::Replay(schedule) => search(Some(schedule)),
            Course::Deepening(generator, largest) => return self.deepen(generator, *largest),
        };
        let coverage =
            || coverage(&self.job, &scenarios, matches!(course, Course::Replay(_)), &tally);
        self.conclude(result.map(|()| coverage()));
    }

    fn conclude(&self, result: Result<Coverage, Stop>) {
        match result {
            Ok(coverage) => (self.send)(Verdict::Holds(coverage)),
            Err(Stop::Violated) => {}
            Err(Stop::Unknown(unknown)) => (self.send)(Verdict::Unknown(unknown)),
            Err(Stop::Panic(panic)) => (self.send)(panic_outside_calls(&panic)),
        }
    }

    fn search_each(
        &self,
        scenarios: &[Scenario],
        replay: Option<&Schedule>,
        allowance: Allowance,
        tally: &mut Tally,
    ) -> Result<(), Stop> {
        for (done, scenario) in scenarios.iter().enumerate() {
            let attempt = self.attempt(scenario, self.job.options, allowance);
            let result = match replay {
                Some(schedule) => self.job.engine.replay(&attempt, schedule, tally),
                None => self.job.engine.search(&attempt, tally),
            };
            match result {
                Ok(()) => {}
                Err(Halt::Unknown(unknown)) => {
                    let unknown = tally.doubt.take().unwrap_or(unknown);
                    let (executions, processes) = (
                        counted(tally.executions, "execution"),
                        counted(scenario.processes(), "process"),
                    );
                    let (number, count, calls) =
                        (done + 1, scenarios.len(), counted(scenario.calls(), "call"));
                    let progress = format!(
                        "after {executions} had held, in scenario {number} of {count}, which has {processes} and {calls}. {ADVICE}"
                    );
                    return Err(Stop::Unknown(unknown.after(progress)));
                }
                Err(Halt::Panic(panic)) => return Err(Stop::Panic(panic)),
                Err(Halt::Found(witness)) => {
                    let property = witness.counterexample.property();
                    self.report(scenario, *witness);
                    if replay.is_none() {
                        self.shrink(scenario.clone(), property);
                    }
                    return Err(Stop::Violated);
                }
            }
        }
        if let Some(doubt) = tally.doubt.take() {
            return Err(Stop::Unknown(doubt));
        } else if self.job.property == Property::Outputs
            && self.job.options.wants(Property::Outputs)
            && !tally.has_complete
        {
            let reason =
                "every execution was cut off before its end, so the rule was never applied";
            return Err(Stop::Unknown(Unknown::new(UnknownKind::Steps, reason)));
        }
        let is_shared = scenarios.iter().any(|scenario| scenario.processes() > 1);
        if self.job.engine.checker() != Checker::Threads
            && is_shared
            && tally.has_complete
            && !tally.has_step
        {
            return Err(Stop::Unknown(Unknown::new(UnknownKind::Unobserved, UNOBSERVED)));
        }
        Ok(())
    }

    fn report(&self, scenario: &Scenario, Witness { counterexample, schedule }: Witness) {
        (self.send)(Verdict::Violated(
            counterexample.with_token(Token { scenario: scenario.clone(), schedule }),
        ));
    }

    /// Each size gets half of the time that is left, so that one which is too large leaves some for the others.
    fn deepen(&self, generator: &Scenarios, largest: Size) {
        let (mut frontier, mut total, mut covered) =
            (Frontier::default(), Tally::default(), Vec::new());
        if !generator.written.is_empty() {
            covered.clone_from(&generator.written);
            let result = self.search_each(&covered, None, self.allowance, &mut total);
            let has_held = result.is_ok();
            self.conclude(result.map(|()| coverage(&self.job, &covered, false, &total)));
            if !has_held || generator.choices == 0 {
                return;
            }
        }
        while let Some(size) = frontier.next(largest) {
            let (scenarios, mut tally) =
                (generator.generate(size, self.job.options.seed), Tally::default());
            let is_first = covered.is_empty();
            let allowance = if is_first {
                self.allowance
            } else {
                self.allowance.slice(self.allowance.time_left() / 2)
            };
            // An object may refuse to be built for more processes.
            let result =
                panics::catch(|| self.search_each(&scenarios, None, allowance, &mut tally));
            match result.unwrap_or_else(|panic| Err(Stop::Panic(panic))) {
                Ok(()) => {
                    frontier.finished.push(size);
                    total.merge(tally);
                    covered.extend(scenarios);
                    self.conclude(Ok(Coverage {
                        sizes: frontier.largest(),
                        ..coverage(&self.job, &covered, false, &total)
                    }));
                }
                Err(Stop::Unknown(unknown)) if !is_first && unknown.is_a_shortage() => {
                    frontier.given_up.push(size)
                }
                Err(Stop::Panic(_)) if !is_first && tally.executions == 0 => {
                    frontier.given_up.push(size)
                }
                Err(stop) => return self.conclude(Err(stop)),
            }
        }
    }

    /// Every process of a generated scenario makes the same number of passages, which would hide a lock that makes them take turns.
    fn try_alone(&self, processes: usize) -> Result<(), Stop> {
        let is_lock = self.job.property == Property::MutualExclusion;
        if !is_lock
            || self.job.engine.checker() == Checker::Threads
            || self.job.options.goal.is_some()
        {
            return Ok(());
        }
        let alone = Vec::from_iter(sizing::alone(processes));
        self.search_each(&alone, None, self.allowance, &mut Tally::default())
    }

    /// A few calls cannot hold a process up for long, so one is also run against as many as its bound has steps.
    fn try_starving(&self, processes: usize, choices: usize) -> Result<(), Stop> {
        let Job { engine, property, step_bounds, options, .. } = &*self.job;
        if *engine != Engine::Sim || *property != Property::Linearizability || processes < 2 {
            return Ok(());
        }
        let choices = choices.min(MOST_STARVING_CHOICES);
        let bounds = step_bounds
            .as_ref()
            .filter(|_| options.wants(Property::StepBound))
            .map(|bounds| bounds(processes));
        let is_wait_free = options.goal == Some(Goal::Wait)
            && !options.is_endless
            && options.wants(Property::WaitFreedom);
        for (victim, call) in
            (0..2).flat_map(|victim| (0..choices).map(move |call| (victim, CallIndex(call))))
        {
            let options = Options {
                starved: Some(ProcessId::new(victim)),
                only: Some(Property::StepBound),
                ..*options
            };
            let most_steps = |rivals| {
                let mut tally = Tally::default();
                for scenario in sizing::starving(processes, choices, victim, call, rivals) {
                    // The object may not be good for so many calls, so only the bound counts.
                    let search = || {
                        engine.search(&self.attempt(&scenario, options, self.allowance), &mut tally)
                    };
                    if let Ok(Err(Halt::Found(witness))) = panics::catch(search) {
                        self.report(&scenario, *witness);
                        return Err(Stop::Violated);
                    }
                }
                Ok(tally.max_steps.get(&call).copied())
            };
            if let Some(bound) = bounds
                .as_ref()
                .map(|bounds| bounds[call.0])
                .filter(|&bound| bound < MOST_STARVING_CALLS)
            {
                most_steps(bound as usize + 1)?;
            }
            if is_wait_free
                && let (Some(fewer), Some(more)) = (most_steps(100)?, most_steps(200)?)
                && more > fewer
            {
                let reason = format!(
                    "{} takes {fewer} steps beside 100 calls of another process, and {more} beside 200, so it seems to have no bound",
                    self.job.names[call.0]
                );
                return Err(Stop::Unknown(Unknown::new(UnknownKind::Unbounded, reason)));
            }
        }
        Ok(())
    }

    /// Only of `property`: a part of a scenario may fail for a reason of its own, as a lone blocking call does.
    fn violation(
        &self,
        scenario: &Scenario,
        property: Property,
        options: Options,
    ) -> Option<Witness> {
        let allowance = self.allowance.slice(SHRINK_SLICE);
        allowance.check(0).ok()?;
        match panics::catch(|| {
            self.job
                .engine
                .search(&self.attempt(scenario, options, allowance), &mut Tally::default())
        }) {
            Ok(Err(Halt::Found(witness))) if witness.counterexample.property() == property => {
                Some(*witness)
            }
            _ => None,
        }
    }

    /// First to the fewest calls, then to the fewest preemptions.
    fn shrink(&self, mut scenario: Scenario, property: Property) {
        let options = self.job.options;
        let is_task = self.job.property == Property::Outputs;
        let slice = self.allowance.slice(SHRINK_SLICE);
        loop {
            let candidates = if is_task { scenario.prefixes() } else { scenario.parts() };
            // On real threads a long scenario loses one call at a time, by luck, which on a busy machine would take the whole budget.
            let is_slow =
                self.job.engine.checker() == Checker::Threads && scenario.calls() > Scenario::SMALL;
            let smaller = candidates
                .into_iter()
                .take_while(|_| !is_slow || slice.check(0).is_ok())
                .find_map(|part| Some((self.violation(&part, property, options)?, part)));
            let Some((witness, part)) = smaller else { break };
            self.report(&part, witness);
            // Every part of a small scenario has been tried, the smallest first.
            if is_task || std::mem::replace(&mut scenario, part.clone()).calls() <= Scenario::SMALL
            {
                scenario = part;
                break;
            }
        }
        // A graph's counterexample is the shortest already.
        let has_graph = options.goal.is_some_and(|goal| {
            goal.property() == property || self.job.property == Property::MutualExclusion
        });
        if matches!(self.job.engine, Engine::Sim | Engine::Loom) && !has_graph {
            let bounded = |bound| Options { preemptions: Some(bound), samples: None, ..options };
            // Each bound takes longer than the last, so once a slice has gone, no more are begun.
            let slice = self.allowance.slice(SHRINK_SLICE);
            let mut bounds =
                (0..=options.preemptions.unwrap_or(6)).take_while(|_| slice.check(0).is_ok());
            if let Some(witness) =
                bounds.find_map(|bound| self.violation(&scenario, property, bounded(bound)))
            {
                self.report(&scenario, witness);
            }
        }
    }
}
