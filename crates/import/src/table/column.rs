//! What one heading means, in any case, spelling and unit.

use std::collections::HashMap;
use std::sync::LazyLock;

use pqmesh_measurement::{Algorithm, Operation};

use super::quantity::{Quantity, Span, Statistic};
use crate::names;
use crate::pattern::pattern;
use crate::unit::{Unit, normalise};

const MAX_HEADING_BYTES: usize = 100;

/// What a column gives.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    Platform,
    /// The platform of a timing, or an end of a link.
    Host,
    /// The target of a link that has no other.
    Place,
    Processor,
    Provider,
    Build,
    Algorithm,
    /// A benchmark's name, which may hold both the algorithm and the operation.
    Name,
    Operation,
    /// Which statistic a row gives, in a table that has a row for each.
    Statistic,
    MessageBytes,
    Concurrency,
    Pace,
    Samples,
    Source,
    Target,
    Address,
    SourceCity,
    TargetCity,
    Sent,
    Received,
    Lost,
    Loss,
    Duplicates,
    /// The unit of times whose heading has none.
    Unit,
    AssumedCv,
    Rate,
    Mean,
    Sd,
    Min,
    P50,
    P99,
    Max,
    /// The time of all iterations together.
    Total,
    /// A time of which the heading says no more: one sample, a mean or a total.
    Time,
}

/// Headings without case or punctuation. Where a table has two for one role, the earlier here
/// counts.
const NAMES: [(Role, &str); 26] = [
    (
        Role::Platform,
        "platform platformname machine device instance instancetype hardware board system",
    ),
    (Role::Host, "host hostname node server"),
    (Role::Place, "city location region site datacenter"),
    (Role::Processor, "processor cpumodel cpu"),
    (
        Role::Provider,
        "provider library lib implementation impl backend",
    ),
    (Role::Build, "build"),
    (
        Role::Algorithm,
        "algorithm algorithmname alg algo scheme algname algoname schemename signaturealgorithm \
         signaturescheme sigalg kem mechanism primitive parameterset paramset variant",
    ),
    (Role::Name, "benchmark name test testname case"),
    (
        Role::Operation,
        "operation op operationname operationtype optype function metric",
    ),
    (Role::Statistic, "statistic stat"),
    (Role::MessageBytes, "messagebytes"),
    (
        Role::Concurrency,
        "concurrency threads sessions numthreads nthreads threadcount workers",
    ),
    (Role::Pace, "pacepersecond"),
    (
        Role::Samples,
        "samples iterations count n iters numiterations niterations niter niters nsamples \
         numsamples samplecount numops nops ops operations loops repetitions reps repeats trials \
         runs totalops totaloperations totaliterations",
    ),
    (
        Role::Source,
        "source src from origin sourcehost srchost sourceregion srcregion sourceip srcip",
    ),
    (
        Role::Target,
        "target destination dest dst to peer targethost dsthost destinationhost targetregion \
         destinationregion dstregion endpoint",
    ),
    (
        Role::Address,
        "address ip ipaddress ipaddr addr targetip destinationip destip dstip dstaddr",
    ),
    (Role::SourceCity, "sourcecity srccity fromcity"),
    (
        Role::TargetCity,
        "targetcity destinationcity destcity dstcity tocity",
    ),
    (
        Role::Sent,
        "sent transmitted packetssent packetstransmitted",
    ),
    (Role::Received, "received packetsreceived recv rcvd"),
    (Role::Lost, "lost packetslost"),
    (
        Role::Loss,
        "loss packetloss losspct losspercent packetlosspct packetlosspercent",
    ),
    (Role::Duplicates, "duplicates"),
    (Role::Unit, "unit units timeunit"),
    (Role::AssumedCv, "assumedcv"),
];

/// A column whose heading is understood.
#[derive(Clone, Debug)]
pub(super) struct Column {
    /// Its position in a row.
    pub(super) index: usize,
    pub(super) heading: String,
    pub(super) role: Role,
    /// The unit that its heading gives.
    pub(super) unit: Option<Unit>,
    /// The operation that its heading gives.
    pub(super) operation: Option<Operation>,
    /// The algorithm that its heading gives.
    pub(super) algorithm: Option<Algorithm>,
    /// Whether it stands for that operation's counterpart too: encapsulation for signing.
    pub(super) either_family: bool,
    pub(super) span: Span,
    /// Whether what follows a `±` in its cells is no SD.
    pub(super) has_interval: bool,
    /// Lower is the better claim to the role.
    pub(super) rank: usize,
}

