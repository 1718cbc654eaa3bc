//! What stands in for the keys that a model file leaves out.

use std::collections::BTreeMap;

use toml::Value;

use super::pools::DEFAULT;
use super::{
    DESTINATION_LEG, Institution, Jitter, Link, Model, ORIGIN_LEG, Overheads, Parameters, Route,
    Scenario, VERSION, Verification, Wire,
};

/// The units of a pool that `[units]` does not list.
const UNITS: u32 = 1;

pub(super) fn base_year() -> u32 {
    2026
}

pub(super) fn target_share() -> f64 {
    0.999
}

pub(super) fn city() -> String {
    "local".into()
}

pub(super) fn institutions() -> Vec<Institution> {
    vec![Institution {
        name: "bank".into(),
        share: 1.0,
        city: city(),
    }]
}

pub(super) fn scenarios() -> Vec<Scenario> {
    vec![Scenario {
        name: "normal".into(),
        share: 1.0,
        per_day: BTreeMap::new(),
        jitter_factor: 1.0,
        jitter_carries_over: false,
    }]
}

pub(super) fn hsm() -> String {
    "software".into()
}

/// The paper's tiers.
pub(super) fn hsm_tiers_ms() -> BTreeMap<String, f64> {
    [(hsm(), 0.0), ("pcie".into(), 0.5), ("network".into(), 2.0)].into()
}

pub(super) fn overheads() -> Overheads {
    Overheads {
        hsm: hsm(),
        hsm_tiers_ms: hsm_tiers_ms(),
        integration_ms: 0.0,
    }
}

impl Model {
    /// One route, with no institution or city, and nothing that delays a payment but its steps.
    pub(crate) fn bare(name: &str, route: Route) -> Self {
        Self {
            version: VERSION,
            name: name.to_owned(),
            illustrative: false,
            base_year: base_year(),
            year: None,
            growth_per_year: 0.0,
            target_share: target_share(),
            unit_price: None,
            currency: String::new(),
            hybrids: Vec::new(),
            institutions: Vec::new(),
            flows: Vec::new(),
            hub_city: city(),
            pools: Vec::new(),
            time_of_day: Vec::new(),
            scenarios: scenarios(),
            outages: Vec::new(),
            bursts: Vec::new(),
            units: [(DEFAULT.to_owned(), UNITS)].into(),
            platforms: BTreeMap::new(),
            algorithms: BTreeMap::new(),
            verification: Verification::default(),
            overheads: overheads(),
            jitter: Jitter::default(),
            wire: Wire::default(),
            cities: BTreeMap::new(),
            links: BTreeMap::new(),
            routes: vec![route],
            studies: Parameters::default(),
            warnings: Vec::new(),
            assumed: Vec::new(),
        }
    }

    /// Fills in the defaults that depend on other keys, and lists all that were used. `document` is
    /// the file that the model was read from.
    pub(super) fn apply_defaults(&mut self, document: &Value) {
        self.note_absent_keys(document);
        self.default_shares(document);
        self.default_city();
        self.default_units();
    }

    fn note_absent_keys(&mut self, document: &Value) {
        for (key, meaning) in [
            ("target_share", format!("{} on time", target_share())),
            ("scenarios", "every day alike".into()),
            ("institutions", "one, `bank`".into()),
            ("overheads", "none".into()),
            ("base_year", base_year().to_string()),
        ] {
            if document.get(key).is_none() {
                self.assumed.push(format!("{key} ({meaning})"));
            }
        }
    }

    /// Institutions of which none has a share have equal ones.
    fn default_shares(&mut self, document: &Value) {
        let Some(listed) = document.get("institutions").and_then(Value::as_array) else {
            return;
        };
        if listed.iter().any(|bank| bank.get("share").is_some()) {
            return;
        }

        for bank in &mut self.institutions {
            bank.share = 1.0 / listed.len() as f64;
        }
        if self.share_outside_flows() > 0.0 {
            self.assumed.push("the institutions' shares (equal)".into());
        }
    }

    /// An institution without a city is next to the hub.
    fn default_city(&mut self) {
        let is_used = self.institutions.iter().any(|bank| bank.city == city());
        if !is_used || self.cities.contains_key(&city()) {
            return;
        }

        self.cities.insert(city(), Link::constant(0.0));
        if self.is_on_a_route(ORIGIN_LEG) || self.is_on_a_route(DESTINATION_LEG) {
            self.assumed.push("cities (no delay to the hub)".into());
        }
    }

    fn default_units(&mut self) {
        if self.units.contains_key(DEFAULT) {
            return;
        }

        self.units.insert(DEFAULT.into(), UNITS);
        self.assumed.push(format!("units.{DEFAULT} ({UNITS})"));
    }

    /// The assumptions that results must state; none if the file is complete.
    pub(crate) fn assumptions(&self) -> Vec<String> {
        let mut assumptions = self.assumed.clone();

        let has_flat_route = self.routes.iter().any(|route| route.recorded.is_none());
        if !assumptions.is_empty() && self.time_of_day.is_empty() && has_flat_route {
            let flat = "time_of_day (a constant rate, with no peak; --traffic gives your own day)";
            assumptions.insert(0, flat.into());
        }
        assumptions
    }
}
