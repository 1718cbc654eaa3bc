//! Our counterpart of each figure that the paper publishes.

use std::collections::BTreeMap;
use std::fmt::Display;

use pqmesh_measurement::Error;

use crate::studies::context::{StudyContext, StudyError};
use crate::studies::cost::MigrationCost;
use crate::studies::degraded::Degraded;
use crate::studies::dilution::Dilution;
use crate::studies::effects::Effects;
use crate::studies::fit::Fit;
use crate::studies::growth::Growth;
use crate::studies::hndl::Exposure;
use crate::studies::hourly::Hourly;
use crate::studies::hsm::Hsm;
use crate::studies::network::Network;
use crate::studies::queue::Queue;
use crate::studies::seeds::Seeds;
use crate::studies::sizes::KeySizes;
use crate::studies::stress::Stress;
use crate::studies::tails::Tails;
use crate::studies::variance::Variance;
use crate::studies::{Case, Study, Trial};

/// The result of each study that the paper has figures for; `None` if it does not apply.
pub(super) struct OurResults {
    cost: Option<MigrationCost>,
    degraded: Option<Degraded>,
    dilution: Option<Dilution>,
    effects: Option<Effects>,
    exposure: Option<Exposure>,
    fit: Option<Fit>,
    growth: Option<Growth>,
    hourly: Option<Hourly>,
    hsm: Option<Hsm>,
    network: Option<Network>,
    queue: Option<Queue>,
    seeds: Option<Seeds>,
    sizes: Option<KeySizes>,
    stress: Option<Stress>,
    tails: Option<Tails>,
    variance: Option<Variance>,
}

impl OurResults {
    pub(super) fn of(context: &StudyContext) -> Result<Self, Error> {
        Ok(Self {
            cost: if_it_applies(context)?,
            degraded: if_it_applies(context)?,
            dilution: if_it_applies(context)?,
            effects: if_it_applies(context)?,
            exposure: if_it_applies(context)?,
            fit: if_it_applies(context)?,
            growth: if_it_applies(context)?,
            hourly: if_it_applies(context)?,
            hsm: if_it_applies(context)?,
            network: if_it_applies(context)?,
            queue: if_it_applies(context)?,
            seeds: if_it_applies(context)?,
            sizes: if_it_applies(context)?,
            stress: if_it_applies(context)?,
            tails: if_it_applies(context)?,
            variance: if_it_applies(context)?,
        })
    }

    /// The figure that the data file names; `None` if that case was not studied, or lacks it.
    pub(super) fn figure(
        &self,
        table: &str,
        column: &str,
        case: &BTreeMap<String, String>,
    ) -> Option<f64> {
        let wanted = &Wanted { column, case };
        let figure = match table {
            "cost" => cost(self.cost.as_ref()?, wanted),
            "degraded" => degraded(self.degraded.as_ref()?, wanted),
            "dilution" => dilution(self.dilution.as_ref()?, wanted),
            "dilution_platforms" => platform_dilution(self.dilution.as_ref()?, wanted),
            "effects" => effects(self.effects.as_ref()?, wanted),
            "fit" => fit(self.fit.as_ref()?, wanted),
            "growth" => growth(self.growth.as_ref()?, wanted),
            "hndl" => records(self.exposure.as_ref()?, wanted),
            "hndl_arrivals" => exposure(self.exposure.as_ref()?, wanted),
            "hourly" => hourly(self.hourly.as_ref()?, wanted),
            "hsm" => hsm(self.hsm.as_ref()?, wanted),
            "network_rtt" => round_trip(self.network.as_ref()?, wanted),
            "queue" => queue(self.queue.as_ref()?, wanted),
            "seeds" => seeds(self.seeds.as_ref()?, wanted),
            "sizes" => sizes(self.sizes.as_ref()?, wanted),
            "stress" => stress(self.stress.as_ref()?, wanted),
            "tails" => tails(self.tails.as_ref()?, wanted),
            "variance_origins" => origin(self.variance.as_ref()?, wanted),
            other => unknown(other),
        };
        figure.filter(|figure| figure.is_finite())
    }
}

fn if_it_applies<S: Study>(context: &StudyContext) -> Result<Option<S>, Error> {
    match context.result() {
        Ok(result) => Ok(Some(result)),
        Err(StudyError::Inapplicable(_)) => Ok(None),
        Err(StudyError::Failed(error)) => Err(error),
    }
}