impl Column {
    /// `None` for a heading that means nothing to pqmesh.
    pub(super) fn of(index: usize, heading: &str) -> Option<Self> {
        let name = normalise(heading.get(..heading.len().min(MAX_HEADING_BYTES))?);
        if let Some((role, rank)) = listed_role(&name) {
            return Some(Self {
                rank,
                ..Self::new(index, heading, role)
            });
        }

        // Punctuation is otherwise ignored, but these make a ratio or a share of a time.
        if heading.contains(['×', 'Δ']) || (heading.contains('%') && !name.contains("ci")) {
            return None;
        }
        let (quantity, algorithm) = match Quantity::of(&name) {
            Some(quantity) => (quantity, None),
            None => of_one_algorithm(heading)?,
        };
        Some(Self {
            algorithm,
            unit: quantity.unit,
            operation: quantity.operation,
            either_family: quantity.either_family,
            span: quantity.span,
            has_interval: quantity.has_interval,
            rank: usize::from(quantity.unit.is_none()),
            ..Self::new(index, heading, role_of(&quantity)?)
        })
    }

    /// A column that has `role` whatever its heading says.
    pub(super) fn new(index: usize, heading: &str, role: Role) -> Self {
        Self {
            index,
            heading: heading.trim().to_owned(),
            role,
            unit: None,
            operation: None,
            algorithm: None,
            either_family: false,
            span: Span::Unsaid,
            has_interval: false,
            rank: 0,
        }
    }

    /// Whether its numbers can have a fraction.
    pub(super) fn is_figure(&self) -> bool {
        self.role == Role::AssumedCv || self.is_spread() || self.can_give_mean()
    }

    /// Whether it is a statistic other than the mean.
    pub(super) fn is_spread(&self) -> bool {
        use Role::{Max, Min, P50, P99, Sd};
        matches!(self.role, Sd | Min | P50 | P99 | Max)
    }

    pub(super) fn can_give_mean(&self) -> bool {
        matches!(
            self.role,
            Role::Mean | Role::Time | Role::Rate | Role::Total
        )
    }
}

/// Reads a heading such as `ML-DSA-65 sign (ms)`.
fn of_one_algorithm(heading: &str) -> Option<(Quantity, Option<Algorithm>)> {
    let spelt_out = heading.replace("/s", " per second");
    let (algorithm, rest) = names::split_off_algorithm(&spelt_out)?;
    let quantity = Quantity::of(&normalise(&rest))?;
    quantity.operation.map(|_| (quantity, Some(algorithm)))
}

/// The role that [`NAMES`] gives a heading, with the heading's position among that role's.
fn listed_role(name: &str) -> Option<(Role, usize)> {
    static LISTED: LazyLock<HashMap<&str, (Role, usize)>> = LazyLock::new(|| {
        let ranked = NAMES.iter().flat_map(|&(role, names)| {
            names
                .split(' ')
                .enumerate()
                .map(move |(rank, name)| (name, (role, rank)))
        });
        ranked.collect()
    });
    let listed = LISTED.get(name).copied();

    let message_size = pattern!(
        r"^(?:(?:message|msg|payload|data|input|file)(?:size|len|length|bytes|kb|kib)|mlen)",
        r"(?:in)?(?:b|bytes|[km]i?b)?$",
    );
    listed.or_else(|| {
        message_size
            .is_match(name)
            .then_some((Role::MessageBytes, 1))
    })
}

/// `None` for a statistic of rates other than their mean, which says little of the times.
fn role_of(quantity: &Quantity) -> Option<Role> {
    if quantity.unit == Some(Unit::PerSecond) || (quantity.is_throughput && quantity.unit.is_none())
    {
        return matches!(quantity.statistic, None | Some(Statistic::Mean)).then_some(Role::Rate);
    }

    Some(match quantity.statistic {
        None => Role::Time,
        Some(Statistic::Mean) => Role::Mean,
        Some(Statistic::Sd) => Role::Sd,
        Some(Statistic::Min) => Role::Min,
        Some(Statistic::P50) => Role::P50,
        Some(Statistic::P99) => Role::P99,
        Some(Statistic::Max) => Role::Max,
        Some(Statistic::Total) => Role::Total,
    })
}

