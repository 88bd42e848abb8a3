//! One state of a universal object, and how the next is made from it.

use std::any::Any;
use std::error::Error;
use std::fmt;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Arc;

use super::Sequential;

/// Which of a slot's operations. With 64 bits it does not wrap for centuries.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Number(u64);

impl Number {
    #[inline]
    pub(super) fn next(self) -> Self {
        Self(self.0 + 1)
    }
}

/// An operation, as a slot announces it.
pub(super) type Request<S> = (Number, <S as Sequential>::Operation);

/// An operation panicked, on whichever thread performed it, and so had no effect.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Panicked(Arc<str>);

impl Panicked {
    fn new(payload: Box<dyn Any + Send>) -> Self {
        let message = payload
            .downcast_ref::<&str>()
            .copied()
            .or(payload.downcast_ref::<String>().map(String::as_str));
        Self(message.unwrap_or("no message").into())
    }

    /// The panic's message.
    pub fn message(&self) -> &str {
        &self.0
    }
}

impl fmt::Display for Panicked {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the operation panicked: {}", self.0)
    }
}

impl Error for Panicked {}

type Outcome<S> = Result<<S as Sequential>::Output, Panicked>;

pub(super) struct State<S: Sequential> {
    pub(super) object: S,
    /// For each slot up to the highest in use, its last operation that has been performed.
    performed: Vec<Option<(Number, Outcome<S>)>>,
}

impl<S: Sequential> State<S> {
    pub(super) fn first(object: S) -> Self {
        Self { object, performed: Vec::new() }
    }

    /// `None` if that operation has not been performed.
    #[inline]
    pub(super) fn outcome(&self, slot: usize, number: Number) -> Option<&Outcome<S>> {
        self.performed
            .get(slot)?
            .as_ref()
            .filter(|(last, _)| *last >= number)
            .map(|(_, outcome)| outcome)
    }

    /// The state after each of `requests`, by slot, that has not been performed.
    #[inline]
    pub(super) fn after<'a>(
        &self,
        requests: impl Iterator<Item = (usize, &'a Request<S>)> + Clone,
    ) -> Self {
        let mut next = Self { object: self.object.clone(), performed: self.performed.clone() };
        // A panic may leave the copy half-changed, so the rest start again without that request.
        while let Err((slot, number, panic)) = next.perform(requests.clone()) {
            for (slot, performed) in next.performed.iter_mut().enumerate() {
                if !matches!(performed, Some((_, Err(_)))) {
                    *performed = self.performed.get(slot).cloned().flatten();
                }
            }
            next.object = self.object.clone();
            next.note(slot, number, Err(panic));
        }
        next
    }

    #[inline]
    fn perform<'a>(
        &mut self,
        requests: impl Iterator<Item = (usize, &'a Request<S>)>,
    ) -> Result<(), (usize, Number, Panicked)> {
        for (slot, (number, operation)) in requests {
            if self.outcome(slot, *number).is_none() {
                let output = panic::catch_unwind(AssertUnwindSafe(|| self.object.apply(operation)));
                self.note(
                    slot,
                    *number,
                    Ok(output.map_err(|payload| (slot, *number, Panicked::new(payload)))?),
                );
            }
        }
        Ok(())
    }

    #[inline]
    fn note(&mut self, slot: usize, number: Number, outcome: Outcome<S>) {
        if self.performed.len() <= slot {
            self.performed.resize(slot + 1, None);
        }
        self.performed[slot] = Some((number, outcome));
    }
}
