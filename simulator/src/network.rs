//! The draws that owe nothing to cryptography: each day's scenario, each payment's endpoints, and
//! its time on each link.
//!
//! To choose by share, the range of 32-bit draws is cut into one part for each choice. A part is
//! known by its start, the least draw that falls in it.

mod conditions;
mod hop;
mod messages;
mod size_delays;

use crate::model::{Jitter, Model};
use crate::random::{BLOCK, Block, DRAW_VALUES, LANES, Purpose, Stream, replace_from, vectorised};
pub(crate) use conditions::{DayConditions, EndpointDraws};
use hop::Hop;
pub(crate) use messages::{Circuit, DESTINATION, Messages, ORIGIN, Transmission};
pub(crate) use size_delays::SizeDelays;

/// The scenario of each day: the one given, or else drawn by share.
pub(crate) fn calendar(model: &Model, scenario: Option<usize>, days: u32, seed: u64) -> Vec<usize> {
    if let Some(scenario) = scenario {
        return vec![scenario; days as usize];
    }

    let stream = Stream::new(seed).of(Purpose::Scenario);
    let starts = range_starts(model.scenarios.iter().map(|scenario| scenario.share));
    (0..days)
        .map(|day| {
            let draw = u64::from(stream.bits(day));
            let scenario = starts.iter().rposition(|&start| start <= draw);
            scenario.expect("the first range starts at zero")
        })
        .collect()
}

/// The least 32-bit draw that falls to each share.
fn range_starts(shares: impl Iterator<Item = f64> + Clone) -> Vec<u64> {
    let total: f64 = shares.clone().sum();

    let mut starts = Vec::new();
    let mut before = 0.0;
    for share in shares {
        starts.push((before / total * DRAW_VALUES).round() as u64);
        before += share;
    }
    starts
}

/// The draws that choose one institution.
#[derive(Clone, Copy)]
struct InstitutionRange {
    start: u32,
    /// Its position in the model.
    institution: u32,
}

/// The ranges of the institutions that have a share. Those of one city are neighbours, so that the
/// draw that chooses an institution also chooses its city.
fn institution_ranges(model: &Model) -> Vec<InstitutionRange> {
    let institutions = &model.institutions;
    // With flows a pair is drawn first, and a range only stands for its institution.
    let shares: Vec<_> = institutions
        .iter()
        .map(|bank| {
            if model.flows.is_empty() {
                bank.share
            } else {
                1.0
            }
        })
        .collect();

    let mut order: Vec<_> = (0..shares.len())
        .filter(|&index| shares[index] > 0.0)
        .collect();
    order.sort_by_key(|&index| &institutions[index].city);

    let starts = range_starts(order.iter().map(|&index| shares[index]));
    starts
        .into_iter()
        .zip(order)
        .map(|(start, index)| InstitutionRange {
            start: start.min(u32::MAX.into()) as u32,
            institution: index as u32,
        })
        .collect()
}

/// The draws that choose one pair of institutions.
struct PairRange {
    start: u64,
    /// A draw that chooses its origin.
    origin: u32,
    /// A draw that chooses its destination.
    destination: u32,
}

/// Empty if the model has no flows.
fn pair_ranges(model: &Model, institutions: &[InstitutionRange]) -> Vec<PairRange> {
    if model.flows.is_empty() {
        return Vec::new();
    }

    let mut draw_of = vec![0; institutions.len()];
    for range in institutions {
        draw_of[range.institution as usize] = range.start;
    }

    let pairs = model.pairs();
    let starts = range_starts(pairs.iter().map(|pair| pair.share));
    let ranges = pairs.iter().zip(starts).map(|(pair, start)| PairRange {
        start,
        origin: draw_of[pair.origin],
        destination: draw_of[pair.destination],
    });
    ranges.collect()
}

/// The links of one route.
pub(crate) struct Network {
    /// By step; `None` for one that signs or verifies.
    hops: Vec<Option<Hop>>,
    institutions: Vec<InstitutionRange>,
    pairs: Vec<PairRange>,
    jitter: Jitter,
}

impl Network {
    pub(crate) fn new(model: &Model, route: usize) -> Self {
        let institutions = institution_ranges(model);
        let mut city_starts: Vec<_> = institutions
            .iter()
            .map(|range| {
                (
                    range.start,
                    model.institutions[range.institution as usize].city.as_str(),
                )
            })
            .collect();
        city_starts.dedup_by_key(|(_, city)| *city);

        let hops = model.routes[route]
            .steps
            .iter()
            .map(|step| Hop::at(model, step, &city_starts))
            .collect();

        Self {
            hops,
            pairs: pair_ranges(model, &institutions),
            institutions,
            jitter: model.jitter,
        }
    }

    /// The time on its constant links, which every payment takes.
    pub(crate) fn constant_ms(&self) -> f64 {
        self.hops
            .iter()
            .map(|hop| match hop {
                Some(Hop::Constant(ms)) => f64::from(*ms),
                _ => 0.0,
            })
            .sum()
    }

    /// Fills in the draws that choose the two ends of each payment in a block.
    pub(crate) fn draw_endpoints(
        &self,
        conditions: &DayConditions,
        block: u32,
        draws: &mut EndpointDraws,
    ) {
        conditions.draw_endpoints(block, draws);
        if self.pairs.is_empty() {
            return;
        }

        for (origin, destination) in draws.origin.iter_mut().zip(&mut draws.destination) {
            let draw = u64::from(*origin);
            let pair = &self.pairs[self.pairs.partition_point(|pair| pair.start <= draw) - 1];
            *origin = pair.origin;
            *destination = pair.destination;
        }
    }

    /// The institution that each draw chooses.
    pub(crate) fn institutions(&self, draws: &Block<u32>) -> Block<u8> {
        let mut chosen = [0; BLOCK];
        choose_institutions(&self.institutions, draws, &mut chosen);
        chosen
    }

    /// Adds the time of one step to `total`, if the step is a link. A day's blocks must come in
    /// order, because jitter runs on from one to the next.
    pub(crate) fn add_step(
        &self,
        step: usize,
        conditions: &mut DayConditions,
        endpoints: &EndpointDraws,
        total: &mut Block,
    ) {
        match &self.hops[step] {
            None => {}
            Some(Hop::Constant(ms)) => total.iter_mut().for_each(|total| *total += ms),
            Some(Hop::Random(hop)) => {
                hop.add_times(step, self.jitter, conditions, endpoints, total)
            }
        }
    }
}

vectorised! {
    fn choose_institutions(ranges: &[InstitutionRange], draws: &Block<u32>, out: &mut Block<u8>) {
        let (draws, _) = draws.as_chunks::<LANES>();
        for (draws, out) in draws.iter().zip(out.as_chunks_mut::<LANES>().0) {
            // Choices as wide as the draws keep the inner loop in whole vectors.
            let mut choices = [0; LANES];
            for &InstitutionRange { start, institution } in ranges {
                replace_from(start, draws, institution, &mut choices);
            }
            *out = choices.map(|choice| choice as u8);
        }
    }
}
