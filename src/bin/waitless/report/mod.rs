//! `waitless report`.

mod chart;
mod costs;
mod page;
mod prediction;
mod probes;
mod tails;
mod times;

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::Context;
use serde_json::{Value, json};
use waitless::catalog::{Entry, Family};
use waitless::process::MAX_PROCESSES;

use crate::machine::Machine;
use crate::names;
use crate::output::{Output, progress};
use crate::timings::disturbance_warning;

const FORMAT: u32 = 1;

#[derive(clap::Args)]
pub struct Args {
    /// The algorithms, as `waitless list` names them [default: all]
    #[arg(value_name = "NAME", value_parser = names::algorithm)]
    algorithms: Vec<&'static Entry>,

    /// The folder for index.html and data.json. It is made if need be, and those two files are replaced
    #[arg(long, value_name = "DIR")]
    out: PathBuf,

    /// The most processes to simulate
    #[arg(long, value_name = "N", default_value_t = 1024, value_parser = clap::value_parser!(u16).range(2..=MAX_PROCESSES as i64))]
    max_processes: u16,

    /// Seeds the simulator
    #[arg(long, value_name = "S", default_value_t = 1)]
    seed: u64,
}

struct Chapter {
    family: Family,
    costs: Vec<costs::Curves>,
    times: Vec<times::Scaling>,
    tails: Vec<tails::Tails>,
}

struct Report {
    machine: Machine,
    seed: u64,
    chapters: Vec<Chapter>,
    /// `None` with one core, or if no sample was steady.
    prediction: Option<prediction::Prediction>,
}

/// A family's members name their operations alike, but some have only the first.
fn operations_of(members: &[&'static Entry]) -> impl Iterator<Item = &'static str> {
    let fullest = members.iter().max_by_key(|entry| entry.operations().count());
    fullest.into_iter().flat_map(|entry| entry.operations())
}

fn having(operation: &str, members: &[&'static Entry]) -> impl Iterator<Item = &'static Entry> {
    members.iter().copied().filter(move |entry| entry.operations().any(|known| known == operation))
}

fn measure(args: &Args) -> anyhow::Result<Report> {
    let (machine, entries) = (Machine::this_one(), names::or_all(&args.algorithms));
    // Each entry is simulated, timed, has its tails taken, and is predicted.
    let bar = progress(4 * entries.len());
    bar.set_message("simulating");
    let mut curves =
        costs::measure(&entries, args.max_processes.into(), args.seed, machine.cores, &bar)?;

    let mut chapters = Vec::new();
    for &family in Family::ALL {
        let members: Vec<_> =
            entries.iter().copied().filter(|entry| entry.family == family).collect();
        if !members.is_empty() {
            bar.set_message(format!("timing the {family} family"));
            let times = times::measure(&members, machine.cores)?;
            bar.inc(members.len() as u64);
            let tails = tails::measure(&members)?;
            bar.inc(members.len() as u64);
            let costs = curves.extract_if(.., |curves| curves.entry.family == family).collect();
            chapters.push(Chapter { family, costs, times, tails });
        }
    }
    bar.set_message("predicting");
    let prediction = prediction::measure(&entries, &bar)?;
    Ok(Report { machine, seed: args.seed, chapters, prediction })
}

impl Report {
    /// A line for each reason to doubt the times.
    fn warnings(&self) -> String {
        let times = self.chapters.iter().flat_map(|chapter| &chapter.times);
        let disturbed =
            disturbance_warning(BTreeSet::from_iter(times.flat_map(times::Scaling::disturbed)));
        self.machine.warning().into_iter().chain(disturbed).map(|line| line + "\n").collect()
    }

    fn as_json(&self) -> Value {
        let chapter = |chapter: &Chapter| {
            json!({
                "family": chapter.family.name(),
                "costs": chapter.costs.iter().map(costs::Curves::as_json).collect::<Value>(),
                "times": chapter.times.iter().map(|times| times.as_json(self.machine.cores)).collect::<Value>(),
                "tails": chapter.tails.iter().map(|tails| tails.as_json(self.machine.cores)).collect::<Value>(),
            })
        };
        json!({
            "format": FORMAT,
            "machine": self.machine.as_json(),
            "seed": self.seed,
            "families": self.chapters.iter().map(chapter).collect::<Value>(),
            "prediction": self.prediction.as_ref().map(prediction::Prediction::as_json),
        })
    }
}

/// Through a file beside it, so that a failure leaves an earlier report whole.
fn replace(path: &Path, contents: Option<&str>) -> anyhow::Result<()> {
    let draft = path.with_added_extension("part");
    anyhow::ensure!(!path.is_dir(), "cannot write {}: it is a folder", path.display());
    let written = fs::write(&draft, contents.unwrap_or_default());
    let placed =
        written.and_then(|()| if contents.is_some() { fs::rename(&draft, path) } else { Ok(()) });
    fs::remove_file(&draft).ok();
    placed.with_context(|| format!("cannot write {}", path.display()))
}

pub fn run(args: &Args) -> anyhow::Result<Output> {
    let [page, data] = ["index.html", "data.json"].map(|name| args.out.join(name));
    // Tried first, so that a bad folder costs no minutes.
    fs::create_dir_all(&args.out)
        .with_context(|| format!("cannot make the folder {}", args.out.display()))?;
    [&page, &data].into_iter().try_for_each(|path| replace(path, None))?;

    let report = measure(args)?;
    replace(&data, Some(&format!("{:#}\n", report.as_json())))?;
    replace(&page, Some(&page::render(&report)?))?;
    let (page, data) = (page.display().to_string(), data.display().to_string());
    Ok(Output::new(
        format!("Wrote {page} and {data}.\n{}", report.warnings()),
        json!({ "format": FORMAT, "page": page, "data": data }),
    ))
}
