//! How long each party takes to sign and to verify, as tables to draw from.
//!
//! A signature is verified on the platform of the party that receives it, with the algorithm of
//! the party that made it.

mod assignment;
mod jobs;
mod operation_time;

use std::sync::Arc;

use pqmesh_measurement::{Error, Operation};
use pqmesh_profile::Profile;

use crate::configuration::{SelectionWarning, caveats, devices};
use crate::device::DeviceSize;
use crate::load::{Limit, Servers};
use crate::model::{Layout, Route};
use crate::network::Messages;
use crate::random::Stream;
use crate::{Configuration, Model, Selection};
use assignment::{Assignment, has_overrides};
pub(crate) use jobs::Job;
pub(crate) use operation_time::{End, Machine, OperationTime};

/// The times of one algorithm on one platform.
#[derive(Clone)]
struct ConfigurationTimes {
    sign: OperationTime,
    verify: OperationTime,
    /// By route: the key exchange of a reconnect, if the route and the profile have one.
    key_exchanges: Vec<Option<OperationTime>>,
    /// Whether it is the run's main configuration.
    is_main: bool,
}

impl ConfigurationTimes {
    fn new(model: &Model, configuration: &Configuration, main: &Configuration) -> Self {
        let cores = configuration.cores;
        Self {
            sign: OperationTime::sum_of(&configuration.sign, cores),
            verify: OperationTime::sum_of(&configuration.verify, cores),
            key_exchanges: model
                .routes
                .iter()
                .map(|route| key_exchange(route, configuration))
                .collect(),
            is_main: configuration.profile == main.profile
                && configuration.algorithm == main.algorithm,
        }
    }

    /// `operation` is signing or verifying.
    fn of(&self, operation: Operation) -> &OperationTime {
        match operation {
            Operation::Sign => &self.sign,
            _ => &self.verify,
        }
    }
}

fn key_exchange(route: &Route, configuration: &Configuration) -> Option<OperationTime> {
    let timings: Vec<_> = configuration
        .key_exchange(route.kem().as_ref())
        .cloned()
        .collect();
    (!timings.is_empty()).then(|| OperationTime::sum_of(&timings, None))
}

/// The times of every party in one run. All use the run's main configuration, except those to
/// which the model gives their own platform or algorithm. A clone shares the tables.
#[derive(Clone)]
pub(crate) struct ServiceTimes {
    configurations: Vec<ConfigurationTimes>,
    /// An index into `configurations`: by the party that runs an operation, then by the signing
    /// party.
    index_of: Arc<Vec<Vec<usize>>>,
    /// By pool.
    jobs: Arc<Vec<Vec<Job>>>,
    messages: Arc<Messages>,
}

impl ServiceTimes {
    pub(crate) fn new(
        model: &Model,
        profiles: &[Profile],
        main: &Configuration,
    ) -> Result<Self, Error> {
        let layout = Layout::of(model);
        let assignment = Assignment::new(model, &layout, profiles, main)?;
        let configurations = assignment
            .configurations
            .iter()
            .map(|configuration| ConfigurationTimes::new(model, configuration, main))
            .collect();

        let sizes_of = |party: usize| {
            let own = assignment.index_of[party][party];
            assignment.configurations[own].sizes()
        };
        let messages = Messages::new(model, 0..model.routes.len(), sizes_of);

        Ok(Self {
            configurations,
            messages: Arc::new(messages),
            jobs: Arc::new(jobs::by_pool(model, &layout, &assignment)),
            index_of: Arc::new(assignment.index_of),
        })
    }

    /// Keeps the configurations in which every party has the timings that it needs, and adds those
    /// timings to their evidence. Each of the others leaves a warning. It fails if none is left.
    pub(crate) fn feasible(
        model: &Model,
        profiles: &[Profile],
        selection: &Selection,
    ) -> Result<Selection, Error> {
        if !has_overrides(model) {
            return Ok(selection.clone());
        }

        let layout = Layout::of(model);
        let mut feasible = selection.clone();
        feasible.configurations.clear();
        let mut all_used = Vec::new();
        let mut last_error = None;
        for main in &selection.configurations {
            match Assignment::new(model, &layout, profiles, main) {
                Ok(Assignment { configurations, .. }) => {
                    feasible.configurations.push(main.beside(&configurations));
                    all_used.extend(configurations);
                }
                Err(error) => {
                    feasible
                        .typed_warnings
                        .push(SelectionWarning::NoPartyTimings {
                            profile: main.profile.clone(),
                            algorithm: main.algorithm.clone(),
                            cause: error.to_string(),
                        });
                    last_error = Some(error);
                }
            }
        }
        feasible.typed_warnings.extend(caveats(&all_used));
        feasible.typed_warnings.extend(devices(&all_used));

        match last_error {
            Some(error) if feasible.configurations.is_empty() => Err(error),
            _ => Ok(feasible),
        }
    }

