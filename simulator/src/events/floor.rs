//! The pools and the payments in them: what happens when a payment reaches a pool, gets a unit, or is through.

use std::collections::VecDeque;

use super::batch::Batch;
use super::pool::Units;
use super::{Tally, Traffic};
use crate::random::BLOCK;

/// The memory that payments in progress may take: 14 million of them on a route through three pools.
const BACKLOG_BYTES: usize = 14_000_000 * 50;
/// Those further back in a queue than this are kept off the agenda until their turn.
const NEAR: usize = 512;

/// A payment at one stage: its batch, its place there, and the stage. Or, with [`TURN`] as the stage, a pool.
#[derive(Clone, Copy)]
pub(super) struct Ticket {
    pub(super) batch: u32,
    pub(super) index: u16,
    pub(super) stage: u16,
}

pub(super) const TURN: u16 = u16::MAX;

/// A time and a ticket in one integer that sorts by time.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Event(u128);

impl Event {
    #[inline(always)]
    pub(super) fn new(ms: f64, Ticket { batch, index, stage }: Ticket) -> Self {
        let ticket = u64::from(batch) << 32 | u64::from(index) << 16 | u64::from(stage);
        Self(u128::from(ms.to_bits()) << 64 | u128::from(ticket))
    }

    #[inline(always)]
    pub(super) fn ms(self) -> f64 {
        f64::from_bits((self.0 >> 64) as u64)
    }

    #[inline(always)]
    pub(super) fn ticket(self) -> Ticket {
        Ticket { batch: (self.0 >> 32) as u32, index: (self.0 >> 16) as u16, stage: self.0 as u16 }
    }

    pub(super) fn turn(ms: f64, pool: usize) -> Self {
        Self::new(ms, Ticket { batch: pool as u32, index: 0, stage: TURN })
    }
}

/// Those who wait for one pool.
#[derive(Clone, Default)]
struct Queue {
    /// The starting times of those whose next event is already on the agenda. Past ones are dropped late.
    near: VecDeque<f64>,
    /// Those behind them, each with its starting time.
    parked: VecDeque<Event>,
}

pub(super) struct Floor<'a> {
    pub(super) traffic: &'a Traffic<'a>,
    units: Vec<Units<'a>>,
    queues: Vec<Queue>,
    pub(super) batches: Vec<Box<Batch>>,
    /// By route: the batches that are through and can be filled again.
    spare: Vec<Vec<u32>>,
    backlog_bytes: usize,
    pub(super) tally: Tally,
}

impl<'a> Floor<'a> {
    pub(super) fn new(traffic: &'a Traffic<'a>, units: &[u32], day: usize) -> Self {
        let pool = |(&count, outages): (&u32, &'a Vec<_>)| Units::new(count, Traffic::from_day(outages, day));
        Self {
            traffic,
            units: units.iter().zip(&traffic.outages).map(pool).collect(),
            queues: vec![Queue::default(); units.len()],
            batches: Vec::new(),
            spare: vec![Vec::new(); traffic.courses.len()],
            backlog_bytes: 0,
            tally: Tally::new(traffic),
        }
    }

    /// A batch to fill for that route.
    pub(super) fn vacant_batch(&mut self, route: usize) -> u32 {
        self.spare[route].pop().unwrap_or_else(|| {
            let batch = Batch::new(route, self.traffic.courses[route].stages.len());
            self.backlog_bytes += batch.bytes() + BLOCK * size_of::<Event>();
            self.batches.push(batch);
            self.batches.len() as u32 - 1
        })
    }

    /// So many more of a batch's payments are through.
    #[inline(always)]
    pub(super) fn close(&mut self, id: u32, payments: usize) {
        let batch = &mut self.batches[id as usize];
        batch.open -= payments;
        if batch.open == 0 {
            self.spare[batch.route].push(id);
        }
    }

    pub(super) fn is_full(&self) -> bool {
        self.backlog_bytes > BACKLOG_BYTES
    }

    pub(super) fn all_free_by(&self, ms: f64) -> bool {
        self.units.iter().all(|units| units.all_free_by(ms))
    }

    /// A payment asks its pool for a unit.
    #[inline(always)]
    pub(super) fn ask(&mut self, now: f64, ticket: Ticket) -> Option<Event> {
        let (batch, index) = (&self.batches[ticket.batch as usize], usize::from(ticket.index) % BLOCK);
        let stage = &self.traffic.courses[batch.route].stages[usize::from(ticket.stage)];
        let pool = usize::from(stage.pools[usize::from(batch.ends[stage.end % 2][index])]);
        let start = self.book(pool, now, batch.stages[usize::from(ticket.stage)].sign_ms[index]);
        if start > now { self.wait(pool, now, start, ticket) } else { self.sign(now, ticket) }
    }

    /// When a signature that is asked for `now` starts.
    #[inline(always)]
    pub(super) fn book(&mut self, pool: usize, now: f64, sign_ms: f32) -> f64 {
        let start = self.units[pool].book(now, sign_ms.into());
        self.tally.pools[pool].sign(start, sign_ms.into());
        start
    }

    /// A payment joins a pool's queue until `start`.
    pub(super) fn wait(&mut self, pool: usize, now: f64, start: f64, ticket: Ticket) -> Option<Event> {
        let Queue { near, parked } = &mut self.queues[pool];
        while near.pop_front_if(|started| *started <= now).is_some() {}
        self.tally.pools[pool].wait(now, start, near.len() + parked.len());
        if parked.is_empty() && near.len() < NEAR {
            near.push_back(start);
            return self.sign(start, ticket);
        }
        parked.push_back(Event::new(start, ticket));
        (parked.len() == 1).then(|| Event::turn(start, pool))
    }

    /// The first of a pool's parked payments gets its unit: the pool's next turn, and the payment's next event.
    pub(super) fn turn(&mut self, pool: usize) -> [Option<Event>; 2] {
        let parked = &mut self.queues[pool].parked;
        let head = parked.pop_front().expect("a pool has a turn only while someone is parked");
        [parked.front().map(|next| Event::turn(next.ms(), pool)), self.sign(head.ms(), head.ticket())]
    }

    /// A payment gets its unit, and goes on.
    #[inline(always)]
    fn sign(&mut self, start: f64, ticket: Ticket) -> Option<Event> {
        let times = &self.batches[ticket.batch as usize].stages[usize::from(ticket.stage)];
        let index = usize::from(ticket.index) % BLOCK;
        let next_ms = start + f64::from(times.sign_ms[index]) + f64::from(times.onward_ms[index]);
        self.reach(next_ms, Ticket { stage: ticket.stage + 1, ..ticket })
    }

    /// A payment will reach its next pool at that time or, if there is none, the end of its route.
    #[inline(always)]
    pub(super) fn reach(&mut self, ms: f64, ticket: Ticket) -> Option<Event> {
        let batch = &self.batches[ticket.batch as usize];
        if usize::from(ticket.stage) < batch.stages.len() {
            return Some(Event::new(ms, ticket));
        }
        self.tally.finish(self.traffic, batch, usize::from(ticket.index) % BLOCK, ms);
        self.close(ticket.batch, 1);
        None
    }
}
