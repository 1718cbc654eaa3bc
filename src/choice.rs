//! The options that choose among several measurements of one algorithm and operation.

use pqmesh_measurement::build;
use pqmesh_profile::Choice;

/// The default is one thread, back to back.
#[derive(Clone, Default, PartialEq, clap::Args)]
pub(crate) struct ChoiceArgs {
    /// Use the measurements made with this many threads at once
    #[arg(long, value_name = "N")]
    concurrency: Option<u32>,
    /// Use the measurements paced at this many operations a second; 0 is back to back
    #[arg(long, value_name = "PER_SECOND")]
    pace: Option<u32>,
    /// Use the measurements of messages of this size [default: the nearest to 1024]
    #[arg(long, value_name = "BYTES")]
    message_bytes: Option<u32>,
}

impl ChoiceArgs {
    /// The choice, among one provider's measurements or the usual ones.
    pub(crate) fn to_choice(&self, provider: Option<String>) -> Choice {
        build!(Choice {
            provider,
            concurrency: self.concurrency,
            pace_per_second: self.pace.filter(|&pace| pace > 0),
            message_bytes: self.message_bytes,
            ..Choice::default()
        })
    }
}
