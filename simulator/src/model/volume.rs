//! How many payments come, and when. Routes and scenarios are given by their positions.

use pqmesh_measurement::Error;

use super::clock::DAY_S;
use super::{Divert, Layout, Model, Peak};
use crate::queueing::Mmc;
use crate::statistics::distributions::normal_cdf;

/// Those of a route's payments that were made for one route: for itself, or for one that diverts them.
pub(crate) struct Inflow {
    pub(crate) source: usize,
    pub(crate) per_day: f64,
}

impl Model {
    /// The year that is simulated.
    pub fn year(&self) -> u32 {
        self.year.unwrap_or(self.base_year)
    }

    /// Volumes in that year, as a multiple of the base year's.
    pub(crate) fn growth(&self) -> f64 {
        let years = f64::from(self.year()) - f64::from(self.base_year);
        (1.0 + self.growth_per_year).powf(years)
    }

    /// The payments made for a route on a day of that scenario, with growth, before large ones are
    /// diverted.
    pub(crate) fn per_day(&self, route: usize, scenario: usize) -> f64 {
        let route = &self.routes[route];
        let in_scenario = self.scenarios[scenario].per_day.get(&route.name);
        in_scenario.unwrap_or(&route.per_day) * self.growth()
    }

    /// The payments that take a route on such a day, once large ones are diverted.
    pub(crate) fn carried_per_day(&self, route: usize, scenario: usize) -> f64 {
        let inflows = self.inflows(route, scenario);
        inflows.iter().map(|inflow| inflow.per_day).sum()
    }

    /// The same, by the route for which they were made. Its own come first.
    pub(crate) fn inflows(&self, route: usize, scenario: usize) -> Vec<Inflow> {
        let mut inflows = vec![Inflow {
            source: route,
            per_day: self.per_day(route, scenario),
        }];
        for (source, source_route) in self.routes.iter().enumerate() {
            let Some(divert) = &source_route.divert else {
                continue;
            };

            let per_day = self.per_day(source, scenario) * diverted_share(divert);
            let joins = divert.to == self.routes[route].name;
            let leaves = source == route;
            if joins && !leaves {
                inflows.push(Inflow { source, per_day });
            } else if leaves && !joins {
                inflows[0].per_day -= per_day;
            }
        }
        inflows
    }

    /// The position of the scenario with the most payments; of several, the first.
    ///
    /// # Panics
    ///
    /// If the model has no scenario, which [`Model::check`] refuses.
    pub fn busiest_scenario(&self) -> usize {
        let totals = (0..self.scenarios.len()).map(|scenario| self.total_per_day(scenario));
        position_of_max(totals).expect("a sound model has a scenario")
    }

    fn total_per_day(&self, scenario: usize) -> f64 {
        (0..self.routes.len())
            .map(|route| self.per_day(route, scenario))
            .sum()
    }

    /// Gives a route a recorded day, in place of its volumes and of the time-of-day curve. `counts`
    /// holds the payments in each equal part of the day: its hours, or shorter parts that are a
    /// whole number of seconds.
    ///
    /// The route then carries that many payments in every scenario, and diverts none. A route to
    /// which it diverted some keeps that volume, as its own.
    pub fn set_recorded_day(&mut self, route: &str, counts: &[f64]) -> Result<(), Error> {
        let index = self.route_index(route)?;
        let parts = counts.len();
        let divides_hours = parts.is_multiple_of(24) && (DAY_S as usize).is_multiple_of(parts);
        if !divides_hours
            || counts
                .iter()
                .any(|count| !count.is_finite() || *count < 0.0)
        {
            let cause = "a recorded day needs a count for each of some equal parts of every hour";
            return Err(Error::Invalid(cause.into()));
        }

        self.hand_over_diverted(index)?;
        let total: f64 = counts.iter().sum();
        let route = &mut self.routes[index];
        route.per_day = total;
        route.recorded = (total > 0.0).then(|| counts.iter().map(|count| count / total).collect());

        let name = route.name.clone();
        for scenario in &mut self.scenarios {
            scenario.per_day.remove(&name);
        }
        // What other routes sent here is in the record already.
        for other in &mut self.routes {
            other.divert.take_if(|divert| divert.to == name);
        }
        self.check()
    }

