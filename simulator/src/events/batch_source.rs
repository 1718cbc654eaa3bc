//! Draws the batches of one route on one day: arrivals, endpoints, and the time of each step.

use pqmesh_measurement::Operation;

use super::arrivals::Arrivals;
use super::batch::{Batch, StageTimes};
use super::path::Path;
use super::service_times::ServiceTimes;
use super::traffic::Traffic;
use crate::model::{Signature, Signer, Task};
use crate::network::{DESTINATION, DayConditions, EndpointDraws, ORIGIN};
use crate::random::{BLOCK, Block, Purpose, Stream, TablePositions};

pub(super) struct BatchSource<'a> {
    traffic: &'a Traffic<'a>,
    service_times: &'a ServiceTimes,
    path: &'a Path,
    arrivals: Arrivals<'a>,
    conditions: DayConditions,
    next_block: u32,
    route: usize,
    are_probes: bool,
    /// A buffer for the draws of one operation.
    positions: Box<TablePositions>,
}

impl<'a> BatchSource<'a> {
    pub(super) fn new(
        traffic: &'a Traffic<'a>,
        service_times: &'a ServiceTimes,
        path: &'a Path,
        route: usize,
        day: usize,
        replica: u32,
    ) -> Self {
        Self {
            traffic,
            service_times,
            path,
            arrivals: traffic.arrivals(route, day, replica),
            conditions: traffic.conditions(route, day, replica),
            next_block: 0,
            route,
            are_probes: false,
            positions: Box::new(TablePositions::EMPTY),
        }
    }

    /// Draws so many [probes](super::Probes) for each payment, in place of the payments.
    pub(super) fn of_probes(mut self, per_payment: f64) -> Self {
        self.arrivals.multiply(per_payment);
        self.are_probes = true;
        self
    }

    pub(super) fn empty_batch(&self) -> Box<Batch> {
        Batch::new(self.route, self.path.stages.len())
    }

    /// Fills in the next batch that has a payment at or after `from_ms`. Once the day is over, it
    /// leaves the batch empty. `lead_ms` gets the time from each arrival to the first pool.
    pub(super) fn fill(&mut self, from_ms: f64, batch: &mut Batch, lead_ms: &mut Block) {
        loop {
            let block = self.next_block;
            self.next_block += 1;
            batch.unfinished = self.arrivals.fill(block, &mut batch.arrival_ms);

            let Some(&last_ms) = batch.arrival_ms[..batch.unfinished].last() else {
                return;
            };
            if last_ms >= from_ms {
                self.draw_steps(block, batch, lead_ms);
                return;
            }
        }
    }

    /// Draws the endpoints of a block of payments, and their times at each step of the route.
    fn draw_steps(&mut self, block: u32, batch: &mut Batch, lead_ms: &mut Block) {
        let route = &self.traffic.model.routes[batch.route];
        let network = &self.traffic.routes[batch.route].network;
        let model = self.traffic.model;

        let mut draws = EndpointDraws::EMPTY;
        network.draw_endpoints(&self.conditions, block, &mut draws);
        batch.endpoints = [
            network.institutions(&draws.origin),
            network.institutions(&draws.destination),
        ];
        let mut crypto = CryptoDraws {
            service_times: self.service_times,
            endpoints: &batch.endpoints,
            stream: self.conditions.stream,
            block,
            positions: &mut self.positions,
        };

        lead_ms.fill(0.0);
        if let Some(reconnect) = &route.reconnect {
            crypto.set_reconnects(batch.route, reconnect.share, lead_ms);
        }

        // Time that holds no unit adds up in `delay`: before the first pool, then after each.
        let mut delay = lead_ms;
        let mut stages = batch.stages.iter_mut();
        let mut tasks = self.traffic.layout.tasks[batch.route].iter().peekable();
        let mut sending = self.path.sending.iter().peekable();
        for step in 0..route.steps.len() {
            if let Some((_, hold)) = sending.next_if(|(link_step, _)| *link_step == step) {
                let stage = stages.next().expect("each link with a queue has a stage");
                stage.hold_ms.fill(0.0);
                hold.add_to(&batch.endpoints, &mut stage.hold_ms);
                delay = &mut stage.onward_ms;
                delay.fill(0.0);
            }

            let Some(task) = tasks.next_if(|task| task.step == step) else {
                network.add_step(step, &mut self.conditions, &draws, delay);
                continue;
            };

            let overhead_ms = model.task_overhead_ms(task) as f32;
            if task.holds_a_unit() {
                let stage = stages.next().expect("each task in a pool has a stage");
                stage.hold_ms.fill(0.0);
                crypto.add_task(task, &mut stage.hold_ms);
                if self.path.has_devices {
                    let spacing_ms = stage
                        .spacing_ms
                        .get_or_insert_with(|| Box::new([0.0; BLOCK]));
                    crypto.set_spacings(task, spacing_ms);
                }
                delay = &mut stage.onward_ms;
                delay.fill(overhead_ms);
            } else {
                crypto.add_task(task, delay);
                delay.iter_mut().for_each(|ms| *ms += overhead_ms);
            }

            if let Some(verifier) = task.free_verifier {
                crypto.add_verification(task.signature(), verifier, delay);
            }
        }

        // These hardly differ between payments, so where on the route they come changes no queue.
        self.path.size_delays.add_to(&batch.endpoints, delay);

        if self.are_probes {
            batch.stages.iter_mut().for_each(StageTimes::hold_nothing);
        }
    }
}

