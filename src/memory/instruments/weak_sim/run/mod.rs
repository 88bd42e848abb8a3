//! One run of the user's code. It first replays the graph that it is given, and then extends it until no thread can go on.
//!
//! All threads are coroutines on one real thread, so the run is a thread-local. An operation that cannot happen yet gives
//! `None`. Its thread then pauses, and tries again when it is resumed.

mod accesses;
mod cells;
mod events;
mod guide;
mod registers;
mod runner;
mod schedule;
mod spins;
mod unsynchronized;
mod updates;
mod waits;

pub(super) use accesses::Access;
pub(super) use guide::Guide;
pub(crate) use runner::Body;
pub(super) use runner::Runner;
pub(super) use spins::{AfterYield, Loops, Surprise, describe_hidden_wait};

use std::cell::RefCell;
use std::sync::atomic::AtomicU32;

use cells::CellRecord;
use registers::RegisterRecord;
use spins::Spin;
use unsynchronized::PlainRead;
use waits::{Look, Watched};

use super::graph::{EventId, Graph, ThreadIndex};
use super::settings::{Cast, Settings};
use crate::memory::Ordering::Relaxed;
use crate::memory::backend::Caller;
use crate::memory::instruments::coroutine::{Request, suspend};
use crate::memory::instruments::trace::{Action, Mark, RegisterInfo};

thread_local!(static RUN: RefCell<Option<Box<Run>>> = const { RefCell::new(None) });

#[inline]
pub(super) fn with<T>(f: impl FnOnce(&mut Run) -> T) -> T {
    RUN.with_borrow_mut(|run| {
        f(run.as_mut().expect("the WeakSim memory works only inside its Model or a Check"))
    })
}

/// Tries `operation` until it happens.
#[inline]
pub(super) fn perform<T>(mut operation: impl FnMut(&mut Run) -> Option<T>) -> T {
    loop {
        if let Some(result) = with(&mut operation) {
            return result;
        }
        suspend(Request::Turn);
    }
}

/// A register or a cell, which is valid in one run only.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Key {
    serial: u32,
    index: u32,
}

/// Why a run has stopped.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Ending {
    Complete,
    /// A thread has reached a bound of the settings.
    Cut,
    /// It is no execution: a thread waits on a value that is already replaced. Another graph has it read on.
    Discarded,
    /// It cannot be run on, because a write that was doubtful has turned out to have no place.
    Abandoned,
    Deadlock,
    Race {
        culprit: ThreadIndex,
        cause: String,
    },
    Panic(String),
    Endless,
    Diverged(String),
}

