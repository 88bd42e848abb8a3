//! Where an access stands in the memory model, in words: which write a read took, and why an old one was allowed.
#![cfg_attr(not(feature = "check"), allow(dead_code, reason = "only `WeakSim` knows these"))]

use super::trace::{Action, Trace};
use crate::memory::Ordering;

/// Each `usize` here is a place in the trace's events.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Placement {
    pub(crate) order: Ordering,
    /// The write that a read took, unless that was the register's first value.
    pub(crate) source: Option<usize>,
    /// A write earlier in the trace that a read has missed, or that overwrites a write.
    pub(crate) newer_write: Option<usize>,
    /// A read through which the reader has heard of the newer write's thread since, without synchronizing with it.
    pub(crate) weak_link: Option<WeakLink>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct WeakLink {
    pub(crate) read: usize,
    pub(crate) is_released: bool,
    pub(crate) is_acquired: bool,
}

/// Gives an event's number in a report, if the report shows it.
type RowOf<'a> = &'a dyn Fn(usize) -> Option<usize>;

impl Trace {
    fn placement(&self, time: usize) -> Option<Placement> {
        *self.placements.get(time)?
    }

    /// The event whose write the read at `time` took.
    pub(crate) fn source(&self, time: usize) -> Option<usize> {
        self.placement(time)?.source
    }

    /// What to add to the description of an access, as in `from row 4`.
    pub(crate) fn origin(&self, time: usize, row_of: RowOf<'_>) -> Option<String> {
        let Placement { source, newer_write, .. } = self.placement(time)?;
        match (self.events[time].action, source) {
            (Action::Write { .. }, _) => {
                Some(format!("which row {} overwrites", row_of(newer_write?)?))
            }
            (_, Some(source)) => Some(format!("from row {}", row_of(source)?)),
            (Action::Read { .. }, None) => Some("its first value".to_owned()),
            _ => None,
        }
    }

    /// Why the memory model lets the read at `time` miss a write that the trace has before it.
    pub(crate) fn why_stale(&self, time: usize, row_of: RowOf<'_>) -> Option<String> {
        let deed = match self.events[time].action {
            Action::Read { stale: true, .. } => "read may miss",
            Action::Exchange { .. } => "read-modify-write may miss, and be overwritten by,",
            _ => return None,
        };
        let read = self.placement(time)?;
        let missed = self.placement(read.newer_write?)?;
        let mut reason = format!(
            "This {:?} {deed} the {:?} write in row {}, which does not happen before it",
            read.order,
            missed.order,
            row_of(read.newer_write?)?,
        );
        if let Some(link) = read.weak_link.and_then(|link| self.why_weak(link, row_of)) {
            reason += &format!(": {link}");
        } else {
            reason += ". Nor does an order of SeqCst accesses or fences put that write first";
        }
        Some(reason + ".")
    }

    fn why_weak(&self, link: WeakLink, row_of: RowOf<'_>) -> Option<String> {
        let fault = match (link.is_released, link.is_acquired) {
            (false, false) => "that write does not release, and that read does not acquire",
            (false, true) => "that write does not release",
            (true, _) => "that read does not acquire",
        };
        let (read, write) = (row_of(link.read)?, row_of(self.source(link.read)?)?);
        Some(format!("row {read} reads row {write}, but {fault}"))
    }
}
