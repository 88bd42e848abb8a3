//! Threads move money between accounts with no lock, while an auditor always finds the same total.
//!
//! ```text
//! cargo run --release --example transfers
//! ```

use std::error::Error;
use std::thread;

use waitless::mcas::{self, Words, WordsHandle};
use waitless::prelude::*;

const ACCOUNTS: usize = 8;
const OPENING_BALANCE: u64 = 100;
const TELLERS: usize = 3;

/// Gives how many of its transfers were covered.
fn make_transfers(mut teller: WordsHandle<'_>) -> Result<usize, mcas::Error> {
    let mut covered = 0;
    for number in 0..100_000 {
        let from = (number * 5 + teller.index()) % ACCOUNTS;
        let to = (from + 1 + number % (ACCOUNTS - 1)) % ACCOUNTS;
        let amount = number as u64 % 60;
        covered +=
            teller.update(&[from, to], |balances| match balances[0].checked_sub(amount) {
                Some(left) => {
                    (balances[0], balances[1]) = (left, balances[1] + amount);
                    1
                }
                None => 0,
            })?;
    }
    Ok(covered)
}

fn main() -> Result<(), Box<dyn Error>> {
    let bank = Words::new(TELLERS + 1, ACCOUNTS);
    let everyone: Vec<usize> = (0..ACCOUNTS).collect();
    let mut auditor = bank.join()?;
    auditor.update(&everyone, |balances| balances.fill(OPENING_BALANCE))?;

    thread::scope(|scope| {
        let tellers =
            (0..TELLERS).map(|_| bank.join().map(|teller| scope.spawn(|| make_transfers(teller))));
        let tellers = tellers.collect::<Result<Vec<_>, _>>()?;
        for audit in 1.. {
            let is_last = tellers.iter().all(|teller| teller.is_finished());
            let balances = auditor.scan(&everyone)?;
            assert_eq!(balances.iter().sum::<u64>(), ACCOUNTS as u64 * OPENING_BALANCE);
            if is_last {
                println!(
                    "{audit} audits found the same total, and the balances are now {balances:?}"
                );
                break;
            }
        }
        for teller in tellers {
            println!("a teller made {} transfers", teller.join().expect("no teller panics")?);
        }
        Ok(())
    })
}

#[test]
fn the_total_never_changes() -> Result<(), Box<dyn Error>> {
    main()
}
