//! Consensus: each process proposes a value, and all get the same one of those.
//!
//! [`Consensus`] takes a value of any type, and one of these protocols:
//!
//! | choose | when | expected steps | against | processes |
//! | --- | --- | --- | --- | --- |
//! | [`Cas`] | the hardware has a compare-and-swap. The everyday choice | 3 at most | any | 4,096 |
//! | [`TestAndSet`] | it has only a swap | 3 at most | any | 2 |
//! | [`FirstMover`] | it has only registers | O(log n) | oblivious | 4,096 |
//! | [`Sifting`] | to study sifters | O(log log n), and the adopt-commit's | oblivious | 4,096 |
//! | [`SharedCoin`] | the scheduler may see past flips | O(n²) for all processes together | adaptive | 1,024 |
//!
//! The last three are [`Conciliator`]s, which make processes agree only some of the time. `Consensus` takes turns
//! between one and an [`AdoptCommit`], which notices agreement, and it takes a conciliator of your own too.
//! Whatever the coins and the schedule, all processes get the same proposed value. The [`tas`](crate::tas) docs
//! explain the two adversaries.

mod adopt_commit;
mod conciliator;
mod first_mover;
mod hardware;
mod object;
mod protocol;
mod rounds;
#[cfg(target_has_atomic = "64")]
mod shared_coin;
mod sifting;

pub use adopt_commit::{AdoptCommit, Decision};
pub use conciliator::Conciliator;
pub use first_mover::FirstMover;
pub use hardware::{Cas, TestAndSet};
pub use object::{Consensus, ConsensusHandle};
pub use protocol::Protocol;
#[cfg(target_has_atomic = "64")]
pub use shared_coin::SharedCoin;
pub use sifting::Sifting;
