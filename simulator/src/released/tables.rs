//! The functions that compute a result and tabulate it in one call.

use std::collections::BTreeMap;

use pqmesh_measurement::Error;
use pqmesh_profile::Profile;
use pqmesh_table::Output;

use super::sentences;
use crate::rehearsal::{Ramp, RampComparison};
use crate::results::{
    CapacitySearch, EventSimulation, LibraryComparison, SampledSimulation, VerdictSettings,
};
use crate::tables::Tabulate;
use crate::{Model, Progress, Selection};

/// Runs the sampled engine on every route.
///
/// The tables are `latency`, `verdict`, `breakdown`, `pool_load`, `pool_hours`, `volume` and
/// `messages`. [`Output::typed`] gives the [`SampledResults`](crate::results::SampledResults) that
/// they were made from.
pub fn sampled(
    model: &Model,
    selection: &Selection,
    settings: &crate::sampled::Settings,
    progress: &Progress,
) -> Result<Output, Error> {
    let (model, selection) = with_the_callers_warnings(model, selection);
    let simulation = SampledSimulation::run(&model, &selection, settings, progress)?;
    let output = simulation.output();

    let mut results = simulation.results;
    results.timing_warnings = sentences(&simulation.timing_warnings);
    Ok(output.made_from(results))
}

/// Runs the event engine.
///
/// `profiles` holds those of the selection, and those that the model gives to single parties.
/// The tables are `latency`, `verdict`, `pools`, `hours`, `origins`, `pool_hours` and `messages`.
pub fn events(
    model: &Model,
    profiles: &[Profile],
    selection: &Selection,
    settings: &crate::events::Settings,
    progress: &Progress,
) -> Result<Output, Error> {
    let (model, selection) = with_the_callers_warnings(model, selection);
    Ok(EventSimulation::run(&model, profiles, &selection, settings, progress)?.output())
}

/// Plans capacity for a day of that scenario.
///
/// The tables are `capacity`, for the pool that each party has for all routes; `route_pools`, for
/// those that a route keeps to itself; and `totals`. [`Output::typed`] gives the
/// [`CapacityResults`](crate::results::CapacityResults) that they were made from.
pub fn capacity(
    model: &Model,
    profiles: &[Profile],
    selection: &Selection,
    scenario: usize,
    seed: u64,
    progress: &Progress,
) -> Result<Output, Error> {
    capacity_for(model, profiles, selection, Some(scenario), seed, progress)
}

/// The same as [`capacity`], but without a scenario it plans for each route's busiest day.
pub fn capacity_for(
    model: &Model,
    profiles: &[Profile],
    selection: &Selection,
    scenario: Option<usize>,
    seed: u64,
    progress: &Progress,
) -> Result<Output, Error> {
    let (model, selection) = with_the_callers_warnings(model, selection);
    let search = CapacitySearch::run(&model, profiles, &selection, scenario, seed, progress)?;
    let output = search.output();
    let title = search.title();

    let mut results = search.results;
    results.title = title;
    for plan in &mut results.plans {
        plan.infeasible = plan.obstacle.as_ref().map(ToString::to_string);
    }
    Ok(output.made_from(results))
}

/// The table `libraries`, and sentences that say where the verdict or the units depend on the
/// library. It is empty if no algorithm has two libraries.
///
/// `libraries` holds a profile of one platform for each library, with only that library's timings.
/// `parties` holds the profiles that the model gives to single parties.
pub fn libraries(
    model: &Model,
    libraries: &BTreeMap<String, Profile>,
    parties: &[Profile],
    settings: &VerdictSettings,
    progress: &Progress,
) -> Result<Output, Error> {
    Ok(LibraryComparison::run(model, libraries, parties, settings, progress)?.output())
}

/// The table `ramp`, after those of all its rehearsals.
pub fn ramps(ramps: &[Ramp]) -> Result<Output, Error> {
    let compared: Result<Vec<_>, _> = ramps.iter().map(RampComparison::of).collect();
    Ok(compared?.output())
}

/// A caller may have edited [`Selection::warnings`], so those sentences stand in for the typed
/// warnings. They come right after the model's own either way.
fn with_the_callers_warnings(model: &Model, selection: &Selection) -> (Model, Selection) {
    let mut model = model.clone();
    let mut selection = selection.clone();

    model.warnings.append(&mut selection.warnings);
    selection.typed_warnings.clear();
    (model, selection)
}
