//! The study `fit`: the tests, the candidate laws and their curves.

use pqmesh_table::{Builder, Output, Table};

use super::{note, output_of};
use crate::statistics::distributions::{self, Parametric};
use crate::statistics::goodness::Goodness;
use crate::statistics::quantile;
use crate::studies::fit::{CurvePoint, Fit, LatencyFit, SigningFit};
use crate::studies::highest;
use crate::tables::Tabulate;

impl Tabulate for Fit {
    fn output(&self) -> Output {
        let tables = [
            main_table(self),
            signing_table(&self.signing),
            candidates_table(&self.latencies),
            quantiles_table(&self.latencies),
            densities_table(&self.latencies),
        ];
        output_of(tables, self.sentence())
    }
}

impl Fit {
    fn sentence(&self) -> String {
        let winners: Vec<&str> = self
            .latencies
            .iter()
            .filter_map(LatencyFit::best_by_bic)
            .collect();
        let most_often = highest(&winners, |name| {
            let wins = winners.iter().filter(|other| other == name).count();
            Some(wins as f64)
        });
        let Some((best, wins)) = most_often else {
            return "No latency could be fitted.".into();
        };

        let tested: Vec<_> = self
            .latencies
            .iter()
            .filter_map(|fit| fit.lognormality.as_ref().ok())
            .collect();
        let by_ks = tested.iter().filter(|tests| tests.ks.rejects()).count();
        let by_ad = tested.iter().filter(|tests| tests.ad.rejects()).count();
        format!(
            "Of {} algorithms tested, Kolmogorov-Smirnov rejects a lognormal latency for {by_ks} \
             and Anderson-Darling for {by_ad}; the best law by BIC for {wins} is {best}.",
            tested.len()
        )
    }
}

fn main_table(fit: &Fit) -> Table {
    let title = format!("{}: is one day's latency lognormal?", fit.route);
    let table = Table::of("fit", title, &fit.latencies)
        .column("algorithm", |row| row.algorithm.name())
        .detail("samples", |row| row.sorted_ms.len());

    test_columns(table, |row| row.lognormality.as_ref().ok())
        .column("best_single_law", |row| row.best_single())
        .column("best_by_aic", |row| row.best_by_aic())
        .detail("best_by_bic", |row| row.best_by_bic())
        .detail("saturated", |row| row.sorted_ms.is_empty())
        .column("note", |row| note(&row.lognormality))
        .finish()
}

fn signing_table(fits: &[SigningFit]) -> Table {
    let title = "Are the measured signing times lognormal?";
    let table = Table::of("fit_signing", title, fits)
        .column("algorithm", |row| row.algorithm.name())
        .detail("samples", |row| row.latency.count());

    let table = test_columns(table, |row| row.lognormality.as_ref().ok())
        .column("measured_p99_us", |row| row.measured_p99_us())
        .column("lognormal_p99_us", |row| row.lognormal_p99_us())
        .column("route_p99_shift_ms", |row| row.route_p99_shift_ms)
        .column("note", |row| note(&row.lognormality))
        .finish();

    if fits.iter().any(SigningFit::is_measured) {
        table
    } else {
        table.into_detail()
    }
}

/// Adds the columns of the Kolmogorov-Smirnov and Anderson-Darling tests.
fn test_columns<R>(table: Builder<&R>, tests: fn(&R) -> Option<&Goodness>) -> Builder<&R> {
    table
        .column("ks", |row| Some(tests(row)?.ks.statistic))
        .detail("ks_critical", |row| Some(tests(row)?.ks.critical))
        .column("ks_rejects", |row| Some(tests(row)?.ks.rejects()))
        .column("ad", |row| Some(tests(row)?.ad.statistic))
        .detail("ad_critical", |row| Some(tests(row)?.ad.critical))
        .column("ad_rejects", |row| Some(tests(row)?.ad.rejects()))
}

fn candidates_table(days: &[LatencyFit]) -> Table {
    let title = "Each law, fitted to latencies in milliseconds";
    let rows = days.iter().flat_map(|day| {
        day.candidates
            .iter()
            .map(move |&(name, fit)| (day, name, fit))
    });

    Table::of("fit_laws", title, rows)
        .column("algorithm", |(day, ..)| day.algorithm.name())
        .column("law", |(_, name, _)| *name)
        .detail("log_likelihood", |(.., fit)| Some(fit.ok()?.log_likelihood))
        .column("aic", |(.., fit)| Some(fit.ok()?.aic))
        .column("bic", |(.., fit)| Some(fit.ok()?.bic))
        .column("delta_aic", |(day, _, fit)| {
            Some(fit.ok()?.aic - day.lowest_aic()?)
        })
        .column("p99_ms", |(.., fit)| fit.ok()?.distribution.quantile(0.99))
        .column("observed_p99_ms", |(day, ..)| {
            quantile(&day.sorted_ms, 0.99)
        })
        .detail("parameters", |(.., fit)| {
            Some(describe(fit.ok()?.distribution))
        })
        .column("note", |(.., fit)| note(fit))
        .finish()
        .into_detail()
}

/// Such as "shape=2.000000 scale=9.500000".
fn describe(distribution: Parametric) -> String {
    let parameters = distribution.parameters().into_iter();
    let pairs: Vec<_> = parameters
        .map(|(name, value)| format!("{name}={value:.6}"))
        .collect();
    pairs.join(" ")
}

fn quantiles_table(days: &[LatencyFit]) -> Table {
    let points = days
        .iter()
        .flat_map(|day| day.quantiles.iter().map(move |point| (day, point)));
    let table = Table::of("fit_quantiles", "Observed and fitted quantiles", points);
    curve_columns(table, "share", "ms")
}

fn densities_table(days: &[LatencyFit]) -> Table {
    let points = days
        .iter()
        .flat_map(|day| day.densities.iter().map(move |point| (day, point)));
    let table = Table::of("fit_density", "Observed and fitted densities", points);
    curve_columns(table, "latency_ms", "per_ms")
}

/// Adds the column `at`, the observed curve, and a column for each candidate, such as `gamma_ms`.
fn curve_columns(table: Builder<(&LatencyFit, &CurvePoint)>, at: &str, unit: &str) -> Table {
    let mut table = table
        .column("algorithm", |(day, _)| day.algorithm.name())
        .column(at, |(_, point)| point.at)
        .column(format!("observed_{unit}"), |(_, point)| point.observed);

    for (index, name) in distributions::candidate_names().enumerate() {
        let column = format!("{}_{unit}", name.to_lowercase().replace(' ', "_"));
        table = table.column(column, |(_, point)| point.fitted[index].1);
    }
    table.finish().into_detail()
}
