//! What a measurement was made on.

use std::fmt;

use serde_json::{Value, json};
use waitless::cost::Events;

use crate::steal::Steal;

pub struct Machine {
    pub processor: String,
    pub cores: usize,
    pub system: String,
    pub compiler: String,
    pub is_optimized: bool,
    steal: Option<Steal>,
}

impl Machine {
    pub fn this_one() -> Self {
        let info = std::fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
        let model = info.lines().find_map(|line| line.strip_prefix("model name")?.split_once(':'));
        Self {
            processor: model.map_or("an unnamed processor", |(_, name)| name.trim()).to_owned(),
            cores: std::thread::available_parallelism().map_or(1, usize::from),
            system: format!("{} {}", std::env::consts::ARCH, std::env::consts::OS),
            compiler: format!("rustc {}", rustc_version_runtime::version()),
            is_optimized: !cfg!(debug_assertions),
            steal: Steal::so_far(),
        }
    }

    /// If so much time has been stolen since this was made that threads cannot be trusted to have run side by side.
    pub fn warning(&self) -> Option<String> {
        let percent = self.steal?.percent_since().filter(|&percent| percent >= 5.0)?;
        Some(format!(
            "The hypervisor took {percent:.0}% of the cores' time, so threads did not always run side by side."
        ))
    }

    pub fn as_json(&self) -> Value {
        json!({
            "processor": self.processor,
            "cores": self.cores,
            "system": self.system,
            "compiler": self.compiler,
            "optimized": self.is_optimized,
            "stolen_percent": self.steal.and_then(Steal::percent_since),
            "waitless": env!("CARGO_PKG_VERSION"),
            "counters_unavailable": Events::why_unavailable(),
        })
    }
}

impl fmt::Display for Machine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { processor, cores, system, compiler, is_optimized, .. } = self;
        write!(
            f,
            "{processor}, {cores} core{}, {system}, {compiler}",
            if *cores == 1 { "" } else { "s" }
        )?;
        if !is_optimized {
            f.write_str(", in a debug build whose times mean little (build with --release)")?;
        }
        Ok(())
    }
}
