//! Mutual exclusion: one [`Mutex`] over eight algorithms, or over one of your own.
//!
//! For an everyday lock, `parking_lot::Mutex` or the standard one is the better choice: it needs no
//! handles and wakes its sleepers promptly. Come here for first-come-first-served order, for local
//! spinning, for a lock with no read-modify-write, or to study one.
//!
//! | lock | needs | processes | fairness | steps alone | RMRs when contended | `try_lock` |
//! | --- | --- | --- | --- | --- | --- | --- |
//! | [`Peterson`] | registers | 2 | starvation-free | 4 | CC O(1) | yes |
//! | [`Tournament`] | registers | 4,096 | starvation-free | 4 lg n | CC O(log n) | yes |
//! | [`Bakery`] | single-writer registers | 4,096 | first come, first served | 3n + 1 | CC O(n) | yes |
//! | [`FastPath`] | registers | 4,096 | starvation-free | 12 | CC O(n) | yes |
//! | [`YangAnderson`] | registers | 4,096 | starvation-free | 6 lg n | CC and DSM O(log n) | no |
//! | [`TestAndSet`] | swap | 4,096 | none | 2 | unbounded | yes |
//! | [`Ticket`] | fetch-and-add | 4,096 | first come, first served | 3 | CC O(n) | yes |
//! | [`Mcs`] | swap, compare-and-swap | 4,096 | first come, first served | 3 | CC and DSM O(1) | yes |
//!
//! A *passage* is one lock and unlock, and n is the number of slots. An RMR is a remote memory
//! reference, in the cache-coherent (CC) or distributed-shared-memory (DSM) model; where the table
//! gives no DSM bound there is none. [`TestAndSet`] and [`Ticket`] also work with no handles and for
//! any number of threads, through [`lock_api`].
//!
//! # Fairness
//!
//! A starvation-free lock sometimes has to wait for one particular thread. When threads outnumber
//! cores that thread may not be running, and each passage then costs context switches. Waiters on
//! [`Native`](crate::memory::Native) give up their cores, so progress stays steady, but
//! [`TestAndSet`], which lets any running thread in, is several times faster there.

mod bakery;
mod fast_path;
mod handle;
#[cfg(all(feature = "alloc", target_has_atomic = "ptr"))]
mod mcs;
#[cfg(feature = "alloc")]
mod mutex;
mod peterson;
mod raw;
#[cfg(target_has_atomic = "ptr")]
mod test_and_set;
#[cfg(target_has_atomic = "ptr")]
mod ticket;
mod tournament;
mod yang_anderson;

pub use bakery::Bakery;
pub use fast_path::FastPath;
pub use handle::{MutexGuard, MutexHandle};
pub(crate) use handle::{Protected, Seat};
#[cfg(all(feature = "alloc", target_has_atomic = "ptr"))]
pub use mcs::Mcs;
#[cfg(feature = "alloc")]
pub use mutex::Mutex;
pub use peterson::Peterson;
pub use raw::{RawFixedLock, RawLock, RawTryLock};
#[cfg(target_has_atomic = "ptr")]
pub use test_and_set::TestAndSet;
#[cfg(target_has_atomic = "ptr")]
pub use ticket::Ticket;
pub use tournament::Tournament;
pub use yang_anderson::YangAnderson;
