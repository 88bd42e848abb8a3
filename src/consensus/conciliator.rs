//! What a conciliator must do.

use crate::memory::{Coin, RmwMemory};
use crate::process::{MAX_PROCESSES, ProcessCount, ProcessId};

/// A one-shot object that gives each caller some caller's value, and with some probability gives all the same one.
///
/// [`Consensus`](super::Consensus) runs one in each round, on small numbers that stand for the proposals. If all
/// agree with probability p, it takes 1/p rounds on average. A conciliator that returns a number that nobody gave
/// it can break agreement or cause a panic, but not undefined behaviour.
///
/// ```
/// use waitless::consensus::{Conciliator, Consensus};
/// use waitless::memory::{Coin, Native, Ordering::SeqCst, Register};
/// use waitless::process::{ProcessCount, ProcessId};
///
/// /// Writes, then takes whichever value is there.
/// struct LastMover(Register<u32>);
///
/// impl Conciliator for LastMover {
///     type Memory = Native;
///
///     fn new_in(_: ProcessCount, memory: &Native) -> Self {
///         Self(Register::new_in(0, "last", memory))
///     }
///
///     fn conciliate(&self, _: ProcessId, value: u32, _: &mut Coin) -> u32 {
///         self.0.store(value, SeqCst);
///         self.0.load(SeqCst)
///     }
/// }
///
/// let choice = Consensus::<LastMover, &str>::new(2);
/// assert_eq!([choice.join()?.propose("tea"), choice.join()?.propose("coffee")], ["tea"; 2]);
/// # Ok::<(), waitless::Full>(())
/// ```
pub trait Conciliator: Send + Sync + Sized {
    /// The memory that it is in. Only adding rounds past the eighth takes a read-modify-write.
    type Memory: RmwMemory;

    /// The most processes that it takes.
    const MAX_PROCESSES: usize = MAX_PROCESSES;

    /// Whether it takes only the values 0 and 1. Otherwise a value is below the number of processes.
    ///
    /// A binary one is built for a part of the processes, which are numbered from 0 again.
    const IS_BINARY: bool = false;

    /// A new one.
    fn new_in(processes: ProcessCount, memory: &Self::Memory) -> Self;

    /// Offers `value`, and gives one that some caller offered. Each process calls this at most once.
    fn conciliate(&self, me: ProcessId, value: u32, coin: &mut Coin<Self::Memory>) -> u32;
}
