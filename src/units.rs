//! The option `--units`.

use pqmesh_measurement::Error;
use pqmesh_simulator::Model;

/// Other numbers of units than the model's.
#[derive(clap::Args)]
pub(crate) struct UnitsArgs {
    /// Signing units in every pool, or in one; may be repeated
    #[arg(long, value_name = "[POOL=]N", value_parser = parse_units)]
    units: Vec<Units>,
}

#[derive(Clone)]
struct Units {
    /// `None` for every pool.
    pool: Option<String>,
    count: u32,
}

impl UnitsArgs {
    /// A count for one pool wins over a count for every pool, whichever was given first.
    pub(crate) fn apply(&self, model: &mut Model) -> Result<(), Error> {
        for units in self.units.iter().filter(|units| units.pool.is_none()) {
            model.set_units(units.count);
        }
        for units in &self.units {
            if let Some(pool) = &units.pool {
                model.set_pool_units(pool, units.count)?;
            }
        }
        Ok(())
    }
}

fn parse_units(text: &str) -> Result<Units, String> {
    let (pool, count) = match text.rsplit_once('=') {
        Some((pool, count)) => (Some(pool.to_owned()), count),
        None => (None, text),
    };

    match count.parse() {
        Ok(count @ 1..=Model::MAX_UNITS) => Ok(Units { pool, count }),
        _ => Err(format!("a pool needs 1 to {} units", Model::MAX_UNITS)),
    }
}
