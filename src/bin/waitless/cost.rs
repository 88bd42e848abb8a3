//! `waitless cost`.

use anyhow::Context;

use serde_json::{Map, Value, json};
use waitless::catalog::{Entry, Schedule};
use waitless::cost::{Experiment, OperationCosts, Summary};

use crate::names;
use crate::output::Column::{Number, Text};
use crate::output::{Output, progress, table};

const FORMAT: u32 = 1;

#[derive(clap::Args)]
pub struct Args {
    /// The algorithm, as `waitless list` names it
    #[arg(value_name = "NAME", value_parser = names::algorithm)]
    algorithm: &'static Entry,

    /// How many processes take part
    #[arg(long, short = 'n', value_name = "N")]
    processes: usize,

    /// Who takes steps when: real threads, or one of the simulator's schedules
    #[arg(long, default_value = "threads", value_parser = names::one_of(Schedule::ALL, Schedule::name))]
    schedule: Schedule,

    /// Seeds the schedule's random choices
    #[arg(long, value_name = "S", default_value_t = 1)]
    seed: u64,

    /// How often each process performs each operation [default: 100, fewer above 64 processes]
    #[arg(long, value_name = "R")]
    rounds: Option<usize>,
}

fn measures(costs: &OperationCosts) -> [(&'static str, Summary); 6] {
    [
        ("steps", costs.steps),
        ("rmr_cc", costs.rmr_cc),
        ("rmr_dsm", costs.rmr_dsm),
        ("fences", costs.fences),
        ("rmw", costs.rmw),
        ("word_accesses", costs.word_accesses),
    ]
}

pub fn run(args: &Args) -> anyhow::Result<Output> {
    let &Args { algorithm, processes, schedule, seed, rounds } = args;
    let experiment = Experiment::new(processes).seed(seed);
    let experiment = rounds.into_iter().fold(experiment, Experiment::rounds);
    let bar = progress(experiment.total_rounds());
    let experiment = experiment.on_round(move || bar.inc(1));
    let report = algorithm.cost(&experiment, schedule).context(algorithm.name)?;

    let (mut rows, mut operations) = (Vec::new(), Map::new());
    for (operation, costs) in report.operations() {
        let mut fields = json!({ "count": costs.count });
        let mut heading = [operation.to_owned(), costs.count.to_string()];
        for (measure, Summary { mean, p99, max, .. }) in measures(&costs) {
            fields[measure] = json!({ "mean": mean, "p99": p99, "max": max });
            let [operation, count] = std::mem::take(&mut heading);
            let (mean, p99, max) = (format!("{mean:.1}"), p99.to_string(), max.to_string());
            rows.push([operation, count, measure.to_owned(), mean, p99, max]);
        }
        operations.insert(operation.to_owned(), fields);
    }

    let (name, schedule) = (algorithm.name, schedule.name());
    let columns = [
        Text("operation"),
        Number("count"),
        Text("measure"),
        Number("mean"),
        Number("p99"),
        Number("max"),
    ];
    Ok(Output::new(
        format!(
            "{name}, n = {processes}, schedule {schedule}, seed {seed}\nbound: {}\n\n{}",
            algorithm.bound,
            table(columns, rows),
        ),
        json!({ "format": FORMAT,
            "algorithm": name,
            "processes": processes,
            "schedule": schedule,
            "seed": seed,
            "operations": Value::Object(operations), }),
    ))
}
