//! The `waitless` command.

mod bench;
mod cost;
mod list;
mod names;
mod output;
mod peers;

use std::io::{self, Write};
use std::process::ExitCode;

use clap::{Parser, Subcommand};

/// Lists, meters and times shared-memory algorithms.
#[derive(Parser)]
#[command(version)]
struct Cli {
    #[command(subcommand)]
    command: Command,

    /// Print JSON instead of a table
    #[arg(long, global = true)]
    json: bool,
}

#[derive(Subcommand)]
enum Command {
    /// List the algorithms
    List,
    /// Count an algorithm's steps, remote memory references (RMRs) and fences
    Cost(cost::Args),
    /// Time algorithms beside a peer, with their costs when run alone
    Bench(bench::Args),
}

const BAD_USAGE: u8 = 2;

fn main() -> ExitCode {
    let cli = Cli::parse();
    let result = match cli.command {
        Command::List => Ok(list::run()),
        Command::Cost(args) => cost::run(&args),
        Command::Bench(args) => bench::run(&args),
    };
    let printed = result.and_then(|output| {
        let text = if cli.json { format!("{:#}\n", output.json) } else { output.text };
        match io::stdout().write_all(text.as_bytes()) {
            // The reader, such as `head`, has all that it wants.
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
            result => result.map_err(|error| anyhow::anyhow!("cannot write the output: {error}")),
        }
    });
    printed.map_or_else(
        |error| {
            writeln!(io::stderr(), "error: {error:#}").ok();
            ExitCode::from(BAD_USAGE)
        },
        |()| ExitCode::SUCCESS,
    )
}
