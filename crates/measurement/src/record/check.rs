//! What a record must be before it is stored, and the limits of its names and texts.

use super::{Body, Measurement, Origin, Record, Rtt, Source};
use crate::distribution::Distribution;
use crate::error::{Error, require};
use crate::histogram::Histogram;
use crate::host::Host;
use crate::labels::check_labels;
use crate::name::check_name;

/// The names of the built-in profiles, which no measured or imported platform may take.
pub const BUILT_IN_PLATFORMS: [&str; 5] = [
    "paper",
    "paper-icelake",
    "paper-cascadelake",
    "paper-milan",
    "paper-graviton3",
];

const MAX_TEXT_BYTES: usize = 4096;
const MAX_CPU_EXTENSIONS: usize = 64;

fn check_texts<'a>(texts: impl IntoIterator<Item = &'a String>) -> Result<(), Error> {
    require!(
        texts.into_iter().all(|text| text.len() <= MAX_TEXT_BYTES),
        "a text is longer than {MAX_TEXT_BYTES} bytes"
    );
    Ok(())
}

fn check_latency(latency: &Distribution) -> Result<(), Error> {
    match latency {
        Distribution::Figures(figures) => figures.check(),
        Distribution::Histogram(_) => Ok(()),
    }
}

fn check_host(host: &Host) -> Result<(), Error> {
    require!(
        host.cpu_extensions.len() <= MAX_CPU_EXTENSIONS,
        "there are more than {MAX_CPU_EXTENSIONS} CPU extensions"
    );

    check_texts(&host.cpu_extensions)?;
    check_texts([
        &host.cpu_model,
        &host.architecture,
        &host.os,
        &host.kernel,
        &host.hypervisor,
        &host.instance_type,
        &host.clock_source,
        &host.pqmesh_version,
    ])
}

impl Origin {
    /// Refuses names and texts that the store would not take.
    pub fn check(&self) -> Result<(), Error> {
        check_name("node's name", &self.node)?;
        check_name("platform's name", &self.platform)?;

        require!(
            !BUILT_IN_PLATFORMS.contains(&self.platform.to_lowercase().as_str()),
            "{:?} is a built-in profile; give the platform another name",
            self.platform
        );
        require!(
            self.source != Source::BuiltIn,
            "a result is either measured or imported"
        );

        check_labels(&self.labels)?;
        check_host(&self.host)
    }
}

impl Record {
    /// Refuses a record that no measurement can have given. Everything from outside passes through
    /// here.
    pub fn check(&self) -> Result<(), Error> {
        check_name("result's id", &self.id)?;
        if let Some(campaign) = &self.campaign {
            check_name("campaign's id", campaign)?;
        }
        self.origin.check()?;

        match &self.body {
            Body::Crypto(measurement) => measurement.check(),
            Body::Rtt(rtt) => rtt.check(),
            Body::Gap(gap) => check_texts([&gap.subject, &gap.reason, &gap.remedy]),
            Body::Rehearsal(part) => {
                check_texts(&part.ended_early)?;
                part.check(&self.origin.node)
            }
        }
    }
}

impl Measurement {
    fn check(&self) -> Result<(), Error> {
        check_name("algorithm's name", self.key.algorithm.name())?;
        check_name("provider's name", &self.key.provider)?;
        check_texts([&self.key.build])?;

        require!(
            self.key.concurrency > 0 && self.key.pace_per_second != Some(0),
            "concurrency and pace start at 1"
        );
        require!(
            self.latency.mean_ns() > 0.0,
            "an operation cannot take no time"
        );
        require!(
            self.per_second
                .is_none_or(|rate| rate > 0.0 && rate.is_finite()),
            "a rate is not a positive number"
        );

        let conditions = &self.conditions;
        let shares = [
            conditions.steal_share,
            conditions.throttled_share,
            conditions.contended_share,
            conditions.late_share,
        ];
        require!(
            shares.iter().flatten().all(|s| (0.0..=1.0).contains(s)),
            "a share is not a number from 0 to 1"
        );

        check_latency(&self.latency)?;
        match &self.turns {
            Some(turns) => turns.check(&self.latency),
            None => Ok(()),
        }
    }
}

impl Rtt {
    fn check(&self) -> Result<(), Error> {
        check_name("target's name", &self.target)?;
        check_labels(&self.target_labels)?;
        check_texts([&self.address])?;

        let counts = [self.sent, self.received, self.duplicates];
        require!(
            counts.iter().flatten().all(|&n| n <= Histogram::MAX_COUNT),
            "a count of echoes is past the limit of 2^40"
        );
        require!(
            self.sent
                .zip(self.received)
                .is_none_or(|(sent, received)| received <= sent),
            "more echoes came back than were sent"
        );

        match &self.latency {
            None => require!(
                self.received == Some(0),
                "echoes that came back have no time"
            ),
            Some(latency) => {
                let timed = latency.count().unwrap_or(1);
                require!(
                    self.received.is_none_or(|n| timed <= n),
                    "there are more times than echoes that came back"
                );
                check_latency(latency)?;
            }
        }
        Ok(())
    }
}
