//! How much of the variation in latency is down to the algorithm, the scenario and the city of origin.

use std::collections::BTreeMap;

use pqmesh_table::{Output, Table};

use super::found;
use super::lab::{Change, Lab, Stop};
use crate::statistics::NoEstimate;
use crate::statistics::anova::{Term, main_effects};

/// The most payments that are taken of one algorithm in one scenario.
const MOST_PAYMENTS: usize = 10_000;

type Row = (&'static str, &'static str, Result<Term, NoEstimate>);

fn analyse<const N: usize>(of: &'static str, factors: [&'static str; N], values: &[([usize; N], f64)]) -> Vec<Row> {
    let terms = main_effects(values);
    let factors = factors.into_iter().chain(["residual"]).enumerate();
    factors.map(|(index, factor)| (of, factor, terms.as_ref().map(|terms| terms[index]).map_err(|no| *no))).collect()
}

pub(super) fn run(lab: &Lab) -> Result<Output, Stop> {
    lab.sampled_per_day()?;
    let (model, cases) = (lab.model, lab.cases(Change::Nothing)?);
    let stand_in_ms = lab.parameters.saturated_day_ms.unwrap_or(lab.route.deadline_ms);
    let (mut all_days, mut stable_days, mut payments) = (Vec::new(), Vec::new(), Vec::new());
    let cities: Vec<&String> = model.cities.keys().collect();
    let city_of = Vec::from_iter(model.institutions.iter().map(|bank| cities.partition_point(|c| **c < bank.city)));
    let scenarios = lab.inputs.settings.scenario.map_or(0..model.scenarios.len(), |only| only..only + 1);
    for (index, case) in cases.iter().enumerate() {
        let days = case.outcome.daily_ms.iter().zip(&case.run.scenarios);
        let days = days.map(|(day, &scenario)| ([index, scenario], day.map_or(stand_in_ms, |[.., p99]| p99)));
        all_days.extend(days.clone());
        if !case.is_saturated() {
            stable_days.extend(days);
            for scenario in scenarios.clone() {
                let day = lab.day(case.configuration, scenario)?.into_iter().take(MOST_PAYMENTS);
                payments.extend(day.map(|payment| ([index, scenario, city_of[payment.origin]], payment.latency_ms)));
            }
        }
    }
    let by_payment = analyse("each payment", ["algorithm", "scenario", "origin city"], &payments);
    let sentence = match by_payment.iter().map(|row| row.2.map(|term| 100.0 * term.share)).collect::<Vec<_>>()[..] {
        [Ok(algorithm), Ok(scenario), Ok(city), _] => format!(
            "Among algorithms that do not saturate, the city of origin explains {city:.1}% of the variance of a \
             payment's latency, the algorithm {algorithm:.1}% and the scenario {scenario:.1}%."
        ),
        _ => "The variance of a payment's latency could not be analysed.".into(),
    };
    let rows = [
        analyse("daily p99, without saturated", ["algorithm", "scenario"], &stable_days),
        analyse("daily p99, with saturated", ["algorithm", "scenario"], &all_days),
        by_payment,
    ];
    let failed = rows.iter().flatten().any(|row| row.2.is_err());
    let anova = Table::of("variance", format!("{}: analysis of variance", lab.route.name), rows.concat())
        .column("of", |row| row.0)
        .column("factor", |row| row.1)
        .detail("squares_ms2", |row| row.2.ok().map(|term| term.squares))
        .column("freedom", |row| row.2.ok().map(|term| term.freedom))
        .column("share", |row| row.2.ok().map(|term| term.share))
        .column("f", |row| row.2.ok()?.test.map(|(f, _)| f))
        .column("p", |row| row.2.ok()?.test.map(|(_, p)| p))
        .shown_if(failed, "note", |row| row.2.err().map(|reason| reason.to_string()));

    // The place after the last city stands for all but the hub's.
    let mut sums = BTreeMap::<(usize, usize), (u64, f64)>::new();
    for &([index, _, city], ms) in &payments {
        for place in [Some(city), (*cities[city] != model.hub_city).then_some(cities.len())].into_iter().flatten() {
            let sum = sums.entry((index, place)).or_default();
            *sum = (sum.0 + 1, sum.1 + ms);
        }
    }
    let place =
        |place: usize| cities.get(place).map_or_else(|| format!("outside {}", model.hub_city), |c| c.to_string());
    let origins = Table::of("variance_origins", "Mean latency by origin", sums)
        .column("algorithm", |((index, _), _)| cases[*index].algorithm())
        .column("origin", |((_, city), _)| place(*city))
        .column("payments", |(_, (count, _))| *count)
        .column("mean_ms", |(_, (count, sum))| sum / *count as f64);

    let mut output = found([anova.finish(), origins.finish().into_detail()], sentence);
    if all_days.len() > stable_days.len() {
        output.warn(format!(
            "a saturated day has no p99, so the analysis \"with saturated\" counts it as {stand_in_ms} ms: a \
             placeholder, on which those rows depend"
        ));
    }
    Ok(output)
}