/// Which figure of a study, and of which case.
struct Wanted<'a> {
    column: &'a str,
    /// Such as the algorithm and the year.
    case: &'a BTreeMap<String, String>,
}

impl Wanted<'_> {
    /// Whether the case may have that value for that property.
    fn allows(&self, property: &str, value: impl Display) -> bool {
        let wanted = self.case.get(property);
        wanted.is_none_or(|wanted| *wanted == value.to_string())
    }

    /// The first of the items with the wanted value for that property.
    fn find<'a, T, V: Display>(
        &self,
        items: impl IntoIterator<Item = &'a T>,
        property: &str,
        value: impl Fn(&'a T) -> V,
    ) -> Option<&'a T> {
        let mut items = items.into_iter();
        items.find(|item| self.allows(property, value(item)))
    }

    /// The trials of the wanted algorithm on the studied route.
    fn trials<'a, S>(&self, trials: &'a [Trial<S>]) -> impl Iterator<Item = &'a Trial<S>> {
        let studied = trials.iter().filter(|trial| trial.case.on_studied_route);
        studied.filter(|trial| self.allows("algorithm", &trial.case.algorithm))
    }
}

fn unknown(name: &str) -> ! {
    panic!("the built-in published.toml names {name}, which no study gives")
}

/// The figures that any case has.
fn of_case(case: &Case, wanted: &Wanted) -> Option<f64> {
    match wanted.column {
        "p50_ms" => case.p50_ms(),
        "p95_ms" => case.p95_ms(),
        "p99_ms" => case.p99_ms(),
        "delta_p99_ms" => case.delta_p99_ms(),
        "cdi" => case.cdi(),
        "cohens_d" => case.cohens_d(),
        "deadline_share" => case.deadline_share(),
        other => unknown(other),
    }
}

fn cost(study: &MigrationCost, wanted: &Wanted) -> Option<f64> {
    let phase = wanted.find(&study.phases, "year", |phase| phase.year)?;
    match wanted.column {
        "cost" => Some(phase.cost),
        "low_cost" => Some(phase.low_cost),
        "high_cost" => Some(phase.high_cost),
        other => unknown(other),
    }
}

fn degraded(study: &Degraded, wanted: &Wanted) -> Option<f64> {
    let trial = wanted.trials(&study.trials).next()?;
    match wanted.column {
        "normal_p99_ms" => trial.setting.case.p99_ms(),
        _ => of_case(&trial.case, wanted),
    }
}

fn dilution(study: &Dilution, wanted: &Wanted) -> Option<f64> {
    let cases = study.cases.iter();
    let on_route = cases.filter(|case| wanted.allows("route", &case.route));
    let case = wanted.find(on_route, "algorithm", |case| &case.algorithm)?;
    of_case(case, wanted)
}

fn platform_dilution(study: &Dilution, wanted: &Wanted) -> Option<f64> {
    let all = study.platforms.iter();
    let on_platform = all.filter(|one| wanted.allows("platform", &one.platform));
    let dilution = wanted.find(on_platform, "algorithm", |one| &one.algorithm)?;
    match wanted.column {
        "ratio" => dilution.ratio,
        "sign_p99_us" => Some(dilution.sign_p99_us),
        other => unknown(other),
    }
}

fn effects(study: &Effects, wanted: &Wanted) -> Option<f64> {
    let case = wanted.find(&study.cases, "algorithm", |case| &case.algorithm)?;
    match wanted.column {
        "unloaded_p99_ms" => study.unloaded_p99_ms(case),
        _ => of_case(case, wanted),
    }
}

fn fit(study: &Fit, wanted: &Wanted) -> Option<f64> {
    let fit = wanted.find(&study.latencies, "algorithm", |fit| &fit.algorithm)?;
    let tests = fit.lognormality.as_ref().ok()?;
    match wanted.column {
        "ks" => Some(tests.ks.statistic),
        "ad" => Some(tests.ad.statistic),
        other => unknown(other),
    }
}

fn growth(study: &Growth, wanted: &Wanted) -> Option<f64> {
    let trials = wanted.trials(&study.trials);
    let trial = wanted.find(trials, "year", |trial| trial.setting.year)?;
    match wanted.column {
        "per_day" => Some(trial.setting.payments_per_day.round()),
        _ => of_case(&trial.case, wanted),
    }
}

