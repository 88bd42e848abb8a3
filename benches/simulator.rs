//! Prints the simulator's speed beside shuttle's, on the same scenario and a random schedule.

use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::time::Instant;

use waitless::cost::Spread;
use waitless::memory::sim::{Random, Simulation};
use waitless::memory::{Register, Sim};

const STEPS: usize = 200_000;
const REGISTERS: usize = 64;

/// Each process copies one register to the next, again and again.
fn copy_round(process: usize, processes: usize, copy: impl Fn(usize, usize)) {
    (0..STEPS / processes / 2)
        .for_each(|round| copy((process + round) % REGISTERS, (process + round + 1) % REGISTERS));
}

fn ours(processes: usize) {
    let setup = || {
        let registers: Arc<[_]> =
            (0..REGISTERS).map(|_| Register::new_in(0usize, "r", &Sim)).collect();
        (0..processes).map(move |process| {
            let r = registers.clone();
            move || {
                copy_round(process, processes, |from, to| {
                    r[to].store(r[from].load(SeqCst) + 1, SeqCst)
                })
            }
        })
    };
    // Recorded, as shuttle's runs are.
    Simulation::new().run(Random::new(1), setup).expect("nothing waits");
}

fn on_shuttle(processes: usize) {
    use shuttle::sync::atomic::AtomicUsize;
    let mut config = shuttle::Config::new();
    (config.max_steps, config.silence_warnings) = (shuttle::MaxSteps::None, true);
    shuttle::Runner::new(shuttle::scheduler::RandomScheduler::new_from_seed(1, 1), config).run(
        move || {
            let registers: Arc<[_]> = (0..REGISTERS).map(|_| AtomicUsize::new(0)).collect();
            for process in 0..processes {
                let r = registers.clone();
                shuttle::thread::spawn(move || {
                    copy_round(process, processes, |from, to| {
                        r[to].store(r[from].load(SeqCst) + 1, SeqCst)
                    });
                });
            }
        },
    );
}

fn main() {
    println!("| processes | ns a step | shuttle's | ratio |\n| ---: | ---: | ---: | ---: |");
    for processes in [2, 32, 1024] {
        let time = |run: fn(usize)| {
            let start = Instant::now();
            run(processes);
            start.elapsed().as_secs_f64() * 1e9 / (STEPS / processes / 2 * 2 * processes) as f64
        };
        let pairs: Vec<_> = (0..6).map(|_| (time(ours), time(on_shuttle))).collect();
        // The first pair is to warm up.
        let median = |of: fn(&(f64, f64)) -> f64| {
            Spread::of(pairs[1..].iter().map(of)).expect("there are pairs").median
        };
        let (ours, peer, ratio) =
            (median(|pair| pair.0), median(|pair| pair.1), median(|pair| pair.0 / pair.1));
        println!("| {processes} | {ours:.0} | {peer:.0} | {ratio:.3} |");
    }
}
