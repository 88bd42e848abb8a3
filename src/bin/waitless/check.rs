//! `waitless check`.

use std::fmt::Debug;
use std::io::{self, Write};
use std::panic::Location;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, ensure};
use serde_json::{Value, json};
use waitless::catalog::Checks;
use waitless::check::{
    Budget, Checker, Counterexample, Coverage, Method, Need, Row, Token, UnknownKind, Verdict,
};

use crate::names;
use crate::output::{Output, Status, progress};

const FORMAT: u32 = 1;

/// Programs read these three results by their place in the JSON, so weak-sim runs only when asked for.
const DEFAULT_CHECKERS: &[Checker] = &[Checker::Sim, Checker::Loom, Checker::Threads];

#[derive(clap::Args)]
pub struct Args {
    /// The algorithm, as `waitless list` or `waitless list --broken` names it
    #[arg(value_name = "NAME", value_parser = names::checkable)]
    algorithm: (&'static str, Checks),

    /// Use only this checker [default: sim, loom and threads in turn, until one finds a violation]
    #[arg(long, value_parser = names::one_of(Checker::ALL, Checker::name))]
    checker: Option<Checker>,

    /// Show the violation that a report's token stands for
    #[arg(long, value_name = "TOKEN", conflicts_with = "checker")]
    replay: Option<Token>,

    /// Find the weakest ordering of each access and fence with which the scenarios still hold, under weak-sim
    #[arg(long, conflicts_with_all = ["replay", "html"])]
    orderings: bool,

    /// The most processes in a scenario under weak-sim [default: 3, or 2 where 3 are slow]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(1..))]
    processes: Option<u8>,

    /// The most calls in a scenario under weak-sim, though each process keeps one [default: all, unless that is slow]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(1..))]
    calls: Option<u8>,

    /// Also write a violation to this file, as a timeline
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,

    /// The most time for each checker, or for each search of --orderings, in seconds or with a unit, as in 500ms
    #[arg(long, value_name = "TIME", default_value = "60", value_parser = seconds)]
    time_limit: Duration,

    /// The most memory for the states that a search has seen, as a number of MiB
    #[arg(long, value_name = "MIB", default_value_t = 1024, value_parser = clap::value_parser!(u32).range(1..))]
    memory_limit: u32,
}

fn seconds(typed: &str) -> Result<Duration, &'static str> {
    let duration = typed.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    duration
        .or_else(|| humantime::parse_duration(typed).ok())
        .filter(|duration| !duration.is_zero())
        .ok_or("it must be a number of seconds above 0 and below 1e19, or a time such as 500ms")
}

pub fn run(args: &Args) -> anyhow::Result<Output> {
    let (name, checks) = args.algorithm;
    let checks = args.processes.map_or(checks, |most| checks.weak_sim_processes(most.into()));
    let checks = args.calls.map_or(checks, |most| checks.weak_sim_calls(most.into()));
    let budget = Budget::new()
        .time_limit(args.time_limit)
        .memory_limit((args.memory_limit as usize).saturating_mul(1 << 20));
    let only = args.replay.as_ref().map(Token::checker).or(args.checker);
    if args.orderings {
        ensure!(
            only.is_none_or(|checker| checker == Checker::WeakSim),
            "--orderings needs the checker weak-sim"
        );
        return orderings(name, checks, budget);
    }
    ensure!(
        only == Some(Checker::WeakSim) || (args.processes.is_none() && args.calls.is_none()),
        "--processes and --calls need --checker weak-sim or --orderings"
    );
    let checkers = only.as_ref().map_or(DEFAULT_CHECKERS, std::slice::from_ref);

    let bar = progress(checkers.len());
    let (mut text, mut results, mut status) = (String::new(), Vec::new(), Status::Success);
    for &checker in checkers {
        bar.set_message(checker.name());
        let verdict = match args.replay.clone() {
            Some(token) => checks.replay(token, budget),
            None => checks.run(checker, budget),
        };
        let verdict = verdict.context(name)?;
        bar.inc(1);
        text += &format!("{name}, {checker}: {verdict}\n");
        results.push(as_json(checker, &verdict));
        match verdict {
            Verdict::Holds(_) => {}
            Verdict::Unknown(unknown) => {
                status = Status::Unknown;
                text += advice(unknown.kind());
            }
            Verdict::Violated(counterexample) => {
                status = Status::Violated;
                if let Some(path) = &args.html {
                    std::fs::write(path, counterexample.to_html())
                        .with_context(|| format!("{} cannot be written", path.display()))
                        // The search may have been long, so its result is not lost.
                        .inspect_err(|_| _ = write!(io::stderr(), "{text}"))?;
                }
                break;
            }
        }
    }
    let json =
        json!({ "format": FORMAT, "algorithm": name, "verdict": word(status), "checks": results });
    Ok(Output { text, json, status })
}