/// Draws the times of cryptographic operations for one block of payments.
struct CryptoDraws<'a> {
    service_times: &'a ServiceTimes,
    endpoints: &'a [Block<u8>; 2],
    stream: Stream,
    block: u32,
    /// Those of the operation in hand.
    positions: &'a mut TablePositions,
}

impl CryptoDraws<'_> {
    /// Sets the time of a new connection for the `share` of payments that open one.
    fn set_reconnects(&self, route: usize, share: f64, times: &mut Block) {
        let stream = self.stream.of(Purpose::Reconnect).fork(self.block as usize);
        for (index, own_stream) in stream.successes(share, BLOCK) {
            let origin = self.party(Signer::Origin, index);
            times[index] = self.service_times.draw_reconnect(route, origin, own_stream);
        }
    }

    /// Adds the time that a task's performer spends on it.
    fn add_task(&mut self, task: &Task, times: &mut Block) {
        if let Some(signature) = task.verifies {
            self.add_verification(signature, task.performer, times);
        }
        if task.signs {
            self.draw_positions(Purpose::Sign, task.step);
            self.add(task.performer, task.performer, Operation::Sign, times);
        }
    }

    /// Sets what a task takes of its performer's device.
    fn set_spacings(&self, task: &Task, spacings: &mut Block) {
        for (index, ms) in spacings.iter_mut().enumerate() {
            let performer = self.party(task.performer, index);
            let mut spacing_ms = 0.0;
            if let Some(signature) = task.verifies {
                let signer = self.party(signature.signer, index);
                spacing_ms += self
                    .service_times
                    .of(performer, signer, Operation::Verify)
                    .spacing_ms();
            }
            if task.signs {
                spacing_ms += self
                    .service_times
                    .of(performer, performer, Operation::Sign)
                    .spacing_ms();
            }
            *ms = spacing_ms as f32;
        }
    }

    fn add_verification(&mut self, signature: Signature, verifier: Signer, times: &mut Block) {
        self.draw_positions(Purpose::Verify, signature.step);
        self.add(verifier, signature.signer, Operation::Verify, times);
    }

    /// Adds the time of an operation that `performer` runs with the algorithm of `signer`.
    fn add(&self, performer: Signer, signer: Signer, operation: Operation, times: &mut Block) {
        if let Some(time) = self.service_times.shared(operation) {
            time.add_to(self.positions, times);
            return;
        }

        for (index, ms) in times.iter_mut().enumerate() {
            let performer = self.party(performer, index);
            let signer = self.party(signer, index);
            *ms += self
                .service_times
                .of(performer, signer, operation)
                .at(self.positions, index);
        }
    }

    fn draw_positions(&mut self, purpose: Purpose, step: usize) {
        let stream = self.stream.of(purpose).fork(step);
        self.positions.draw(stream, self.block);
    }

    /// The party that has the role of `signer` in the payment at `index`.
    #[inline(always)]
    fn party(&self, signer: Signer, index: usize) -> usize {
        let origin = self.endpoints[ORIGIN][index];
        let destination = self.endpoints[DESTINATION][index];
        signer.party(origin.into(), destination.into())
    }
}
