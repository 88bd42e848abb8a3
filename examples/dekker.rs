//! A lock of your own, written once, then run on real threads, metered and model-checked.
//!
//! ```text
//! cargo run --release --features check --example dekker
//! ```

use std::error::Error;
use std::sync::Arc;
use std::thread;

use waitless::check::Check;
use waitless::cost::{Experiment, OperationCosts, Passages};
use waitless::lock::{Mutex, RawLock};
use waitless::memory::Ordering::{Acquire, Relaxed, Release, SeqCst};
use waitless::memory::loom::{Model, Operation};
use waitless::memory::sim::Solo;
use waitless::memory::{Label, Loom, Memory, Native, Register, Sim};
use waitless::process::{ProcessCount, ProcessId};

/// Dekker's lock for two processes. The bound `Memory` shows that it needs only loads and stores.
struct Dekker<M: Memory = Native> {
    wants: [Register<bool, M>; 2],
    turn: Register<ProcessId, M>,
}

fn rival_of(me: ProcessId) -> ProcessId {
    ProcessId::new(1 - me.index())
}

impl<M: Memory> Dekker<M> {
    fn raise_flag(&self, me: ProcessId) {
        self.wants[me.index()].store(true, Release);
        // Pairs with the same fence in the rival: at least one of the two sees the other's flag.
        M::fence(SeqCst);
    }
}

// SAFETY: a process enters only on seeing the rival's flag down while its own is up, and the fence
// keeps both from seeing that. Lowering a flag releases the critical section.
unsafe impl<M: Memory> RawLock for Dekker<M> {
    type Memory = M;
    type Token = ();
    const MAX_PROCESSES: usize = 2;

    fn new_in(_: ProcessCount, memory: &M) -> Self {
        let wants = |index| Label::new("wants").owned_by(ProcessId::new(index));
        Self {
            wants: [0, 1].map(|index| Register::new_in(false, wants(index), memory)),
            turn: Register::new_in(ProcessId::new(0), "turn", memory),
        }
    }

    unsafe fn enter(&self, me: ProcessId) {
        let rival_wants = || self.wants[rival_of(me).index()].load(Acquire);
        self.raise_flag(me);
        // Wait until the rival is out of the way, or it is our turn to give way.
        let must_give_way = || match rival_wants() {
            false => Some(false),
            true => (self.turn.load(Acquire) != me).then_some(true),
        };
        while M::wait_for(must_give_way) {
            self.wants[me.index()].store(false, Release);
            M::wait_until(|| self.turn.load(Acquire) == me);
            self.raise_flag(me);
        }
    }

    unsafe fn exit(&self, me: ProcessId, (): ()) {
        self.turn.store(rival_of(me), Release);
        self.wants[me.index()].store(false, Release);
    }
}

fn run_natively() {
    let mut mutex = Mutex::<Dekker, u64>::new(2, 0);
    thread::scope(|scope| {
        for mut me in mutex.join_all() {
            scope.spawn(move || (0..100_000).for_each(|_| *me.lock() += 1));
        }
    });
    let count = mutex.into_inner();
    assert_eq!(count, 200_000);
    println!("native: two threads counted to {count}");
}

fn meter() -> Result<(), Box<dyn Error>> {
    let experiment = Experiment::new(2);
    let alone = experiment.simulate::<Passages<Dekker<_>>, _>(|_seed| Solo)?;
    let on_threads = experiment.run_on_threads::<Passages<Dekker<_>>>()?;
    for (how, report) in [("alone", alone), ("on real threads", on_threads)] {
        let OperationCosts { steps, rmr_cc, fences, .. } =
            report.operation("passage").ok_or("no passage ran")?;
        println!(
            "metered {how}: {:.1} steps, {:.1} cache-coherent RMRs and {:.1} fences a passage",
            steps.mean, rmr_cc.mean, fences.mean,
        );
    }
    Ok(())
}

/// The short way: the checker makes up the scenarios.
fn check() {
    println!("{}", Check::lock::<Dekker<Sim>>().calls(3).run().assert_holds());
    println!("{}", Check::lock::<Dekker<Loom>>().preemptions(2).run().assert_holds());
}

/// The long way: a loom model of your own, which can also try the lock without its fence.
fn two_passages_each(loom: &Loom) {
    let mutex = Arc::new(Mutex::<Dekker<_>, u64>::new_in(2, 0, loom));
    let (mut me, mut you) = (mutex.join_owned().unwrap(), mutex.join_owned().unwrap());
    let other = loom.spawn(move || (0..2).for_each(|_| *you.lock() += 1));
    (0..2).for_each(|_| *me.lock() += 1);
    other.join();
    assert_eq!(*me.lock(), 4);
}

fn check_the_fence() -> Result<(), Box<dyn Error>> {
    let model = Model::new().preemptions(3);
    let coverage = model.try_check(two_passages_each)?;
    println!("loom: holds in {} executions, with up to 3 preemptions", coverage.executions());

    // A check is worth something only if it can fail.
    let fence = coverage.sites().iter().find(|site| site.operation() == Operation::Fence);
    let fence = *fence.ok_or("the model ran no fence")?;
    let failure = model.weaken(fence, Relaxed).try_check(two_passages_each).err();
    println!("\nloom, without the {fence}:\n{}", failure.ok_or("the fence was not needed")?);
    Ok(())
}

fn main() -> Result<(), Box<dyn Error>> {
    run_natively();
    meter()?;
    check();
    check_the_fence()
}

#[test]
fn runs_on_every_memory() -> Result<(), Box<dyn Error>> {
    main()
}
