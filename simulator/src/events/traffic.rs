//! What every configuration of a run shares: the days, their arrivals and outages, and the routes.

use std::ops::Range;
use std::sync::Arc;

use pqmesh_measurement::Error;

use super::arrivals::{ArrivalRate, Arrivals, MINUTES_PER_DAY};
use super::pool::Downtime;
use super::staged_route::StagedRoute;
use crate::model::{Burst, DAY_MS, Disruptions, Layout, Model, Outage, position};
use crate::network::{DayConditions, EndpointDraws};
use crate::random::{BLOCK, Purpose};

/// The limit on one route in one day. A random stream has 2³² draws.
pub(crate) const MAX_PAYMENTS_A_DAY: f64 = 1e9;
/// The limit on one configuration's whole run.
const MAX_PAYMENTS: f64 = 2e10;

/// The payments and outages of a run, whoever signs.
#[derive(Clone)]
pub(crate) struct Traffic<'a> {
    pub(crate) model: &'a Model,
    pub(crate) layout: Arc<Layout>,
    /// In the order of the model's routes.
    pub(super) routes: Arc<[StagedRoute]>,
    /// The scenario of each day.
    pub(crate) calendar: Vec<usize>,
    /// By day, then by route: the expected payments.
    pub(crate) expected: Vec<Vec<f64>>,
    /// By route: its highest rate on any day.
    pub(super) peak_per_ms: Vec<f64>,
    /// For a run of one route and one day: its arrivals, if they are not to be drawn.
    pub(crate) listed_arrivals_ms: Option<&'a [f64]>,
    /// Each outage of the model, with the position of its pool.
    outages: Vec<(usize, Outage)>,
    /// By pool: every occurrence of those, in order of their start.
    downtimes: Vec<Vec<Downtime>>,
    bursts: Vec<Burst>,
    /// `None` for a run that starts at a midnight with nothing before it.
    cycle: Option<Cycle>,
    seed: u64,
    /// The share of a day's payments that comes in each minute.
    minute_shares: Vec<f64>,
}

/// One day among others like it, so that what lasts past its end is also there at its start.
#[derive(Clone, Copy)]
struct Cycle {
    /// The time of day at which the run starts.
    start_ms: f64,
    /// Each rate lasts for this share of its time.
    time_share: f64,
}

impl<'a> Traffic<'a> {
    /// `calendar` holds the scenario of each day.
    pub(crate) fn new(
        model: &'a Model,
        calendar: Vec<usize>,
        disruptions: Disruptions,
        seed: u64,
    ) -> Result<Self, Error> {
        let layout = Layout::of(model);
        let mut outages = Vec::new();
        for outage in disruptions.outages {
            let names = layout.pools.iter().map(|pool| &pool.name);
            outages.push((position("pool", &outage.pool, names)?, outage));
        }
        let routes = (0..model.routes.len())
            .map(|route| StagedRoute::new(model, &layout, route))
            .collect::<Result<_, _>>()?;

        let traffic = Self {
            model,
            layout: Arc::new(layout),
            routes,
            calendar,
            expected: Vec::new(),
            peak_per_ms: Vec::new(),
            listed_arrivals_ms: None,
            outages,
            downtimes: Vec::new(),
            bursts: disruptions.bursts,
            cycle: None,
            seed,
            minute_shares: model.shares_of_day(MINUTES_PER_DAY),
        };
        Ok(traffic.with_cycle(None))
    }

    /// Its first day as one of many alike, from that time of day round the clock.
    pub(crate) fn daily_from(&self, start_ms: f64) -> Self {
        self.clone().with_cycle(Some(Cycle {
            start_ms,
            time_share: 1.0,
        }))
    }

    /// Such a day with that share of its payments: every rate is the same, but lasts less long. It
    /// must have no outage.
    pub(crate) fn shortened_to(&self, time_share: f64) -> Self {
        let start_ms = self.cycle.map_or(0.0, |cycle| cycle.start_ms);
        self.clone().with_cycle(Some(Cycle {
            start_ms,
            time_share,
        }))
    }

    /// Works out what follows from the days' rates and outages.
    fn with_cycle(mut self, cycle: Option<Cycle>) -> Self {
        self.cycle = cycle;
        self.downtimes = match cycle {
            // Payments of its end may meet the outages of the next two days.
            Some(cycle) => self.downtimes_in(0..4, DAY_MS + cycle.start_ms),
            None => self.downtimes_in(0..self.days(), 0.0),
        };

        self.expected.clear();
        self.peak_per_ms = vec![0.0; self.routes.len()];
        for day in 0..self.days() {
            let rates: Vec<_> = (0..self.routes.len())
                .map(|route| self.rate(route, day))
                .collect();
            self.expected
                .push(rates.iter().map(ArrivalRate::expected).collect());
            for (peak, rate) in self.peak_per_ms.iter_mut().zip(&rates) {
                *peak = peak.max(rate.peak_per_ms());
            }
        }
        self
    }

    pub(super) fn days(&self) -> usize {
        self.calendar.len()
    }

    /// The expected number of payments on all routes and days.
    pub(super) fn expected_payments(&self) -> f64 {
        self.expected.iter().flatten().sum()
    }

    /// Each `replica` is the same day with other draws.
    pub(super) fn conditions(&self, route: usize, day: usize, replica: u32) -> DayConditions {
        let seed = self.seed.wrapping_add(u64::from(replica) << 32);
        DayConditions::new(self.model, &self.calendar, route, day, seed)
    }

