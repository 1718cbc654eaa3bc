//! The event loop.
//!
//! The only event is a payment reaching a pool, where it learns at once when it will get a unit.
//! Payments follow a [`NoWaitSchedule`] until they have to wait, and the [`EventList`] from then
//! on.

use std::ops::Range;

use pqmesh_measurement::Error;

use super::batch::Batch;
use super::batch_source::BatchSource;
use super::draw_ahead::{Drawer, Drawn, Supply};
use super::event_list::{Event, EventList, JobId};
use super::no_wait_schedule::{MAX_SCHEDULED, NoWaitSchedule};
use super::queueing_network::QueueingNetwork;
use super::service_times::ServiceTimes;
use super::tally::Tally;
use super::traffic::Traffic;
use crate::random::{BLOCK, Block};

/// How many payments or events pass between two reports of progress.
const EVENTS_PER_REPORT: usize = 1 << 16;
/// Fewer payments than this, between those of other routes, are not worth a schedule.
const MIN_SCHEDULED: usize = 16;

/// What a verdict leaves out of a day. The default leaves out nothing.
#[derive(Clone)]
pub(crate) struct Trial {
    /// Only the batches that reach into this time are run.
    pub(crate) window_ms: Range<f64>,
    /// The routes that have payments; `None` is all of them.
    pub(crate) routes: Option<Vec<usize>>,
    /// When to give the day up.
    pub(crate) late_limit: Option<LateLimit>,
    /// Each number gives the same day other draws. A plain run has those of 0.
    pub(crate) replica: u32,
    /// Further payments that only find out how long they take.
    pub(crate) probes: Option<Probes>,
}

/// Payments that wait like any other on their route, but delay no other.
///
/// They are counted with the route's own. Poisson arrivals see the queues as they are on average, so
/// the share that is late stays the same, and a rare route gets a large sample.
#[derive(Clone, Copy)]
pub(crate) struct Probes {
    pub(crate) route: usize,
    /// How many there are for each real payment.
    pub(crate) per_payment: f64,
}

/// The most payments on one route that may be late.
#[derive(Clone, Copy)]
pub(crate) struct LateLimit {
    pub(crate) route: usize,
    pub(crate) payments: u64,
}

impl Default for Trial {
    fn default() -> Self {
        Self {
            window_ms: 0.0..f64::INFINITY,
            routes: None,
            late_limit: None,
            replica: 0,
            probes: None,
        }
    }
}

impl Trial {
    fn has_route(&self, route: usize) -> bool {
        self.routes
            .as_ref()
            .is_none_or(|only| only.contains(&route))
    }

    fn is_failed_by(&self, tally: &Tally) -> bool {
        self.late_limit
            .is_some_and(|limit| tally.late(limit.route) > limit.payments)
    }
}

/// How a day ended.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Stop {
    /// Every payment finished before the next day's first.
    Empty,
    /// Work is left, and the next day must go on from here.
    Busy,
    /// The payments in progress outgrew the memory that they may take.
    Backlog { at_ms: f64 },
    /// More payments were late than the trial allows.
    TooLate,
}

/// Simulates one configuration with given numbers of units.
pub(crate) struct Engine<'a> {
    traffic: &'a Traffic<'a>,
    service_times: &'a ServiceTimes,
    network: QueueingNetwork<'a>,
    event_list: EventList,
    /// Kept between uses for the sake of its buffers.
    schedule: NoWaitSchedule,
}

/// How far a route's payments have been admitted.
struct ArrivalCursor {
    supply: Supply,
    /// The current batch.
    batch: u32,
    /// For that batch: the time from each payment's arrival to its first pool.
    lead_ms: Box<Block>,
    /// The payments of that batch that have not been admitted.
    pending: Range<usize>,
    /// When the first of them arrives. It is minus infinity while the cursor needs another batch,
    /// and infinity once the day is over.
    next_ms: f64,
}

impl ArrivalCursor {
    fn new() -> Self {
        Self {
            supply: Supply::default(),
            batch: 0,
            lead_ms: Box::new([0.0; BLOCK]),
            pending: 0..0,
            next_ms: f64::NEG_INFINITY,
        }
    }

    #[inline(always)]
    fn set_pending(&mut self, batch: &Batch, pending: Range<usize>) {
        let next_ms = batch.arrival_ms[pending.clone()].first();
        self.next_ms = next_ms.copied().unwrap_or(f64::NEG_INFINITY);
        self.pending = pending;
    }
}

/// Why admitting pauses.
enum Pause {
    /// A route's next batch has not been drawn.
    NeedsDraws,
    AllAdmitted,
    GivenUp(Stop),
}

