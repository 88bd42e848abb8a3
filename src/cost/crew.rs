//! Threads that start together.

use std::sync::OnceLock;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::{panic, thread};

use core_affinity::CoreId;

use super::Error;

/// Small, so that thousands of threads fit under a cap on address space.
const STACK_BYTES: usize = 256 * 1024;

/// Runs `work` on a thread for each member, and `meanwhile` on this one, once all are running.
pub(crate) fn run<T: Send, R: Send>(
    members: Vec<T>,
    work: impl Fn(T) -> R + Sync,
    meanwhile: impl FnOnce(),
) -> Result<Vec<R>, Error> {
    let (all_spawned, asleep) = (OnceLock::new(), AtomicUsize::new(members.len()));
    // Threads sleep while the others are spawned, and waking takes longer than a short run.
    let await_the_rest = || {
        while asleep.load(Relaxed) > 0 {
            thread::yield_now();
        }
    };
    let begin = |member| {
        let go: bool = *all_spawned.wait();
        go.then(|| {
            asleep.fetch_sub(1, Relaxed);
            await_the_rest();
            work(member)
        })
    };
    thread::scope(|scope| {
        let spawn = |member| {
            thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, || begin(member))
        };
        let threads: Result<Vec<_>, _> = members.into_iter().map(spawn).collect();
        all_spawned.get_or_init(|| threads.is_ok());
        let threads = threads.map_err(Error::Spawn)?;
        await_the_rest();
        meanwhile();
        let results = threads.into_iter().map(|thread| thread.join());
        Ok(results
            .filter_map(|result| result.unwrap_or_else(|e| panic::resume_unwind(e)))
            .collect())
    })
}

/// A core for each thread, or none if there are too few.
pub(crate) fn cores_for(threads: usize) -> Vec<CoreId> {
    let mut cores = core_affinity::get_core_ids().unwrap_or_default();
    // A container may be allowed fewer cores' worth of time than it can see.
    if threads > cores.len().min(thread::available_parallelism().map_or(1, usize::from)) {
        cores.clear();
    }
    cores
}

/// Runs `work` while so many `servers` run on threads of their own, and then dismisses them.
pub(super) fn served<R>(
    servers: usize,
    serve: &(dyn Fn(usize) + Sync),
    dismiss: &dyn Fn(),
    work: &mut dyn FnMut() -> Result<R, Error>,
) -> Result<R, Error> {
    /// The scope would otherwise wait for ever after an error or a panic.
    struct Dismiss<'a>(&'a dyn Fn());

    impl Drop for Dismiss<'_> {
        fn drop(&mut self) {
            self.0();
        }
    }

    thread::scope(|scope| {
        let _dismiss = Dismiss(dismiss);
        for server in 0..servers {
            let thread = thread::Builder::new().stack_size(STACK_BYTES);
            thread.spawn_scoped(scope, move || serve(server)).map_err(Error::Spawn)?;
        }
        work()
    })
}
