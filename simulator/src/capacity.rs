//! How many units each pool needs for every route to pass.
//!
//! The pools share each deadline, so several sets of counts pass with no unit to spare. This search
//! picks one:
//!
//! 1. Start each pool from the fewest units that do not saturate.
//! 2. While a route fails, add to the pools in which its payments spend the most time waiting.
//! 3. Take units away, from the largest pool first, until no pool can spare one.
//!
//! Steps 2 and 3 run twice: on the day's peak alone, which is quick and usually finds the answer,
//! and then by the whole rule.

use std::cell::RefCell;
use std::cmp::Reverse;
use std::collections::HashMap;

use pqmesh_measurement::Error;

use crate::Model;
use crate::events::{End, ServiceTimes};
use crate::load::LinkLoad;
use crate::verdict::{Failure, Hours, Judge};

/// A pool gets more units if the sum of its waits is at least this share of the highest such sum.
const BLAME_SHARE: f64 = 0.5;

/// How a search ends.
pub(crate) enum Conclusion {
    /// The units of each pool.
    Found(Vec<u32>),
    /// No counts are enough, for this reason.
    Impossible(Obstacle),
}

/// Why no number of units is enough.
#[derive(Clone, Debug, PartialEq)]
pub enum Obstacle {
    /// A pool would need more than [`Model::MAX_UNITS`].
    TooManyUnits,
    /// A link is offered more than its bandwidth.
    Link(LinkLoad),
    /// A route misses its deadline even if nothing waits.
    Deadline {
        route: String,
        deadline_ms: f64,
        target_share: f64,
        /// Those of one payment.
        signatures: usize,
        /// `None` if every party has its own platform or algorithm.
        verify_and_sign_ms: Option<f64>,
    },
}

/// Finds the units with which every route passes, so at the slow end of the times' intervals.
pub(crate) fn search(judge: &Judge, times: &ServiceTimes) -> Result<Conclusion, Error> {
    let mut search = Search {
        judge,
        hours: &[],
        times: times.at(End::Slow),
        answers: RefCell::default(),
    };
    let pools = 0..judge.layout().pools.len();

    if let Some(link) = judge.busiest_link(times).filter(LinkLoad::is_saturated) {
        return Ok(Conclusion::Impossible(Obstacle::Link(link)));
    }

    let mut units = Vec::new();
    for pool in pools.clone() {
        match u32::try_from(judge.stable_units(pool, &search.times)) {
            Ok(stable @ ..=Model::MAX_UNITS) => units.push(stable),
            _ => return Ok(Conclusion::Impossible(Obstacle::TooManyUnits)),
        }
    }
    let stable = units.clone();

    let unlimited = vec![Model::MAX_UNITS; pools.len()];
    for route in 0..judge.model.routes.len() {
        if !judge.holds(route, &search.times, &unlimited)? {
            return Ok(Conclusion::Impossible(search.why_impossible(route)));
        }
    }

    for hours in [&[Hours::Peak][..], &[Hours::Peak, Hours::Busy]] {
        search.hours = hours;

        // Units for one route can speed up what reaches the pools of another, so all are asked
        // again.
        while let Some((route, waits_ms)) = search.first_failure(&units)? {
            if !search.grow(route, waits_ms, &mut units)? {
                return Ok(Conclusion::Impossible(Obstacle::TooManyUnits));
            }
        }
        search.shrink(&mut units, &stable)?;
    }
    Ok(Conclusion::Found(units))
}

struct Search<'a> {
    judge: &'a Judge<'a>,
    times: ServiceTimes,
    /// The parts of the day in which a route must hold.
    hours: &'a [Hours],
    /// What the judge has said so far.
    answers: RefCell<HashMap<Question, Option<Failure>>>,
}

/// A part of the day, a route, and each pool's units.
type Question = (Hours, usize, Vec<u32>);

