//! One timed run.
#![allow(unsafe_code)]

use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::time::{Duration, Instant};
use std::{hint, thread};

use core_affinity::CoreId;
use crossbeam_utils::CachePadded;

use super::Trial;
use super::busy::{Busy, Work};
use super::contender::{Contender, Hand, Operation, Shape};
use super::events::{Counters, Events};
use super::latency::Latency;
use super::load::{Load, Role, Script};
use super::lost_time::Stopwatch;
use super::player::Player;
use super::stall::Victim;
use crate::cost::{Error, crew};

/// For objects that wear out: the rounds of all processes on all the objects that are timed in one go. So few
/// stay in the cache.
const STOCK_ROUNDS: usize = 2048;

/// A run is disturbed if it loses a larger share of its time.
const MOST_DISTURBANCE: f64 = 0.05;

/// Reading the clock for each operation slows a run, so one run never does both.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Aim {
    Throughput,
    Latency,
}

/// What the timed threads did.
#[derive(Default)]
pub(super) struct Outcome {
    goes: usize,
    elapsed: Duration,
    /// By thread.
    operations: Vec<u64>,
    /// Each thread did as much as it could, and not a set amount.
    was_a_race: bool,
    events: Option<Events>,
    pub(super) latency: Latency,
    pub(super) was_unpinned: bool,
    /// In each go, the longest that a thread with a core of its own was kept off it.
    lost: Duration,
}

impl Outcome {
    fn total(&self) -> f64 {
        self.operations.iter().sum::<u64>() as f64
    }

    pub(super) fn timed_threads(&self) -> usize {
        self.operations.len()
    }

    pub(super) fn nanos(&self) -> f64 {
        self.elapsed.as_secs_f64() * 1e9 / self.total()
    }

    /// The share of the time in which some thread was kept off its core.
    pub(super) fn disturbance(&self) -> f64 {
        self.lost.as_secs_f64() / self.elapsed.as_secs_f64()
    }

    pub(super) fn is_disturbed(&self) -> bool {
        self.disturbance() > MOST_DISTURBANCE
    }

    pub(super) fn fairness(&self) -> Option<f64> {
        let (least, most) = (self.operations.iter().min()?, self.operations.iter().max()?);
        (self.was_a_race && self.operations.len() > 1).then(|| *least as f64 / *most as f64)
    }

    pub(super) fn events(&self) -> Option<Events> {
        self.events.map(|events| events.per(self.total()))
    }

    fn add(&mut self, laps: Vec<Lap>) -> Option<()> {
        self.elapsed +=
            laps.iter().map(|lap| lap.end).max()? - laps.iter().map(|lap| lap.start).min()?;
        let so_far = if self.operations.is_empty() { Some(Events::default()) } else { self.events };
        self.events = so_far.and_then(|so_far| {
            laps.iter().try_fold(so_far, |sum, lap| Some(sum.plus(lap.events?)))
        });
        self.goes += 1;
        self.operations.resize(laps.len(), 0);
        for (operations, lap) in self.operations.iter_mut().zip(laps) {
            *operations += lap.performed.iter().sum::<u64>();
            self.latency.merge(&lap.latency);
            self.was_unpinned |= !lap.is_pinned;
        }
        Some(())
    }
}

/// One thread's part in one go.
struct Lap {
    is_timed: bool,
    is_pinned: bool,
    start: Instant,
    end: Instant,
    /// Writes before the clock started.
    primed: u64,
    /// By operation.
    performed: Vec<u64>,
    latency: Latency,
    events: Option<Events>,
    lost: Option<Duration>,
}

pub(super) struct Run<'a> {
    trial: &'a Trial,
    contender: &'a Contender,
    load: Load<'a>,
    aim: Aim,
    work: Work,
    lifetime: Option<usize>,
    objects: usize,
    /// One for each thread, or none.
    cores: Vec<CoreId>,
}

