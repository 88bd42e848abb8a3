//! The snapshot of Afek, Attiya, Dolev, Gafni, Merritt and Shavit.

use std::fmt;
use std::sync::Arc;

use crossbeam_utils::CachePadded;

use super::{Scan, Update};
use crate::error::expect_size;
use crate::memory::wide::{self, ArrayReader, Writer};
use crate::memory::{Label, Native, RmwMemory};
use crate::process::{Group, Handle, Member, ProcessCount, ProcessId, Tenure};
use crate::{Full, SizeError};

/// The wait-free snapshot of Afek, Attiya, Dolev, Gafni, Merritt and Shavit (1993).
///
/// Scans are cheap and updates are not: an update scans too, and stores a copy of that view for slow
/// scanners to borrow. Choose it when no thread may ever wait for another, or when many threads scan
/// and few update; scanning an unchanged snapshot writes no shared memory and clones nothing. If
/// updates are frequent and a little waiting is fine, a `RwLock<Vec<T>>` is faster and smaller.
///
/// ```
/// use waitless::prelude::*;
/// use waitless::snapshot::Aadgms;
///
/// let board = Aadgms::new(2, "idle");
/// let (mut worker, mut monitor) = (board.join()?, board.join()?);
///
/// std::thread::scope(|scope| {
///     scope.spawn(|| worker.update("busy"));
/// });
/// assert_eq!(monitor.scan(), ["busy", "idle"]);
/// # Ok::<(), waitless::Full>(())
/// ```
///
/// | | |
/// | --- | --- |
/// | progress | wait-free, apart from `T`'s own `Clone` and `Drop`, and the allocator until enough buffers exist |
/// | steps | scan: 2(n - 1) alone, at most n² - 1. Update: one more |
/// | RMRs | cache-coherent: one for each register found changed. DSM: one for each read |
/// | space | about 24n² bytes at first. A register that is updated keeps 2 to n + 2 views of n values, whether or not readers stall |
/// | primitives | [wide] single-writer registers |
/// | processes | at most 1,024 |
///
/// A component keeps its value when its handle is dropped. If `T`'s `Clone` or `Drop` panics, the
/// update has happened either wholly or not at all, and every handle stays usable.
pub struct Aadgms<T, M: RmwMemory = Native> {
    group: Group<(), CachePadded<Process<T, M>>, M>,
}

/// What a register holds.
struct Record<T> {
    /// How many updates there have been. Only differences matter, so it may wrap.
    count: u64,
    value: T,
    /// The scan that this update began with.
    view: Vec<T>,
}

struct Process<T, M: RmwMemory> {
    me: usize,
    count: u64,
    writer: Writer<Record<T>, M>,
    reader: ArrayReader<Record<T>, M>,
    /// The last direct scan, which only changed components are cloned into. Filled on joining.
    view: Vec<T>,
    counts: Vec<Counts>,
    /// The reader has moved on since `view` and `counts` were brought up to date.
    behind: bool,
}

/// Counts that one process has seen in another's register.
#[derive(Clone, Copy)]
struct Counts {
    in_view: u64,
    in_first_collect: u64,
}

/// Where a scan's result lies.
#[derive(Clone, Copy)]
enum Source {
    Direct,
    BorrowedFrom(usize),
}

impl<T: Clone, M: RmwMemory> Process<T, M> {
    #[inline(always)]
    fn scan(&mut self) -> Source {
        if self.reader.collect() || self.behind {
            self.note_first_collect();
        } else if !self.reader.collect() {
            return Source::Direct;
        } else if let Some(helper) = self.moved_twice() {
            return Source::BorrowedFrom(helper);
        }
        self.collect_until_settled()
    }

    #[inline(never)]
    fn collect_until_settled(&mut self) -> Source {
        while self.reader.collect() {
            if let Some(helper) = self.moved_twice() {
                return Source::BorrowedFrom(helper);
            }
        }
        self.refresh_view();
        Source::Direct
    }

