//! The ground types of pqmesh: what was measured, where, and how far it can be trusted.
//!
//! A [`Record`] is what an agent measured or an importer read. It holds a [`Measurement`] of a
//! cryptographic operation, the round trips of one link ([`Rtt`]), a node's part in a
//! [`rehearsal`], or the reason why there is none of these ([`Gap`]).

mod algorithm;
mod build;
mod distribution;
mod error;
mod grade;
mod histogram;
mod host;
#[doc(hidden)]
pub mod internal;
mod labels;
mod lognormal;
mod message;
mod moments;
mod name;
mod operation;
mod probe;
mod record;
pub mod rehearsal;
mod series;
mod sizes;
mod turns;

pub use algorithm::{Algorithm, Family};
pub use distribution::{Distribution, Figures};
pub use error::{Error, suggestion};
pub use grade::{Cause, Concern, Grade, Level};
pub use histogram::{Histogram, Recorder};
pub use host::{Host, is_burstable};
pub use labels::{Labels, check_labels, describe_labels};
pub use lognormal::Lognormal;
pub use message::{Carries, Message};
pub use moments::Moments;
pub use name::check_name;
pub use operation::Operation;
pub use probe::{Exchange, TcpProbe};
pub use record::{
    BUILT_IN_PLATFORMS, Body, Conditions, Gap, Key, Measurement, Origin, Record, Rtt, Source,
};
pub use series::{Paired, Series};
pub use sizes::Sizes;
pub use turns::{Turn, Turns};