/// What the threads of one go share.
struct Signals {
    arrived: CachePadded<AtomicUsize>,
    stop: CachePadded<AtomicBool>,
    victim: Option<Victim>,
    goes_before: usize,
}

/// So that the caller's thread is not left pinned.
pub(super) fn on_own_thread<T: Send>(
    work: impl FnOnce() -> Result<T, Error> + Send,
) -> Result<T, Error> {
    thread::scope(|scope| {
        let thread = thread::Builder::new().spawn_scoped(scope, work).map_err(Error::Spawn)?;
        thread.join().unwrap_or_else(|panic| panic::resume_unwind(panic))
    })
}

impl<'a> Run<'a> {
    pub(super) fn new(
        trial: &'a Trial,
        contender: &'a Contender,
        load: Load<'a>,
        aim: Aim,
    ) -> Self {
        // A longer life is cut short, so that one go is brief.
        let lifetime =
            (contender.lifetime)(trial.processes).map(|rounds| rounds.clamp(1, STOCK_ROUNDS));
        let stock = lifetime
            .map_or(1, |rounds| STOCK_ROUNDS / rounds.saturating_mul(trial.processes).max(1));
        let cores = crew::cores_for(trial.threads + contender.servers);
        let work =
            Work { inside: Busy::lasting(trial.inside), outside: Busy::lasting(trial.outside) };
        Self { trial, contender, load, aim, work, lifetime, objects: stock.max(1), cores }
    }

    pub(super) fn perform(&self) -> Result<Outcome, Error> {
        if self.lifetime.is_some() && self.trial.stall.is_some() {
            return Err(Error::Unsuited(
                "its objects wear out too soon for a thread to be stalled",
            ));
        }
        on_own_thread(|| self.conduct())
    }

    fn pin_as(&self, thread: usize) -> bool {
        self.cores.get(thread).is_some_and(|&core| core_affinity::set_for_current(core))
    }

    fn conduct(&self) -> Result<Outcome, Error> {
        let Trial { threads, processes, duration, stall, .. } = *self.trial;
        // New objects are then in the first thread's cache, and signalling disturbs only the stalled thread.
        self.pin_as(if stall.is_some() { threads - 1 } else { 0 });
        let mut outcome = Outcome { was_a_race: self.lifetime.is_none(), ..Outcome::default() };
        let start = Instant::now();
        while outcome.goes == 0 || start.elapsed() < duration {
            let shape = Shape { objects: self.objects, processes, threads };
            (self.contender.stage)(shape, &mut |hands| self.go(hands, &mut outcome))?;
        }
        Ok(outcome)
    }

    fn go(&self, mut hands: Vec<&mut dyn Hand>, outcome: &mut Outcome) -> Result<Vec<u64>, Error> {
        let Trial { threads, stall, seed, .. } = *self.trial;
        // A load has the first thread read, and a stall stops the last. So an object's only writer goes last.
        if !hands.iter().skip(1).any(|hand| hand.performs(Operation::WRITE)) {
            hands.reverse();
        }
        let mut members = Vec::new();
        for (thread, hand) in hands.into_iter().enumerate() {
            let script = self.load.script(self.contender, thread, hand, seed)?;
            let is_stalled = stall.is_some() && thread + 1 == threads;
            members.push((thread, if is_stalled { Script::stalled(hand)? } else { script }, hand));
        }
        let victim = stall.map(Victim::new).transpose()?;
        let signals = Signals {
            arrived: Default::default(),
            stop: Default::default(),
            victim,
            goes_before: outcome.goes,
        };
        let lap = |(thread, script, hand)| self.lap(thread, &script, hand, &signals);
        let laps = crew::run(members, lap, || self.keep_time(&signals))?;
        let mut laps = laps.into_iter().collect::<Result<Vec<_>, _>>()?;

        let total = |number| {
            laps.iter()
                .map(|lap| lap.performed[number] + if number == 0 { lap.primed } else { 0 })
                .sum::<u64>()
        };
        let performed = (0..self.contender.operations().len())
            .map(|number| total(number) / self.objects as u64)
            .collect();
        outcome.lost += laps.iter().filter_map(|lap| lap.lost).max().unwrap_or_default();
        laps.retain(|lap| lap.is_timed);
        outcome.add(laps).ok_or(Error::Unsuited(
            "it takes more threads to leave one that performs the timed operation",
        ))?;
        Ok(performed)
    }

