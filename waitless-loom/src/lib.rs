#![doc = include_str!("../README.md")]
// Each file that needs `unsafe` says so at its top.
#![deny(unsafe_code)]

pub mod alloc;
pub mod cell;
mod execution;
#[cfg(feature = "futures")]
pub mod future;
pub mod hint;
pub mod lazy_static;
mod leaks;
mod local_key;
pub mod model;
mod report;
pub mod sync;
pub mod thread;
mod token;
mod wakes;

#[doc(inline)]
pub use model::model;

/// The most threads in an execution, the first one included.
pub const MAX_THREADS: usize = waitless::memory::WeakSim::MAX_THREADS;

/// Does nothing: the search is never narrowed.
pub fn explore() {}

/// Does nothing: the search is never narrowed.
pub fn stop_exploring() {}

/// Does nothing: the search is never narrowed.
pub fn skip_branch() {}

/// Declares [thread-locals](thread::LocalKey), as the standard macro does.
#[macro_export]
macro_rules! thread_local {
    ($($(#[$attribute:meta])* $visibility:vis static $name:ident: $type:ty = $value:expr);* $(;)?) => {$(
        $(#[$attribute])*
        $visibility static $name: $crate::thread::LocalKey<$type> = $crate::thread::LocalKey::new(|| $value);
    )*};
}

/// Declares [statics](lazy_static::Lazy) that each execution makes anew, at their first use.
#[macro_export]
macro_rules! lazy_static {
    ($($(#[$attribute:meta])* $visibility:vis static ref $name:ident: $type:ty = $value:expr;)*) => {$(
        $(#[$attribute])*
        #[allow(non_camel_case_types, missing_copy_implementations, missing_debug_implementations, clippy::upper_case_acronyms)]
        $visibility struct $name {
            _private: (),
        }

        #[doc(hidden)]
        $visibility static $name: $name = $name { _private: () };

        impl ::core::ops::Deref for $name {
            type Target = $type;

            #[track_caller]
            fn deref(&self) -> &$type {
                static LAZY: $crate::lazy_static::Lazy<$type> = $crate::lazy_static::Lazy::new(|| $value);
                LAZY.get()
            }
        }
    )*};
}
