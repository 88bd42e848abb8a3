//! The constructors and joining methods that every object has, written once.

/// Adds `new` and its kin to a type with a private `build`. `$limits` is a clause that says which
/// arguments are refused. `always` gives a bound that the struct itself has, here and in `handles`.
macro_rules! constructors {
    ($type:ident<$([$T:ident: $bound:path $(, always $always:path)?],)? M: $memory:ident>($($arg:ident: $arg_type:ty),*), $what:literal, $limits:literal) => {
        impl$(<$T: $bound>)? $type$(<$T>)? {
            #[doc = $what]
            ///
            /// # Panics
            ///
            #[doc = concat!("If ", $limits, ".")]
            #[track_caller]
            pub fn new($($arg: $arg_type),*) -> Self {
                Self::new_in($($arg,)* &$crate::memory::Native)
            }

            /// Like [`new`](Self::new), without the panic.
            ///
            /// # Errors
            ///
            #[doc = concat!("If ", $limits, ".")]
            pub fn try_new($($arg: $arg_type),*) -> Result<Self, $crate::SizeError> {
                Self::try_new_in($($arg,)* &$crate::memory::Native)
            }
        }

        impl<$($T: $bound,)? M: $memory> $type<$($T,)? M> {
            /// Like [`new`](Self::new), on any memory.
            ///
            /// # Panics
            ///
            #[doc = concat!("If ", $limits, ".")]
            #[track_caller]
            pub fn new_in($($arg: $arg_type,)* memory: &M) -> Self {
                $crate::error::expect_size(Self::try_new_in($($arg,)* memory))
            }

            /// Like [`new_in`](Self::new_in), without the panic.
            ///
            /// # Errors
            ///
            #[doc = concat!("If ", $limits, ".")]
            pub fn try_new_in($($arg: $arg_type,)* memory: &M) -> Result<Self, $crate::SizeError> {
                Self::build($($arg,)* memory)
            }
        }

        impl<$($T $(: $always)?,)? M: $memory> std::fmt::Debug for $type<$($T,)? M> {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.debug_struct(stringify!($type)).finish_non_exhaustive()
            }
        }
    };
}

/// Declares the handle of a type whose field `group` is a `Group<$shared, $local, M>`, and the ways to get
/// one. `$prepare` is called with the local state on each join.
macro_rules! handles {
    ($(#[$doc:meta])* $handle:ident of $type:ident<$([$T:ident: $bound:path $(, always $always:path)?],)? M: $memory:ident>,
     shared: $shared:ty, local: $local:ty $(, prepare: $prepare:expr)? $(,)?) => {
        $(#[$doc])*
        pub struct $handle<'a, $($T $(: $always)?,)? M: $memory = $crate::memory::Native>($crate::process::Member<'a, $shared, $local, M>);

        impl<'a, $($T: $bound,)? M: $memory> $handle<'a, $($T,)? M> {
            fn new(member: $crate::process::Member<'a, $shared, $local, M>) -> Self {
                $(let mut member = member;
                $prepare(member.parts().1);)?
                Self(member)
            }
        }

        impl<$($T $(: $always)?,)? M: $memory> $crate::process::Handle for $handle<'_, $($T,)? M> {
            #[inline]
            fn id(&self) -> $crate::process::ProcessId {
                self.0.id()
            }
        }

        impl<$($T $(: $always)?,)? M: $memory> std::fmt::Debug for $handle<'_, $($T,)? M> {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.debug_tuple(stringify!($handle)).field(&$crate::process::Handle::id(self)).finish()
            }
        }

        impl<$($T: $bound,)? M: $memory> $type<$($T,)? M> {
            /// How many [slots](crate::process) there are.
            pub fn processes(&self) -> usize {
                self.group.processes().get()
            }

            /// A handle for every free slot. Unlike [`join`](Self::join), this takes no read-modify-write.
            pub fn join_all(&mut self) -> impl Iterator<Item = $handle<'_, $($T,)? M>> {
                self.group.join_all().map($handle::new)
            }
        }

        impl<$($T: $bound,)? M: $crate::memory::RmwMemory> $type<$($T,)? M> {
            /// A handle that borrows the object.
            ///
            /// # Errors
            ///
            /// [`Full`](crate::Full) if no slot is free.
            pub fn join(&self) -> Result<$handle<'_, $($T,)? M>, $crate::Full> {
                self.group.join().map($handle::new)
            }

            /// A handle that keeps the object alive.
            ///
            /// # Errors
            ///
            /// [`Full`](crate::Full) if no slot is free.
            pub fn join_owned(self: &std::sync::Arc<Self>) -> Result<$handle<'static, $($T,)? M>, $crate::Full>
            $(where $T: Send + Sync + 'static)?
            {
                $crate::process::Group::join_owned(self, |this| &this.group).map($handle::new)
            }
        }
    };
}

/// Implements `Debug` with the type's name alone, because reading a register would be a step.
macro_rules! opaque_debug {
    ($($type:ident<$($lifetime:lifetime,)? $([$T:ident],)? M: $memory:ident>),*) => {$(
        impl<$($T,)? M: $memory> std::fmt::Debug for $type<$($lifetime,)? $($T,)? M> {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.debug_struct(stringify!($type)).finish_non_exhaustive()
            }
        }
    )*};
}

pub(crate) use {constructors, handles, opaque_debug};
