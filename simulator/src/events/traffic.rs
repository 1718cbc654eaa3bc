//! What every configuration of a run shares: the days, their arrivals and outages, and the routes.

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
pub(crate) struct Traffic<'a> {
    pub(crate) model: &'a Model,
    pub(crate) layout: Layout,
    /// In the order of the model's routes.
    pub(super) routes: Vec<StagedRoute>,
    /// The scenario of each day.
    pub(crate) calendar: Vec<usize>,
    /// By day, then by route: the expected payments in each hour.
    pub(crate) hourly: Vec<Vec<[f64; 24]>>,
    /// For a run of one route and one day: its arrivals, if they are not to be drawn.
    pub(crate) listed_arrivals_ms: Option<&'a [f64]>,
    /// By pool, in order of their start.
    outages: Vec<Vec<Downtime>>,
    bursts: Vec<Burst>,
    seed: u64,
    /// The share of a day's payments that comes in each minute.
    minute_shares: Vec<f64>,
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
        let outages = outages_by_pool(&disruptions.outages, &layout, calendar.len())?;
        let routes = (0..model.routes.len())
            .map(|route| StagedRoute::new(model, &layout, route))
            .collect::<Result<_, _>>()?;

        let mut traffic = Self {
            model,
            layout,
            routes,
            calendar,
            hourly: Vec::new(),
            listed_arrivals_ms: None,
            outages,
            bursts: disruptions.bursts,
            seed,
            minute_shares: model.shares_of_day(MINUTES_PER_DAY),
        };
        traffic.hourly = (0..traffic.days())
            .map(|day| traffic.expected_by_hour(day))
            .collect();

        Ok(traffic)
    }

    pub(super) fn days(&self) -> usize {
        self.calendar.len()
    }

    /// The expected number of payments on all routes and days.
    pub(super) fn expected_payments(&self) -> f64 {
        self.hourly.iter().flatten().flatten().sum()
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
        let outages = &self.outages[pool];
        let day_before_ms = (day as f64 - 1.0) * DAY_MS;
        let over = outages.partition_point(|outage| outage.span.start < day_before_ms);
        &outages[over..]
    }

    pub(crate) fn rate(&self, route: usize, day: usize) -> ArrivalRate {
        ArrivalRate::new(
            self.model,
            &self.minute_shares,
            &self.bursts,
            route,
            day,
            self.calendar[day],
        )
    }

    fn expected_by_hour(&self, day: usize) -> Vec<[f64; 24]> {
        (0..self.routes.len())
            .map(|route| self.rate(route, day).expected_by_hour())
            .collect()
    }

    /// Refuses a run that is too large to simulate whole.
    pub(crate) fn check_size(&self) -> Result<(), Error> {
        let busiest_day = self
            .hourly
            .iter()
            .flatten()
            .map(|hours| hours.iter().sum())
            .fold(0.0, f64::max);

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

/// Every occurrence of the outages in so many days, in order of their start.
fn outages_by_pool(
    outages: &[Outage],
    layout: &Layout,
    days: usize,
) -> Result<Vec<Vec<Downtime>>, Error> {
    let mut by_pool = vec![Vec::new(); layout.pools.len()];
    for outage in outages {
        let names = layout.pools.iter().map(|pool| &pool.name);
        let pool = position("pool", &outage.pool, names)?;
        for span in (0..days as u32).filter_map(|day| outage.starting_on(day)) {
            let units = outage.units;
            by_pool[pool].push(Downtime { span, units });
        }
    }

    for outages in &mut by_pool {
        outages.sort_by(|a, b| a.span.start.total_cmp(&b.span.start));
    }
    Ok(by_pool)
}