/// A verdict's own advice is for users of the library.
fn advice(kind: UnknownKind) -> &'static str {
    match kind {
        UnknownKind::Time => "From the command, raise --time-limit.\n",
        UnknownKind::Memory => "From the command, raise --memory-limit.\n",
        _ => "",
    }
}

fn orderings(name: &str, checks: Checks, budget: Budget) -> anyhow::Result<Output> {
    let bar = progress(1);
    bar.set_message("orderings");
    let orderings = checks.orderings(budget).with_context(|| name.to_owned())?;
    let unknown = match &orderings.verdict {
        Verdict::Unknown(unknown) => Some(unknown),
        _ => orderings.needs.iter().find_map(|need| Some(&need.undecided.as_ref()?.1)),
    };
    let (status, advice) = match (&orderings.verdict, unknown) {
        (Verdict::Violated(_), _) => (Status::Violated, ""),
        (_, Some(unknown)) => (Status::Unknown, advice(unknown.kind())),
        (_, None) => (Status::Success, ""),
    };
    let json = json!({
        "format": FORMAT,
        "algorithm": name,
        "verdict": word(status),
        "checks": [as_json(Checker::WeakSim, &orderings.verdict)],
        "orderings": orderings.needs.iter().map(need_json).collect::<Value>(),
    });
    Ok(Output {
        text: format!("{name}, {}: {orderings}\n{advice}", Checker::WeakSim),
        json,
        status,
    })
}

fn need_json(need: &Need) -> Value {
    let name = |value: &dyn Debug| format!("{value:?}");
    json!({
        "source": file_and_line(need.site.location()),
        "operation": name(&need.site.operation()),
        "register": need.site.register(),
        "written": name(&need.site.ordering()),
        "alone": name(&need.alone),
        "together": name(&need.together),
        "too_weak": need.too_weak.as_ref().map(|(ordering, found)| json!({ "ordering": name(ordering), "counterexample": counterexample_json(found) })),
        "undecided": need.undecided.as_ref().map(|(ordering, unknown)| json!({ "ordering": name(ordering), "reason": unknown.to_string() })),
    })
}

fn file_and_line(source: &Location<'_>) -> String {
    format!("{}:{}", source.file(), source.line())
}

fn word(status: Status) -> &'static str {
    match status {
        Status::Success => "holds",
        Status::Violated => "violated",
        Status::Unknown | Status::BadUsage => "unknown",
    }
}

fn coverage_json(coverage: &Coverage) -> Value {
    let (method, preemptions, depth, draws) = match coverage.method {
        Method::Exhaustive { preemptions: None, depth: None, draws: None, .. } => {
            ("exhaustive", None, None, None)
        }
        Method::Exhaustive { preemptions, depth, draws, .. } => {
            ("bounded", preemptions, depth, draws)
        }
        Method::Sampled { depth, .. } => ("sampled", None, depth, None),
        _ => ("replayed", None, None, None),
    };
    json!({
        "sentence": coverage.to_string(),
        "properties": coverage.properties.iter().map(|property| property.name()).collect::<Value>(),
        "method": method,
        "preemptions": preemptions,
        "depth": depth,
        "draws": draws,
        "caveats": coverage.caveats.iter().map(|caveat| caveat.name()).collect::<Value>(),
        "scenarios": coverage.scenarios,
        "processes": coverage.processes,
        "calls": coverage.calls,
        "crashes": coverage.crashes,
        "executions": coverage.executions,
        "cut_off": coverage.cut_off,
        "graphs": coverage.graphs.map(|graphs| json!({ "states": graphs.states, "processes": graphs.processes, "endless": graphs.is_endless })),
        "max_steps": coverage.max_steps.iter().cloned().collect::<Value>(),
    })
}

fn as_json(checker: Checker, verdict: &Verdict) -> Value {
    let checker = checker.name();
    match verdict {
        Verdict::Holds(coverage) => {
            json!({ "checker": checker, "verdict": word(Status::Success), "coverage": coverage_json(coverage) })
        }
        Verdict::Unknown(unknown) => {
            json!({ "checker": checker, "verdict": word(Status::Unknown), "kind": unknown.kind().name(), "reason": unknown.to_string() })
        }
        Verdict::Violated(found) => {
            json!({ "checker": checker, "verdict": word(Status::Violated), "counterexample": counterexample_json(found) })
        }
    }
}

fn counterexample_json(found: &Counterexample) -> Value {
    let row = |row: &Row| {
        json!({
            "process": row.process.index(),
            "kind": row.kind.name(),
            "text": row.text,
            "source": row.source.map(file_and_line),
            "reads_from": row.reads_from,
            "why_stale": row.why_stale,
            "blamed": row.is_blamed,
        })
    };
    json!({
        "property": found.property().name(),
        "sentence": found.sentence(),
        "calls": found.calls(),
        "token": found.token().map(ToString::to_string),
        "loop_start": found.loop_start(),
        "notes": found.notes(),
        "rows": found.rows().iter().map(row).collect::<Value>(),
    })
}