    /// Ends a route's diversion, and adds what it diverted to the other route's own volumes.
    fn hand_over_diverted(&mut self, source: usize) -> Result<(), Error> {
        let Some(divert) = self.routes[source].divert.take() else {
            return Ok(());
        };
        let share = diverted_share(&divert);
        let target = self.route_index(&divert.to)?;

        let [from, to] = [source, target].map(|route| &self.routes[route]);
        for scenario in &mut self.scenarios {
            let stated = [from, to].map(|route| scenario.per_day.get(&route.name).copied());
            if stated != [None, None] {
                let diverted = share * stated[0].unwrap_or(from.per_day);
                let own = stated[1].unwrap_or(to.per_day);
                scenario.per_day.insert(to.name.clone(), own + diverted);
            }
        }

        self.routes[target].per_day += share * self.routes[source].per_day;
        Ok(())
    }

    /// The share of a route's payments that comes in each hour.
    pub(crate) fn hourly_shares(&self, route: usize) -> [f64; 24] {
        let shares = match &self.routes[route].recorded {
            Some(parts) => {
                let hours = parts.chunks(parts.len() / 24);
                hours.map(|hour| hour.iter().sum()).collect()
            }
            None => self.shares_of_day(24),
        };
        std::array::from_fn(|hour| shares[hour])
    }

    /// By the time-of-day curve, the share of a day's payments in each of so many equal parts.
    pub(crate) fn shares_of_day(&self, parts: usize) -> Vec<f64> {
        let edges: Vec<f64> = (0..=parts)
            .map(|part| self.cumulative_share(24.0 * part as f64 / parts as f64))
            .collect();
        edges
            .windows(2)
            .map(|edge| (edge[1] - edge[0]).max(0.0))
            .collect()
    }

    /// The share of a day's payments that has come by `hour`, plus a constant.
    fn cumulative_share(&self, hour: f64) -> f64 {
        if self.time_of_day.is_empty() {
            return hour / 24.0;
        }

        let total_weight: f64 = self.time_of_day.iter().map(|peak| peak.weight).sum();
        self.time_of_day
            .iter()
            .map(|peak| peak.weight / total_weight * wrapped_cdf(peak, hour))
            .sum()
    }

    /// The sampled engine's one pool at the day's mean rate; `None` if the route waits for no pool.
    pub(crate) fn sampled_pool(&self, route: usize, scenario: usize, sign_ms: f64) -> Option<Mmc> {
        Some(Mmc {
            per_second: self.queue_per_second(route, scenario),
            sign_ms,
            units: self.queue_units(route)?,
        })
    }

    /// The arrival rate at that pool. By default it is what the largest institution sends.
    pub(crate) fn queue_per_second(&self, route: usize, scenario: usize) -> f64 {
        let per_payment = match self.routes[route].queue {
            Some(queue) => queue.per_second / queue.at_per_day,
            None => self.sent_shares()[self.largest_institution()] / f64::from(DAY_S),
        };
        per_payment * self.per_day(route, scenario)
    }

    /// The units of that pool: those of the first pool that the largest institution's payments wait
    /// for, if any.
    pub(crate) fn queue_units(&self, route: usize) -> Option<u32> {
        let layout = Layout::of(self);
        let largest = self.largest_institution();
        let first_pool = layout.path(route, largest, largest).next()?;
        Some(layout.pools[first_pool].units)
    }

    fn largest_institution(&self) -> usize {
        position_of_max(self.sent_shares().into_iter()).expect("a sound model has an institution")
    }
}

/// The share of amounts above the limit: the upper tail of their lognormal distribution.
fn diverted_share(divert: &Divert) -> f64 {
    normal_cdf((divert.median / divert.above).ln() / divert.sigma)
}

/// The peak's cumulative distribution at `hour`, summed over the days that its tails reach.
fn wrapped_cdf(peak: &Peak, hour: f64) -> f64 {
    // A day is 24 hours, so this many days are at least eight standard deviations.
    let days = (peak.sd_h / 3.0).ceil() as i32;
    (-days..=days)
        .map(|day| normal_cdf((hour + 24.0 * f64::from(day) - peak.mean_h) / peak.sd_h))
        .sum()
}

/// The position of the largest value; of several, the first.
fn position_of_max(values: impl Iterator<Item = f64>) -> Option<usize> {
    // `min_by` keeps the first of equals, where `max_by` keeps the last.
    let (position, _) = values.enumerate().min_by(|(_, a), (_, b)| b.total_cmp(a))?;
    Some(position)
}
