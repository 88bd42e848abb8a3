//! The forms that `bench` and `report` both give a contender's samples.

use std::borrow::Borrow;

use serde_json::{Value, json};
use waitless::cost::{Latency, Samples, Spread};

pub const PERCENTILES: [(&str, f64); 6] = [
    ("p50", 50.0),
    ("p90", 90.0),
    ("p99", 99.0),
    ("p99.9", 99.9),
    ("p99.99", 99.99),
    ("max", 100.0),
];

pub fn nanos_at(latency: &Latency, percent: f64) -> u64 {
    latency.percentile(percent).as_nanos().try_into().unwrap_or(u64::MAX)
}

pub fn spread_json(Spread { low, median, high, .. }: Spread) -> Value {
    json!({ "low": low, "median": median, "high": high })
}

pub fn latency_json(latency: &Latency) -> Value {
    let mut fields = json!({ "count": latency.count() });
    PERCENTILES
        .iter()
        .for_each(|&(name, percent)| fields[name] = nanos_at(latency, percent).into());
    fields
}

/// `fields`, with those of `samples` added.
pub fn with_samples(mut fields: Value, samples: &Samples) -> Value {
    fields["ns"] = samples.nanos().median.into();
    fields["ns_spread"] = spread_json(samples.nanos());
    fields["timed_threads"] = samples.timed_threads().into();
    fields["pinned"] = samples.is_pinned().into();
    fields["disturbed"] = samples.is_disturbed().into();
    fields["fairness"] = samples.fairness().into();
    fields["latency_ns"] = samples.latency().map(latency_json).into();
    fields["cycles"] = samples.events().map(|events| events.cycles).into();
    fields["cache_misses"] = samples.events().map(|events| events.cache_misses).into();
    fields
}

/// A sentence, if there are figures that are the machine's doing.
pub fn disturbance_warning(names: impl IntoIterator<Item: Borrow<str>>) -> Option<String> {
    let names = Vec::from_iter(names);
    (!names.is_empty()).then(|| {
        format!(
            "Do not trust the times of these, whose threads were kept off their cores in most runs, even when made again: {}.",
            names.join(", ")
        )
    })
}
