//! The memories that are the hardware's own atomics.

mod constant;
#[cfg(feature = "std")]
mod patient;
mod spin;

use core::sync::atomic;

use super::backend::{Backend, Caller, Pace, Rmw, RmwBackend, Show, Step};
use super::word::Primitive;
use super::{Label, Memory, Ordering, RmwMemory};
use spin::{Spinner, Waiter};

/// The production memory: plain atomics, and waiting that gives the core away.
///
/// A waiter spins for about a microsecond, then yields to the scheduler, and after some hundreds of
/// yields sleeps. A sleep lasts at most a ninth of the time waited so far and at most 10 ms, which
/// bounds how late a long wait ends. Nobody has to wake a sleeper, so releasing a lock stays one
/// store. Without the `std` feature a waiter only spins.
///
/// It is an [`RmwMemory`] on every target that has a compare-and-swap.
#[derive(Clone, Copy, Debug, Default)]
pub struct Native;

/// [`Native`] with pure spinning: a waiter never calls the operating system.
///
/// Choose it only when each thread has a core to itself. Otherwise a fair lock stalls for a whole
/// time slice whenever the next in line is not running.
///
/// ```
/// use waitless::lock::{Mutex, Ticket};
/// use waitless::memory::Spinning;
///
/// let mutex = Mutex::<Ticket<Spinning>, u64>::new(2, 0);
/// *mutex.join()?.lock() += 1;
/// # Ok::<(), waitless::Full>(())
/// ```
#[derive(Clone, Copy, Debug, Default)]
pub struct Spinning;

/// The memories whose registers are bare atomics and can be made in a `const`: [`Native`] and
/// [`Spinning`]. The trait is sealed.
pub trait Hardware: Memory + Default + Backend<Watch = ()> {}

macro_rules! hardware_memory {
    ($memory:ty, $waiter:ty) => {
        impl Memory for $memory {}
        #[cfg(target_has_atomic = "ptr")]
        impl RmwMemory for $memory {}
        impl Hardware for $memory {}

        impl Backend for $memory {
            type Word<P: Primitive> = P::Atomic;
            type Watch = ();

            #[inline(always)]
            fn new_word<P: Primitive>(&self, value: P, _: Label, _: Show) -> P::Atomic {
                value.into_atomic()
            }

            #[inline(always)]
            fn run_load<P: Primitive>(word: &P::Atomic, order: Ordering, _: Caller) -> P {
                P::load(word, order)
            }

            #[inline(always)]
            fn run_store<P: Primitive>(word: &P::Atomic, value: P, order: Ordering, _: Caller) {
                P::store(word, value, order);
            }

            #[inline(always)]
            fn run_fence(order: Ordering, _: Caller) {
                atomic::fence(order);
            }

            #[inline(always)]
            fn run_wait<T>(pace: Pace, _: Caller, mut attempt: impl FnMut() -> Option<T>) -> T {
                match attempt() {
                    Some(value) => value,
                    None => <$waiter>::keep_trying(pace, attempt),
                }
            }

            #[inline(always)]
            fn run_make_way() {
                <$waiter>::make_way();
            }

            #[inline(always)]
            fn new_watch() {}

            #[inline(always)]
            fn run_watch(_: &(), _: Step, _: Caller) {}
        }

        #[cfg(target_has_atomic = "ptr")]
        impl RmwBackend for $memory {
            type Composite = ();

            #[inline(always)]
            fn run_rmw<P: Primitive>(
                word: &P::Atomic,
                rmw: Rmw<P>,
                order: Ordering,
                _: Caller,
            ) -> Result<P, P> {
                P::rmw(word, rmw, order)
            }

            #[inline(always)]
            fn new_composite(&self, _: Label) {}

            #[inline(always)]
            fn new_part<P: Primitive>(value: P, _: Label, _: Show) -> P::Atomic {
                value.into_atomic()
            }

            #[inline(always)]
            fn run_composite<T>(_: &(), _: Step, _: Caller, accesses: impl FnOnce() -> T) -> T {
                accesses()
            }
        }
    };
}

#[cfg(feature = "std")]
hardware_memory!(Native, patient::Patient);
#[cfg(not(feature = "std"))]
hardware_memory!(Native, Spinner);
hardware_memory!(Spinning, Spinner);
