//! The pools and the payments in them: what happens when a job reaches a pool, gets a unit, or
//! finishes.
//!
//! Pools are first come, first served, so a job learns on arrival when it will start. The methods
//! that move a job therefore return its next event at once. They return `None` if the payment has
//! finished, or if the job is *parked*: kept off the event list until shortly before its turn, so
//! that a long backlog does not slow the list down.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use super::batch::Batch;
use super::event_list::{Event, JobId};
use super::path::Path;
use super::pool::{Devices, Units};
use super::service_times::ServiceTimes;
use super::tally::Tally;
use super::traffic::Traffic;
use crate::random::BLOCK;

/// The memory that payments in progress may take: 14 million on a route through three pools.
const MAX_BACKLOG_BYTES: usize = 14_000_000 * 50;
/// A job that joins a queue behind this many others is parked.
const PARK_BEHIND: usize = 32;
/// How far back in a queue jobs are unparked in one go.
const UNPARK_DEPTH: usize = 256;

/// The jobs that wait for one pool.
#[derive(Clone, Default)]
struct Queue {
    /// Each job with its starting time. Jobs that have started stay until [`Self::drop_started`].
    waiting: VecDeque<Event>,
    /// How many at the back are parked.
    parked: usize,
}

impl Queue {
    fn first_parked(&self) -> usize {
        self.waiting.len() - self.parked
    }

    #[inline(always)]
    fn drop_started(&mut self, now: f64) {
        while self.first_parked() > 0 {
            if self.waiting.pop_front_if(|head| head.ms() <= now).is_none() {
                break;
            }
        }
    }
}

/// The state of every pool, and of every payment in progress.
pub(super) struct QueueingNetwork<'a> {
    traffic: &'a Traffic<'a>,
    /// By route.
    pub(super) paths: Arc<[Path]>,
    /// By pool, and then by link.
    units: Vec<Units<'a>>,
    /// By pool; `None` where there is no rate to keep to. It is empty if that is everywhere.
    devices: Vec<Option<Devices<'a>>>,
    /// By pool.
    queues: Vec<Queue>,
    /// When the first parked job gets its unit; infinite if none is parked.
    pub(super) unpark_ms: f64,
    batches: Vec<Box<Batch>>,
    /// By route: the batches whose payments have all finished, to be filled again.
    vacant_batches: Vec<Vec<u32>>,
    backlog_bytes: usize,
    pub(super) tally: Tally,
}

impl<'a> QueueingNetwork<'a> {
    /// Empty pools with those numbers of units, and empty links, at the start of `day`.
    pub(super) fn new(
        traffic: &'a Traffic<'a>,
        times: &ServiceTimes,
        unit_counts: &[u32],
        day: usize,
    ) -> Self {
        let mut units = Vec::new();
        let mut devices = Vec::new();
        for (pool, &count) in unit_counts.iter().enumerate() {
            let outages = traffic.outages_from(pool, day);
            let size = times.device_size(pool);
            units.push(Units::new(count, outages));
            devices.push(size.map(|size| Devices::new(count, size, outages)));
        }
        if devices.iter().all(Option::is_none) {
            devices.clear();
        }
        units.extend(times.messages().circuits.iter().map(|_| Units::new(1, &[])));

        let routes = 0..traffic.routes.len();
        Self {
            traffic,
            paths: routes
                .map(|route| Path::new(traffic, times, route))
                .collect(),
            queues: vec![Queue::default(); units.len()],
            units,
            devices,
            unpark_ms: f64::INFINITY,
            batches: Vec::new(),
            vacant_batches: vec![Vec::new(); traffic.routes.len()],
            backlog_bytes: 0,
            tally: Tally::new(traffic, times),
        }
    }

    #[inline(always)]
    pub(super) fn batch(&self, id: u32) -> &Batch {
        &self.batches[id as usize]
    }

    /// Takes a batch in. Returns its id, and the vacant batch that had that id.
    pub(super) fn insert(&mut self, batch: Box<Batch>) -> (u32, Box<Batch>) {
        if let Some(id) = self.vacant_batches[batch.route].pop() {
            return (id, std::mem::replace(&mut self.batches[id as usize], batch));
        }

        let vacant = Batch::new(batch.route, batch.stages.len());
        self.backlog_bytes += batch.bytes() + BLOCK * size_of::<Event>();
        self.batches.push(batch);
        (self.batches.len() as u32 - 1, vacant)
    }

    /// Notes that so many more of a batch's payments have finished. With the last, it is vacant.
    #[inline(always)]
    pub(super) fn release(&mut self, id: u32, payments: usize) {
        let batch = &mut self.batches[id as usize];
        batch.unfinished -= payments;
        if batch.unfinished == 0 {
            self.vacant_batches[batch.route].push(id);
        }
    }

    /// Counts those payments of a batch as having arrived.
    #[inline(always)]
    pub(super) fn count_arrivals(&mut self, id: u32, payments: Range<usize>) {
        self.tally.admit(&self.batches[id as usize], payments);
    }

    /// Counts the payments of a batch that finish without an event, each by its index and its time.
    #[inline(always)]
    pub(super) fn finish_all(&mut self, id: u32, payments: impl Iterator<Item = (usize, f64)>) {
        let batch = &self.batches[id as usize];
        let mut finished = 0;
        for (index, ms) in payments {
            self.tally.finish(self.traffic, batch, index, ms);
            finished += 1;
        }

        if finished > 0 {
            self.release(id, finished);
        }
    }