impl Ending {
    fn is_fault(&self) -> bool {
        !matches!(self, Self::Complete | Self::Cut | Self::Discarded | Self::Abandoned)
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Status {
    #[default]
    Unused,
    Runnable,
    Joining(ThreadIndex),
    /// It looks again once a register that it watches has changed.
    Asleep,
    /// Its failed look stays in the graph, where only a revisit can change it.
    Blocked,
    /// It has reached a bound of the settings.
    Cut,
    Finished,
}

/// Something that a thread did.
#[derive(Clone, Copy)]
pub(super) struct Entry {
    /// `None` for the start, spawning, joining and end of threads.
    pub(super) action: Option<Action>,
    pub(super) caller: Option<Caller>,
    /// The thread's events from `first` up to `end` are this entry's: none, one, or the two of a read-modify-write.
    pub(super) first: EventId,
    pub(super) end: EventId,
}

#[derive(Default)]
struct Thread {
    status: Status,
    /// The first of its events that has not run.
    next: EventId,
    log: Vec<Entry>,
    progress: Progress,
    /// The lines at which a weak compare-and-swap has failed spuriously in this call.
    spurious_failures: Vec<Caller>,
    /// The write of its last read-modify-write, while it is not known whether the look that made it fails.
    doubtful_write: Option<u64>,
    look: Option<Look>,
    /// What its last failed look read.
    watched: Vec<Watched>,
    /// What the one before read, if that was of the same wait.
    watched_before: Vec<Watched>,
    /// Its next look is to stay in the graph, even if it fails.
    must_block: bool,
    spin: Spin,
    is_in_call: bool,
    /// How many steps on wide registers it is inside.
    wide_depth: u32,
}

/// What a thread gets back when a failed look is withdrawn.
#[derive(Clone, Copy, Default)]
struct Progress {
    steps: u64,
    draws: u32,
    registers_made: u32,
    follows_cell: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    /// No thread has been spawned. What happens now happens before all else, so accesses need no events.
    Alone,
    Together,
    /// The threads are being unwound. Their destructors get each register's last value.
    Over {
        /// An algorithm may be broken, so that touching its cells could make two references to one value.
        denies_cells: bool,
    },
}

pub(crate) struct Run {
    pub(super) settings: Settings,
    pub(super) graph: Graph,
    pub(super) register_infos: Vec<RegisterInfo>,
    guide: Guide,
    serial: u32,
    phase: Phase,
    ending: Option<Ending>,
    /// How many events the graph had at the start.
    inherited: usize,
    is_replaying: bool,
    /// It will end as [`Ending::Discarded`], whatever the threads do.
    is_doomed: bool,
    /// Accesses that needed no event.
    plain_accesses: usize,
    running: ThreadIndex,
    /// The thread that may add events.
    turn: Option<ThreadIndex>,
    threads: Vec<Thread>,
    newborn: Vec<(ThreadIndex, Body)>,
    registers: Vec<RegisterRecord>,
    plain_reads: Vec<PlainRead>,
    /// The first `cells_made` are this run's. The rest are kept for their allocations.
    cells: Vec<CellRecord>,
    cells_made: usize,
}

impl Run {
    fn new(settings: Settings) -> Self {
        Self {
            settings,
            graph: Graph::new(),
            register_infos: Vec::new(),
            guide: Guide::Search,
            serial: 0,
            phase: Phase::Alone,
            ending: None,
            inherited: 0,
            is_replaying: false,
            is_doomed: false,
            plain_accesses: 0,
            running: ThreadIndex::MAIN,
            turn: None,
            threads: Vec::new(),
            newborn: Vec::new(),
            registers: Vec::new(),
            plain_reads: Vec::new(),
            cells: Vec::new(),
            cells_made: 0,
        }
    }

    fn begin(&mut self, guide: Guide, body: Body) {
        static SERIALS: AtomicU32 = AtomicU32::new(0);
        (self.guide, self.serial) = (guide, SERIALS.fetch_add(1, Relaxed));
        self.phase =
            if self.settings.has_events_when_alone { Phase::Together } else { Phase::Alone };
        (self.ending, self.turn) = (None, None);
        (self.inherited, self.is_replaying, self.is_doomed) = (self.graph.len(), true, false);
        (self.plain_accesses, self.cells_made) = (0, 0);
        self.registers.clear();
        self.plain_reads.clear();
        self.register_infos.clear();
        for thread in &mut self.threads {
            (thread.status, thread.next.index) = (Status::Unused, 0);
            thread.log.clear();
        }
        self.add_thread(ThreadIndex::MAIN, body);
    }

    fn add_thread(&mut self, index: ThreadIndex, body: Body) {
        if self.threads.len() <= index.get() {
            self.threads.resize_with(index.get() + 1, Thread::default);
        }
        let thread = &mut self.threads[index.get()];
        *thread = Thread {
            status: Status::Runnable,
            next: EventId { thread: index, index: 0 },
            log: std::mem::take(&mut thread.log),
            ..Thread::default()
        };
        self.newborn.push((index, body));
    }

    /// Lends this run's registers and cells to `other`, or takes them back.
    fn swap_memory(&mut self, other: &mut Self) {
        other.serial = self.serial;
        std::mem::swap(&mut self.registers, &mut other.registers);
        std::mem::swap(&mut self.cells, &mut other.cells);
        std::mem::swap(&mut self.cells_made, &mut other.cells_made);
    }

    /// Each thread, and what it has done.
    pub(super) fn logs(&self) -> impl Iterator<Item = (ThreadIndex, &[Entry])> + Clone {
        ThreadIndex::below(self.threads.len()).zip(self.threads.iter().map(|thread| &*thread.log))
    }

    pub(super) fn entry(&self, thread: ThreadIndex, index: usize) -> &Entry {
        &self.threads[thread.get()].log[index]
    }

    pub(super) fn has_strayed(&self) -> bool {
        self.guide.has_strayed()
    }

    /// A run that fails while it replays leaves some of the graph's events undone.
    #[inline]
    pub(super) fn has_run(&self, event: EventId) -> bool {
        self.threads.get(event.thread.get()).is_some_and(|thread| event.index < thread.next.index)
    }

    #[inline]
    fn me(&mut self) -> &mut Thread {
        &mut self.threads[self.running.get()]
    }

    /// The running thread's next event.
    pub(super) fn here(&self) -> EventId {
        self.threads[self.running.get()].next
    }

    fn is_over(&self) -> bool {
        matches!(self.phase, Phase::Over { .. })
    }

    fn key(&self, index: usize) -> Key {
        Key { serial: self.serial, index: index as u32 }
    }

    #[inline]
    fn index_of(&self, key: Key) -> usize {
        assert!(key.serial == self.serial, "a WeakSim register or cell outlived its execution");
        key.index as usize
    }

    /// Ends the run. The calling thread goes no further.
    #[cold]
    fn end<T>(&mut self, ending: Ending) -> Option<T> {
        self.ending.get_or_insert(ending);
        None
    }

    /// Logs what the running thread has done since it was at `first`.
    #[inline]
    fn log(&mut self, first: EventId, action: Option<Action>, caller: Option<Caller>) {
        let me = self.me();
        me.log.push(Entry { action, caller, first, end: me.next });
    }

    /// Logs something that takes no event.
    #[inline]
    fn note(&mut self, action: Action, caller: Option<Caller>) {
        let here = self.me().next;
        self.log(here, Some(action), caller);
    }

    pub(super) fn mark(&mut self, mark: Mark) {
        self.note(Action::Mark(mark), None);
        let me = self.me();
        if let Mark::Call | Mark::Return = mark {
            me.is_in_call = mark == Mark::Call;
            me.spurious_failures.clear();
        }
    }

    /// What a check does around its calls has no sites, and counts against no bound.
    #[inline]
    fn is_under_test(&mut self) -> bool {
        self.settings.cast == Cast::Threads || self.me().is_in_call
    }

    #[inline]
    fn count_step(&mut self) {
        self.me().progress.steps += u64::from(self.is_under_test());
    }

    pub(super) fn begin_wide_step(&mut self) {
        self.me().wide_depth += 1;
    }

    pub(super) fn end_wide_step(&mut self, caller: Caller) {
        self.me().wide_depth -= 1;
        self.count_step();
        self.note(Action::WideStep, Some(caller));
    }

    /// Whether the running thread may go on to panic. If it is being unwound already, that would abort.
    pub(super) fn allows_panic(&self) -> Option<()> {
        (!self.is_over()).then_some(())
    }
}
