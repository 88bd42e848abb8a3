//! Atomic snapshots: each process publishes a value, and a scan sees all of them as they stood at one
//! instant.
//!
//! | snapshot | progress | scan | update | processes |
//! | --- | --- | --- | --- | --- |
//! | [`Aadgms`] | wait-free | 2(n - 1) steps alone, at most n² - 1 | a scan and 1 step | 1,024 |

mod aadgms;

pub use aadgms::{Aadgms, AadgmsHandle};

/// A handle that owns one component of a snapshot.
pub trait Update<T> {
    /// Replaces this handle's component.
    fn update(&mut self, value: T);
}

/// A handle that can read a whole snapshot.
pub trait Scan<T> {
    /// Every component, by slot, as they all stood at one instant during this call.
    fn scan(&mut self) -> &[T];
}