    /// The same with every mean at one end of its interval.
    pub(crate) fn at(&self, end: End) -> Self {
        let mut times = self.clone();
        for configuration in &mut times.configurations {
            configuration.sign.move_to(end);
            configuration.verify.move_to(end);
        }
        times
    }

    /// The main configuration's times multiplied by `factor`, and any others at their slow end.
    pub(crate) fn scaled(&self, factor: f64) -> Self {
        let mut times = self.at(End::Slow);
        for main in times.configurations.iter_mut().filter(|one| one.is_main) {
            main.sign.scale(factor);
            main.verify.scale(factor);
        }
        times
    }

    /// The main configuration's mean time to verify and sign; `None` if no party uses it.
    pub(crate) fn main_mean_ms(&self) -> Option<f64> {
        let main = self.configurations.iter().find(|one| one.is_main)?;
        Some(main.sign.mean_ms() + main.verify.mean_ms())
    }

    /// Whether any time has an interval, so that the two ends differ.
    pub(crate) fn has_interval(&self) -> bool {
        let mut all = self.all(Operation::Sign).chain(self.all(Operation::Verify));
        all.any(OperationTime::has_interval)
    }

    /// Each time that some party takes to sign, or to verify.
    pub(crate) fn all(&self, operation: Operation) -> impl Iterator<Item = &OperationTime> {
        self.configurations.iter().map(move |one| one.of(operation))
    }

    /// Each time that some party takes for the key exchange of a reconnect on a route.
    pub(crate) fn key_exchanges(&self, route: usize) -> impl Iterator<Item = &OperationTime> {
        self.configurations
            .iter()
            .flat_map(move |one| &one.key_exchanges[route])
    }

    pub(crate) fn messages(&self) -> &Arc<Messages> {
        &self.messages
    }

    /// The kinds of work that a pool gets.
    pub(crate) fn jobs(&self, pool: usize) -> &[Job] {
        &self.jobs[pool]
    }

    /// What a unit does for one job.
    pub(crate) fn operations(&self, job: &Job) -> impl Iterator<Item = &OperationTime> {
        let verify = job.verify.map(|index| &self.configurations[index].verify);
        let sign = job.sign.map(|index| &self.configurations[index].sign);
        verify.into_iter().chain(sign)
    }

    /// The mean time for which one job holds a unit.
    pub(crate) fn mean_hold_ms(&self, job: &Job) -> f64 {
        self.operations(job).map(OperationTime::mean_ms).sum()
    }

    /// The time that one job takes of a device.
    pub(crate) fn spacing_ms(&self, job: &Job) -> f64 {
        self.operations(job).map(OperationTime::spacing_ms).sum()
    }

    /// The size of a pool's devices, if their rate can be reached before its units are all taken.
    pub(crate) fn device_size(&self, pool: usize) -> Option<DeviceSize> {
        let mut binds = false;
        let times = self.jobs(pool).iter().flat_map(|job| self.operations(job));
        let sizes = times.filter_map(|time| {
            let limit = time.rate_limit()?;
            binds |= limit.binds_at(time.mean_ms());
            Some(limit.size)
        });
        sizes.reduce(DeviceSize::and).filter(|_| binds)
    }

    /// What limits a pool: its units and, if they have a rate, its devices.
    pub(crate) fn limits(&self, pool: usize) -> Vec<Limit> {
        let work = |time_ms: fn(&Self, &Job) -> f64| {
            let jobs = self.jobs(pool).iter();
            jobs.map(move |job| (job.route, job.per_payment * time_ms(self, job)))
        };

        let mut limits = vec![Limit::new(Servers::Units, work(Self::mean_hold_ms))];
        if let Some(size) = self.device_size(pool) {
            let devices = Servers::Devices(size);
            limits.push(Limit::new(devices, work(Self::spacing_ms)));
        }
        limits
    }

    /// The time of an operation for all parties, if it is the same.
    pub(super) fn shared(&self, operation: Operation) -> Option<&OperationTime> {
        match &self.configurations[..] {
            [only] => Some(only.of(operation)),
            _ => None,
        }
    }

    /// The time on the platform of party `performer`, with the algorithm of party `signer`.
    pub(super) fn of(
        &self,
        performer: usize,
        signer: usize,
        operation: Operation,
    ) -> &OperationTime {
        self.configurations[self.index_of[performer][signer]].of(operation)
    }

    /// The time that a party takes to open a connection.
    pub(super) fn draw_reconnect(&self, route: usize, party: usize, stream: Stream) -> f32 {
        let own = &self.configurations[self.index_of[party][party]];
        let parts = [&own.sign, &own.verify]
            .into_iter()
            .chain(&own.key_exchanges[route]);
        parts
            .zip(0..)
            .map(|(time, position)| time.draw(stream.bits(position)))
            .sum()
    }
}
