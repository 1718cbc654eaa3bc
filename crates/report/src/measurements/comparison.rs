//! Two sets of measurements side by side: ratios, and what differs in where they come from.

mod left_out;
mod provenance;
mod row_names;

use std::collections::BTreeSet;

use pqmesh_measurement::{Cause, Key, Level, build};
use pqmesh_profile::internal::{Builds, Gate, LeftOut, Outcome};
use pqmesh_profile::{Dataset, Merged, Pair};
use pqmesh_table::{Output, Table, known};

pub use self::row_names::row_names;
use super::{code_path, gaps, list_some};

/// The tables `comparison`, `provenance`, `left_out` and `gaps` for the named sides `a` and `b`,
/// whose `pairs` these are.
pub fn comparison(sides: [(&str, &Dataset); 2], pairs: &[Pair]) -> Output {
    gated_comparison(sides, pairs, None)
}

/// The same. With a gate, it also says how each row stands against that, and its warnings name
/// every row that was not checked.
pub fn gated_comparison(
    sides: [(&str, &Dataset); 2],
    pairs: &[Pair],
    gate: Option<Gate>,
) -> Output {
    let [(name_a, dataset_a), (name_b, dataset_b)] = sides;
    let left_out = LeftOut::all(dataset_a, dataset_b, pairs);

    let title = format!("B ({name_b}) against A ({name_a}): a ratio above 1 is slower");
    let mut output = Output::from(ratios(title, dataset_b, pairs, gate));
    output.tables.extend([
        provenance::table(dataset_a, dataset_b, pairs),
        left_out::table(&left_out).into_detail(),
        gaps(dataset_b),
    ]);

    output.warnings.extend(other_builds(pairs));
    warn_of_weak_pairs(&mut output, pairs);
    output
        .warnings
        .extend(left_out::warnings(sides, &left_out, gate.is_some()));

    let total = pairs.len();
    let slower = count_with(pairs, Verdict::Slower);
    let faster = count_with(pairs, Verdict::Faster);
    output.summary.push(format!(
        "At 95% confidence, {name_b} is slower than {name_a} in {slower} of {total} rows \
         and faster in {faster}."
    ));
    if let Some(gate) = gate {
        add_outcomes(&mut output, gate, dataset_b, pairs, left_out.len());
    }
    output
}

/// Counts the rows by how they stand against the gate, and names those that it cannot decide.
fn add_outcomes(output: &mut Output, gate: Gate, b: &Dataset, pairs: &[Pair], left_out: usize) {
    let with = |outcome| pairs.iter().filter(move |pair| gate.judge(pair) == outcome);
    let percent = gate.percent;

    output.summary.push(format!(
        "Rows against the limit of {percent}%: {} above it, {} within it, {} undecided, \
         {left_out} left out.",
        with(Outcome::Fails).count(),
        with(Outcome::Passes).count(),
        with(Outcome::Undecided).count(),
    ));

    let undecided = row_names(with(Outcome::Undecided).map(|pair| pair.b), b);
    if !undecided.is_empty() {
        output.warn(format!(
            "{}: undecided, since a slowdown of over {percent}% is neither shown nor ruled out; \
             add runs",
            undecided.join(", ")
        ));
    }
}

fn outcome_name(outcome: Outcome) -> &'static str {
    match outcome {
        Outcome::Passes => "passes",
        Outcome::Undecided => "undecided",
        Outcome::Fails => "fails",
    }
}

/// A warning for each provider whose build is not the same on both sides.
fn other_builds(pairs: &[Pair]) -> BTreeSet<String> {
    let changed = pairs.iter().filter(|pair| build_changed(pair));
    let keys = changed.clone().flat_map(|pair| [&pair.a.key, &pair.b.key]);
    let builds: Builds = keys.collect();

    let warnings = changed.map(|pair| {
        format!(
            "the build of {} changed: A has {}, and B has {}",
            pair.a.key.provider,
            builds.name(&pair.a.key),
            builds.name(&pair.b.key)
        )
    });
    warnings.collect()
}

fn build_changed(pair: &Pair) -> bool {
    pair.a.key.provider == pair.b.key.provider && pair.a.key.build != pair.b.key.build
}

fn ratios(title: String, dataset_b: &Dataset, pairs: &[Pair], gate: Option<Gate>) -> Table {
    let platforms_differ = pairs.iter().any(|p| p.a.platform != p.b.platform);
    let show_platform_b = platforms_differ && dataset_b.platforms().len() > 1;
    let providers_differ = pairs.iter().any(|p| p.a.key.provider != p.b.key.provider);
    let sizes_differ = pairs.iter().any(message_sizes_differ);
    let any_paced = pairs.iter().any(|p| p.a.key.pace_per_second.is_some());
    let any_paired = pairs.iter().any(|p| p.paired_runs > 0);
    let any_build_changed = pairs.iter().any(build_changed);
    let show_builds = only_builds_differ(pairs);

    Table::of("comparison", title, pairs)
        .key("platform_a", |p| p.a.platform.as_str())
        .shown_if(show_platform_b, "platform_b", |p| p.b.platform.as_str())
        .key("provider_a", |p| p.a.key.provider.as_str())
        .shown_if(providers_differ, "provider_b", |p| {
            p.b.key.provider.as_str()
        })
        .column("algorithm", |p| p.a.key.algorithm.name())
        .column("operation", |p| p.a.key.operation.name())
        .key("message_a_bytes", |p| p.a.key.message_bytes)
        .shown_if(sizes_differ, "message_b_bytes", |p| p.b.key.message_bytes)
        .key("concurrency", |p| p.a.key.concurrency)
        .shown_if(any_paced, "pace_per_second", |p| p.a.key.pace_per_second)
        .column("mean_a_us", |p| p.means_ns.0 / 1e3)
        .column("mean_b_us", |p| p.means_ns.1 / 1e3)
        .column("ratio", |p| p.ratio)
        .column("ratio_low", |p| p.interval.map(|(low, _)| low))
        .column("ratio_high", |p| p.interval.map(|(_, high)| high))
        .column("verdict", |p| Verdict::of(p).map(Verdict::name))
        .shown_if(gate.is_some(), "gate", |p| {
            gate.map(|gate| outcome_name(gate.judge(p)))
        })
        .column("grade", |p| grade(p))
        .shown_if(any_paired, "paired_runs", |p| p.paired_runs)
        .detail("runs_a", |p| p.a.run_means.count)
        .detail("runs_b", |p| p.b.run_means.count)
        .shown_if(any_build_changed, "build_changed", |p| build_changed(p))
        .shown_if(show_builds, "build_a", |p| known(&p.a.key.build))
        .shown_if(show_builds, "build_b", |p| known(&p.b.key.build))
        .finish()
}

