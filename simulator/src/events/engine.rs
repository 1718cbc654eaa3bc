//! The event loop.
//!
//! The only events are a payment reaching a pool and the head of a pool's queue getting its turn. Those who wait
//! stay in their pool's queue, so the agenda holds only the payments on the move, however long the backlog.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};
use std::ops::Range;

use pqmesh_profile::Error;

use super::batch::{Batch, Source};
use super::pool::Units;
use super::{Cast, Tally, Traffic};
use crate::random::BLOCK;

/// The memory that payments in progress may take: 14 million of them on a route through three pools.
const BACKLOG_BYTES: usize = 14_000_000 * 50;
/// How many events pass between two looks at the clock of a run that is only draining.
const EVENTS_PER_CHECK: usize = 1 << 16;

/// A payment at one stage: its batch, its place there, and the stage. Or, with [`TURN`] as the stage, a pool.
#[derive(Clone, Copy)]
struct Ticket {
    batch: u32,
    index: u16,
    stage: u16,
}

const TURN: u16 = u16::MAX;

/// A time and a ticket in one integer that sorts by time.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Event(u128);

impl Event {
    #[inline(always)]
    fn new(ms: f64, Ticket { batch, index, stage }: Ticket) -> Self {
        let ticket = u64::from(batch) << 32 | u64::from(index) << 16 | u64::from(stage);
        Self(u128::from(ms.to_bits()) << 64 | u128::from(ticket))
    }

    #[inline(always)]
    fn ms(self) -> f64 {
        f64::from_bits((self.0 >> 64) as u64)
    }

    #[inline(always)]
    fn ticket(self) -> Ticket {
        Ticket { batch: (self.0 >> 32) as u32, index: (self.0 >> 16) as u16, stage: self.0 as u16 }
    }

    fn turn(ms: f64, pool: usize) -> Self {
        Self::new(ms, Ticket { batch: pool as u32, index: 0, stage: TURN })
    }
}

/// What a search for capacity leaves out of a day.
pub(crate) struct Trial {
    /// Only the batches that reach into this time are run.
    pub(crate) window_ms: Range<f64>,
    /// By pool: with more late payments through it than this, the day is given up.
    pub(crate) late_allowed: Vec<u64>,
}

impl Default for Trial {
    fn default() -> Self {
        Self { window_ms: 0.0..f64::INFINITY, late_allowed: Vec::new() }
    }
}

/// How a day ended.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Stop {
    /// Everything was through before the next day's first payment.
    Empty,
    /// The next day must go on from here.
    Busy,
    Backlog {
        at_ms: f64,
    },
    /// More payments were late than the trial allows.
    TooLate,
}

pub(crate) struct Engine<'a> {
    agenda: BinaryHeap<Reverse<Event>>,
    floor: Floor<'a>,
    cast: &'a Cast,
}

/// The pools and the payments in them.
struct Floor<'a> {
    traffic: &'a Traffic<'a>,
    units: Vec<Units<'a>>,
    /// By pool: who waits, and until when.
    queues: Vec<VecDeque<Event>>,
    batches: Vec<Box<Batch>>,
    /// By route: the batches that are through and can be filled again.
    spare: Vec<Vec<u32>>,
    backlog_bytes: usize,
    tally: Tally,
}

/// A route's next payment.
struct Inlet {
    source: Source,
    batch: u32,
    waiting: Range<usize>,
    /// Its birth; infinite once the day is over.
    next_ms: f64,
}