impl Search<'_> {
    /// Why a route does not hold; `None` if it does. No question is simulated twice.
    fn failure(&self, route: usize, units: &[u32]) -> Result<Option<Failure>, Error> {
        for &hours in self.hours {
            let question = (hours, route, units.to_vec());
            let known = self.answers.borrow().get(&question).cloned();
            let answer = match known {
                Some(answer) => answer,
                None => self.judge.failure_in(hours, route, &self.times, units)?,
            };

            self.answers.borrow_mut().insert(question, answer.clone());
            if answer.is_some() {
                return Ok(answer);
            }
        }
        Ok(None)
    }

    fn why_impossible(&self, route: usize) -> Obstacle {
        let model = self.judge.model;
        let route = &model.routes[route];
        Obstacle::Deadline {
            route: route.name.clone(),
            deadline_ms: route.deadline_ms,
            target_share: model.target_share,
            signatures: route.signatures(),
            verify_and_sign_ms: self.times.main_mean_ms(),
        }
    }

    /// The first route that fails, with the sum of each pool's waits.
    fn first_failure(&self, units: &[u32]) -> Result<Option<(usize, Vec<f64>)>, Error> {
        for route in 0..self.judge.model.routes.len() {
            if let Some(failure) = self.failure(route, units)? {
                return Ok(Some((route, failure.waited_ms)));
            }
        }
        Ok(None)
    }

    /// Adds units until a failing route holds. Returns false once no pool of it may grow.
    fn grow(&self, route: usize, mut waits_ms: Vec<f64>, units: &mut [u32]) -> Result<bool, Error> {
        let mut times_raised = vec![0_u32; units.len()];
        loop {
            let mut pools = self.judge.layout().pools_on(route);
            pools.retain(|&pool| units[pool] < Model::MAX_UNITS);
            if pools.is_empty() {
                return Ok(false);
            }

            let most_ms = pools.iter().map(|&pool| waits_ms[pool]).fold(0.0, f64::max);
            pools.retain(|&pool| waits_ms[pool] >= BLAME_SHARE * most_ms);
            for pool in pools {
                // A pool that keeps coming back is far off, as in a burst, so its steps grow.
                let step = 1 + times_raised[pool].pow(3) / 10;
                units[pool] = (units[pool] + step).min(Model::MAX_UNITS);
                times_raised[pool] += 1;
            }

            match self.failure(route, units)? {
                Some(failure) => waits_ms = failure.waited_ms,
                None => return Ok(true),
            }
        }
    }

    /// Takes units away until no pool can lose one. None goes under its `stable` count.
    fn shrink(&self, units: &mut [u32], stable: &[u32]) -> Result<(), Error> {
        loop {
            let before = units.to_vec();
            let mut pools = Vec::from_iter(0..units.len());
            pools.sort_by_key(|&pool| Reverse(units[pool]));

            for pool in pools {
                self.shrink_one(pool, units, stable[pool])?;
            }
            if units == before {
                return Ok(());
            }
        }
    }

    /// Takes units from one pool, in steps that grow while all goes well.
    fn shrink_one(&self, pool: usize, units: &mut [u32], stable: u32) -> Result<(), Error> {
        let mut step = 1;
        while step > 0 {
            if units[pool] >= stable + step && self.holds_without(step, pool, units)? {
                units[pool] -= step;
                step *= 2;
            } else {
                step /= 2;
            }
        }
        Ok(())
    }

    /// Whether every route that a pool bears on holds if it has so many units fewer.
    fn holds_without(&self, fewer: u32, pool: usize, units: &[u32]) -> Result<bool, Error> {
        let mut units = units.to_vec();
        units[pool] -= fewer;

        let Some(job) = self.times.jobs(pool).first() else {
            return Ok(true);
        };
        for route in self.judge.layout().coupled_routes(job.route) {
            if self.failure(route, &units)?.is_some() {
                return Ok(false);
            }
        }
        Ok(true)
    }
}
