//! The results of `waitless bench` as a table, JSON and CSV.

use serde_json::{Value, json};
use waitless::cost::{Events, OperationCosts, Samples, Spread};

use super::{Args, Row, Skipped};
use crate::machine::Machine;
use crate::output::Column::{Number, Text};
use crate::output::{csv, table};
use crate::timings::{PERCENTILES, disturbance_warning, nanos_at, spread_json, with_samples};

const FORMAT: u32 = 1;

pub(super) struct Results<'a> {
    pub(super) args: &'a Args,
    pub(super) machine: Machine,
    pub(super) rows: Vec<Row>,
    pub(super) skipped: Vec<Skipped>,
}

impl Row {
    fn operation(&self) -> &'static str {
        self.case.operation.unwrap_or("mixed")
    }

    /// Ours, and then each peer's with our ratio to it.
    fn contenders(&self) -> impl Iterator<Item = (&Samples, Option<Spread>)> {
        let peers = self.peers.iter().map(|peer| (peer, Some(self.ours.ratio_to(peer))));
        [(&self.ours, None)].into_iter().chain(peers)
    }

    fn has_fewer_timed_than_a_peer(&self) -> bool {
        self.peers.iter().any(|peer| peer.timed_threads() > self.ours.timed_threads())
    }

    fn solo_max(&self) -> Option<[u64; 3]> {
        self.alone.map(|OperationCosts { steps, fences, rmw, .. }| [steps.max, fences.max, rmw.max])
    }

    fn as_json(&self) -> Value {
        let peer = |peer: &Samples| {
            with_samples(
                json!({ "contender": peer.name(), "ratio": spread_json(self.ours.ratio_to(peer)) }),
                peer,
            )
        };
        let fields = json!({
            "algorithm": self.case.entry.name,
            "operation": self.operation(),
            "processes": self.case.processes,
            "threads": self.case.threads,
            "solo_max": self.solo_max().map(|[steps, fences, rmw]| json!({ "steps": steps, "fences": fences, "rmw": rmw })),
        });
        let mut fields = with_samples(fields, &self.ours);
        fields["peers"] = self.peers.iter().map(peer).collect();
        fields
    }

    fn cells(&self, samples: &Samples, ratio: Option<Spread>) -> [String; 18] {
        let ours = |cell: String| if ratio.is_none() { cell } else { String::new() };
        let decimals = |value: Option<f64>, places: usize| {
            value.map(|value| format!("{value:.places$}")).unwrap_or_default()
        };
        let [steps, fences, rmw] = self
            .solo_max()
            .map(|counts| counts.map(|count| ours(count.to_string())))
            .unwrap_or_default();
        let at = |percent| {
            samples
                .latency()
                .map(|latency| nanos_at(latency, percent).to_string())
                .unwrap_or_default()
        };
        [
            format!("{}{}", if ratio.is_some() { "  " } else { "" }, samples.name()),
            ours(self.operation().to_owned()),
            ours(self.case.processes.to_string()),
            match samples.timed_threads() {
                timed if timed < self.case.threads => format!("{timed} of {}", self.case.threads),
                all => all.to_string(),
            },
            steps,
            fences,
            rmw,
            decimals(Some(samples.nanos().median), 1),
            decimals(ratio.map(|ratio| ratio.median), 2),
            ratio.map(|ratio| format!("{:.2}-{:.2}", ratio.low, ratio.high)).unwrap_or_default(),
            decimals(samples.fairness(), 2),
            at(50.0),
            at(99.0),
            at(99.9),
            at(99.99),
            at(100.0),
            decimals(samples.events().map(|events| events.cycles), 1),
            decimals(samples.events().map(|events| events.cache_misses), 2),
        ]
    }
}

