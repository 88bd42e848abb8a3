//! The shared-memory algorithms of the literature, as types that you can ship, meter and check.
//!
//! ```
//! use waitless::prelude::*;
//! use waitless::{lock, snapshot};
//!
//! // A lock made of nothing but loads and stores, for at most 4 threads at a time.
//! let mutex = lock::Mutex::<lock::Bakery, u64>::new(4, 0);
//! let mut me = mutex.join()?;
//! *me.lock() += 1;
//!
//! // Each thread publishes a value, any can read them all at one instant, and nobody ever waits.
//! let board = snapshot::Aadgms::new(2, String::new());
//! let mut me = board.join()?;
//! me.update("ready".to_owned());
//! assert_eq!(me.scan(), ["ready", ""]);
//! # Ok::<(), waitless::Full>(())
//! ```
//!
//! Each algorithm is written once, against a [`Memory`](memory::Memory). `new` builds it on plain
//! atomics; `new_in` builds the same code on a memory that counts its steps, or on one that
//! model-checks it. A variant of your own gets all of them in the same way.
//!
//! | module | holds |
//! | --- | --- |
//! | [`lock`] | eight mutual-exclusion algorithms behind one `Mutex` |
//! | [`snapshot`] | seven ways to read many values at one instant |
//! | [`max`], [`counter`], [`register`] | max registers, counters, and registers for any value, LL/SC among them |
//! | [`tas`], [`consensus`], [`agreement`] | electing one process; agreeing on one value; four weaker kinds of agreement |
//! | [`universal`], [`mcas`] | any sequential type made wait-free or lock-free; changing several words at one instant |
//! | [`obstruction_free`] | a deque, a swap and a test-and-set, and a booster for them |
//! | [`rename`] | small unique names, and handles that threads need not carry |
//! | [`splitter`] | the building block that lets at most one process through |
//! | [`memory`] | registers, pointers, waiting, and the memories themselves |
//! | [`process`] | slots and handles |
//! | `cost`, `check`, `catalog` | measuring steps, RMRs and time; checking against a specification; the list of algorithms |
//!
//! # Features
//!
//! None is on by default.
//!
//! | feature | adds |
//! | --- | --- |
//! | `sim` | `memory::Sim` and `memory::sim` |
//! | `meter` | `memory::Metered` and `cost`, with `sim` |
//! | `loom` | `memory::Loom` and `memory::loom` |
//! | `check` | `check`, with all of the above |
//! | `catalog` | `catalog`, with `check` |
//! | `cli` | the `waitless` command |

// Each file that needs `unsafe` says so at its top.
#![deny(unsafe_code)]

pub mod agreement;
// It has no unit tests, and takes minutes to compile.
#[cfg(all(feature = "catalog", not(test)))]
pub mod catalog;
#[cfg(feature = "check")]
pub mod check;
pub mod consensus;
#[cfg(feature = "meter")]
pub mod cost;
pub mod counter;
#[cfg(all(doctest, feature = "catalog"))]
mod doc_pages;
mod error;
pub mod lock;
mod math;
pub mod max;
pub mod mcas;
pub mod memory;
pub mod obstruction_free;
pub mod process;
pub mod register;
pub mod rename;
pub mod snapshot;
pub mod splitter;
pub mod tas;
pub mod universal;

pub use error::{Exhausted, Full, OutOfRange, Overflow, SizeError};
pub use lock_api;

/// The traits that carry the handles' operations.
pub mod prelude {
    pub use crate::process::Handle;
    pub use crate::rename::Rename;
    pub use crate::snapshot::{Scan, Snapshot, Update};
    pub use crate::tas::{Compete, Sift};
}
