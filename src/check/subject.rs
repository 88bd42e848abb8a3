//! The interface to whatever is checked, and its forms for objects and tasks.

use std::fmt::Debug;

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::judge::{Finding, Performed};
use super::linearize::{Operation, find_unexplained};
use super::verdict::Allowance;
use super::{Once, Property, Specification, Unknown};

use crate::process::ProcessId;

/// Something to check, whose calls are of type `C`.
pub(super) trait Subject<M, C>: Send + Sync {
    /// What it is checked for, whatever the options.
    fn property(&self) -> Property;

    /// A new object: a way for each process to perform a call, and the book that gets the replies.
    fn start(
        self: Arc<Self>,
        processes: usize,
        memory: &M,
    ) -> (Vec<Performer<C>>, Box<dyn Book<C>>);
}

pub(super) type Performer<C> = Box<dyn FnMut(&C) + Send>;

/// The replies in one execution.
pub(super) trait Book<C>: Send {
    /// `None` if calls have no reply to show.
    fn reply(&self, _call: &Performed) -> Option<String> {
        None
    }

    /// `is_complete` if no process that has not crashed has anything left to do.
    fn judge(
        &self,
        _: &[Performed],
        _calls: &[C],
        _is_complete: bool,
        _: &Allowance,
    ) -> Result<Option<Finding>, Unknown> {
        Ok(None)
    }
}

/// Each process's replies, behind a lock of its own so that real threads do not meet there.
struct Replies<R>(Vec<Mutex<Vec<R>>>);

impl<R> Replies<R> {
    fn of(&self, process: usize) -> MutexGuard<'_, Vec<R>> {
        self.0[process].lock().unwrap_or_else(PoisonError::into_inner)
    }
}

struct Ledger<T, R> {
    subject: Arc<T>,
    replies: Arc<Replies<R>>,
}

impl<T, R: Debug> Ledger<T, R> {
    /// Wraps each handle in a performer that files what `perform` returns.
    fn open<H, C>(
        subject: Arc<T>,
        handles: Vec<H>,
        processes: usize,
        perform: fn(&T, &mut H, &C) -> R,
    ) -> (Vec<Performer<C>>, Self)
    where
        T: Send + Sync + 'static,
        R: Send + 'static,
        H: Send + 'static,
        C: 'static,
    {
        if handles.len() != processes {
            // Not `panic!`, which would point at this file and not at the caller's mistake.
            let cause = format!("`build` must give {processes} handles, not {}", handles.len());
            std::panic::resume_unwind(Box::new(cause));
        }
        let replies = Arc::new(Replies((0..processes).map(|_| Mutex::default()).collect()));
        let performer = |(process, mut handle)| {
            let (subject, replies) = (subject.clone(), replies.clone());
            Box::new(move |call: &C| {
                let reply = perform(&subject, &mut handle, call);
                replies.of(process).push(reply);
            }) as Performer<C>
        };
        (handles.into_iter().enumerate().map(performer).collect(), Self { subject, replies })
    }

    fn show(&self, call: &Performed) -> Option<String> {
        self.replies.of(call.process.index()).get(call.number).map(|reply| format!("{reply:?}"))
    }
}

type Build<M, H> = Box<dyn Fn(usize, &M) -> Vec<H> + Send + Sync>;
type Perform<H, C, R> = Box<dyn Fn(&mut H, C) -> R + Send + Sync>;
type Rule<O> = Box<dyn Fn(&[Option<O>]) -> bool + Send + Sync>;

pub(super) struct Object<M, S: Specification, H> {
    pub(super) specification: S,
    pub(super) build: Build<M, H>,
    pub(super) perform: Perform<H, S::Call, S::Reply>,
}

impl<M: 'static, S: Specification, H: Send + 'static> Subject<M, S::Call> for Object<M, S, H> {
    fn property(&self) -> Property {
        Property::Linearizability
    }

    fn start(
        self: Arc<Self>,
        processes: usize,
        memory: &M,
    ) -> (Vec<Performer<S::Call>>, Box<dyn Book<S::Call>>) {
        let handles = (self.build)(processes, memory);
        let (performers, ledger) =
            Ledger::open(self, handles, processes, |this, handle, call: &S::Call| {
                (this.perform)(handle, call.clone())
            });
        (performers, Box::new(ledger))
    }
}

impl<M, S: Specification, H> Book<S::Call> for Ledger<Object<M, S, H>, S::Reply> {
    fn reply(&self, call: &Performed) -> Option<String> {
        self.show(call)
    }

    fn judge(
        &self,
        performed: &[Performed],
        calls: &[S::Call],
        _: bool,
        allowance: &Allowance,
    ) -> Result<Option<Finding>, Unknown> {
        let replies: Vec<_> =
            (0..self.replies.0.len()).map(|process| self.replies.of(process)).collect();
        let operation = |call: &Performed| Operation {
            process: call.process,
            call: &calls[call.call.0],
            began: call.began,
            ended: call.ended.map(|time| (time, &replies[call.process.index()][call.number])),
        };
        let mut initial = self.subject.specification.clone();
        initial.begin(replies.len());
        let unexplained = find_unexplained(
            &initial,
            &performed.iter().map(operation).collect::<Vec<_>>(),
            allowance,
        )?;
        Ok(unexplained
            .map(|found| Finding::at(found.by, Property::Linearizability, found.sentence)))
    }
}

pub(super) struct Task<M, H, O> {
    pub(super) build: Build<M, H>,
    pub(super) perform: Box<dyn Fn(H) -> O + Send + Sync>,
    pub(super) sentence: String,
    pub(super) rule: Rule<O>,
}

impl<M: 'static, H: Send + 'static, O: Clone + Debug + Send + 'static> Subject<M, Once>
    for Task<M, H, O>
{
    fn property(&self) -> Property {
        Property::Outputs
    }

    fn start(
        self: Arc<Self>,
        processes: usize,
        memory: &M,
    ) -> (Vec<Performer<Once>>, Box<dyn Book<Once>>) {
        let handles = (self.build)(processes, memory).into_iter().map(Some).collect();
        let (performers, ledger) =
            Ledger::open(self, handles, processes, |this, handle: &mut Option<H>, _| {
                (this.perform)(
                    handle.take().expect("a task's scenario has one call for each process"),
                )
            });
        (performers, Box::new(ledger))
    }
}

impl<M, H, O: Clone + Debug + Send> Book<Once> for Ledger<Task<M, H, O>, O> {
    fn reply(&self, call: &Performed) -> Option<String> {
        self.show(call)
    }

    fn judge(
        &self,
        performed: &[Performed],
        _: &[Once],
        is_complete: bool,
        _: &Allowance,
    ) -> Result<Option<Finding>, Unknown> {
        if !is_complete {
            return Ok(None);
        }
        let mut outputs = vec![None; self.replies.0.len()];
        for call in performed.iter().filter(|call| call.ended.is_some()) {
            outputs[call.process.index()] = self.replies.of(call.process.index()).first().cloned();
        }
        Ok((!(self.subject.rule)(&outputs)).then(|| {
            let show = |(index, output): (usize, &Option<O>)| match output {
                Some(output) => format!("{} gets {output:?}", ProcessId::new(index)),
                None => format!("{} does not finish", ProcessId::new(index)),
            };
            let outputs: Vec<_> = outputs.iter().enumerate().map(show).collect();
            Finding::at_end(
                Property::Outputs,
                format!("{}, but {}", self.subject.sentence, outputs.join(", ")),
            )
        }))
    }
}
