//! Workers elect a leader and agree on a plan, by loads and stores.

use std::thread;

use waitless::consensus::{Consensus, FirstMover};
use waitless::prelude::*;
use waitless::tas::RatRace;

const WORKERS: usize = 8;

fn main() {
    let mut election = RatRace::new(WORKERS);
    for term in 1..=3 {
        // An election tells each worker only whether it won. Consensus gives all of them the same answer.
        let mut plan = Consensus::<FirstMover, String>::new(WORKERS).with_seed(term);
        let results: Vec<_> = thread::scope(|scope| {
            let workers: Vec<_> = election
                .join_all()
                .zip(plan.join_all())
                .map(|(candidate, proposer)| {
                    let own_plan = format!("the plan of worker {}", candidate.index());
                    scope.spawn(|| (candidate.try_win(), proposer.propose(own_plan)))
                })
                .collect();
            workers.into_iter().map(|worker| worker.join().unwrap()).collect()
        });

        let leaders: Vec<_> = (0..WORKERS).filter(|&worker| results[worker].0).collect();
        assert!(leaders.len() == 1 && results.iter().all(|(_, plan)| *plan == results[0].1));
        println!("term {term}: worker {} leads, and all follow {}", leaders[0], results[0].1);
        election.reset();
    }
}

#[test]
fn each_term_has_one_leader_and_one_plan() {
    main();
}
