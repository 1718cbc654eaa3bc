//! One warning for each reason to distrust some measurements, however many they are.

use std::collections::{BTreeMap, BTreeSet};

use pqmesh_measurement::{Cause, Level};
use pqmesh_profile::{Dataset, Merged};

use crate::measurements::list_some;

/// The measurements that one cause lowers the grade of.
#[derive(Default)]
struct Affected<'a> {
    levels: BTreeSet<Level>,
    measurements: Vec<&'a Merged>,
}

pub(super) fn warnings(dataset: &Dataset) -> Vec<String> {
    let mut by_cause = BTreeMap::<Cause, Affected>::new();
    let mut by_assumed_cv = BTreeMap::<String, Vec<&Merged>>::new();
    for merged in &dataset.crypto {
        for concern in merged.grade.concerns() {
            let affected = by_cause.entry(concern.cause).or_default();
            affected.levels.insert(concern.level);
            affected.measurements.push(merged);
        }
        if let Some(cv) = merged.latency.assumed_cv() {
            let cv = format!("{cv:.2}");
            by_assumed_cv.entry(cv).or_default().push(merged);
        }
    }

    let mut warnings = Vec::new();
    for (cause, affected) in by_cause {
        warnings.push(lower_grade(cause, &affected));
    }
    for (cv, measurements) in by_assumed_cv {
        warnings.push(format!(
            "{}: no spread was given, so a CV of {cv} is assumed for {}; \
             measure it to know the tail",
            platforms(&measurements),
            subjects(&measurements)
        ));
    }
    warnings
}

fn lower_grade(cause: Cause, affected: &Affected) -> String {
    let measurements = &affected.measurements;
    let levels: Vec<_> = affected.levels.iter().map(|level| level.name()).collect();
    let mut warning = format!(
        "{}: {} ({}) for {}; {}",
        platforms(measurements),
        levels.join(" or "),
        cause.name(),
        subjects(measurements),
        cause.remedy()
    );

    if cause.cancels_in_turns() && measurements.iter().all(|merged| merged.took_turns()) {
        warning += ". This is about the times; for ratios within a campaign, see ratio_grade";
    }
    warning
}

fn platforms(measurements: &[&Merged]) -> String {
    let names = measurements.iter().map(|merged| merged.platform.clone());
    list_some(BTreeSet::from_iter(names))
}

fn subjects(measurements: &[&Merged]) -> String {
    crate::measurements::comparison::subjects(measurements.iter().copied())
}
