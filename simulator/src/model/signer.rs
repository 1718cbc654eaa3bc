//! Who a step of a route names as its signer or verifier.

/// The signers that differ from one payment to the next.
pub(super) const ROLES: [&str; 3] = ["channel", "origin", "destination"];

/// Who makes or verifies one signature of a route.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Signer {
    /// The payer's channel: the origin's platform and algorithm, and no pool.
    Channel,
    /// The paying institution.
    Origin,
    /// The receiving institution.
    Destination,
    /// The same party for every payment.
    Party(usize),
}

impl Signer {
    /// The party that signs a payment between those two institutions.
    pub(crate) fn party(self, origin: usize, destination: usize) -> usize {
        match self {
            Self::Channel | Self::Origin => origin,
            Self::Destination => destination,
            Self::Party(party) => party,
        }
    }
}

/// `None` for a name that [`Model::check`] refuses.
pub(crate) fn signer_named(name: &str, parties: &[String]) -> Option<Signer> {
    match name {
        "channel" => Some(Signer::Channel),
        "origin" => Some(Signer::Origin),
        "destination" => Some(Signer::Destination),
        _ => parties
            .iter()
            .position(|party| party == name)
            .map(Signer::Party),
    }
}