    fn keep_time(&self, signals: &Signals) {
        if self.lifetime.is_some() {
            return;
        }
        while signals.arrived.load(Relaxed) < self.trial.threads {
            thread::sleep(Duration::from_micros(50));
        }
        match &signals.victim {
            None => thread::sleep(self.trial.duration),
            Some(victim) => {
                let start = Instant::now();
                // SAFETY: the crew joins its threads only after this has returned.
                while unsafe { victim.stall() } && start.elapsed() < self.trial.duration {}
            }
        }
        signals.stop.store(true, Relaxed);
    }

    fn lap(
        &self,
        thread: usize,
        script: &Script,
        hand: &mut dyn Hand,
        signals: &Signals,
    ) -> Result<Lap, Error> {
        let is_pinned = self.pin_as(thread);
        let mut latency = Latency::default();
        let counters = Counters::open();
        let mut work = self.work;
        let victim = signals.victim.as_ref().filter(|_| script.role == Role::Stalled);
        if let Some(victim) = victim {
            victim.volunteer();
            // So that a signal finds it inside an operation.
            work = work.only_inside();
        }
        let recorded =
            (self.aim == Aim::Latency && script.role == Role::Timed).then_some(&mut latency);
        let mut player = Player::new(hand, work, self.contender.operations().len(), recorded);
        let life: Option<Vec<_>> = self.lifetime.map(|rounds| {
            // Each go carries on in the script where the last left off.
            let length = rounds * script.round;
            let done = signals.goes_before * length % script.operations.len().max(1);
            script.operations.iter().copied().cycle().skip(done).take(length).collect()
        });
        if script.needs_priming {
            // It counts as arrived even if this panics.
            let primed =
                panic::catch_unwind(AssertUnwindSafe(|| player.prime(self.objects, self.lifetime)));
            if let Err(panic) = primed {
                signals.arrived.fetch_add(1, Relaxed);
                panic::resume_unwind(panic);
            }
        }

        // Threads that share a core, or are stalled on purpose, are meant to lose time.
        let stopwatch = (is_pinned && self.trial.stall.is_none()).then(Stopwatch::read).flatten();
        self.await_the_rest(&signals.arrived);
        let ((start, end), events) = counters.during(|| {
            let start = Instant::now();
            match &life {
                Some(life) => player.play(self.objects, life),
                None => player.play_until(&script.operations, &signals.stop),
            }
            (start, Instant::now())
        });
        let lost = stopwatch.and_then(|stopwatch| stopwatch.lost());
        life.iter().for_each(|life| player.count(life, self.objects as u64));
        let is_timed = script.role == Role::Timed && !script.operations.is_empty();
        let Player { primed, performed, .. } = player;
        victim.map_or(Ok(()), Victim::confirm_stalls)?;
        Ok(Lap { is_timed, is_pinned, start, end, primed, performed, latency, events, lost })
    }

    /// With a core each, threads start within a cache miss of one another.
    fn await_the_rest(&self, arrived: &AtomicUsize) {
        let patience = if self.cores.is_empty() { 1 } else { 10_000 };
        arrived.fetch_add(1, Relaxed);
        for look in (1_u64..).take_while(|_| arrived.load(Relaxed) < self.trial.threads) {
            if look.is_multiple_of(patience) { thread::yield_now() } else { hint::spin_loop() }
        }
    }
}