/// What a column that is not read holds, as far as its heading tells.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Content {
    /// The number or the time of a repetition.
    Index,
    /// Something else that was measured, which differs from row to row without separating them.
    Outcome,
    /// Whether the operation succeeded.
    Success,
    /// Whether the row is of the warm-up.
    WarmUp,
    /// Perhaps the rest of the algorithm's name, such as a key size.
    Parameter,
    Unknown,
}

impl Content {
    pub(super) fn of(heading: &str) -> Self {
        let index = pattern!(
            r"^(?:(?:trial|run|iter|iteration|rep|repeat|repetition|sample|round|attempt|test|seq",
            r"|icmpseq|sequence|measurement|row|loop)?(?:id|no|nr|num|number|index|idx)?|i|seed",
            r"|unnamed\d+|.*timestamp.*|date|datetime|ts|epoch|utc|timeutc|created(?:at)?)$",
        );
        let success = pattern!(
            r"^(?:is|all|verify|sig|signature)?(?:success|successful|ok|valid|verified|passed",
            r"|correct|correctness|status|result)$",
        );
        let parameter = pattern!(
            r"^(?:(?:nist)?(?:security)?level|keysize|keybits|keylength|bits|curve|mode",
            r"|param(?:eter)?s?(?:set)?|variant)(?:bits)?$",
        );
        let outcome = pattern!(
            r"cycles|instructions|^mem|memory|rss|heap|stack|alloc|^ram|^temp|energy|power|joule",
            r"|^current|cpu(?:usage|percent|util|time|pct|load)|^p\d\d|p9\d|^ci\d*|ci95|variance",
            r"|^var$|^cv|stderr|^sem$|iqr|jitter|loss|ttl|^errors?$|speedup|ratio$|^vs|overhead",
            r"|throughput|bps$",
            r"|^(?:pk|sk|ct|ss|sig|signature|pub|public|priv|private|secret|shared|cipher)",
            r"(?:key|text|secret)?(?:size|len|length|bytes)*b?$",
            r"|^(?:grade|gradereasons|nodes|rounds|imported|loopback)$",
        );

        let name = normalise(&heading[..heading.floor_char_boundary(MAX_HEADING_BYTES)]);
        match name.as_str() {
            "warmup" | "iswarmup" => Self::WarmUp,
            _ if index.is_match(&name) => Self::Index,
            _ if success.is_match(&name) => Self::Success,
            _ if parameter.is_match(&name) => Self::Parameter,
            _ if outcome.is_match(&name) => Self::Outcome,
            _ => Self::Unknown,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn headings_give_their_role_and_unit() {
        let [ns, us, ms, s] = [1.0, 1e3, 1e6, 1e9].map(|ns| Some(Unit::Nanoseconds(ns)));
        for (heading, role, unit) in [
            ("Mean (µs)", Role::Mean, us),
            ("MEAN (ΜS)", Role::Mean, us),
            ("Average latency in milliseconds", Role::Mean, ms),
            ("mean_s", Role::Mean, s),
            ("min_ms", Role::Min, ms),
            ("Std. Dev. [ns]", Role::Sd, ns),
            ("rtt_ms", Role::Time, ms),
            ("Time (us/op)", Role::Time, us),
            ("mean", Role::Mean, None),
            ("ops/s", Role::Rate, Some(Unit::PerSecond)),
            ("Operations a second", Role::Rate, Some(Unit::PerSecond)),
            ("throughput_per_second", Role::Rate, Some(Unit::PerSecond)),
            ("verify/s", Role::Rate, Some(Unit::PerSecond)),
            ("Total time (s)", Role::Total, s),
            ("Time (us): mean", Role::Mean, us),
            ("sign_ms_std", Role::Sd, ms),
            ("Signature Time (ms)", Role::Time, ms),
            ("signatures_per_second", Role::Rate, Some(Unit::PerSecond)),
            ("Sign (ms), mean ± SD", Role::Mean, ms),
        ] {
            assert_eq!(
                Column::of(0, heading).map(|column| (column.role, column.unit)),
                Some((role, unit)),
                "{heading}"
            );
        }
        for heading in [
            "times",
            "p99_thin",
            "ci95_us",
            "p99.9_us",
            "timestamp",
            "Mean (cycles)",
            "Signature",
            "sign_verify_ms",
            "",
        ] {
            assert!(Column::of(0, heading).is_none(), "{heading}");
        }
    }
}
