//! Checks on real threads.

use std::cell::RefCell;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, Mutex, OnceLock, PoisonError, mpsc};
use std::time::Duration;
use std::{hint, mem, thread};

use rand::{RngExt, SeedableRng};

use super::start_line::{Lane, StartLine};
use super::{Attempt, Ending, Halt, Judge, Tally, halt_on};
use crate::check::phases::Part;
use crate::check::token::Schedule;
use crate::check::{Caveat, Property, Unknown, UnknownKind};
use crate::cost::crew;
use crate::memory::Metered;
use crate::memory::backend::Generator;
use crate::memory::instruments::stacks::OverflowAlarm;
use crate::memory::instruments::trace::{Action, Event, Mark, Trace};
use crate::memory::instruments::{metered, panics};
use crate::process::ProcessId;

const RUNS: usize = 256;
/// Runs that share one set of threads, since starting a thread takes far longer than a run.
const BATCH: usize = 64;
/// If calls overlap more rarely than once in so many runs, the threads are moved apart.
const RUNS_PER_OVERLAP: usize = 8;

/// The record of one run.
struct Log {
    start: StartLine,
    clock: AtomicU64,
    /// By process, so that writing one makes no process wait.
    actions: Vec<Mutex<Vec<(u64, Action)>>>,
    panic: OnceLock<String>,
}

thread_local!(static CURRENT: RefCell<Option<(Arc<Log>, ProcessId)>> = const { RefCell::new(None) });

fn log(action: Action) {
    CURRENT.with_borrow(|current| {
        if let Some((log, me)) = current {
            // Locked first, so that a run cut short has no gap in its times.
            let mut actions =
                log.actions[me.index()].lock().unwrap_or_else(PoisonError::into_inner);
            actions.push((log.clock.fetch_add(1, SeqCst), action));
        }
    });
}

pub(super) fn mark(mark: Mark) {
    log(Action::Mark(mark));
}

impl Log {
    fn new(processes: usize) -> Self {
        let actions = (0..processes).map(|_| Mutex::default()).collect();
        Self { start: StartLine::new(processes), clock: 0.into(), actions, panic: OnceLock::new() }
    }

    fn trace(&self) -> Trace {
        let all: Vec<_> = self
            .actions
            .iter()
            .map(|own| own.lock().unwrap_or_else(PoisonError::into_inner))
            .collect();
        let mut timed = Vec::new();
        for (index, own) in all.iter().enumerate() {
            timed.extend(own.iter().map(|&(time, action)| {
                (time, Event { process: ProcessId::new(index), action, caller: None })
            }));
        }
        timed.sort_by_key(|&(time, _)| time);
        Trace { events: timed.into_iter().map(|(_, event)| event).collect(), ..Trace::default() }
    }
}

/// One process's parts in a batch of runs.
struct Player {
    me: ProcessId,
    lane: Lane,
    runs: Vec<(Arc<Log>, Part)>,
    generator: Generator,
}

impl Player {
    /// Hands the parts back, so that no slot is left while a run goes on.
    fn play(mut self, counts_steps: bool) -> Self {
        metered::ON_WAIT.set(|| log(Action::Look));
        self.lane.enter();
        let me = self.me;
        for (run, part) in &mut self.runs {
            CURRENT.set(Some((run.clone(), me)));
            run.start.wait_for_all(self.lane);
            let mark = |call: &mut dyn FnMut()| {
                (0..self.generator.random_range(0..8)).for_each(|_| hint::spin_loop());
                log(Action::Mark(Mark::Call));
                let ((), cost) = Metered::measure(me, call);
                if counts_steps {
                    log(Action::Steps(cost.steps));
                }
                log(Action::Mark(Mark::Return));
            };
            if let Err(panic) = panics::catch(|| part.play(mark)) {
                run.panic.get_or_init(|| format!("{me} {panic}"));
            }
        }
        self
    }
}

