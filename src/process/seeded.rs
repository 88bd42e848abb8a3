//! The shared state of a randomized object, with the seed of its processes' coins.

use super::ProcessId;
use crate::memory::{Coin, Memory};

pub(crate) struct Seeded<S> {
    pub(crate) state: S,
    pub(crate) seed: u64,
}

impl<S> Seeded<S> {
    pub(crate) const fn new(state: S) -> Self {
        Self { state, seed: 0 }
    }

    pub(crate) fn advance_seed(&mut self) {
        self.seed = self.seed.wrapping_add(1);
    }

    #[inline]
    pub(crate) fn coin<M: Memory>(&self, me: ProcessId) -> Coin<M> {
        // Rotated, so that neighbouring seeds do not give one coin to different processes.
        Coin::from_seed(self.seed.rotate_left(16) ^ me.index() as u64)
    }
}

/// Adds `with_seed` to a type whose `group` shares a [`Seeded`].
macro_rules! seeding {
    ($type:ident: $memory:ident) => {
        impl<M: $crate::memory::$memory> $type<M> {
            /// Seeds the [coins](crate::memory::Coin). The default is 0, so objects that should choose
            /// differently need different seeds.
            #[must_use]
            pub fn with_seed(mut self, seed: u64) -> Self {
                self.group.shared_mut().seed = seed;
                self
            }
        }
    };
}

/// Declares a randomized one-shot object on `$state`, which has `new_in(ProcessCount, &M)`, and its handle.
macro_rules! one_shot {
    ($(#[$doc:meta])* $type:ident, $handle:ident on $state:ident, at most $most:literal, $limits:literal) => {
        $(#[$doc])*
        pub struct $type<M: $crate::memory::Memory = $crate::memory::Native> {
            group: $crate::process::Group<$crate::process::Seeded<$state<M>>, (), M>,
        }

        $crate::macros::constructors!(
            $type<M: Memory>(processes: usize),
            "An object for `processes` handles in all: a slot is handed out once.",
            $limits
        );

        $crate::process::handles! {
            #[doc = concat!("The right to use a [`", stringify!($type), "`] once.")]
            $handle of $type<M: Memory>, shared: $crate::process::Seeded<$state<M>>, local: ()
        }

        $crate::process::seeding!($type: Memory);

        impl<M: $crate::memory::Memory> $type<M> {
            /// The most processes that it takes.
            pub const MAX_PROCESSES: usize = $most;

            fn build(processes: usize, memory: &M) -> Result<Self, $crate::SizeError> {
                use $crate::process::{Group, ProcessCount, Seeded, Tenure};
                let processes = ProcessCount::try_new(processes, Self::MAX_PROCESSES)?;
                let shared = Seeded::new($state::new_in(processes, memory));
                Ok(Self { group: Group::new_in(processes, Tenure::OneShot, shared, |_| (), memory) })
            }
        }

        impl<M: $crate::memory::Memory> $handle<'_, M> {
            #[inline]
            fn spend<T>(
                mut self,
                operation: impl FnOnce(&$state<M>, $crate::process::ProcessId, &mut $crate::memory::Coin<M>) -> T,
            ) -> T {
                let me = $crate::process::Handle::id(&self);
                let (shared, ()) = self.0.parts();
                operation(&shared.state, me, &mut shared.coin(me))
            }
        }
    };
}

pub(crate) use {one_shot, seeding};
