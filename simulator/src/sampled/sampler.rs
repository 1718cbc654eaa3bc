//! Draws one route's payments for one day: the network's delays once, then what each configuration
//! adds to them.

use std::ops::Range;

use rayon::prelude::*;

use crate::discrete::DiscreteDistribution;
use crate::model::{Route, Sample};
use crate::network::{DayConditions, EndpointDraws, Messages, Network, SizeDelays};
use crate::random::{BLOCK, Block, InverseCdf, Purpose, Stream, TablePositions};
use crate::{Configuration, Model};

/// Draws the latencies of several configurations on one route.
pub(super) struct Sampler<'a> {
    model: &'a Model,
    pub(super) route: &'a Route,
    route_index: usize,
    /// The scenario of each day.
    calendar: &'a [usize],
    seed: u64,
    network: Network,
    /// By configuration.
    delays: Vec<CryptoDelays>,
}

/// What one configuration adds to a payment's latency.
struct CryptoDelays {
    /// The sum of all its signatures and verifications.
    operations: InverseCdf,
    /// What its sizes cost on the links.
    sizes: SizeDelays,
    /// The time to open a connection, if the route has reconnects.
    reconnect: Option<InverseCdf>,
    /// By scenario; `None` where the pool is saturated.
    waits: Vec<Option<Wait>>,
}

/// The wait at an M/M/c pool: zero for some payments, and exponential for the others.
#[derive(Clone, Copy)]
struct Wait {
    probability: f64,
    /// The mean wait of those that wait.
    mean_ms: f64,
}

/// A thread's buffers, holding the draws that all configurations share on one day.
#[derive(Default)]
pub(super) struct Scratch {
    /// By block: each payment's time on the links, and its overheads.
    network_ms: Vec<Block>,
    /// By block: where each payment falls in any configuration's table of operations.
    positions: Vec<TablePositions>,
    /// By block: each payment's institutions. Empty unless some configuration's sizes need them.
    ends: Vec<[Block<u8>; 2]>,
    /// The day's stream; `None` until a day is drawn.
    stream: Option<Stream>,
    /// The latencies of the configuration that was last asked for.
    latencies: Vec<f32>,
}

impl CryptoDelays {
    fn new(model: &Model, route_index: usize, configuration: &Configuration) -> Self {
        let route = &model.routes[route_index];
        let sign_and_verify = DiscreteDistribution::sum_of(configuration.timings());
        let mut operations = sign_and_verify.times(route.signatures());
        if let extra @ 1.. = route.extra_verifications() {
            let verify = DiscreteDistribution::sum_of(&configuration.verify);
            operations = operations.plus(&verify.times(extra));
        }

        let reconnect = route.reconnect.is_some().then(|| {
            let timings = configuration.reconnect(route.kem().as_ref());
            InverseCdf::of(&DiscreteDistribution::sum_of(timings))
        });
        let waits = (0..model.scenarios.len())
            .map(|scenario| Wait::new(model, route_index, scenario, configuration.mean_sign_ms()))
            .collect();
        let messages = Messages::new(model, [route_index].into_iter(), |_| configuration.sizes());

        Self {
            operations: InverseCdf::of(&operations),
            sizes: SizeDelays::of(messages.on_route(route_index)),
            reconnect,
            waits,
        }
    }
}

impl Wait {
    /// `None` if the pool is saturated.
    fn new(model: &Model, route: usize, scenario: usize, sign_ms: f64) -> Option<Self> {
        match model.sampled_pool(route, scenario, sign_ms) {
            Some(pool) => Some(Self {
                probability: pool.wait_probability()?,
                mean_ms: pool.wait_if_any_ms()?,
            }),
            // The route passes through no pool.
            None => Some(Self {
                probability: 0.0,
                mean_ms: 0.0,
            }),
        }
    }
}

impl<'a> Sampler<'a> {
    pub(super) fn new(
        model: &'a Model,
        configurations: &[Configuration],
        route_index: usize,
        calendar: &'a [usize],
        seed: u64,
    ) -> Self {
        let delays = configurations
            .par_iter()
            .map(|configuration| CryptoDelays::new(model, route_index, configuration))
            .collect();

        Self {
            model,
            route: &model.routes[route_index],
            route_index,
            calendar,
            seed,
            network: Network::new(model, route_index),
            delays,
        }
    }

    pub(super) fn days(&self) -> usize {
        self.calendar.len()
    }

    pub(super) fn configurations(&self) -> usize {
        self.delays.len()
    }