    /// Whether the payments in progress take more memory than they may.
    pub(super) fn is_full(&self) -> bool {
        self.backlog_bytes > MAX_BACKLOG_BYTES
    }

    pub(super) fn all_free_by(&self, ms: f64) -> bool {
        let mut devices = self.devices.iter().flatten();
        self.units.iter().all(|units| units.all_free_by(ms))
            && devices.all(|one| one.all_free_by(ms))
    }

    /// A job reaches its pool and asks for a unit.
    #[inline(always)]
    pub(super) fn arrive(&mut self, now: f64, job: JobId) -> Option<Event> {
        let batch = self.batch(job.batch);
        let stage = &self.paths[batch.route].stages[job.stage()];
        // The remainder spares a bounds check.
        let institution = batch.endpoints[stage.endpoint % 2][job.index()];
        let pool = usize::from(stage.pools[usize::from(institution)]);
        let hold_ms = batch.stages[job.stage()].hold_ms[job.index()];

        let start = self.book(pool, now, hold_ms, job);
        if start > now {
            self.enqueue(pool, now, start, job)
        } else {
            self.serve(now, job)
        }
    }

    /// Books a unit for a job that asks for one `now`, and returns when it starts.
    #[inline(always)]
    pub(super) fn book(&mut self, pool: usize, now: f64, hold_ms: f32, job: JobId) -> f64 {
        let mut start = self.units[pool].book(now, hold_ms.into());
        if pool < self.devices.len() {
            start = self.book_device(pool, start, job);
        }

        self.tally.pools[pool].record_signature(start, hold_ms.into());
        start
    }

    /// A job that has its session `now` keeps it until its device is free. Returns when that is.
    #[inline(never)]
    fn book_device(&mut self, pool: usize, now: f64, job: JobId) -> f64 {
        let Some(devices) = &mut self.devices[pool] else {
            return now;
        };
        let spacings = &self.batches[job.batch as usize].stages[job.stage()].spacing_ms;
        let spacings = spacings
            .as_ref()
            .expect("a route with devices has spacings");

        let start = devices.book(now, spacings[job.index()].into());
        self.units[pool].extend_last(start - now);
        start
    }

    /// A job joins a pool's queue until `start`.
    pub(super) fn enqueue(
        &mut self,
        pool: usize,
        now: f64,
        start: f64,
        job: JobId,
    ) -> Option<Event> {
        let queue = &mut self.queues[pool];
        queue.drop_started(now);
        let ahead = queue.waiting.len();
        self.tally.pools[pool].record_wait(now, start, ahead);
        queue.waiting.push_back(Event::new(start, job));

        if queue.parked == 0 && ahead < PARK_BEHIND {
            return self.serve(start, job);
        }

        queue.parked += 1;
        self.unpark_ms = self.unpark_ms.min(start);
        None
    }

    /// Appends the next events of the parked jobs that start soonest, in all pools. It is called at
    /// [`Self::unpark_ms`].
    pub(super) fn unpark(&mut self, events: &mut Vec<Event>) {
        let now = std::mem::replace(&mut self.unpark_ms, f64::INFINITY);
        for queue in &mut self.queues {
            queue.drop_started(now);
        }

        // All pools unpark up to the same time: the first at which one reaches the full depth.
        let until_ms = self
            .queues
            .iter()
            .filter_map(|queue| queue.waiting.get(UNPARK_DEPTH - 1))
            .fold(f64::INFINITY, |until_ms, last| until_ms.min(last.ms()));

        for pool in 0..self.queues.len() {
            let mut queue = std::mem::take(&mut self.queues[pool]);
            self.unpark_queue(&mut queue, until_ms, events);
            self.queues[pool] = queue;
        }
    }

    #[inline(always)]
    fn unpark_queue(&mut self, queue: &mut Queue, until_ms: f64, events: &mut Vec<Event>) {
        let first = queue.first_parked().min(UNPARK_DEPTH);
        let end = queue.waiting.len().min(UNPARK_DEPTH);
        let starting = queue
            .waiting
            .range(first..end)
            .take_while(|start| start.ms() <= until_ms);

        for start in starting.clone() {
            self.batch(start.job().batch).prefetch(start.job());
        }
        for start in starting {
            events.extend(self.serve(start.ms(), start.job()));
            queue.parked -= 1;
        }

        if let Some(next) = queue.waiting.get(queue.first_parked()) {
            self.unpark_ms = self.unpark_ms.min(next.ms());
        }
    }

    /// A job gets its unit at `start`, is signed, and travels on.
    #[inline(always)]
    fn serve(&mut self, start: f64, job: JobId) -> Option<Event> {
        let times = &self.batch(job.batch).stages[job.stage()];
        let hold_ms = f64::from(times.hold_ms[job.index()]);
        let onward_ms = f64::from(times.onward_ms[job.index()]);
        self.forward(start + hold_ms + onward_ms, job.next_stage())
    }

    /// Sends a job on to reach its pool at `ms`. Past the last stage, the payment finishes then.
    #[inline(always)]
    pub(super) fn forward(&mut self, ms: f64, job: JobId) -> Option<Event> {
        let batch = &self.batches[job.batch as usize];
        if job.stage() < batch.stages.len() {
            return Some(Event::new(ms, job));
        }

        self.tally.finish(self.traffic, batch, job.index(), ms);
        self.release(job.batch, 1);
        None
    }
}
