//! The standard algorithms that an installed library turned out to have, and what serves each.

use std::collections::BTreeSet;

use pqmesh_measurement::Algorithm;

use super::standard::Standard;

/// An algorithm that the library has.
pub(super) struct Offer<Names> {
    pub(super) standard: &'static Standard,
    /// What the library calls it.
    pub(super) names: Names,
    /// The name and version of the library's own provider that serves it.
    pub(super) server: String,
}

/// All that one library has.
pub(super) struct Offers<Names>(pub(super) Vec<Offer<Names>>);

impl<Names> Offers<Names> {
    pub(super) fn get(&self, algorithm: &Algorithm) -> Option<&Offer<Names>> {
        self.0
            .iter()
            .find(|offer| offer.standard.name == algorithm.name())
    }

    pub(super) fn algorithms(&self) -> Vec<Algorithm> {
        let standards = self.0.iter().map(|offer| offer.standard);
        standards.map(Standard::algorithm).collect()
    }

    /// Every server, as `default 3.5 and oqsprovider 0.9`.
    pub(super) fn servers(&self) -> String {
        let servers: BTreeSet<_> = self.0.iter().map(|offer| offer.server.as_str()).collect();
        Vec::from_iter(servers).join(" and ")
    }

    /// The server of that algorithm, or every server if none has it.
    pub(super) fn server_of(&self, algorithm: &Algorithm) -> String {
        self.get(algorithm)
            .map_or_else(|| self.servers(), |offer| offer.server.clone())
    }
}