    /// How many payments are drawn on that day.
    pub(super) fn payments_on(&self, day: usize) -> usize {
        match self.route.sample {
            Sample::PerDay(count) => count as usize,
            Sample::InAll(count) => {
                let before_day = day * count as usize / self.days();
                let through_day = (day + 1) * count as usize / self.days();
                through_day - before_day
            }
        }
    }

    /// The institution that sends each of a day's payments. It runs on to the end of a block.
    pub(super) fn origins(&self, day: usize) -> impl Iterator<Item = usize> {
        let conditions = self.conditions(day);
        let mut draws = EndpointDraws::EMPTY;
        self.blocks(day)
            .flat_map(move |block| {
                self.network.draw_endpoints(&conditions, block, &mut draws);
                self.network.institutions(&draws.origin)
            })
            .map(usize::from)
    }

    /// Draws a day, and passes each configuration's index and latencies to `keep`. The result is
    /// `None` for a configuration that is saturated.
    pub(super) fn map_day<T>(
        &self,
        day: usize,
        scratch: &mut Scratch,
        mut keep: impl FnMut(usize, &[f32]) -> T,
    ) -> Vec<Option<T>> {
        self.draw_shared(day, scratch);
        (0..self.configurations())
            .map(|index| Some(keep(index, self.latencies(index, day, scratch)?)))
            .collect()
    }

    /// Fills `scratch` with the draws that all configurations share on that day.
    pub(super) fn draw_shared(&self, day: usize, scratch: &mut Scratch) {
        let mut conditions = self.conditions(day);
        let mut draws = EndpointDraws::EMPTY;
        let overheads_ms = self.model.route_overhead_ms(self.route) as f32;
        let needs_ends = self.delays.iter().any(|it| it.sizes.depends_on_ends());

        scratch.ends.clear();
        scratch
            .network_ms
            .resize(self.blocks(day).len(), [0.0; BLOCK]);
        for (block, total) in self.blocks(day).zip(&mut scratch.network_ms) {
            total.fill(overheads_ms);
            self.network.draw_endpoints(&conditions, block, &mut draws);
            for step in 0..self.route.steps.len() {
                self.network.add_step(step, &mut conditions, &draws, total);
            }
            if needs_ends {
                let ends = [&draws.origin, &draws.destination];
                scratch
                    .ends
                    .push(ends.map(|end| self.network.institutions(end)));
            }
        }

        let signing = conditions.stream.of(Purpose::Sign);
        scratch
            .positions
            .resize_with(self.blocks(day).len(), || TablePositions::EMPTY);
        for (block, positions) in self.blocks(day).zip(&mut scratch.positions) {
            positions.draw(signing, block);
        }
        scratch.stream = Some(conditions.stream);
    }

    /// The latencies of one configuration on the day that [`Self::draw_shared`] drew; `None` if it
    /// is saturated.
    pub(super) fn latencies<'s>(
        &self,
        configuration: usize,
        day: usize,
        scratch: &'s mut Scratch,
    ) -> Option<&'s [f32]> {
        let delays = &self.delays[configuration];
        let wait = delays.waits[self.calendar[day]]?;
        let stream = scratch.stream.expect("the day's shared draws come first");
        let count = self.payments_on(day);
        let size_ms = delays.sizes.common_ms;

        let latencies = &mut scratch.latencies;
        latencies.clear();
        let blocks = scratch.network_ms.as_flattened()[..count].chunks(BLOCK);
        for (network_ms, positions) in blocks.zip(&scratch.positions) {
            let parts = network_ms.iter().zip(delays.operations.draws(positions));
            latencies.extend(parts.map(|(network_ms, crypto_ms)| network_ms + crypto_ms + size_ms));
        }
        for (block, ends) in latencies.chunks_mut(BLOCK).zip(&scratch.ends) {
            delays.sizes.add_by_end(ends, block);
        }

        for (payment, own_stream) in stream.of(Purpose::Wait).successes(wait.probability, count) {
            let exponential = -own_stream.uniform(0).ln();
            latencies[payment] += (wait.mean_ms * exponential) as f32;
        }

        if let Some(table) = &delays.reconnect
            && let Some(reconnect) = &self.route.reconnect
        {
            let reconnecting = stream
                .of(Purpose::Reconnect)
                .successes(reconnect.share, count);
            for (payment, own_stream) in reconnecting {
                latencies[payment] += table.draw(own_stream.bits(0));
            }
        }

        Some(latencies)
    }

    fn conditions(&self, day: usize) -> DayConditions {
        DayConditions::new(self.model, self.calendar, self.route_index, day, self.seed)
    }

    /// The numbers of the blocks that hold a day's payments.
    fn blocks(&self, day: usize) -> Range<u32> {
        0..self.payments_on(day).div_ceil(BLOCK) as u32
    }
}
