//! An object of your own, put through the harness that the `waitless` command uses: steps, RMRs, false sharing and
//! time. A crate that does this needs `waitless` with the feature `meter`.
//!
//! ```text
//! cargo run --release --features meter --example own_counter
//! ```

use std::sync::atomic::AtomicUsize;
use std::time::Duration;

use waitless::cost::{Contender, Error, Experiment, Trial, Turns, Workload};
use waitless::memory::Ordering::{Relaxed, SeqCst};
use waitless::memory::sim::RoundRobin;
use waitless::memory::{Label, Memory, Native, Register};
use waitless::process::{MAX_PROCESSES, ProcessCount};
use waitless::{Full, SizeError};

/// A counter with a word for each process, `STRIDE` words apart.
struct Striped<M: Memory, const STRIDE: usize> {
    words: Box<[Register<u64, M>]>,
    processes: usize,
    joined: AtomicUsize,
}

type Packed<M> = Striped<M, 1>;
type Spaced<M> = Striped<M, 16>;
/// Every process has the same word, so increments get lost.
type Broken<M> = Striped<M, 0>;

impl<M: Memory, const STRIDE: usize> Workload for Striped<M, STRIDE> {
    type Memory = M;
    type Worker<'a> = &'a Register<u64, M>;
    type Operation = ();
    const OPERATIONS: &'static [(&'static str, ())] = &[("increment", ())];

    fn try_new_in(processes: usize, memory: &M) -> Result<Self, SizeError> {
        let words = ProcessCount::try_new(processes, MAX_PROCESSES)?.get() * STRIDE + 1;
        let word = |index| Register::new_in(0, Label::new("count").at(index), memory);
        Ok(Self { words: (0..words).map(word).collect(), processes, joined: 0.into() })
    }

    fn join(&self) -> Result<&Register<u64, M>, Full> {
        let slot = self.joined.fetch_add(1, Relaxed);
        (slot < self.processes).then(|| &self.words[slot * STRIDE]).ok_or(Full::new(self.processes))
    }

    fn perform(mine: &mut &Register<u64, M>, (): (), inside: impl FnOnce()) {
        let count = mine.load(SeqCst);
        inside();
        mine.store(count + 1, SeqCst);
    }

    fn verify(&self, _: &mut [&Register<u64, M>], performed: &[u64]) -> Result<(), String> {
        match self.words.iter().map(|word| word.load(SeqCst)).sum::<u64>() {
            total if total == performed[0] => Ok(()),
            total => Err(format!("{} increments counted to {total}", performed[0])),
        }
    }
}

fn main() -> Result<(), Error> {
    let experiment = Experiment::new(4);
    let report = experiment.simulate::<Packed<_>, _>(|_seed| RoundRobin)?;
    let costs = report.operation("increment").expect("it ran");
    println!(
        "either layout: {} steps and {:.1} RMRs by register",
        costs.steps.max, costs.rmr_cc.mean
    );

    let packed = experiment.count_transfers::<Packed<_>>(Turns::Solo)?["increment"].mean;
    let spaced = experiment.count_transfers::<Spaced<_>>(Turns::Solo)?["increment"].mean;
    println!("cache-line transfers: {packed:.1} packed, {spaced:.1} spaced");
    assert!(packed > 0.9 && spaced == 0.0);

    let layouts =
        [Contender::new::<Packed<Native>>("packed"), Contender::new::<Spaced<Native>>("spaced")];
    let trial = Trial::new(2).latency(Duration::from_millis(20));
    let times = trial.compare(&layouts, "increment")?;
    for samples in &times {
        let tail = samples.latency().expect("the trial asks for it").percentile(99.99);
        println!(
            "{}: {:.1} ns, and 99.99% within {tail:?}",
            samples.name(),
            samples.nanos().median
        );
    }
    let ratio = times[0].ratio_to(&times[1]);
    println!(
        "packed takes {:.1} times as long ({:.1} to {:.1})",
        ratio.median, ratio.low, ratio.high
    );

    let unhurried = trial.samples(100).work(Duration::from_micros(10), Duration::ZERO);
    let refusal = unhurried.compare(&[Contender::new::<Broken<Native>>("broken")], "increment");
    println!("broken: {}", refusal.expect_err("increments get lost"));
    Ok(())
}

#[test]
fn runs() -> Result<(), Error> {
    main()
}