impl Results<'_> {
    pub(super) fn reasons(&self) -> Vec<&str> {
        let mut reasons: Vec<_> = self.skipped.iter().map(|skip| skip.reason.as_str()).collect();
        reasons.dedup();
        reasons
    }

    pub(super) fn as_table(&self) -> String {
        let titles = [
            "algorithm",
            "operation",
            "n",
            "threads",
            "steps",
            "fences",
            "rmw",
            "ns",
            "ratio",
            "spread",
            "fairness",
            "p50",
            "p99",
            "p99.9",
            "p99.99",
            "max",
            "cycles",
            "misses",
        ];
        let columns =
            std::array::from_fn(|i| if i < 2 { Text(titles[i]) } else { Number(titles[i]) });
        let cells = self
            .rows
            .iter()
            .flat_map(|row| row.contenders().map(|(samples, ratio)| row.cells(samples, ratio)));
        let Args { samples, duration, seed, .. } = self.args;
        let mut text = format!(
            "{}\n\
             Steps, fences and read-modify-writes (rmw) are the most for one operation alone, with n slots.\n\
             ns is wall time over all timed operations: the median of {samples} interleaved runs of {duration:?}.\n\
             A peer's ratio is our time over its own, and the spread holds the middle half of those ratios.\n\
             Fairness is the slowest thread's operations over the fastest's. Percentiles are in ns, with a clock reading.\n\
             Measured on {}, with seed {seed}.\n",
            table(columns, cells),
            self.machine,
        );
        text += &self.load();
        if self.rows.iter().any(Row::has_fewer_timed_than_a_peer) {
            text += "Where only some of our threads can perform an operation, as in 1 of 2, all of the peer's do. --one-reader evens that out.\n";
        }
        let unpinned =
            self.rows.iter().filter(|row| !row.ours.is_pinned()).map(|row| row.case.threads);
        text += &match unpinned.min() {
            None => "Threads were pinned to cores.\n".to_owned(),
            Some(threads) if threads > self.machine.cores => {
                format!("From {threads} up, threads outnumbered cores and were not pinned.\n")
            }
            Some(_) => "Threads could not be pinned to cores.\n".to_owned(),
        };
        text.extend(
            Events::why_unavailable()
                .map(|reason| format!("No cycles or cache misses: {reason}.\n")),
        );
        let warnings = [disturbance_warning(self.disturbed()), self.machine.warning()];
        text.extend(warnings.into_iter().flatten().map(|warning| warning + "\n"));
        text.extend(self.reasons().iter().map(|reason| format!("Skipped: {reason}.\n")));
        text
    }

    fn disturbed(&self) -> impl Iterator<Item = String> {
        let is_disturbed = |row: &&Row| row.contenders().any(|(samples, _)| samples.is_disturbed());
        self.rows.iter().filter(is_disturbed).map(|row| {
            format!("{} {} on {}", row.case.entry.name, row.operation(), row.case.threads)
        })
    }

    /// A line, unless the settings are the plain ones.
    fn load(&self) -> String {
        let Args { inside, outside, reads, one_reader, stall, .. } = self.args;
        let parts = [
            (!inside.is_zero()).then(|| format!("{inside:?} of work in a critical section")),
            (!outside.is_zero()).then(|| format!("{outside:?} of work after each operation")),
            reads.map(|percent| format!("{percent}% reads")),
            one_reader.then(|| "one thread reading while the others write".to_owned()),
            stall.map(|stall| format!("one writer stalled for {stall:?} at a time, and not timed")),
        ];
        let parts: Vec<_> = parts.into_iter().flatten().collect();
        if parts.is_empty() { String::new() } else { format!("With {}.\n", parts.join("; ")) }
    }

    fn settings(&self) -> Value {
        let args = self.args;
        let nanos = |time: std::time::Duration| time.as_nanos() as u64;
        json!({
            "samples": args.samples,
            "seed": args.seed,
            "duration_ns": nanos(args.duration),
            "inside_ns": nanos(args.inside),
            "outside_ns": nanos(args.outside),
            "stall_ns": args.stall.map(nanos),
            "reads_percent": args.reads,
            "one_reader": args.one_reader,
        })
    }

    pub(super) fn as_json(&self) -> Value {
        let skip = |skip: &Skipped| json!({ "algorithm": skip.algorithm, "threads": skip.threads, "reason": skip.reason });
        json!({
            "format": FORMAT,
            "machine": self.machine.as_json(),
            "settings": self.settings(),
            "results": self.rows.iter().map(Row::as_json).collect::<Value>(),
            "skipped": self.skipped.iter().map(skip).collect::<Value>(),
        })
    }

    /// A line for each contender, which stands on its own.
    pub(super) fn as_csv(&self) -> anyhow::Result<String> {
        csv(self.rows.iter().flat_map(|row| {
            row.contenders().map(move |(samples, ratio)| self.csv_fields(row, samples, ratio))
        }))
    }

    fn csv_fields(
        &self,
        row: &Row,
        samples: &Samples,
        ratio: Option<Spread>,
    ) -> serde_json::Map<String, Value> {
        let solo_max =
            |index: usize| row.solo_max().filter(|_| ratio.is_none()).map(|counts| counts[index]);
        let mut own = json!({
            "format": FORMAT,
            "algorithm": row.case.entry.name,
            "operation": row.operation(),
            "processes": row.case.processes,
            "threads": row.case.threads,
            "contender": samples.name(),
            "timed_threads": samples.timed_threads(),
            "steps": solo_max(0),
            "fences": solo_max(1),
            "rmw": solo_max(2),
            "ns": samples.nanos().median,
            "ratio": ratio.map(|ratio| ratio.median),
            "ratio_low": ratio.map(|ratio| ratio.low),
            "ratio_high": ratio.map(|ratio| ratio.high),
            "fairness": samples.fairness(),
            "pinned": samples.is_pinned(),
            "cycles": samples.events().map(|events| events.cycles),
            "cache_misses": samples.events().map(|events| events.cache_misses),
        });
        for (name, percent) in PERCENTILES {
            own[format!("{name}_ns")] =
                samples.latency().map(|latency| nanos_at(latency, percent)).into();
        }
        let added = json!({ "disturbed": samples.is_disturbed() });
        let objects = [own, self.settings(), self.machine.as_json(), added];
        objects.iter().filter_map(Value::as_object).flat_map(Clone::clone).collect()
    }
}