fn records(study: &Exposure, wanted: &Wanted) -> Option<f64> {
    let year = wanted.find(&study.years, "year", |year| year.year)?;
    match wanted.column {
        "records" => Some(year.records),
        other => unknown(other),
    }
}

fn exposure(study: &Exposure, wanted: &Wanted) -> Option<f64> {
    let arrival = wanted.find(&study.arrivals, "quantum_year", |arrival| arrival.year)?;
    match wanted.column {
        "exposed_records" => Some(arrival.exposed_records),
        "low_cost_per_year" => arrival.cost_per_year.map(|[low, _]| low),
        "high_cost_per_year" => arrival.cost_per_year.map(|[_, high]| high),
        other => unknown(other),
    }
}

fn hourly(study: &Hourly, wanted: &Wanted) -> Option<f64> {
    let day = wanted.find(&study.days, "algorithm", |day| &day.algorithm)?;
    match wanted.column {
        "saturated_hours" => Some(day.saturated_hours() as f64),
        "peak_utilisation" => Some(day.utilisations()[study.peak_hour]),
        other => unknown(other),
    }
}

fn hsm(study: &Hsm, wanted: &Wanted) -> Option<f64> {
    let trials = wanted.trials(&study.trials);
    let trial = wanted.find(trials, "tier", |trial| &trial.setting.name)?;
    of_case(&trial.case, wanted)
}

fn round_trip(study: &Network, wanted: &Wanted) -> Option<f64> {
    let trips = study.round_trips.iter();
    let outward = trips.filter(|trip| wanted.allows("from", &trip.from));
    let trip = wanted.find(outward, "to", |trip| &trip.to)?;
    match wanted.column {
        "measured_rtt_ms" => trip.measured_ms,
        other => unknown(other),
    }
}

fn queue(study: &Queue, wanted: &Wanted) -> Option<f64> {
    let point = wanted.find(&study.at_mean_rate, "algorithm", |point| &point.algorithm)?;
    match wanted.column {
        "utilisation" => Some(point.utilisation()),
        "stable_units" => Some(point.stable_units() as f64),
        "peak_stable_units" => Some(study.peak_stable_units(point) as f64),
        other => unknown(other),
    }
}

fn seeds(study: &Seeds, wanted: &Wanted) -> Option<f64> {
    let p99s = wanted.find(&study.across_seeds, "algorithm", |one| &one.algorithm)?;
    match wanted.column {
        "mean_p99_ms" => p99s.mean_ms(),
        other => unknown(other),
    }
}

fn sizes(study: &KeySizes, wanted: &Wanted) -> Option<f64> {
    let size = wanted.find(&study.algorithms, "algorithm", |size| &size.algorithm)?;
    match wanted.column {
        "public_key_bytes" => Some(size.bytes?.public_key as f64),
        "signature_bytes" => Some(size.bytes?.signature as f64),
        other => unknown(other),
    }
}

fn stress(study: &Stress, wanted: &Wanted) -> Option<f64> {
    let trials = wanted.trials(&study.trials);
    let trial = wanted.find(trials, "scenario", |trial| &trial.setting.name)?;
    of_case(&trial.case, wanted)
}

fn tails(study: &Tails, wanted: &Wanted) -> Option<f64> {
    let tail = wanted.find(&study.block_maxima, "algorithm", |tail| &tail.algorithm)?;
    let fit = tail.fitted()?;
    let estimate = match wanted.column {
        "shape" => fit.shape(),
        "p99_ms" => fit.exceeded_with(1e-2),
        "p999_ms" => fit.exceeded_with(1e-3),
        "p9999_ms" => fit.exceeded_with(1e-4),
        other => unknown(other),
    };
    estimate.value
}

fn origin(study: &Variance, wanted: &Wanted) -> Option<f64> {
    let origins = study.origins.iter();
    let own = origins.filter(|origin| wanted.allows("algorithm", &origin.algorithm));
    let origin = wanted.find(own, "origin", |origin| &origin.place)?;
    match wanted.column {
        "mean_ms" => Some(origin.mean_ms),
        other => unknown(other),
    }
}