/// Warns of each reason to doubt some of the ratios.
fn warn_of_weak_pairs(output: &mut Output, pairs: &[Pair]) {
    let single_run = "a side has a single run, so the interval rests on the spread within that \
        run and is too narrow; use --runs 3";
    warn_where(output, pairs, single_run, rests_on_one_run);

    let no_spread = "a side has no known spread, so there is no interval and no verdict";
    warn_where(output, pairs, no_spread, |pair| pair.interval.is_none());

    let other_sizes = "the message sizes differ, or one is not known";
    warn_where(output, pairs, other_sizes, message_sizes_differ);

    let mixed_code = pairs
        .iter()
        .filter(|pair| code_path::is_portable(pair.a) != code_path::is_portable(pair.b));
    output.warnings.extend(code_path::warning(
        mixed_code.flat_map(|pair| [pair.a, pair.b]),
    ));

    let all_causes: BTreeSet<_> = pairs.iter().flat_map(grade_causes).collect();
    for cause in all_causes {
        let lower_grade = format!("a lower grade ({}); {}", cause.name(), cause.remedy());
        warn_where(output, pairs, &lower_grade, |pair| {
            grade_causes(pair).contains(&cause)
        });
    }
}

/// Gives one warning that names the pairs to which it `applies`, if there are any.
fn warn_where(output: &mut Output, pairs: &[Pair], warning: &str, applies: impl Fn(&Pair) -> bool) {
    let affected = subjects(pairs.iter().filter(|pair| applies(pair)).map(|pair| pair.a));
    if !affected.is_empty() {
        output.warn(format!("{affected}: {warning}"));
    }
}

fn rests_on_one_run(pair: &Pair) -> bool {
    let runs = match pair.paired_runs {
        0 => pair.a.run_means.count.min(pair.b.run_means.count),
        paired => paired as u64,
    };
    pair.interval.is_some() && runs == 1
}

fn message_sizes_differ(pair: &Pair) -> bool {
    pair.a.key.message_bytes != pair.b.key.message_bytes
}

/// What lowers the grade of the ratio.
fn grade_causes(pair: &Pair) -> Vec<Cause> {
    let grade = pair.grade();
    grade
        .concerns()
        .iter()
        .map(|concern| concern.cause)
        .collect()
}

/// The algorithms and operations of some measurements, for a sentence.
pub fn subjects<'a>(measurements: impl Iterator<Item = &'a Merged>) -> String {
    let cells: BTreeSet<_> = measurements
        .map(|merged| (&merged.key.algorithm, merged.key.operation))
        .collect();
    list_some(
        cells
            .into_iter()
            .map(|(algorithm, operation)| format!("{algorithm} {operation}")),
    )
}

/// How B stands against A, at 95% confidence.
#[derive(Clone, Copy, PartialEq)]
enum Verdict {
    Slower,
    Faster,
    Unclear,
}

impl Verdict {
    /// `None` if the ratio has no interval.
    fn of(pair: &Pair) -> Option<Self> {
        if pair.interval.is_none() {
            None
        } else if pair.slower_by_over(0.0) {
            Some(Self::Slower)
        } else if pair.faster() {
            Some(Self::Faster)
        } else {
            Some(Self::Unclear)
        }
    }

    fn name(self) -> &'static str {
        match self {
            Self::Slower => "slower",
            Self::Faster => "faster",
            Self::Unclear => "unclear",
        }
    }
}

fn count_with(pairs: &[Pair], verdict: Verdict) -> usize {
    pairs
        .iter()
        .filter(|pair| Verdict::of(pair) == Some(verdict))
        .count()
}

/// It is good only if both sides are known to be.
fn grade(pair: &Pair) -> Option<&'static str> {
    let level = pair.grade().level();
    let both_known = [pair.a, pair.b]
        .iter()
        .all(|side| side.grade.label(side.source).is_some());
    (both_known || level > Level::Good).then(|| level.name())
}

/// Whether only their builds tell some rows apart.
fn only_builds_differ(pairs: &[Pair]) -> bool {
    let distinct: BTreeSet<_> = pairs
        .iter()
        .map(|pair| {
            (
                identity_without_build(pair.a),
                identity_without_build(pair.b),
            )
        })
        .collect();
    distinct.len() < pairs.len()
}

fn identity_without_build(merged: &Merged) -> (&str, Key) {
    let key = build!(Key {
        build: String::new(),
        ..merged.key.clone()
    });
    (&merged.platform, key)
}
