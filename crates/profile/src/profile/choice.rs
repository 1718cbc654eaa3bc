//! Choosing among a platform's measurements of one algorithm and operation.

use std::cmp::Reverse;

use pqmesh_measurement::{Algorithm, Key, Operation, Source};

use crate::dataset::Merged;

/// Where several providers measured an algorithm, the earliest here makes the profile. Others
/// follow by name.
const PREFERRED_PROVIDERS: [&str; 3] = ["liboqs", "aws-lc-rs", "liboqs+aws-lc-rs"];

/// Which of a platform's measurements make its profile. The default is one unpaced thread of the
/// usual provider.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Choice {
    /// Only this provider's algorithms, and ECDSA-P256 from another if it has none.
    pub provider: Option<String>,
    /// Only runs on this many threads or sessions at once.
    pub concurrency: Option<u32>,
    /// Only runs at this pace; by default those that ran back to back.
    pub pace_per_second: Option<u32>,
    /// By default the size nearest to 1 KiB.
    pub message_bytes: Option<u32>,
}

/// How well a measurement suits a choice. Lower is better, and earlier fields weigh more.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Rank<'a> {
    other_provider: bool,
    source: Source,
    concurrency: u32,
    provider_preference: usize,
    provider: &'a str,
    bytes_from_default_size: u32,
    /// Among builds of one provider the latest wins.
    age: Reverse<usize>,
}

impl Choice {
    /// Whether a measurement may be part of the profile.
    pub(crate) fn admits(&self, merged: &Merged) -> bool {
        let key = &merged.key;
        let concurrency_fits = match self.concurrency {
            Some(asked) => key.concurrency == asked,
            // A log of several processes at once may be all that there is of a machine.
            None => key.concurrency == 1 || merged.source == Source::Imported,
        };
        let takes_message = matches!(key.operation, Operation::Sign | Operation::Verify);
        let size_fits = self.message_bytes.is_none() || key.message_bytes == self.message_bytes;

        concurrency_fits
            && key.pace_per_second == self.pace_per_second
            && (size_fits || !takes_message)
            && (self.wants_provider_of(key) || key.algorithm == Algorithm::baseline())
    }

    pub(super) fn wants_provider_of(&self, key: &Key) -> bool {
        self.provider
            .as_ref()
            .is_none_or(|provider| provider.eq_ignore_ascii_case(&key.provider))
    }

    pub(crate) fn rank<'a>(&self, merged: &'a Merged) -> Rank<'a> {
        let key = &merged.key;
        let preference = PREFERRED_PROVIDERS
            .iter()
            .position(|provider| *provider == key.provider);
        let size_difference = key
            .message_bytes
            .map(|bytes| bytes.abs_diff(Key::DEFAULT_MESSAGE_BYTES));

        Rank {
            other_provider: !self.wants_provider_of(key),
            source: merged.source,
            concurrency: key.concurrency,
            provider_preference: preference.unwrap_or(usize::MAX),
            provider: &key.provider,
            bytes_from_default_size: size_difference.unwrap_or(u32::MAX),
            age: Reverse(merged.recency),
        }
    }
}

/// The command-line options that choose `key`.
pub(super) fn options_for(key: &Key) -> String {
    let mut options = format!("--provider {}", key.provider);
    if key.concurrency > 1 {
        options += &format!(" --concurrency {}", key.concurrency);
    }
    if let Some(pace) = key.pace_per_second {
        options += &format!(" --pace {pace}");
    }
    if let Some(bytes) = key.message_bytes
        && bytes != Key::DEFAULT_MESSAGE_BYTES
    {
        options += &format!(" --message-bytes {bytes}");
    }
    options
}
