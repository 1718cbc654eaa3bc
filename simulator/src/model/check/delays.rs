//! The limits of overheads, jitter, links and cities.

use std::ops::RangeInclusive;

use super::{Fault, KeyPath, MAX_MS, MAX_RUNS};
use crate::model::{DESTINATION_LEG, Jitter, Link, Model, ORIGIN_LEG, Overheads};

const MBIT_PER_S: RangeInclusive<f64> = 0.001..=1e7;
pub(super) const MESSAGE_BYTES: RangeInclusive<f64> = 1.0..=1e9;

pub(super) fn check(model: &Model) -> Result<(), Fault> {
    let root = KeyPath::root();
    check_overheads(&root.key("overheads"), &model.overheads)?;
    check_jitter(&root.key("jitter"), &model.jitter)?;

    let wire = root.key("wire");
    wire.in_range("mbit_per_s", model.wire.mbit_per_s, MBIT_PER_S)?;
    wire.in_range("window_bytes", model.wire.window_bytes, 500.0..=1e9)?;

    for (name, link) in &model.links {
        let at = root.key("links").key(name);
        if name == ORIGIN_LEG || name == DESTINATION_LEG {
            return at.fail(format!(
                "the link {name:?} comes from [cities]; give this one another name"
            ));
        }
        check_link(&at, link)?;
    }

    for (name, link) in &model.cities {
        let at = root.key("cities").key(name);
        if link.round_trip.is_some() {
            return at.fail("a city's leg runs to hub_city, and has no round_trip");
        }
        check_link(&at, link)?;
    }
    Ok(())
}

fn check_overheads(at: &KeyPath, overheads: &Overheads) -> Result<(), Fault> {
    let tiers = &overheads.hsm_tiers_ms;
    at.table_size("hsm_tiers_ms", tiers, MAX_RUNS)?;
    at.key("hsm")
        .one_of("HSM tier", &overheads.hsm, tiers.keys())?;
    for (tier, &ms) in tiers {
        at.key("hsm_tiers_ms").in_range(tier, ms, 0.0..=MAX_MS)?;
    }

    at.in_range("integration_ms", overheads.integration_ms, 0.0..=MAX_MS)
}

fn check_jitter(at: &KeyPath, jitter: &Jitter) -> Result<(), Fault> {
    at.in_range("memory", jitter.memory, 0.0..=0.999)?;
    at.in_range("innovation", jitter.innovation, 0.0..=10.0)?;
    at.in_range("amplitude", jitter.amplitude, 0.0..=10.0)
}

pub(super) fn check_link(at: &KeyPath, link: &Link) -> Result<(), Fault> {
    at.in_range("mean_ms", link.mean_ms, 0.0..=MAX_MS)?;
    if let Some(mbit_per_s) = link.mbit_per_s {
        at.in_range("mbit_per_s", mbit_per_s, MBIT_PER_S)?;
    }
    if let Some(bytes) = link.message_bytes {
        at.in_range("message_bytes", bytes, MESSAGE_BYTES)?;
    }
    at.in_range("cv", link.cv, 0.0..=10.0)
}
