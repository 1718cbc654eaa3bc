//! Records merged as far as they describe the same thing, and no further.

mod builder;
#[cfg(test)]
mod tests;

use std::collections::BTreeSet;
use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;

use pqmesh_measurement::{
    Distribution, Exchange, Gap, Grade, Key, Moments, Origin, Record, Rtt, Series, Sizes, Source,
};

use crate::rehearsed::Rehearsed;

/// A set of records, ready for tables and profiles. Collect records into it.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Dataset {
    /// The cryptographic measurements, sorted by platform, then by key.
    pub crypto: Vec<Merged>,
    /// The ICMP and the imported round trips, sorted by source, then by target.
    pub links: Vec<Link>,
    /// The agents' TCP probes, in the same order and then by kind and size.
    pub tcp_links: Vec<Link>,
    /// The rehearsals, in the order in which they came.
    pub rehearsals: Vec<Rehearsed>,
    /// What was not measured, each once, with the name of its node.
    pub gaps: Vec<(String, Gap)>,
    /// Every distinct origin, in the order in which they came.
    pub origins: Vec<Arc<Origin>>,
}

/// Every run of one key on one platform.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Merged {
    /// The platform's name.
    pub platform: String,
    /// Whether the runs were measured or imported.
    pub source: Source,
    /// What was timed.
    pub key: Key,
    /// The samples of all runs together.
    pub latency: Distribution,
    /// The moments of the runs' means, in nanoseconds: the ground for intervals across runs.
    pub run_means: Moments,
    /// The mean over runs of the operations finished each second.
    pub per_second: Option<f64>,
    /// The sizes from the latest run that gave any.
    pub sizes: Sizes,
    /// How far it can be trusted.
    pub grade: Grade,
    /// The names of the nodes that ran it.
    pub nodes: BTreeSet<String>,
    /// Whether every run used vector code, where that is known.
    pub vector_code: Option<bool>,
    /// The runs by node and by block of rounds.
    pub(crate) series: Series,
    /// The logical cores of the node that ran it last, if they are known.
    pub(crate) cores: Option<u32>,
    /// The position of its latest record among the dataset's.
    pub(crate) recency: usize,
}

impl Merged {
    /// Half the width of the mean's 95% interval, from the spread among blocks of rounds, runs and
    /// nodes. `None` for a lone run of few turns or none.
    pub fn margin_95_ns(&self) -> Option<f64> {
        if self.nodes.len() == 1 && !self.took_turns() {
            return self.run_means.margin_95();
        }
        Some(self.series.margin_95()? * self.latency.mean_ns())
    }

    /// The factor between the mean and each end of its 95% interval, which keeps the lower end
    /// above zero. The interval is that across rounds, runs and nodes, or that of the samples alone
    /// if it is wider or the only one.
    pub(crate) fn interval_factor(&self) -> Option<f64> {
        let figures = self.latency.figures();
        let of_samples = figures
            .count
            .zip(figures.sd_ns)
            .and_then(|(count, sd)| Moments::from_summary(count, figures.mean_ns, sd).margin_95());

        let margins = [self.margin_95_ns(), of_samples];
        let margin_ns = margins.into_iter().flatten().reduce(f64::max)?;
        Some(1.0 + margin_ns / figures.mean_ns)
    }

    /// The mean while the machine's neighbours were quiet; `None` with few turns or none.
    pub fn undisturbed_ns(&self) -> Option<f64> {
        // It rests on fewer samples than the mean, and can exceed that only by chance.
        Some(self.series.undisturbed_ns()?.min(self.latency.mean_ns()))
    }

    /// Whether any of its runs took turns with other measurements.
    pub fn took_turns(&self) -> bool {
        self.series.took_turns()
    }
}

/// Every echo from one node to one address of one target.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Link {
    /// The node that sent the echoes.
    pub origin: Arc<Origin>,
    /// The target, with the counts and times of all runs together.
    pub rtt: Rtt,
}

impl Link {
    /// The names at its ends, whichever sent.
    fn pair(&self) -> [&str; 2] {
        let mut ends = [self.origin.node.as_str(), &self.rtt.target];
        ends.sort_unstable();
        ends
    }

    /// The share of echoes that got no answer.
    pub fn loss(&self) -> Option<f64> {
        let sent = self.rtt.sent?;
        let received = self.rtt.received?;
        (sent > 0).then(|| (sent - received) as f64 / sent as f64)
    }

    /// Whether the echoes never left the machine.
    pub fn is_loopback(&self) -> bool {
        names_loopback(&self.rtt.address) || names_loopback(&self.rtt.target)
    }
}

/// Whether a host name or an address is the machine's own.
fn names_loopback(host: &str) -> bool {
    let with_port = host.parse().map(|address: SocketAddr| address.ip());
    let address = with_port.or(host.parse::<IpAddr>());
    host == "localhost" || address.is_ok_and(|ip| ip.to_canonical().is_loopback())
}

impl FromIterator<Record> for Dataset {
    fn from_iter<I: IntoIterator<Item = Record>>(records: I) -> Self {
        builder::build(&mut records.into_iter())
    }
}

impl Dataset {
    /// The round trips of small messages: every ping and, for a pair between which no echo came
    /// back, the smallest request on a warm TCP connection in its place.
    pub fn plain_links(&self) -> Vec<&Link> {
        let answered = self.links.iter().filter(|link| link.rtt.latency.is_some());
        let mut covered: BTreeSet<_> = answered.map(Link::pair).collect();

        let mut stand_ins = Vec::new();
        for link in &self.tcp_links {
            let is_warm = link.rtt.tcp.is_some_and(|it| it.exchange == Exchange::Warm);
            if is_warm && link.rtt.latency.is_some() && covered.insert(link.pair()) {
                stand_ins.push(link);
            }
        }

        let replaced: BTreeSet<_> = stand_ins.iter().map(|link| link.pair()).collect();
        let pings = self.links.iter();
        let kept = pings.filter(|link| !replaced.contains(&link.pair()));
        kept.chain(stand_ins).collect()
    }

    /// The platforms that have a crypto measurement, in order.
    pub fn platforms(&self) -> Vec<&str> {
        let mut platforms: Vec<_> = self
            .crypto
            .iter()
            .map(|merged| merged.platform.as_str())
            .collect();
        platforms.dedup();
        platforms
    }
}
