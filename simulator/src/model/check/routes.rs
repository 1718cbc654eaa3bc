//! The limits of routes.

use std::collections::BTreeSet;

use pqmesh_measurement::{Algorithm, Family};

use super::delays::{MESSAGE_BYTES, check_link};
use super::{Fault, KeyPath, MAX_MS, MAX_PER_DAY};
use crate::model::signer::ROLES;
use crate::model::{DESTINATION_LEG, Divert, Model, ORIGIN_LEG, Reconnect, Route, Sample, Step};

const MAX_ROUTES: usize = 16;
const MAX_STEPS: usize = 64;

pub(super) fn check(model: &Model) -> Result<(), Fault> {
    let root = KeyPath::root();
    root.count("routes", model.routes.len(), 1..=MAX_ROUTES)?;
    let names = model.routes.iter().map(|route| &route.name);
    root.unique_names("routes", names, &mut BTreeSet::new())?;

    for (at, route) in root.entries("routes", &model.routes) {
        check_route(&at, route, model)?;
    }
    Ok(())
}

fn check_route(at: &KeyPath, route: &Route, model: &Model) -> Result<(), Fault> {
    at.in_range("deadline_ms", route.deadline_ms, 0.001..=MAX_MS)?;
    at.in_range("per_day", route.per_day, 0.0..=MAX_PER_DAY)?;
    check_steps(at, route, model)?;

    if let Some(message) = &route.message {
        at.key("message")
            .in_range("bytes", message.bytes, MESSAGE_BYTES)?;
    }
    if let Some(reconnect) = &route.reconnect {
        check_reconnect(&at.key("reconnect"), reconnect)?;
    }
    if let Some(divert) = &route.divert {
        check_divert(&at.key("divert"), divert, model)?;
    }
    if let Some(queue) = &route.queue {
        let at = at.key("queue");
        at.in_range("per_second", queue.per_second, 0.0..=MAX_PER_DAY)?;
        at.in_range("at_per_day", queue.at_per_day, 1.0..=MAX_PER_DAY)?;
    }

    match route.sample {
        Sample::PerDay(count) => at.key("sample").in_range("per_day", count, 100.0..=1e6),
        Sample::InAll(count) => at.key("sample").in_range("in_all", count, 100.0..=1e6),
    }
}

fn check_steps(at: &KeyPath, route: &Route, model: &Model) -> Result<(), Fault> {
    at.count("steps", route.steps.len(), 1..=MAX_STEPS)?;

    let mut links: Vec<_> = model.links.keys().map(String::as_str).collect();
    links.extend([ORIGIN_LEG, DESTINATION_LEG]);
    let mut signers = ROLES.map(str::to_owned).to_vec();
    signers.extend(model.parties());

    for (at, step) in at.entries("steps", &route.steps) {
        match step {
            Step::Link(name) => at.one_of("link", name, &links)?,
            Step::Delay(link) => check_link(&at, link)?,
            Step::Sign(name) | Step::Verify(name) => at.one_of("pool", name, &signers)?,
        }
    }

    if route.signatures() == 0 {
        return at.key("steps").fail("a route needs a sign step");
    }
    Ok(())
}

fn check_reconnect(at: &KeyPath, reconnect: &Reconnect) -> Result<(), Fault> {
    at.in_range("share", reconnect.share, 0.0..=1.0)?;

    if let Some(kem) = &reconnect.kem {
        let algorithm = at.locate(Algorithm::parse(kem, []))?;
        if algorithm.family() != Some(Family::Kem) {
            return at.fail(format!("{kem} is no key exchange"));
        }
    }
    Ok(())
}

fn check_divert(at: &KeyPath, divert: &Divert, model: &Model) -> Result<(), Fault> {
    let routes = model.routes.iter().map(|route| &route.name);
    at.one_of("route", &divert.to, routes)?;

    at.in_range("above", divert.above, 0.01..=1e15)?;
    at.in_range("median", divert.median, 0.01..=1e15)?;
    at.in_range("sigma", divert.sigma, 0.01..=10.0)
}
