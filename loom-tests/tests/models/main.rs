//! Loom models of every algorithm, and tests of the `Loom` memory itself.

mod locks;
mod memory_model;
mod reports;
mod slots;
mod snapshots;
mod splitter;
mod wide;
