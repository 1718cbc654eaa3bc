//! One chart of every platform and library, against the budget.

use pqmesh_measurement::{Algorithm, Operation};
use pqmesh_profile::{Across, Choice, Dataset, Matrix, Statistic};

use super::{Contents, Page, distinct_names};
use crate::answer::{Verdicts, budget_text, duration};
use crate::chart::{Chart, Kind};

/// More platforms than this get no colours of their own.
const MAX_COLOURS: usize = 7;

/// The mean time of a verify and a sign together.
struct Dot {
    algorithm: Algorithm,
    library: String,
    platform: String,
    ms: f64,
}

pub(super) fn add(report: &Contents, page: &mut Page) {
    let Some(results) = report.results else {
        return;
    };
    let verdicts = Verdicts::new(results.verdicts());
    let dots = dots(&verdicts, report.dataset);

    let mut chart = chart(&dots, verdicts.platforms.len());
    let budget = verdicts.tightest_budget();
    if let Some((route, budget)) = budget {
        let label = format!("budget of {route}: {}", budget_text(budget));
        chart = chart.rule(budget.ms, &label);
    }
    page.main_chart(chart, finding(&dots, &verdicts));
}

/// What was simulated, and the same algorithms with the platforms' other libraries.
fn dots(verdicts: &Verdicts, dataset: &Dataset) -> Vec<Dot> {
    let choice = Choice::default();
    let matrix = Matrix::of(dataset, &choice, Statistic::Mean, Across::Platforms);

    let mut dots = Vec::new();
    for row in &verdicts.all {
        dots.push(Dot {
            algorithm: row.subject.algorithm.clone(),
            library: row.subject.provenance.library(),
            platform: row.subject.profile.clone(),
            ms: row.verify_and_sign_ms,
        });
    }
    dots.extend(measured(&matrix).into_iter().filter(|dot| {
        verdicts.algorithms.contains(&dot.algorithm.name())
            && verdicts.platforms.contains(&dot.platform.as_str())
    }));

    // The sort is stable, so what was simulated stays.
    dots.sort_by_cached_key(Dot::place);
    dots.dedup_by_key(|dot| dot.place());

    for dot in &mut dots {
        if let Some(build) = build_label(dot, &matrix) {
            dot.library = format!("{} {build}", dot.library);
        }
    }
    dots
}

/// What to add to the name of a dot's library, if that comes in several builds.
fn build_label<'a>(dot: &Dot, matrix: &Matrix<'a>) -> Option<&'a str> {
    let keys: Vec<_> = matrix
        .rows
        .iter()
        .filter(|row| *row.algorithm == dot.algorithm && row.group == dot.library)
        .filter(|row| matches!(row.operation, Operation::Sign | Operation::Verify))
        .filter_map(|row| row.cells.get(dot.platform.as_str()))
        .map(|cell| &cell.merged.key)
        .collect();
    let key = *keys.first().filter(|key| matrix.builds.are_mixed(key))?;

    let is_one_build = keys.iter().all(|other| other.build == key.build);
    let version = matrix.builds.telling_version(key).filter(|_| is_one_build);
    Some(version.unwrap_or("(mixed builds)"))
}

impl Dot {
    fn place(&self) -> (Algorithm, String, String) {
        let algorithm = self.algorithm.clone();
        (algorithm, self.library.clone(), self.platform.clone())
    }
}

/// Every library that both signed and verified.
fn measured(matrix: &Matrix) -> Vec<Dot> {
    let rows = &matrix.rows;

    let mut dots = Vec::new();
    for signing in rows.iter().filter(|row| row.operation == Operation::Sign) {
        let wanted = (signing.algorithm, Operation::Verify, signing.group);
        let verifying = rows
            .iter()
            .find(|row| (row.algorithm, row.operation, row.group) == wanted);

        for platform in &matrix.columns {
            let verify_ns = verifying.and_then(|row| row.time_ns(platform));
            if let Some((sign_ns, verify_ns)) = signing.time_ns(platform).zip(verify_ns) {
                dots.push(Dot {
                    algorithm: signing.algorithm.clone(),
                    library: signing.group.into(),
                    platform: (*platform).into(),
                    ms: (sign_ns + verify_ns) / 1e6,
                });
            }
        }
    }
    dots
}

fn chart(dots: &[Dot], platform_count: usize) -> Chart {
    let title = match platform_count {
        ..=MAX_COLOURS => "A verify and a sign, by platform and library",
        _ => "A verify and a sign, by library, with a dot for each platform",
    };

    let mut chart = Chart::new(Kind::Dots, title, "", "mean time (ms)").logarithmic();
    for dot in dots {
        let algorithm = dot.algorithm.name();
        let with_library = format!("{algorithm}, {}", dot.library);
        match platform_count {
            1 => chart.add_value(algorithm, &dot.library, dot.ms),
            ..=MAX_COLOURS => chart.add_value(&with_library, &dot.platform, dot.ms),
            _ => chart.add_value(&with_library, "", dot.ms),
        }
    }
    chart
}

fn finding(dots: &[Dot], verdicts: &Verdicts) -> String {
    let Some((_, budget)) = verdicts.tightest_budget() else {
        return "No signing time is short enough for the deadlines".into();
    };
    let limit = if budget.is_settled() {
        format!("the budget of {}", duration(budget.ms))
    } else {
        format!("the {} that are known to pass", duration(budget.ms))
    };

    let over = dots.iter().filter(|dot| dot.ms > budget.ms);
    match distinct_names(over.map(|dot| dot.algorithm.name()))[..] {
        [] if verdicts.failures().next().is_some() => {
            format!("No mean time exceeds {limit}, but not every algorithm passes")
        }
        [] => format!("Every algorithm is within {limit}"),
        [only] => format!("{only} exceeds {limit}"),
        [first, second] => format!("{first} and {second} exceed {limit}"),
        ref many => format!("{} algorithms exceed {limit}", many.len()),
    }
}
