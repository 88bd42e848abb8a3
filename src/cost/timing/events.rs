//! The processor's own counts, from Linux performance counters.

use std::sync::LazyLock;

/// What the processor counted for one operation, outside the kernel.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Events {
    /// Cycles, those spent waiting or working included.
    pub cycles: f64,
    /// What Linux calls cache misses, which on most processors are those of the last level.
    pub cache_misses: f64,
}

impl Events {
    /// Why this machine gives none, if it does not.
    pub fn why_unavailable() -> Option<&'static str> {
        static REASON: LazyLock<Option<String>> = LazyLock::new(|| os::Counters::open().err());
        REASON.as_deref()
    }

    pub(super) fn per(self, operations: f64) -> Self {
        Self { cycles: self.cycles / operations, cache_misses: self.cache_misses / operations }
    }

    pub(super) fn plus(self, other: Self) -> Self {
        Self {
            cycles: self.cycles + other.cycles,
            cache_misses: self.cache_misses + other.cache_misses,
        }
    }
}

/// The calling thread's counters, if it can have them.
pub(super) struct Counters(Option<os::Counters>);

impl Counters {
    pub(super) fn open() -> Self {
        Self(Events::why_unavailable().is_none().then(os::Counters::open).and_then(Result::ok))
    }

    pub(super) fn during<T>(mut self, work: impl FnOnce() -> T) -> (T, Option<Events>) {
        let started = self.0.as_mut().and_then(os::Counters::start);
        let result = work();
        let counts = started.and(self.0.as_mut()).and_then(os::Counters::stop);
        (result, counts.map(|[cycles, cache_misses]| Events { cycles, cache_misses }))
    }
}

#[cfg(all(target_os = "linux", target_pointer_width = "64"))]
mod os {
    use std::io::{self, ErrorKind};

    use perf_event::events::{Event, Hardware};
    use perf_event::{Builder, Counter};

    pub(super) struct Counters([Counter; 2]);

    impl Counters {
        pub(super) fn open() -> Result<Self, String> {
            Self::of([Hardware::CPU_CYCLES, Hardware::CACHE_MISSES].map(Event::from)).map_err(|error| match error.kind() {
                ErrorKind::NotFound | ErrorKind::Unsupported => "this machine has no performance counters".to_owned(),
                ErrorKind::PermissionDenied => "this user may not read performance counters (see kernel.perf_event_paranoid)".to_owned(),
                _ => format!("performance counters cannot be opened: {error}"),
            })
        }

        pub(super) fn of(events: [Event; 2]) -> io::Result<Self> {
            let [first, second] = events.map(|event| Builder::new().kind(event).build());
            Ok(Self([first?, second?]))
        }

        pub(super) fn start(&mut self) -> Option<()> {
            self.0.iter_mut().try_for_each(Counter::enable).ok()
        }

        pub(super) fn stop(&mut self) -> Option<[f64; 2]> {
            // Scaled, because the kernel shares counters out in turns when it has too few.
            let [first, second] = self.0.each_mut().map(|counter| {
                let read =
                    counter.read_count_and_time().ok().filter(|read| read.time_running > 0)?;
                Some(read.count as f64 * read.time_enabled as f64 / read.time_running as f64)
            });
            Some([first?, second?])
        }
    }
}

#[cfg(not(all(target_os = "linux", target_pointer_width = "64")))]
mod os {
    pub(super) enum Counters {}

    impl Counters {
        pub(super) fn open() -> Result<Self, String> {
            Err("performance counters are read on 64-bit Linux only".to_owned())
        }

        pub(super) fn start(&mut self) -> Option<()> {
            match *self {}
        }

        pub(super) fn stop(&mut self) -> Option<[f64; 2]> {
            match *self {}
        }
    }
}

#[cfg(all(test, target_os = "linux", target_pointer_width = "64"))]
mod tests {
    use perf_event::events::{Event, Software};

    use super::*;

    /// Virtual machines often lack the processor's counters, so the kernel's own stand in for them.
    #[test]
    fn counters_count_what_happens_in_between() {
        let counters =
            os::Counters::of([Software::TASK_CLOCK, Software::PAGE_FAULTS].map(Event::from));
        let is_allowed = counters.is_ok();
        let touch_pages = || drop(std::hint::black_box(vec![1_u8; 64 << 20]));
        let ((), events) = Counters(counters.ok()).during(touch_pages);
        assert_eq!(
            events.is_some_and(|events| events.cycles > 0.0 && events.cache_misses >= 16.0),
            is_allowed
        );
    }
}
