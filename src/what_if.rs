//! The options that alter a model for one run.

use pqmesh_simulator::Model;
use pqmesh_simulator::model::{self, Burst, Outage};

use crate::exit::Exit;

/// Changes to the model, which are not saved.
#[derive(clap::Args)]
#[command(next_help_heading = "What if")]
pub(crate) struct WhatIfArgs {
    /// Grow the volumes to this year
    #[arg(long)]
    year: Option<u32>,
    /// The HSM tier: software, pcie or network in the built-in model
    #[arg(long, value_name = "TIER")]
    hsm: Option<String>,
    /// Time for parsing and calls around each sign and each verify
    #[arg(long, value_name = "MS", allow_negative_numbers = true)]
    integration_ms: Option<f64>,
    /// Whether verifying holds a unit [default: as in the model, `pooled`]
    #[arg(long)]
    verification: Option<Verification>,
    /// Whether all routes share each institution's pool, or each has its own
    /// [default: as in the model]
    #[arg(long)]
    pools: Option<Pools>,
    /// Give an institution or the hub its own profile; may be repeated
    #[arg(long, value_name = "WHO=PROFILE", value_parser = parse_assignment)]
    profile_of: Vec<(String, String)>,
    /// Give an institution or the hub its own algorithm; may be repeated
    #[arg(long, value_name = "WHO=ALGORITHM", value_parser = parse_assignment)]
    algorithm_of: Vec<(String, String)>,
    /// Fail units each day, such as hub@10:00-10:30; may be repeated
    #[arg(long, value_name = "POOL[=UNITS]@FROM-TO")]
    outage: Vec<Outage>,
    /// Multiply the traffic each day, such as 3@12:00-12:05; may be repeated
    #[arg(long, value_name = "[ROUTE=]FACTOR@FROM-TO")]
    burst: Vec<Burst>,
}

/// Where signatures are verified.
#[derive(Clone, Copy, clap::ValueEnum)]
enum Verification {
    /// On the unit that makes the next signature
    Pooled,
    /// On other machines, with no queue
    Free,
}

/// How the routes use the signing pools.
#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Pools {
    /// Every route shares one pool at each institution
    Shared,
    /// Every route but the first has pools of its own
    Apart,
}

impl WhatIfArgs {
    /// Changes the model as the options say, and checks the result.
    pub(crate) fn apply(&self, model: &mut Model) -> anyhow::Result<()> {
        model.year = self.year.or(model.year);
        if let Some(integration_ms) = self.integration_ms {
            model.overheads.integration_ms = integration_ms;
        }
        if let Some(tier) = &self.hsm {
            model.set_hsm(tier)?;
        }
        model.verification = match self.verification {
            Some(Verification::Pooled) => model::Verification::Pooled,
            Some(Verification::Free) => model::Verification::Free,
            None => model.verification,
        };
        if let Some(pools) = self.pools {
            for (index, route) in model.routes.iter_mut().enumerate() {
                route.own_pools = pools == Pools::Apart && index > 0;
            }
        }

        for (party, profile) in &self.profile_of {
            let party = model.party_named(party)?;
            model.platforms.insert(party, profile.clone());
        }
        for (party, algorithm) in &self.algorithm_of {
            let party = model.party_named(party)?;
            model.algorithms.insert(party, algorithm.clone());
        }

        model.outages.extend_from_slice(&self.outage);
        model.bursts.extend_from_slice(&self.burst);
        check(model)
    }
}

/// Checks a changed model. It was sound when it was read, so any fault is now wrong usage.
pub(crate) fn check(model: &Model) -> anyhow::Result<()> {
    model
        .check()
        .map_err(|error| Exit::Usage(error.to_string()).into())
}

/// Parses `WHO=WHAT`.
pub(crate) fn parse_assignment(text: &str) -> Result<(String, String), &'static str> {
    let (who, what) = text
        .split_once('=')
        .ok_or("write it as WHO=WHAT, such as hub=...")?;
    Ok((who.trim().to_owned(), what.trim().to_owned()))
}
