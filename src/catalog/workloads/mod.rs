//! What the processes do with each object when it is metered or timed, and what must be true afterwards.

mod constructions;
mod objects;
mod one_shot;
pub(super) mod rules;

use std::fmt::Debug;

pub(super) use constructions::*;
pub(super) use objects::*;
pub(super) use one_shot::*;

use crate::SizeError;

/// An object's first operation, or its second.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Which {
    First,
    Second,
}

/// Declares a workload. An operation sees its worker as `$me`, and as `$count` how often that worker has
/// performed the first operation, this time included. `verify` gets each worker beside its count.
macro_rules! workload {
    ($name:ident: $object:ty = |$n:pat_param, $memory:ident| $build:expr;
     $(lifetime: $lifetime:expr;)?
     worker: $worker:ty = $join:expr;
     $(second only if: $performs:expr;)?
     verify: |$workers:ident| $verify:expr;
     |$me:ident, $count:pat_param| $first_name:literal => $first:expr $(, $second_name:literal => $second:expr)?) => {
        pub(in crate::catalog) struct $name<M: RmwMemory>($object);

        impl<M: RmwMemory> Workload for $name<M> {
            type Memory = M;
            type Worker<'a> = ($worker, u64);
            type Operation = Which;
            const OPERATIONS: &'static [(&'static str, Which)] = &[($first_name, Which::First) $(, ($second_name, Which::Second))?];

            fn try_new_in($n: usize, $memory: &M) -> Result<Self, SizeError> {
                $build.map(Self)
            }

            $(fn lifetime(processes: usize) -> Option<usize> {
                let lifetime: fn(usize) -> usize = $lifetime;
                Some(lifetime(processes))
            })?

            fn join<'a>(&'a self) -> Result<($worker, u64), Full> {
                let join: fn(&'a $object) -> Result<$worker, Full> = $join;
                Ok((join(&self.0)?, 0))
            }

            $(fn performs<'a>((worker, _): &($worker, u64), which: Which) -> bool {
                let performs: fn(&$worker) -> bool = $performs;
                which == Which::First || performs(worker)
            })?

            #[inline(always)]
            fn perform(($me, count): &mut Self::Worker<'_>, which: Which, _: impl FnOnce()) {
                if which == Which::First {
                    *count += 1;
                    let $count = *count;
                    $first;
                } $(else {
                    std::hint::black_box($second);
                })?
            }

            fn verify<'a>(&'a self, $workers: &mut [Self::Worker<'a>], _: &[u64]) -> Result<(), String> {
                $verify
            }
        }
    };
}
use workload;

const WITHIN_LIMITS: &str = "the workload keeps within the object's limits";

/// For an object with no slots, which is run with as many processes as any other.
fn any_object<T>(
    processes: usize,
    build: impl FnOnce() -> Result<T, SizeError>,
) -> Result<T, SizeError> {
    crate::process::ProcessCount::try_new(processes, usize::MAX).and_then(|_| build())
}

fn require(rule: &str, is_kept: bool, found: &dyn Debug) -> Result<(), String> {
    if is_kept { Ok(()) } else { Err(format!("{rule}, but got {found:?}")) }
}
