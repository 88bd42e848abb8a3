//! How long single operations took.

use std::fmt;
use std::time::Duration;

use hdrhistogram::Histogram;

/// The times of single operations, to within 1%, in an HDR histogram.
///
/// Each includes one reading of the clock, which takes some tens of nanoseconds. A thread starts an operation only
/// when its last has ended, so one long wait counts once, however many operations it kept from starting.
#[derive(Clone)]
pub struct Latency(Histogram<u64>);

impl Default for Latency {
    fn default() -> Self {
        Self(Histogram::new(2).expect("two digits are allowed"))
    }
}

impl Latency {
    pub(super) fn record(&mut self, time: Duration) {
        // Only a time of centuries is refused.
        _ = self.0.record(time.as_nanos().try_into().unwrap_or(u64::MAX));
    }

    pub(super) fn merge(&mut self, other: &Self) {
        self.0.add(&other.0).expect("it grows as needed");
    }

    /// How many operations were timed.
    pub fn count(&self) -> u64 {
        self.0.len()
    }

    /// The time that `percent` of the operations did not exceed. From 100 up, that is the longest.
    pub fn percentile(&self, percent: f64) -> Duration {
        Duration::from_nanos(self.0.value_at_percentile(percent))
    }
}

impl fmt::Debug for Latency {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Latency")
            .field("count", &self.count())
            .field("median", &self.percentile(50.0))
            .finish_non_exhaustive()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_slow_operation_in_five_thousand_shows_only_in_the_tail() {
        let (mut all, mut slow) = (Latency::default(), Latency::default());
        (0..49_990).for_each(|_| all.record(Duration::from_nanos(100)));
        (0..10).for_each(|_| slow.record(Duration::from_secs(2)));
        all.merge(&slow);
        assert_eq!((all.count(), all.percentile(99.9)), (50_000, Duration::from_nanos(100)));
        assert!((2.0..2.02).contains(&all.percentile(99.99).as_secs_f64()));
    }
}