    #[inline]
    fn update(&mut self, value: T) {
        let source = self.scan();
        let scan = match source {
            Source::Direct => &self.view,
            Source::BorrowedFrom(helper) => &self.reader.last_read(helper).view,
        };
        let count = self.count.wrapping_add(1);
        self.writer.write_with(|spare| match spare {
            Some(mut record) => {
                record.count = count;
                record.value.clone_from(&value);
                record.view.clone_from(scan);
                record
            }
            None => Record { count, value: value.clone(), view: scan.clone() },
        });
        self.count = count;
        // Last, because it drops a `T`. A process never reads its own register.
        self.view[self.me] = value;
    }

    #[cold]
    fn note_first_collect(&mut self) {
        self.behind = true;
        for (index, counts) in self.counts.iter_mut().enumerate() {
            counts.in_first_collect = self.reader.last_read(index).count;
        }
    }

    /// A process whose last update, and so its scan, lies wholly within our scan.
    #[cold]
    fn moved_twice(&mut self) -> Option<usize> {
        self.behind = true;
        self.counts.iter().enumerate().position(|(index, counts)| {
            self.reader.last_read(index).count.wrapping_sub(counts.in_first_collect) >= 2
        })
    }

    fn refresh_view(&mut self) {
        for (index, (value, counts)) in self.view.iter_mut().zip(&mut self.counts).enumerate() {
            let record = self.reader.last_read(index);
            if record.count != counts.in_view {
                value.clone_from(&record.value);
            }
            *counts = Counts { in_view: record.count, in_first_collect: record.count };
        }
        self.behind = false;
    }

    /// Put off until a slot's first use, so that unused slots stay small.
    fn prepare(&mut self, processes: usize) {
        if self.view.is_empty() {
            let records = || (0..processes).map(|index| self.reader.last_read(index));
            let counts = |count| Counts { in_view: count, in_first_collect: count };
            self.counts = records().map(|record| counts(record.count)).collect();
            self.view = records().map(|record| record.value.clone()).collect();
        }
    }
}

impl<T: Clone> Aadgms<T> {
    /// A snapshot of `processes` components, each `initial`.
    ///
    /// # Panics
    ///
    /// If `processes` is zero or over 1,024.
    #[track_caller]
    pub fn new(processes: usize, initial: T) -> Self {
        Self::new_in(processes, initial, &Native)
    }

    /// Like [`new`](Self::new), without the panic.
    ///
    /// # Errors
    ///
    /// If `processes` is zero or over the limit.
    pub fn try_new(processes: usize, initial: T) -> Result<Self, SizeError> {
        Self::try_new_in(processes, initial, &Native)
    }
}

impl<T: Clone, M: RmwMemory> Aadgms<T, M> {
    /// The most processes that it takes.
    pub const MAX_PROCESSES: usize = 1024;

    /// Like [`new`](Self::new), on any memory.
    ///
    /// # Panics
    ///
    /// If `processes` is zero or over the limit.
    #[track_caller]
    pub fn new_in(processes: usize, initial: T, memory: &M) -> Self {
        expect_size(Self::try_new_in(processes, initial, memory))
    }

    /// Like [`new_in`](Self::new_in), without the panic.
    ///
    /// # Errors
    ///
    /// If `processes` is zero or over the limit.
    pub fn try_new_in(processes: usize, initial: T, memory: &M) -> Result<Self, SizeError> {
        Self::counting_from(0, processes, initial, memory)
    }

    fn counting_from(
        count: u64,
        processes: usize,
        initial: T,
        memory: &M,
    ) -> Result<Self, SizeError> {
        let processes = ProcessCount::new(processes, Self::MAX_PROCESSES)?;
        let register = |id| {
            let record = Record { count, value: initial.clone(), view: Vec::new() };
            (record, Label::new("component").owned_by(id))
        };
        let (writers, readers) =
            wide::array(processes.ids().map(register), processes.get(), memory)?;

        let mut roles = writers.into_iter().zip(readers);
        let process = |id: ProcessId| {
            let (writer, reader) = roles.next().expect("there is a register for each process");
            let (me, view, counts) = (id.index(), Vec::new(), Vec::new());
            let reader = reader.skipping(me);
            CachePadded::new(Process { me, count, writer, reader, view, counts, behind: false })
        };
        Ok(Self { group: Group::new_in(processes, Tenure::LongLived, (), process, memory) })
    }

