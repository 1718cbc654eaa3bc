//! The limits of institutions, flows, pools and outages.

use std::collections::BTreeSet;

use super::{Fault, KeyPath, MAX_DAY, MAX_ENTRIES};
use crate::model::flows::WHOLE_TOLERANCE;
use crate::model::pools::{DEFAULT, HUB};
use crate::model::signer::ROLES;
use crate::model::{Model, position};

const MAX_INSTITUTIONS: usize = 200;

pub(super) fn check_names_and_shares(model: &Model) -> Result<(), Fault> {
    let root = KeyPath::root();
    let banks = &model.institutions;
    root.count("institutions", banks.len(), 1..=MAX_INSTITUTIONS)?;
    root.count("pools", model.pools.len(), 0..=MAX_ENTRIES)?;

    let reserved = ROLES.into_iter().chain([HUB, DEFAULT]);
    let mut taken = reserved.map(str::to_owned).collect();
    let bank_names = banks.iter().map(|bank| &bank.name);
    root.unique_names("institutions", bank_names, &mut taken)?;
    root.unique_names("pools", model.pools.iter(), &mut taken)?;

    for (at, bank) in root.entries("institutions", banks) {
        at.in_range("share", bank.share, 0.0..=1.0)?;
        at.key("city")
            .one_of("city", &bank.city, model.cities.keys())?;
    }
    root.sums_to_one("institutions", banks.iter().map(|bank| bank.share))?;
    check_flows(model)
}

fn check_flows(model: &Model) -> Result<(), Fault> {
    let root = KeyPath::root();
    let names: Vec<_> = model.institutions.iter().map(|bank| &bank.name).collect();

    let mut listed = BTreeSet::new();
    for (at, flow) in root.entries("flows", &model.flows) {
        at.one_of("institution", &flow.from, &names)?;
        at.one_of("institution", &flow.to, &names)?;
        at.in_range("share", flow.share, 0.0..=1.0)?;
        if !listed.insert((&flow.from, &flow.to)) {
            return at.fail(format!(
                "the flow from {} to {} is listed twice",
                flow.from, flow.to
            ));
        }
    }

    let at = root.key("flows");
    let sum: f64 = model.flows.iter().map(|flow| flow.share).sum();
    if sum > 1.0 + WHOLE_TOLERANCE {
        return at.fail(format!(
            "the shares of flows add up to {sum:.4}, which is more than 1"
        ));
    }
    if model.share_outside_flows() > 0.0 && model.pairs_without_a_flow().is_empty() {
        return at.fail(format!(
            "the shares of flows add up to {sum:.4}, and no other pair is left for the rest"
        ));
    }
    Ok(())
}

/// Checks what refers to pools and their owners. The parties and the routes must be sound.
pub(super) fn check_pools(model: &Model) -> Result<(), Fault> {
    check_units(model)?;

    let parties = model.parties();
    for (key, choices) in [
        ("platforms", &model.platforms),
        ("algorithms", &model.algorithms),
    ] {
        for party in choices.keys() {
            let at = KeyPath::root().key(key).key(party);
            at.one_of("institution or pool", party, &parties)?;
        }
    }

    check_outages(model)
}

fn check_units(model: &Model) -> Result<(), Fault> {
    let table = KeyPath::root().key("units");
    if !model.units.contains_key(DEFAULT) {
        return table.fail(format!("the key {DEFAULT:?} is missing from [units]"));
    }

    let mut allowed_keys = model.possible_pools();
    allowed_keys.push(DEFAULT.to_owned());
    for (pool, units) in &model.units {
        let at = table.key(pool);
        at.one_of("pool", pool, &allowed_keys)?;

        let most = Model::MAX_UNITS;
        if !(1..=most).contains(units) {
            return at.fail(format!("a pool needs 1 to {most} units, not {units}"));
        }
    }
    Ok(())
}

fn check_outages(model: &Model) -> Result<(), Fault> {
    let root = KeyPath::root();
    root.count("outages", model.outages.len(), 0..=MAX_ENTRIES)?;

    let pools = model.signing_pools();
    for (at, outage) in root.entries("outages", &model.outages) {
        let pool_names = pools.iter().map(|pool| &pool.name);
        at.locate(position("pool", &outage.pool, pool_names))?;
        at.in_range("units", outage.units, 1.0..=f64::from(Model::MAX_UNITS))?;
        at.all_in_range("day", &outage.day, 1.0..=MAX_DAY)?;
        if outage.from == outage.to {
            return at.fail("an outage must end at another time than it starts");
        }
    }
    Ok(())
}
