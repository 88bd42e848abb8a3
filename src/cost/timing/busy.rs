//! Work of a known length that touches no shared memory.

use std::hint::black_box;
use std::sync::LazyLock;
use std::time::{Duration, Instant};

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Busy {
    iterations: u64,
}

/// What a thread computes inside each critical section, and after each operation.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Work {
    pub(super) inside: Busy,
    pub(super) outside: Busy,
}

impl Work {
    pub(super) fn only_inside(self) -> Self {
        Self { outside: Busy::default(), ..self }
    }
}

impl Busy {
    pub(super) fn lasting(duration: Duration) -> Self {
        static SECONDS_EACH: LazyLock<f64> = LazyLock::new(|| {
            let probe = Busy { iterations: 100_000 };
            let time = |_| {
                let start = Instant::now();
                probe.run();
                start.elapsed().as_secs_f64() / probe.iterations as f64
            };
            (0..9).map(time).fold(f64::MAX, f64::min)
        });
        let seconds = duration.as_secs_f64();
        Self { iterations: if duration.is_zero() { 0 } else { (seconds / *SECONDS_EACH) as u64 } }
    }

    #[inline(always)]
    pub(super) fn run(self) {
        /// One copy for every caller, and a chain of multiplications, so that its speed is the same
        /// wherever it is called from.
        #[inline(never)]
        fn multiply(iterations: u64) {
            black_box((0..iterations).fold(black_box(3_u64), |x, _| x.wrapping_mul(x) | 3));
        }
        if self.iterations > 0 {
            multiply(self.iterations);
        }
    }
}