/// The cursor whose next payment comes first, and the time of the next payment of any other.
#[inline(always)]
fn earliest_cursor(cursors: &[ArrivalCursor]) -> (usize, f64) {
    let mut earliest = 0;
    let mut runner_up_ms = f64::INFINITY;
    for index in 1..cursors.len() {
        let next_ms = cursors[index].next_ms;
        if next_ms < cursors[earliest].next_ms {
            runner_up_ms = cursors[earliest].next_ms;
            earliest = index;
        } else {
            runner_up_ms = runner_up_ms.min(next_ms);
        }
    }
    (earliest, runner_up_ms)
}

impl<'a> Engine<'a> {
    /// Empty pools with those numbers of units, at the start of `day`.
    pub(crate) fn new(
        traffic: &'a Traffic<'a>,
        service_times: &'a ServiceTimes,
        units: &[u32],
        day: usize,
    ) -> Self {
        Self {
            traffic,
            service_times,
            network: QueueingNetwork::new(traffic, service_times, units, day),
            event_list: EventList::default(),
            schedule: NoWaitSchedule::default(),
        }
    }

    pub(crate) fn into_tally(self) -> Tally {
        self.network.tally
    }

    /// Admits a day's payments and runs until the next day's first or, after the last day, until
    /// all have finished.
    ///
    /// `report` is told how many more payments were admitted, and may end the run with an error.
    pub(crate) fn run_day(
        &mut self,
        day: usize,
        trial: &Trial,
        report: &dyn Fn(u64) -> Result<(), Error>,
    ) -> Result<Stop, Error> {
        if let Some(early_stop) = self.admit_day(day, trial, report)? {
            return Ok(early_stop);
        }

        let next_day_ms = self.traffic.first_arrival_ms(day + 1);
        let until_ms = next_day_ms.min(f64::MAX);
        while (0..EVENTS_PER_REPORT).all(|_| self.step(until_ms)) {
            report(0)?;
        }

        if trial.is_failed_by(&self.network.tally) {
            Ok(Stop::TooLate)
        } else if self.due_ms() == f64::INFINITY && self.network.all_free_by(next_day_ms) {
            Ok(Stop::Empty)
        } else {
            Ok(Stop::Busy)
        }
    }

    /// Admits the payments of all routes in order of time. Returns why it gave up, if it did.
    fn admit_day(
        &mut self,
        day: usize,
        trial: &Trial,
        report: &dyn Fn(u64) -> Result<(), Error>,
    ) -> Result<Option<Stop>, Error> {
        let paths = self.network.paths.clone();
        let (traffic, times) = (self.traffic, self.service_times);
        let source = |route: usize, replica| {
            BatchSource::new(traffic, times, &paths[route], route, day, replica)
        };

        let routes = (0..traffic.routes.len()).filter(|&route| trial.has_route(route));
        // The probes need other draws than any replica's real payments.
        let probes = trial
            .probes
            .map(|probes| source(probes.route, !trial.replica).of_probes(probes.per_payment));
        let mut drawers: Vec<_> = routes
            .map(|route| source(route, trial.replica))
            .chain(probes)
            .map(|source| Drawer::new(source, trial.window_ms.start))
            .collect();
        let mut cursors: Vec<_> = drawers.iter().map(|_| ArrivalCursor::new()).collect();

        let mut unreported = 0;
        loop {
            let (pause, ()) = rayon::join(
                || self.admit_drawn(&mut cursors, trial, &mut unreported),
                || drawers.iter_mut().for_each(Drawer::draw_round),
            );
            match pause {
                Pause::NeedsDraws => {}
                Pause::AllAdmitted => return report(unreported as u64).map(|()| None),
                Pause::GivenUp(stop) => return Ok(Some(stop)),
            }

            for (drawer, cursor) in drawers.iter_mut().zip(&mut cursors) {
                drawer.exchange(&mut cursor.supply);
            }
            if unreported >= EVENTS_PER_REPORT {
                report(std::mem::take(&mut unreported) as u64)?;
            }
        }
    }

    /// Admits payments as far as they have been drawn, and adds their number to `admitted`.
    fn admit_drawn(
        &mut self,
        cursors: &mut [ArrivalCursor],
        trial: &Trial,
        admitted: &mut usize,
    ) -> Pause {
        loop {
            let (earliest, other_routes_ms) = earliest_cursor(cursors);
            let cursor = &mut cursors[earliest];
            let now = cursor.next_ms;
            if now >= trial.window_ms.end {
                return Pause::AllAdmitted;
            }
            if cursor.pending.is_empty() {
                match cursor.supply.ready.pop_front() {
                    Some(drawn) => self.move_to(drawn, cursor),
                    None => return Pause::NeedsDraws,
                }
                continue;
            }

            *admitted += self.admit(cursor, other_routes_ms.min(trial.window_ms.end));

            // The limits are checked once for each batch.
            if cursor.pending.is_empty() && self.network.is_full() {
                return Pause::GivenUp(Stop::Backlog { at_ms: now });
            }
            if cursor.pending.is_empty() && trial.is_failed_by(&self.network.tally) {
                return Pause::GivenUp(Stop::TooLate);
            }
        }
    }

