//! What a measurement was made on.

use std::fmt;

use serde_json::{Value, json};
use waitless::cost::Events;

pub struct Machine {
    pub processor: String,
    pub cores: usize,
    pub system: String,
    pub compiler: String,
    pub is_optimized: bool,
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
        }
    }

    pub fn as_json(&self) -> Value {
        json!({
            "processor": self.processor,
            "cores": self.cores,
            "system": self.system,
            "compiler": self.compiler,
            "optimized": self.is_optimized,
            "waitless": env!("CARGO_PKG_VERSION"),
            "counters_unavailable": Events::why_unavailable(),
        })
    }
}

impl fmt::Display for Machine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { processor, cores, system, compiler, is_optimized } = self;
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
