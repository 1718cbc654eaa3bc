//! A histogram as it stands in JSON. Exports and the ids of imported records depend on this form.

use base64::prelude::{BASE64_STANDARD, Engine};
use serde::{Deserialize, Serialize};

use super::Histogram;
use crate::error::Error;
use crate::moments::Moments;

#[derive(Serialize, Deserialize)]
pub(super) struct Stored {
    count: u64,
    mean_ns: f64,
    /// The sum of squared deviations from the mean.
    squares_ns2: f64,
    min_ns: u64,
    max_ns: u64,
    /// The V2 encoding, in base64.
    hdr_v2: String,
}

impl From<Histogram> for Stored {
    fn from(histogram: Histogram) -> Self {
        Self {
            count: histogram.moments.count,
            mean_ns: histogram.moments.mean,
            squares_ns2: histogram.moments.squares,
            min_ns: histogram.min_ns,
            max_ns: histogram.max_ns,
            hdr_v2: BASE64_STANDARD.encode(histogram.encoded),
        }
    }
}

impl TryFrom<Stored> for Histogram {
    type Error = Error;

    fn try_from(stored: Stored) -> Result<Self, Error> {
        let encoded = BASE64_STANDARD
            .decode(stored.hdr_v2)
            .map_err(|error| Error::Invalid(format!("a histogram is not base64: {error}")))?;
        let moments = Moments {
            count: stored.count,
            mean: stored.mean_ns,
            squares: stored.squares_ns2,
        };
        Self::from_parts(encoded, moments, stored.min_ns, stored.max_ns)
    }
}
