//! `waitless bench`.

use anyhow::{Context, ensure};
use clap::builder::RangedU64ValueParser;
use serde_json::json;
use waitless::catalog::{self, Entry, Schedule};
use waitless::cost::{Comparison, Experiment, OperationCosts, Trial};
use waitless::process::MAX_PROCESSES;

use crate::names;
use crate::output::Column::{Number, Text};
use crate::output::{Output, progress, table};
use crate::peers::{self, Peer};

const FORMAT: u32 = 1;
const SAMPLES: usize = 7;

#[derive(clap::Args)]
pub struct Args {
    /// The algorithms, as `waitless list` names them [default: all]
    #[arg(value_name = "NAME", value_parser = names::algorithm)]
    algorithms: Vec<&'static Entry>,

    /// The numbers of threads to time with
    #[arg(long, value_name = "T,..", value_delimiter = ',', default_value = "1,2")]
    #[arg(value_parser = RangedU64ValueParser::<usize>::new().range(1..=MAX_PROCESSES as u64))]
    threads: Vec<usize>,
}

struct Row {
    entry: &'static Entry,
    operation: &'static str,
    threads: usize,
    processes: usize,
    alone: OperationCosts,
    peer: &'static str,
    times: Comparison,
}

fn measure(entry: &'static Entry, operation: &'static str, threads: usize) -> anyhow::Result<Row> {
    let (processes, peer) = (peers::slots(entry.family, threads), Peer::of(entry.family));
    let trial = Trial::new(threads).processes(processes);
    let times = Comparison::interleaved(
        SAMPLES,
        || entry.time(&trial, operation),
        || (peer.time)(&trial, operation),
    )?;
    let report = entry.cost(&Experiment::new(processes), Schedule::Solo)?;
    let alone = report.operation(operation).context("the operation never ran")?;
    Ok(Row { entry, operation, threads, processes, alone, peer: peer.name, times })
}

pub fn run(args: &Args) -> anyhow::Result<Output> {
    let entries = match args.algorithms.as_slice() {
        [] => catalog::all().iter().collect(),
        named => named.to_vec(),
    };
    let (mut cases, mut skipped) = (Vec::new(), Vec::new());
    for entry in entries {
        let (fit, too_many): (Vec<usize>, Vec<usize>) =
            args.threads.iter().partition(|&&threads| threads <= entry.max_processes);
        for operation in entry.operations() {
            cases.extend(fit.iter().map(|&threads| (entry, operation, threads)));
        }
        skipped.extend(too_many.into_iter().map(|threads| (entry, threads)));
    }
    let reason = |&(entry, threads): &(&Entry, usize)| {
        format!("{} takes at most {} threads, not {threads}", entry.name, entry.max_processes)
    };
    ensure!(!cases.is_empty(), skipped.iter().map(reason).collect::<Vec<_>>().join("; "));

    let bar = progress(cases.len());
    let mut rows = Vec::new();
    for (entry, operation, threads) in cases {
        bar.set_message(format!("{} {operation}", entry.name));
        rows.push(measure(entry, operation, threads).context(entry.name)?);
        bar.inc(1);
    }

    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    let optimized = !cfg!(debug_assertions);
    let mut text = as_table(&rows);
    text += &format!(
        "\nSteps, fences and read-modify-writes (rmw) are the most for one operation alone, with n \
         slots.\nTimes are wall time over all threads' operations, as medians of {SAMPLES} \
         interleaved samples on {cores} cores.\n"
    );
    text.extend(skipped.iter().map(|case| format!("Skipped: {}.\n", reason(case))));
    if !optimized {
        text += "This is a debug build, so its times mean little. Build with --release.\n";
    }
    let skipped = skipped.iter().map(|case @ (entry, threads)| {
        json!({ "algorithm": entry.name, "threads": threads, "reason": reason(case) })
    });
    let json = json!({
        "format": FORMAT,
        "cores": cores,
        "optimized": optimized,
        "samples": SAMPLES,
        "results": rows.iter().map(as_json).collect::<Vec<_>>(),
        "skipped": skipped.collect::<Vec<_>>(),
    });
    Ok(Output::new(text, json))
}

fn as_table(rows: &[Row]) -> String {
    let columns = [
        Text("algorithm"),
        Text("operation"),
        Number("n"),
        Number("steps"),
        Number("fences"),
        Number("rmw"),
        Number("threads"),
        Number("ns"),
        Number("peer ns"),
        Number("ratio"),
        Text("peer"),
    ];
    let cells = |row: &Row| {
        [
            row.entry.name.to_owned(),
            row.operation.to_owned(),
            row.processes.to_string(),
            row.alone.steps.max.to_string(),
            row.alone.fences.max.to_string(),
            row.alone.rmw.max.to_string(),
            row.threads.to_string(),
            format!("{:.1}", row.times.ours),
            format!("{:.1}", row.times.peer),
            format!("{:.2}", row.times.ratio),
            row.peer.to_owned(),
        ]
    };
    table(columns, rows.iter().map(cells))
}

fn as_json(row: &Row) -> serde_json::Value {
    let OperationCosts { steps, fences, rmw, .. } = row.alone;
    json!({
        "algorithm": row.entry.name,
        "operation": row.operation,
        "processes": row.processes,
        "threads": row.threads,
        "ns": row.times.ours,
        "peer": row.peer,
        "peer_ns": row.times.peer,
        "ratio": row.times.ratio,
        "solo_max": { "steps": steps.max, "fences": fences.max, "rmw": rmw.max },
    })
}
