//! The memories that are the hardware's own atomics.

mod wait;

use std::sync::atomic::{self, AtomicU8, AtomicU16, AtomicU32, AtomicUsize};

use super::backend::{Backend, Caller, Pace, Rmw, RmwBackend, Show, Step};
use super::word::Primitive;
use super::{Label, Memory, Ordering, Register, RmwMemory};
use wait::Waiter;

/// The production memory: plain atomics, and waiting that gives the core away.
///
/// A waiter spins for about a microsecond, then yields to the scheduler, and after some hundreds of
/// yields sleeps. A sleep lasts at most a ninth of the time waited so far and at most 10 ms, which
/// bounds how late a long wait ends. Nobody has to wake a sleeper, so releasing a lock stays one
/// store.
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
pub trait Hardware: RmwMemory + Default + BareWords {}

/// Lets a `const fn` build a register of any hardware memory.
pub trait BareWords:
    Backend<Word<u8> = AtomicU8>
    + Backend<Word<u16> = AtomicU16>
    + Backend<Word<u32> = AtomicU32>
    + Backend<Word<usize> = AtomicUsize>
    + BareLongWords
{
}

#[cfg(target_has_atomic = "64")]
pub trait BareLongWords: Backend<Word<u64> = atomic::AtomicU64> {}
#[cfg(not(target_has_atomic = "64"))]
pub trait BareLongWords {}

macro_rules! const_constructors {
    ($($word:ty => $atomic:ty),*) => {$(
        impl<M: Hardware> Register<$word, M> {
            /// A register that holds `value`, for use in a `const` or a `static`.
            pub const fn new(value: $word) -> Self {
                Self::from_word(<$atomic>::new(value as _))
            }
        }
    )*};
}

const_constructors!(bool => AtomicU8, u8 => AtomicU8, u16 => AtomicU16, u32 => AtomicU32);
const_constructors!(usize => AtomicUsize);
#[cfg(target_has_atomic = "64")]
const_constructors!(u64 => atomic::AtomicU64);

macro_rules! hardware_memory {
    ($memory:ty, $pause:path, $make_way:expr) => {
        impl Memory for $memory {}
        impl RmwMemory for $memory {}
        impl Hardware for $memory {}
        impl BareWords for $memory {}
        impl BareLongWords for $memory {}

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
                    None => Waiter::keep_trying(pace, $pause, attempt),
                }
            }

            #[inline(always)]
            fn run_make_way() {
                $make_way
            }

            #[inline(always)]
            fn new_watch() {}

            #[inline(always)]
            fn run_watch(_: &(), _: Step, _: Caller) {}
        }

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

hardware_memory!(Native, Waiter::spin_yield_or_sleep, wait::make_way());
hardware_memory!(Spinning, Waiter::spin, ());