pub(super) fn search(attempt: &Attempt, counts_steps: bool, tally: &mut Tally) -> Result<(), Halt> {
    let mut generator = Generator::seed_from_u64(attempt.options.seed);
    let samples = attempt.options.samples.unwrap_or(RUNS);
    let is_concurrent = attempt.processes > 1;
    // Lanes of their own are slow for calls that yield, so the first batch shows whether they are needed.
    let (mut lanes, mut batch) = (vec![Lane::Shared; attempt.processes], samples.div_ceil(4));
    let (mut done, mut overlapping) = (0, 0);
    while done < samples {
        attempt.allowance.check(0)?;
        let player = |(index, &lane)| Player {
            me: ProcessId::new(index),
            lane,
            runs: Vec::new(),
            generator: generator.fork(),
        };
        let mut players: Vec<_> = lanes.iter().enumerate().map(player).collect();
        let mut runs: Vec<(Arc<Log>, Judge)> = Vec::new();
        for _ in 0..batch.min(BATCH) {
            let (instance, log) =
                (attempt.target.clone().start(), Arc::new(Log::new(players.len())));
            for (player, part) in players.iter_mut().zip(instance.parts) {
                player.runs.push((log.clone(), part));
            }
            runs.push((log, instance.judge));
        }
        done += runs.len();
        batch = samples - done;

        let stopped = run_batch(attempt, players, counts_steps, || {
            runs.iter().any(|(log, _)| log.panic.get().is_some())
        })
        .err();
        for (log, judge) in &runs {
            let ending = match log.panic.get() {
                Some(panic) => Ending::Failed(Property::NoPanic, panic.clone()),
                None if stopped.is_some() => Ending::Cut,
                None => Ending::Complete,
            };
            let trace = log.trace();
            overlapping += usize::from(has_overlap(&trace));
            halt_on(judge.judge(&trace, None, ending, tally), || Schedule::Threads)?;
        }
        stopped.map_or(Ok(()), Err)?;
        if is_concurrent && overlapping * RUNS_PER_OVERLAP < done {
            lanes = Lane::apart(attempt.processes);
        }
    }
    tally.caveats.extend((is_concurrent && overlapping == 0).then_some(Caveat::NoOverlap));
    Ok(())
}

/// Whether some call began before the one before it had returned.
fn has_overlap(trace: &Trace) -> bool {
    let mut is_in_call = false;
    trace.events.iter().any(|event| match event.action {
        Action::Mark(Mark::Call) => mem::replace(&mut is_in_call, true),
        Action::Mark(Mark::Return) => {
            is_in_call = false;
            false
        }
        _ => false,
    })
}

/// Threads that never finish cannot be stopped, and are left behind.
fn run_batch(
    attempt: &Attempt,
    players: Vec<Player>,
    counts_steps: bool,
    has_panicked: impl Fn() -> bool,
) -> Result<(), Unknown> {
    let no_threads =
        |error: &dyn std::fmt::Display| Unknown::new(UnknownKind::Memory, error.to_string());
    let (sender, finished) = mpsc::channel();
    let alarm = OverflowAlarm::of_this_thread();
    let run = move || {
        let play = |player: Player| {
            alarm.iter().cloned().for_each(OverflowAlarm::guard_this_thread);
            player.play(counts_steps)
        };
        drop(sender.send(crew::run(players, play, || ()).map(drop)))
    };
    thread::Builder::new().spawn(run).map_err(|error| no_threads(&error))?;
    loop {
        if let Ok(result) = finished.recv_timeout(Duration::from_millis(50)) {
            return result.map_err(|error| no_threads(&error));
        } else if has_panicked() || attempt.allowance.time_left().is_zero() {
            let reason = format!(
                "{}, with threads still running or deadlocked",
                attempt.allowance.out_of_time()
            );
            return Err(Unknown::new(UnknownKind::Time, reason));
        }
    }
}
