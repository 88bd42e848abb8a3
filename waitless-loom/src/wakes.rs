//! Telling a thread's steps that only wake others from the rest. An access to a cell can end before them.

use std::ops::Range;

use waitless::memory::weak_sim::host::Moment;

use crate::execution;

/// A thread's last unbroken series of wakes.
#[derive(Default)]
pub(crate) struct Wakes(Option<Range<Moment>>);

/// Counts the steps of `wake` as such.
pub(crate) fn waking(wake: impl FnOnce()) {
    let start = before_the_last_ones();
    wake();
    let series = start..Moment::now();
    execution::with(|execution| execution.me().wakes = Wakes(Some(series)));
}

/// The moment since which the caller has only woken others, which may be now.
pub(crate) fn before_the_last_ones() -> Moment {
    let (now, series) =
        (Moment::now(), execution::with(|execution| execution.me().wakes.0.clone()));
    series.filter(|series| series.end == now).map_or(now, |series| series.start)
}
