//! Which profile and algorithm a result is about, and what its figures rest on.

use std::collections::BTreeSet;

use pqmesh_measurement::{Algorithm, Grade, Level, Source};

use crate::configuration::{Configuration, mean_ms};

/// The [`Configuration`] that a result is about, without its timings.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ConfigurationSummary {
    /// The profile's name.
    pub profile: String,
    /// The signature algorithm.
    pub algorithm: Algorithm,
    /// How far the timings behind the result can be trusted.
    pub provenance: Provenance,
    /// The mean time to sign.
    pub sign_ms: f64,
    /// The mean time to verify.
    pub verify_ms: f64,
}

/// Where the timings behind a result come from.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Provenance {
    /// Imported if any timing is; otherwise measured if any is; otherwise built in.
    pub source: Source,
    /// The libraries that were timed.
    pub providers: BTreeSet<String>,
    /// The concerns about any of the timings.
    pub grade: Grade,
    /// The operations that the profile lacks and the profile `paper` lent, such as `verify`.
    pub borrowed: Vec<String>,
    /// Whether any timing came without a spread, so that one was assumed.
    pub assumed_spread: bool,
}

impl ConfigurationSummary {
    pub(super) fn of(configuration: &Configuration) -> Self {
        Self {
            profile: configuration.profile.clone(),
            algorithm: configuration.algorithm.clone(),
            provenance: Provenance::of(configuration),
            sign_ms: configuration.mean_sign_ms(),
            verify_ms: mean_ms(&configuration.verify),
        }
    }
}

impl Provenance {
    fn of(configuration: &Configuration) -> Self {
        let timings: Vec<_> = configuration.evidence().collect();
        let sources: Vec<_> = timings.iter().map(|timing| timing.source).collect();
        let source = if sources.contains(&Source::Imported) {
            Source::Imported
        } else if sources.contains(&Source::Measured) {
            Source::Measured
        } else {
            Source::BuiltIn
        };

        Self {
            source,
            providers: timings
                .iter()
                .map(|timing| timing.key.provider.clone())
                .collect(),
            grade: configuration.grade(),
            borrowed: configuration
                .borrowed
                .iter()
                .map(|one| one.name.clone())
                .collect(),
            assumed_spread: timings
                .iter()
                .any(|timing| timing.latency.assumed_cv().is_some()),
        }
    }

    /// The libraries that were timed, as a list.
    pub fn library(&self) -> String {
        let names: Vec<_> = self.providers.iter().map(String::as_str).collect();
        names.join(", ")
    }

    /// Whether any timing was lent by the profile `paper`.
    pub fn is_borrowed(&self) -> bool {
        !self.borrowed.is_empty()
    }

    /// The grade's name; `None` for timings that pqmesh did not take and knows nothing against.
    pub fn grade_label(&self) -> Option<&'static str> {
        self.grade.label(self.source)
    }

    /// What weakens the result, in a few words, such as `noisy, borrowed`; `None` if nothing does.
    pub fn caveats(&self) -> Option<String> {
        let mut caveats = Vec::new();
        if self.grade.level() > Level::Good {
            caveats.push(self.grade.level().name());
        }
        if self.is_borrowed() {
            caveats.push("borrowed");
        }
        if self.source == Source::Imported {
            caveats.push("imported");
        }
        if self.assumed_spread {
            caveats.push("assumed CV");
        }

        (!caveats.is_empty()).then(|| caveats.join(", "))
    }
}
