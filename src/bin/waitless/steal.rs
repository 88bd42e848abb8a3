//! Time that a hypervisor gave to others. The benchmarks include this file too.

/// What Linux has counted so far, in ticks.
#[derive(Clone, Copy)]
pub struct Steal {
    stolen: u64,
    wanted: u64,
}

impl Steal {
    pub fn so_far() -> Option<Self> {
        let stat = std::fs::read_to_string("/proc/stat").ok()?;
        let ticks: Vec<u64> =
            stat.lines().next()?.split_whitespace().flat_map(str::parse).collect();
        let &[user, nice, system, _idle, _io, _irq, _soft_irq, stolen, ..] = ticks.as_slice()
        else {
            return None;
        };
        Some(Self { stolen, wanted: user + nice + system + stolen })
    }

    /// Of the time that the cores wanted since then, the percentage that they did not get.
    pub fn percent_since(self) -> Option<f64> {
        let now = Self::so_far()?;
        Some(
            100.0 * now.stolen.checked_sub(self.stolen)? as f64
                / now.wanted.checked_sub(self.wanted)?.max(1) as f64,
        )
    }
}
