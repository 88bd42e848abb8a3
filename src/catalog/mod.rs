//! The list of algorithms. The `waitless` command, the benchmarks and the generic tests derive from
//! it.
//!
//! ```
//! use waitless::catalog;
//! use waitless::cost::{Experiment, Schedule};
//!
//! let splitter = catalog::find("splitter").unwrap();
//! let report = splitter.cost(&Experiment::new(16).schedule(Schedule::Solo))?;
//! assert_eq!(report.operation("split").unwrap().steps.max, 4);
//! # Ok::<(), waitless::cost::Error>(())
//! ```

mod entries;
mod entry;

pub use entry::{Entry, Family, Primitive, Progress};

/// Every algorithm, by family.
pub fn all() -> &'static [Entry] {
    entries::ALL
}

/// The algorithm with exactly this name.
pub fn find(name: &str) -> Option<&'static Entry> {
    all().iter().find(|entry| entry.name == name)
}
