//! Workers publish their progress, and a monitor draws it. Nobody ever waits for anybody else, and each
//! frame shows a state that really existed.
//!
//! ```text
//! cargo run --example progress_board
//! ```

use std::thread;
use std::time::Duration;

use waitless::prelude::*;
use waitless::snapshot::Aadgms;

const WORKERS: usize = 3;
const FILES: usize = 20;

#[derive(Clone, Default)]
struct Status {
    done: usize,
    last_file: String,
}

fn main() -> Result<(), waitless::Full> {
    // One slot more than there are workers, because scanning takes a slot too.
    let board = Aadgms::new(WORKERS + 1, Status::default());

    thread::scope(|scope| {
        for _ in 0..WORKERS {
            let mut me = board.join()?;
            scope.spawn(move || {
                for done in 1..=FILES {
                    thread::sleep(Duration::from_millis(10 + 5 * me.index() as u64));
                    me.update(Status { done, last_file: format!("part-{}-{done:02}", me.index()) });
                }
            });
        }

        let mut monitor = board.join()?;
        loop {
            let workers = &monitor.scan()[..WORKERS];
            for Status { done, last_file } in workers {
                print!("[{:<FILES$}] {last_file:<9}  ", "#".repeat(*done));
            }
            let total: usize = workers.iter().map(|status| status.done).sum();
            println!("{total}/{}", WORKERS * FILES);
            if total == WORKERS * FILES {
                return Ok(());
            }
            thread::sleep(Duration::from_millis(50));
        }
    })
}

#[test]
fn runs_to_the_end() -> Result<(), waitless::Full> {
    main()
}