    /// The number of components, and so the most handles that can exist at a time.
    pub fn processes(&self) -> usize {
        self.group.processes().get()
    }

    /// A handle that borrows the snapshot.
    ///
    /// # Errors
    ///
    /// [`Full`] if every slot is taken.
    pub fn join(&self) -> Result<AadgmsHandle<'_, T, M>, Full> {
        Ok(AadgmsHandle::new(self.group.join()?, self.processes()))
    }

    /// A handle that keeps the snapshot alive.
    ///
    /// # Errors
    ///
    /// [`Full`] if every slot is taken.
    pub fn join_owned(self: &Arc<Self>) -> Result<AadgmsHandle<'static, T, M>, Full>
    where
        T: Send + Sync + 'static,
    {
        Ok(AadgmsHandle::new(Group::join_owned(self, |this| &this.group)?, self.processes()))
    }

    /// A handle for every free slot.
    pub fn join_all(&mut self) -> impl Iterator<Item = AadgmsHandle<'_, T, M>> {
        let processes = self.processes();
        self.group.join_all().map(move |member| AadgmsHandle::new(member, processes))
    }
}

impl<T, M: RmwMemory> fmt::Debug for Aadgms<T, M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let processes = self.group.processes().get();
        f.debug_struct("Aadgms").field("processes", &processes).finish_non_exhaustive()
    }
}

/// The owner of one component of an [`Aadgms`] snapshot. It can [`Update`] and [`Scan`].
pub struct AadgmsHandle<'a, T, M: RmwMemory = Native>(
    Member<'a, (), CachePadded<Process<T, M>>, M>,
);

impl<'a, T: Clone, M: RmwMemory> AadgmsHandle<'a, T, M> {
    fn new(mut member: Member<'a, (), CachePadded<Process<T, M>>, M>, processes: usize) -> Self {
        member.parts().1.prepare(processes);
        Self(member)
    }
}

impl<T: Clone, M: RmwMemory> Update<T> for AadgmsHandle<'_, T, M> {
    #[inline]
    fn update(&mut self, value: T) {
        self.0.parts().1.update(value);
    }
}

impl<T: Clone, M: RmwMemory> Scan<T> for AadgmsHandle<'_, T, M> {
    #[inline]
    fn scan(&mut self) -> &[T] {
        let process = self.0.parts().1;
        match process.scan() {
            Source::Direct => &process.view,
            Source::BorrowedFrom(helper) => &process.reader.last_read(helper).view,
        }
    }
}

impl<T, M: RmwMemory> Handle for AadgmsHandle<'_, T, M> {
    #[inline]
    fn id(&self) -> ProcessId {
        self.0.id()
    }
}

impl<T, M: RmwMemory> fmt::Debug for AadgmsHandle<'_, T, M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("AadgmsHandle").field(&self.id()).finish()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn counts_wrap_around_on_both_paths() {
        let board = Aadgms::counting_from(u64::MAX - 2, 2, 0, &Native).unwrap();
        let (mut writer, mut reader) = (board.join().unwrap(), board.join().unwrap());
        for value in (0..8).step_by(2) {
            // A scan taken apart: two updates land after its first collect, and one is not enough.
            let process = reader.0.parts().1;
            process.note_first_collect();
            writer.update(value + 1);
            assert!(process.reader.collect());
            assert_eq!(process.moved_twice(), None);
            writer.update(value + 2);
            assert!(matches!(process.collect_until_settled(), Source::BorrowedFrom(0)));
            assert_eq!(process.reader.last_read(0).view, [value + 1, 0]);

            assert_eq!(reader.scan(), [value + 2, 0]);
        }
    }
}