impl<'a> Engine<'a> {
    /// Empty pools of those sizes at the start of `day`.
    pub(crate) fn new(traffic: &'a Traffic<'a>, cast: &'a Cast, units: &[u32], day: usize) -> Self {
        let pool = |(&count, outages): (&u32, &'a Vec<_>)| Units::new(count, Traffic::from_day(outages, day));
        let floor = Floor {
            traffic,
            units: units.iter().zip(&traffic.outages).map(pool).collect(),
            queues: vec![VecDeque::new(); units.len()],
            batches: Vec::new(),
            spare: vec![Vec::new(); traffic.courses.len()],
            backlog_bytes: 0,
            tally: Tally::new(traffic),
        };
        Self { agenda: BinaryHeap::new(), floor, cast }
    }

    pub(crate) fn into_tally(self) -> Tally {
        self.floor.tally
    }

    /// Lets in a day's payments, and runs until the next day's first, or after the last day until all are through.
    /// `report` hears how many more have come in, and may end the run with an error.
    pub(crate) fn run_day(
        &mut self,
        day: usize,
        trial: &Trial,
        report: &dyn Fn(u64) -> Result<(), Error>,
    ) -> Result<Stop, Error> {
        let traffic = self.floor.traffic;
        let inlet = |route| Inlet { source: Source::new(traffic, route, day), batch: 0, waiting: 0..0, next_ms: 0.0 };
        let mut inlets: Vec<_> = (0..traffic.courses.len()).map(inlet).collect();
        inlets.iter_mut().enumerate().for_each(|(route, inlet)| self.refill(route, inlet, trial));
        let mut unreported = 0;
        loop {
            let (mut route, mut then) = (0, f64::INFINITY);
            for other in 1..inlets.len() {
                let (a, b) = (inlets[route].next_ms, inlets[other].next_ms);
                (route, then) = if b < a { (other, a) } else { (route, then.min(b)) };
            }
            let inlet = &mut inlets[route];
            let now = inlet.next_ms;
            if now >= trial.window_ms.end {
                break;
            }
            unreported += self.admit(inlet, then.min(trial.window_ms.end));
            if inlet.waiting.is_empty() {
                if self.floor.backlog_bytes > BACKLOG_BYTES {
                    return Ok(Stop::Backlog { at_ms: now });
                } else if self.floor.tally.exceeds(&trial.late_allowed) {
                    return Ok(Stop::TooLate);
                } else if unreported >= EVENTS_PER_CHECK {
                    report(std::mem::take(&mut unreported) as u64)?;
                }
                self.refill(route, inlet, trial);
            }
        }
        report(unreported as u64)?;
        let horizon = traffic.first_arrival_ms(day + 1);
        while (0..EVENTS_PER_CHECK).all(|_| self.step(horizon)) {
            report(0)?;
        }
        let empty = self.agenda.is_empty() && self.floor.units.iter().all(|units| units.all_free_by(horizon));
        Ok(match (self.floor.tally.exceeds(&trial.late_allowed), empty) {
            (true, _) => Stop::TooLate,
            (false, true) => Stop::Empty,
            (false, false) => Stop::Busy,
        })
    }

    fn refill(&mut self, route: usize, inlet: &mut Inlet, trial: &Trial) {
        let floor = &mut self.floor;
        inlet.batch = floor.spare[route].pop().unwrap_or_else(|| {
            floor.batches.push(Batch::new(route, floor.traffic.courses[route].stages.len()));
            floor.backlog_bytes += floor.batches[floor.batches.len() - 1].bytes() + BLOCK * size_of::<Event>();
            floor.batches.len() as u32 - 1
        });
        let batch = &mut floor.batches[inlet.batch as usize];
        inlet.source.fill(floor.traffic, self.cast, trial.window_ms.start, batch);
        inlet.waiting = 0..batch.open;
        inlet.next_ms = batch.born_ms[..batch.open].first().copied().unwrap_or(f64::INFINITY);
        if batch.open == 0 {
            floor.spare[route].push(inlet.batch);
        }
    }

    /// Lets in an inlet's payments up to `until`, at least one, and returns their number.
    fn admit(&mut self, inlet: &mut Inlet, until: f64) -> usize {
        let first = inlet.waiting.start;
        for index in inlet.waiting.by_ref() {
            while self.step(inlet.next_ms) {}
            let ticket = Ticket { batch: inlet.batch, index: index as u16, stage: 0 };
            let onward = self.floor.reach(inlet.next_ms + f64::from(inlet.source.lead_ms[index]), ticket);
            if let Some(event) = onward {
                self.agenda.push(Reverse(event));
            }
            inlet.next_ms = self.floor.batches[inlet.batch as usize].born_ms[(index + 1) % BLOCK];
            if inlet.next_ms > until {
                break;
            }
        }
        let batch = &self.floor.batches[inlet.batch as usize];
        self.floor.tally.admit(batch, first..inlet.waiting.start);
        inlet.waiting.start - first
    }

    /// Handles the next event if it is due by then, and says whether it was.
    #[inline(always)]
    fn step(&mut self, until: f64) -> bool {
        let Some(mut next) = self.agenda.peek_mut().filter(|next| next.0.ms() <= until) else { return false };
        let (now, ticket) = (next.0.ms(), next.0.ticket());
        if ticket.stage == TURN {
            drop(next);
            self.turn(ticket.batch as usize);
        } else if let Some(event) = self.floor.ask(now, ticket) {
            next.0 = event;
        } else {
            std::collections::binary_heap::PeekMut::pop(next);
        }
        true
    }

    /// The head of a pool's queue starts to be signed. That event is first on the agenda.
    #[inline(never)]
    fn turn(&mut self, pool: usize) {
        self.agenda.pop();
        let queue = &mut self.floor.queues[pool];
        let head = queue.pop_front().expect("a pool has a turn only while someone waits");
        self.agenda.extend(queue.front().map(|next| Reverse(Event::turn(next.ms(), pool))));
        self.agenda.extend(self.floor.sign(head.ms(), head.ticket()).map(Reverse));
    }
}

impl Floor<'_> {
    /// A payment asks its pool for a unit.
    #[inline(always)]
    fn ask(&mut self, now: f64, ticket: Ticket) -> Option<Event> {
        let (batch, index) = (&self.batches[ticket.batch as usize], usize::from(ticket.index) % BLOCK);
        let stage = &self.traffic.courses[batch.route].stages[usize::from(ticket.stage)];
        let pool = usize::from(stage.pools[usize::from(batch.ends[stage.end % 2][index])]);
        let sign_ms = f64::from(batch.stages[usize::from(ticket.stage)].sign_ms[index]);
        let start = self.units[pool].book(now, sign_ms);
        self.tally.pools[pool].sign(start, sign_ms);
        if start <= now {
            return self.sign(now, ticket);
        }
        let queue = &mut self.queues[pool];
        self.tally.pools[pool].wait(now, start, queue.len());
        queue.push_back(Event::new(start, ticket));
        (queue.len() == 1).then(|| Event::turn(start, pool))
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
    fn reach(&mut self, ms: f64, ticket: Ticket) -> Option<Event> {
        let batch = &mut self.batches[ticket.batch as usize];
        if usize::from(ticket.stage) < batch.stages.len() {
            return Some(Event::new(ms, ticket));
        }
        self.tally.finish(self.traffic, batch, usize::from(ticket.index) % BLOCK, ms);
        batch.open -= 1;
        if batch.open == 0 {
            self.spare[batch.route].push(ticket.batch);
        }
        None
    }
}
