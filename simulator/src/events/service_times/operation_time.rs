//! The time of one operation, such as signing with one algorithm on one platform.

use std::sync::Arc;

use pqmesh_profile::Timing;

use crate::configuration::mean_ms;
use crate::device::RateLimit;
use crate::discrete::{DiscreteDistribution, Point};
use crate::mgf::LogMgf;
use crate::random::{Block, InverseCdf, TablePositions};

/// One end of the 95% interval of a mean time.
#[derive(Clone, Copy)]
pub(crate) enum End {
    Fast,
    Slow,
}

/// A measured distribution, multiplied by a factor.
#[derive(Clone)]
pub(crate) struct OperationTime {
    measured: Arc<Measured>,
    factor: f64,
    /// The factor on the time that it takes of a device.
    spacing_factor: f64,
}

struct Measured {
    table: InverseCdf,
    /// A few hundred points that stand for the distribution.
    points: Vec<Point>,
    log_mgf: LogMgf,
    mean_ms: f64,
    /// The ends of the mean's interval. Both are the mean if it has none.
    interval_ms: (f64, f64),
    machine: Option<Machine>,
    rate_limit: Option<RateLimit>,
}

/// What operations take of a whole machine.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Machine {
    /// The time between two of them when every core is at work.
    pub(crate) ms: f64,
    /// Whether that was measured. If not, it is one core's time over the number of cores.
    pub(crate) is_measured: bool,
}

impl Machine {
    /// `None` if neither the throughput nor the number of cores is known.
    fn of(timing: &Timing, cores: Option<u32>) -> Option<Self> {
        // A device is full once its sessions are taken.
        if let Some(limit) = RateLimit::of(timing) {
            return Some(Self {
                ms: mean_ms([timing]) / f64::from(limit.size.sessions),
                is_measured: true,
            });
        }

        let ms = match &timing.all_cores {
            Some(throughput) => 1e3 / throughput.per_second,
            None => mean_ms([timing]) / f64::from(cores?),
        };
        Some(Self {
            ms,
            is_measured: timing.all_cores.is_some(),
        })
    }

    /// So many of these.
    pub(crate) fn times(self, count: f64) -> Self {
        Self {
            ms: count * self.ms,
            ..self
        }
    }

    /// All of these, one after another; `None` if any is unknown.
    pub(crate) fn sum(parts: impl Iterator<Item = Option<Self>>) -> Option<Self> {
        let mut sum = Self {
            ms: 0.0,
            is_measured: true,
        };
        for part in parts {
            sum.ms += part?.ms;
            sum.is_measured &= part?.is_measured;
        }
        Some(sum)
    }
}

impl OperationTime {
    /// The time of doing all of these, one after another, on a machine with so many cores.
    pub(super) fn sum_of(timings: &[Timing], cores: Option<u32>) -> Self {
        let distribution = DiscreteDistribution::sum_of(timings);
        let points = distribution.thinned();

        let mut interval_ms = (0.0, 0.0);
        for timing in timings {
            let mean_ns = timing.latency.mean_ns();
            let (low_ns, high_ns) = timing.mean_interval_ns.unwrap_or((mean_ns, mean_ns));
            interval_ms.0 += low_ns / 1e6;
            interval_ms.1 += high_ns / 1e6;
        }

        let measured = Measured {
            table: InverseCdf::of(&distribution),
            log_mgf: LogMgf::of(&points),
            points,
            mean_ms: mean_ms(timings),
            interval_ms,
            machine: Machine::sum(timings.iter().map(|timing| Machine::of(timing, cores))),
            rate_limit: timings
                .iter()
                .filter_map(RateLimit::of)
                .reduce(RateLimit::and),
        };
        Self {
            measured: Arc::new(measured),
            factor: 1.0,
            spacing_factor: 1.0,
        }
    }

    pub(super) fn has_interval(&self) -> bool {
        let (low_ms, high_ms) = self.measured.interval_ms;
        low_ms < high_ms
    }

    /// Scales it so that its mean is at that end.
    pub(super) fn move_to(&mut self, end: End) {
        if !self.has_interval() {
            return;
        }

        let (low_ms, high_ms) = self.measured.interval_ms;
        let end_ms = match end {
            End::Fast => low_ms,
            End::Slow => high_ms,
        };
        self.factor = end_ms / self.measured.mean_ms;
        self.spacing_factor = self.factor;
    }

    /// Makes the latency so many times the measured one. A device keeps its rate.
    pub(super) fn scale(&mut self, factor: f64) {
        self.factor = factor;
    }

    /// What it takes of a device; `None` for software.
    pub(crate) fn rate_limit(&self) -> Option<RateLimit> {
        let mut limit = self.measured.rate_limit.clone()?;
        limit.spacing_ms *= self.spacing_factor;
        Some(limit)
    }

    /// The same as a time, which is zero for software.
    pub(crate) fn spacing_ms(&self) -> f64 {
        let limit = self.measured.rate_limit.as_ref();
        limit.map_or(0.0, |limit| limit.spacing_ms * self.spacing_factor)
    }

    pub(crate) fn mean_ms(&self) -> f64 {
        self.factor * self.measured.mean_ms
    }

    /// The distribution as points, in rising order.
    pub(crate) fn points(&self) -> impl Iterator<Item = Point> {
        self.measured.points.iter().map(|point| Point {
            ms: self.factor * point.ms,
            mass: point.mass,
        })
    }

    /// ln E[exp(`per_ms` × the time)].
    pub(crate) fn log_mgf(&self, per_ms: f64) -> f64 {
        self.measured.log_mgf.at(per_ms * self.factor)
    }

    /// What it takes of a whole machine, as it was measured.
    pub(crate) fn machine(&self) -> Option<Machine> {
        self.measured.machine
    }

    pub(super) fn draw(&self, bits: u32) -> f32 {
        self.factor as f32 * self.measured.table.draw(bits)
    }

    /// The value for one draw of a block.
    pub(in crate::events) fn at(&self, positions: &TablePositions, index: usize) -> f32 {
        self.factor as f32 * self.measured.table.at(positions, index)
    }

    /// Adds a draw to each of a block of times.
    pub(in crate::events) fn add_to(&self, positions: &TablePositions, times: &mut Block) {
        self.measured
            .table
            .add_to(positions, self.factor as f32, times);
    }
}
