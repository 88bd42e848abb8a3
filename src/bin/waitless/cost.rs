//! `waitless cost`.

use anyhow::{Context, bail};

use serde_json::{Map, Value, json};
use waitless::catalog::{Entry, Schedule};
use waitless::cost::{Experiment, OperationCosts, Summary, Turns};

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

    /// Also count RMRs by cache line, so that false sharing shows. For the schedules threads and solo
    #[arg(long)]
    cache_lines: bool,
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

fn summary_json(Summary { mean, p99, max, .. }: Summary) -> Value {
    json!({ "mean": mean, "p99": p99, "max": max })
}

pub fn costs_json(costs: &OperationCosts) -> Value {
    let summaries = measures(costs).map(|(measure, summary)| (measure, summary_json(summary)));
    [("count", costs.count.into())].into_iter().chain(summaries).collect()
}

pub fn run(args: &Args) -> anyhow::Result<Output> {
    let &Args { algorithm, processes, schedule, seed, rounds, cache_lines } = args;
    let turns = match schedule {
        _ if !cache_lines => None,
        Schedule::Threads => Some(Turns::Threads),
        Schedule::Solo => Some(Turns::Solo),
        _ => bail!(
            "--cache-lines needs real memory, so the schedule must be threads or solo, not {schedule}"
        ),
    };
    let experiment = Experiment::new(processes).seed(seed);
    let experiment = rounds.into_iter().fold(experiment, Experiment::rounds);
    let bar = progress(experiment.total_rounds().saturating_mul(1 + usize::from(cache_lines)));
    let experiment = experiment.on_round(move || bar.inc(1));
    let report = algorithm.cost(&experiment, schedule).context(algorithm.name)?;
    let transfers = turns
        .map(|turns| algorithm.count_transfers(&experiment, turns))
        .transpose()
        .context(algorithm.name)?;

    let (mut rows, mut operations) = (Vec::new(), Map::new());
    for (operation, costs) in report.operations() {
        let by_line = transfers.as_ref().map(|transfers| ("rmr_line", transfers[operation]));
        let mut heading = [operation.to_owned(), costs.count.to_string()];
        for (measure, Summary { mean, p99, max, .. }) in measures(&costs).into_iter().chain(by_line)
        {
            let [operation, count] = std::mem::take(&mut heading);
            let (mean, p99, max) = (format!("{mean:.1}"), p99.to_string(), max.to_string());
            rows.push([operation, count, measure.to_owned(), mean, p99, max]);
        }
        let mut fields = costs_json(&costs);
        by_line.into_iter().for_each(|(measure, summary)| fields[measure] = summary_json(summary));
        operations.insert(operation.to_owned(), fields);
    }

    let (name, schedule) = (algorithm.name, schedule.name());
    let livelocks = match report.livelocks() {
        0 => String::new(),
        count => format!(
            "\nLivelocks: {count}. In each, no operation ended for a long time, and the rest were then run alone.\n"
        ),
    };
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
            "{name}, n = {processes}, schedule {schedule}, seed {seed}\nbound: {}\n\n{}{livelocks}",
            algorithm.bound,
            table(columns, rows),
        ),
        json!({ "format": FORMAT,
            "algorithm": name,
            "processes": processes,
            "schedule": schedule,
            "seed": seed,
            "livelocks": report.livelocks(),
            "operations": Value::Object(operations), }),
    ))
}