    pub(super) fn arrivals(&self, route: usize, day: usize, replica: u32) -> Arrivals<'a> {
        let stream = self
            .conditions(route, day, replica)
            .stream
            .of(Purpose::Arrival);
        Arrivals::new(self.rate(route, day), self.listed_arrivals_ms, stream)
    }

    /// The time of a day's first payment. It is the day's end if there is none, and infinite for
    /// the day after the run.
    pub(super) fn first_arrival_ms(&self, day: usize) -> f64 {
        if day == self.days() {
            return f64::INFINITY;
        }

        let mut first_ms = (day + 1) as f64 * DAY_MS;
        let mut times = [0.0; BLOCK];
        for route in 0..self.routes.len() {
            if self.arrivals(route, day, 0).fill(0, &mut times) > 0 {
                first_ms = first_ms.min(times[0]);
            }
        }
        first_ms
    }

    /// By pool: the first day's payments on those routes that pass through it, as a run of the
    /// engine would count them.
    pub(crate) fn payments_by_pool(&self, routes: &[usize]) -> Vec<u64> {
        let institutions = self.model.institutions.len();
        let mut by_pool = vec![0; self.layout.pools.len()];

        for &route in routes {
            let by_pair = self.payments_by_pair(route);
            self.routes[route].add_by_pool(by_pair.chunks(institutions), &mut by_pool);
        }
        by_pool
    }

    /// The first day's payments on a route, by origin and then by destination.
    fn payments_by_pair(&self, route: usize) -> Vec<u64> {
        let institutions = self.model.institutions.len();
        let network = &self.routes[route].network;
        let conditions = self.conditions(route, 0, 0);
        let mut arrivals = self.arrivals(route, 0, 0);

        let mut by_pair = vec![0; institutions * institutions];
        let mut times = [0.0; BLOCK];
        let mut draws = EndpointDraws::EMPTY;
        for block in 0.. {
            let count = arrivals.fill(block, &mut times);
            network.draw_endpoints(&conditions, block, &mut draws);

            let origins = network.institutions(&draws.origin);
            let destinations = network.institutions(&draws.destination);
            for (&origin, destination) in origins[..count].iter().zip(destinations) {
                by_pair[usize::from(origin) * institutions + usize::from(destination)] += 1;
            }
            if count < BLOCK {
                break;
            }
        }
        by_pair
    }

    /// A pool's outages that can last into `day`, and all later ones.
    pub(crate) fn outages_from(&self, pool: usize, day: usize) -> &[Downtime] {
        let outages = &self.downtimes[pool];
        let day_before_ms = (day as f64 - 1.0) * DAY_MS;
        let over = outages.partition_point(|outage| outage.span.start < day_before_ms);
        &outages[over..]
    }

    pub(crate) fn has_outages(&self) -> bool {
        !self.outages.is_empty()
    }

    /// By pool: the outages of one day and of the next, in time since that day's start.
    pub(super) fn outages_around(&self, day: usize) -> Vec<Vec<Downtime>> {
        match self.cycle {
            Some(_) => self.downtimes.clone(),
            None => self.downtimes_in(day.saturating_sub(1)..day + 2, day as f64 * DAY_MS),
        }
    }

    /// By pool: what lies after `from_ms` of the outages that start on those days, in time since
    /// then and in order.
    fn downtimes_in(&self, days: Range<usize>, from_ms: f64) -> Vec<Vec<Downtime>> {
        let mut by_pool = vec![Vec::new(); self.layout.pools.len()];
        for (pool, outage) in &self.outages {
            let spans = days
                .clone()
                .filter_map(|day| outage.starting_on(day as u32));
            for span in spans.filter(|span| span.end > from_ms) {
                by_pool[*pool].push(Downtime {
                    span: (span.start - from_ms).max(0.0)..span.end - from_ms,
                    units: outage.units,
                });
            }
        }

        for outages in &mut by_pool {
            outages.sort_by(|a, b| a.span.start.total_cmp(&b.span.start));
        }
        by_pool
    }

    pub(crate) fn rate(&self, route: usize, day: usize) -> ArrivalRate {
        let scenario = self.calendar[day];
        match self.cycle {
            // The second day is the first to have the end of an overnight burst.
            Some(cycle) => {
                let rate = self.rate_on(route, 1, scenario);
                rate.starting_at(cycle.start_ms)
                    .shortened_to(cycle.time_share)
            }
            None => self.rate_on(route, day, scenario),
        }
    }

    /// The rate on the day after that one. After the run, days go on like its last.
    pub(super) fn rate_after(&self, route: usize, day: usize) -> ArrivalRate {
        if self.cycle.is_some() {
            return self.rate(route, day);
        }

        let scenario = self.calendar[(day + 1).min(self.days() - 1)];
        self.rate_on(route, day + 1, scenario)
    }

    fn rate_on(&self, route: usize, day: usize, scenario: usize) -> ArrivalRate {
        let shares = &self.minute_shares;
        ArrivalRate::new(self.model, shares, &self.bursts, route, day, scenario)
    }

    /// Refuses a run that is too large to simulate whole.
    pub(crate) fn check_size(&self) -> Result<(), Error> {
        let busiest_day = self.expected.iter().flatten().copied().fold(0.0, f64::max);

        check_limit(busiest_day, MAX_PAYMENTS_A_DAY, "on a route in a day")?;
        check_limit(self.expected_payments(), MAX_PAYMENTS, "in all")
    }
}

fn check_limit(payments: f64, limit: f64, scope: &str) -> Result<(), Error> {
    if payments > limit {
        return Err(Error::Invalid(format!(
            "that is {payments:.2e} payments {scope}, and the event engine's limit is {limit:e}; \
             ask for fewer days or less traffic, or use the sampled engine"
        )));
    }
    Ok(())
}