    /// Moves a cursor to its route's next batch.
    fn move_to(&mut self, drawn: Drawn, cursor: &mut ArrivalCursor) {
        let payments = drawn.batch.unfinished;
        if payments == 0 {
            cursor.next_ms = f64::INFINITY;
            return;
        }

        cursor.set_pending(&drawn.batch, 0..payments);
        let (id, batch) = self.network.insert(drawn.batch);
        let lead_ms = std::mem::replace(&mut cursor.lead_ms, drawn.lead_ms);
        cursor.batch = id;
        cursor.supply.spent.push(Drawn { batch, lead_ms });
    }

    /// Admits at least one of a cursor's payments, and further ones that arrive by `until_ms`.
    /// Returns their number.
    fn admit(&mut self, cursor: &mut ArrivalCursor, until_ms: f64) -> usize {
        let batch = self.network.batch(cursor.batch);
        let pending = cursor.pending.clone();
        let due = batch.arrival_ms[pending.clone()].partition_point(|&ms| ms <= until_ms);
        let count = due.clamp(1, MAX_SCHEDULED);
        let payments = pending.start..pending.start + count;

        cursor.set_pending(batch, payments.end..pending.end);
        self.network.count_arrivals(cursor.batch, payments.clone());

        if count >= MIN_SCHEDULED {
            self.admit_by_schedule(cursor, payments);
        } else {
            self.admit_singly(cursor, payments);
        }
        count
    }

    /// Puts each payment on the event list.
    #[inline(always)]
    fn admit_singly(&mut self, cursor: &ArrivalCursor, payments: Range<usize>) {
        for index in payments {
            let arrival_ms = self.network.batch(cursor.batch).arrival_ms[index];
            self.run_until(arrival_ms);

            let first_pool_ms = arrival_ms + f64::from(cursor.lead_ms[index]);
            let job = JobId::new(cursor.batch, index, 0);
            self.event_list
                .add(self.network.forward(first_pool_ms, job));
        }
    }

    /// Takes the payments through their pools on a schedule. Only a payment that has to wait, or
    /// that is still under way when the last one arrives, moves to the event list.
    fn admit_by_schedule(&mut self, cursor: &ArrivalCursor, payments: Range<usize>) {
        let batch = self.network.batch(cursor.batch);
        let path = &self.network.paths[batch.route];
        let mut schedule = std::mem::take(&mut self.schedule);
        schedule.plan(path, batch, &cursor.lead_ms, payments.clone());

        // After this time, payments that have not been admitted could reach a pool first.
        let last_arrival_ms = batch.arrival_ms[payments.end - 1];
        let mut left_schedule = [false; MAX_SCHEDULED];
        let mut due_ms = self.due_ms();
        for visit in &schedule.visits {
            let offset = usize::from(visit.offset);
            if left_schedule[offset] {
                continue;
            }

            let job = JobId::new(cursor.batch, payments.start + offset, visit.stage.into());
            let event = if visit.ms > last_arrival_ms {
                Some(Event::new(visit.ms, job))
            } else {
                if due_ms <= visit.ms {
                    self.run_until(visit.ms);
                    due_ms = self.due_ms();
                }

                let pool = usize::from(visit.pool);
                let start = self.network.book(pool, visit.ms, visit.hold_ms, job);
                if start <= visit.ms {
                    continue;
                }
                self.network.enqueue(pool, visit.ms, start, job)
            };

            left_schedule[offset] = true;
            self.event_list.add(event);
            due_ms = self.due_ms();
        }

        let on_schedule = payments
            .zip(schedule.finish_ms.iter().copied())
            .zip(left_schedule)
            .filter_map(|(payment, left)| (!left).then_some(payment));
        self.network.finish_all(cursor.batch, on_schedule);

        self.schedule = schedule;
        self.run_until(last_arrival_ms);
    }

    #[inline(never)]
    fn run_until(&mut self, ms: f64) {
        while self.step(ms) {}
    }

    /// When the next event or unparking is due; infinite if there is none.
    #[inline(always)]
    fn due_ms(&self) -> f64 {
        self.event_list.next_ms().min(self.network.unpark_ms)
    }

    /// Handles the next event or unparking if it is due by `until_ms`, which must be finite.
    /// Returns whether it was.
    #[inline(always)]
    fn step(&mut self, until_ms: f64) -> bool {
        let now = self.due_ms();
        if now > until_ms {
            return false;
        }

        if now == self.network.unpark_ms {
            self.event_list
                .add_many(|events| self.network.unpark(events));
        } else if let Some(event) = self.event_list.pop() {
            self.event_list.add(self.network.arrive(now, event.job()));
        }
        true
    }
}
