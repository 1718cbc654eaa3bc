//! What the user can tell an importer.

use std::collections::BTreeMap;

use pqmesh_measurement::{Algorithm, Operation};

use crate::number::DecimalMark;
use crate::unit::Unit;

/// What a time in a table covers, where a count of iterations stands beside it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Times {
    /// One operation.
    Each,
    /// All of the iterations.
    Total,
}

/// What a file does not say of itself.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// The machine that the results are from.
    pub platform: Option<String>,
    /// The node that sent the echoes.
    pub source: Option<String>,
    /// A name for the host that was pinged.
    pub target: Option<String>,
    /// The city of any source that `cities` and the file do not place.
    pub source_city: Option<String>,
    /// The city of any target that `cities` and the file do not place.
    pub target_city: Option<String>,
    /// The cities of sources and targets, by name.
    pub cities: BTreeMap<String, String>,
    /// The N of `openssl speed -multi N`, for a log that has lost the lines that tell it.
    pub processes: Option<u32>,
    /// For a table whose numbers do not show it.
    pub decimal_mark: Option<DecimalMark>,
    /// The algorithm of timings that name none.
    pub algorithm: Option<Algorithm>,
    /// The operation of timings that name none.
    pub operation: Option<Operation>,
    /// The unit of a table's figures that have none.
    pub unit: Option<Unit>,
    /// For a table whose headings do not say it.
    pub times: Option<Times>,
    /// How many operations each time covers, in a table that does not count them.
    pub iterations: Option<u64>,
    /// The headings of columns whose values each get results of their own.
    pub split_by: Vec<String>,
    /// The headings of columns that are neither read nor held to separate rows.
    pub ignored_columns: Vec<String>,
}

impl Options {
    /// The city that was given for a source or target. Case does not matter.
    pub(crate) fn city_of(&self, name: &str) -> Option<&String> {
        let mut cities = self.cities.iter();
        let (_, city) = cities.find(|(known, _)| known.eq_ignore_ascii_case(name))?;
        Some(city)
    }

    /// Whether any option names a platform, a node or a city.
    pub(crate) fn names_anything(&self) -> bool {
        self.platform.is_some()
            || self.source.is_some()
            || self.target.is_some()
            || self.source_city.is_some()
            || self.target_city.is_some()
            || !self.cities.is_empty()
    }
}
