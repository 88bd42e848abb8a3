//! How well counts of RMRs and fences predict time.

use std::time::Duration;

use anyhow::Context;
use indicatif::ProgressBar;
use serde_json::{Value, json};
use waitless::catalog::{Entry, Family, Schedule};
use waitless::cost::{Experiment, Load, OperationCosts, Spread, Trial, Turns};

use super::chart::{Axis, Chart, Series, Stroke, palette};
use super::probes::{self, Prices};

const THREADS: usize = 2;
const SAMPLES: usize = 5;

/// What to charge a cache-line transfer for.
#[derive(Clone, Copy)]
pub(super) enum Model {
    Nothing,
    Registers,
    Lines,
}

impl Model {
    pub(super) const ALL: [Self; 3] = [Self::Nothing, Self::Registers, Self::Lines];

    pub(super) fn description(self) -> &'static str {
        match self {
            Self::Nothing => "fences alone",
            Self::Registers => "fences and RMRs by register",
            Self::Lines => "fences and RMRs by cache line",
        }
    }

    fn key(self) -> &'static str {
        match self {
            Self::Nothing => "fences",
            Self::Registers => "fences_and_rmr_cc",
            Self::Lines => "fences_and_rmr_line",
        }
    }
}

/// One algorithm's average operation.
pub(super) struct Case {
    pub(super) entry: &'static Entry,
    pub(super) word_accesses: f64,
    pub(super) fences: f64,
    pub(super) rmw: f64,
    pub(super) rmr_cc: f64,
    pub(super) rmr_line: f64,
    /// The nanoseconds that its thread spends on it.
    pub(super) measured: f64,
    /// The price of a transfer at the time.
    transfer: f64,
}

pub(super) struct Prediction {
    pub(super) prices: Prices,
    /// A virtual machine's cores can move about.
    pub(super) transfer: Spread,
    pub(super) cases: Vec<Case>,
}

fn case(entry: &'static Entry, probes: &mut Vec<Prices>) -> anyhow::Result<Case> {
    let experiment = Experiment::new(THREADS);
    let (report, lines) = (
        entry.cost(&experiment, Schedule::Solo)?,
        entry.count_transfers(&experiment, Turns::Solo)?,
    );
    let calls: u64 = report.operations().map(|(_, costs)| costs.count).sum();
    let mean = |of: &dyn Fn(&str, OperationCosts) -> f64| {
        report.operations().map(|(name, costs)| of(name, costs) * costs.count as f64).sum::<f64>()
            / calls as f64
    };
    let trial = Trial::new(THREADS).samples(SAMPLES).duration(Duration::from_millis(15));
    let before = probes::measure()?;
    let measured =
        trial.compare(&[entry.contender()], Load::Rounds)?[0].nanos().median * THREADS as f64;
    let after = probes::measure()?;
    probes.extend([before, after]);
    Ok(Case {
        entry,
        word_accesses: mean(&|_, costs| costs.word_accesses.mean),
        fences: mean(&|_, costs| costs.fences.mean),
        rmw: mean(&|_, costs| costs.rmw.mean),
        rmr_cc: mean(&|_, costs| costs.rmr_cc.mean),
        rmr_line: mean(&|name, _| lines[name].mean),
        measured,
        transfer: before.transfer.midpoint(after.transfer),
    })
}

pub(super) fn measure(entries: &[&'static Entry], bar: &ProgressBar) -> anyhow::Result<Prediction> {
    let (mut probes, mut cases) = (Vec::new(), Vec::new());
    for &entry in entries {
        cases.push(case(entry, &mut probes).context(entry.name)?);
        bar.inc(1);
    }
    let spread =
        |of: fn(&Prices) -> f64| Spread::of(probes.iter().map(of)).expect("there are probes");
    let [access, fence, rmw, transfer] =
        [spread(|p| p.access), spread(|p| p.fence), spread(|p| p.rmw), spread(|p| p.transfer)];
    let prices = Prices {
        access: access.median,
        fence: fence.median,
        rmw: rmw.median,
        transfer: transfer.median,
    };
    Ok(Prediction { prices, transfer, cases })
}

/// How far a model is out.
pub(super) struct Fit {
    /// The median factor between prediction and measurement, whichever is the larger.
    pub(super) factor: f64,
    pub(super) within_twice: usize,
    pub(super) too_high: usize,
}

impl Prediction {
    pub(super) fn predicted(&self, case: &Case, model: Model) -> f64 {
        let Prices { access, fence, rmw, .. } = self.prices;
        let transfers = match model {
            Model::Nothing => 0.0,
            Model::Registers => case.rmr_cc,
            Model::Lines => case.rmr_line,
        };
        case.word_accesses * access
            + case.fences * fence
            + case.rmw * rmw
            + transfers * case.transfer
    }

    pub(super) fn fit(&self, model: Model) -> Fit {
        let ratios = || self.cases.iter().map(|case| self.predicted(case, model) / case.measured);
        let factors = || ratios().map(|ratio| ratio.max(ratio.recip()));
        Fit {
            factor: Spread::of(factors()).map_or(f64::NAN, |spread| spread.median),
            within_twice: factors().filter(|&factor| factor <= 2.0).count(),
            too_high: ratios().filter(|&ratio| ratio > 2.0).count(),
        }
    }

    pub(super) fn chart(&self, model: Model, cores: usize) -> Chart {
        let dots = |(number, family): (usize, &Family)| {
            let cases = self.cases.iter().filter(|case| case.entry.family == *family);
            let points = cases.map(|case| (self.predicted(case, model), case.measured)).collect();
            Series {
                name: family.to_string(),
                color: palette(number),
                stroke: Stroke::Dots,
                points,
            }
        };
        let mut series: Vec<_> = Family::ALL.iter().enumerate().map(dots).collect();
        // The same for each model, so that the three can be compared.
        let all = self.cases.iter().flat_map(|case| {
            Model::ALL.map(|model| self.predicted(case, model)).into_iter().chain([case.measured])
        });
        let (least, most) = all
            .fold((f64::MAX, 0.0_f64), |(least, most), nanos| (least.min(nanos), most.max(nanos)));
        series.push(Series::reference(
            "an exact prediction".to_owned(),
            vec![(least, least), (most, most)],
        ));
        Chart {
            title: format!("Time predicted from {}", model.description()),
            source: format!(
                "Counts from taking turns; times from {THREADS} real threads on {cores} cores"
            ),
            x: Axis::times("predicted time"),
            y: Axis::times("measured time"),
            series,
        }
    }

    pub(super) fn as_json(&self) -> Value {
        let by_model = |of: &dyn Fn(Model) -> Value| {
            Model::ALL.map(|model| (model.key(), of(model))).into_iter().collect::<Value>()
        };
        let case = |case: &Case| {
            json!({
                "algorithm": case.entry.name,
                "word_accesses": case.word_accesses,
                "fences": case.fences,
                "rmw": case.rmw,
                "rmr_cc": case.rmr_cc,
                "rmr_line": case.rmr_line,
                "transfer_ns": case.transfer,
                "measured_ns": case.measured,
                "predicted_ns": by_model(&|model| self.predicted(case, model).into()),
            })
        };
        let Prices { access, fence, rmw, transfer } = self.prices;
        json!({
            "threads": THREADS,
            "prices_ns": { "access": access, "fence": fence, "rmw": rmw, "transfer": transfer },
            "median_factor": by_model(&|model| self.fit(model).factor.into()),
            "cases": self.cases.iter().map(case).collect::<Value>(),
        })
    }
}
