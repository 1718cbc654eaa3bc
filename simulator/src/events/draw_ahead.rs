//! Draws a route's batches ahead of the engine, so that an idle thread can do it meanwhile.
//!
//! A batch's draws depend on its number alone, so who draws it, and when, changes no result.

use std::collections::VecDeque;

use super::batch::Batch;
use super::batch_source::BatchSource;
use crate::random::{BLOCK, Block};

/// The batches of one round: enough to be worth waking a thread, and few enough to stay in a cache.
const ROUND: usize = 8;

/// A batch that the engine has not admitted.
pub(super) struct Drawn {
    pub(super) batch: Box<Batch>,
    /// The time from each payment's arrival to its first pool.
    pub(super) lead_ms: Box<Block>,
}

/// The engine's end.
#[derive(Default)]
pub(super) struct Supply {
    /// In order. The day's last batch is empty.
    pub(super) ready: VecDeque<Drawn>,
    /// Buffers that can be filled again.
    pub(super) spent: Vec<Drawn>,
}

/// The end that draws.
pub(super) struct Drawer<'a> {
    source: BatchSource<'a>,
    /// Batches that end before this time are left out.
    from_ms: f64,
    /// How many batches the next round draws.
    wanted: usize,
    is_day_over: bool,
    blanks: Vec<Drawn>,
    drawn: Vec<Drawn>,
}

impl<'a> Drawer<'a> {
    pub(super) fn new(source: BatchSource<'a>, from_ms: f64) -> Self {
        Self {
            source,
            from_ms,
            wanted: 1,
            is_day_over: false,
            blanks: Vec::new(),
            drawn: Vec::new(),
        }
    }

    pub(super) fn draw_round(&mut self) {
        while self.drawn.len() < self.wanted && !self.is_day_over {
            let mut next = self.blanks.pop().unwrap_or_else(|| Drawn {
                batch: self.source.empty_batch(),
                lead_ms: Box::new([0.0; BLOCK]),
            });
            self.source
                .fill(self.from_ms, &mut next.batch, &mut next.lead_ms);

            self.is_day_over = next.batch.unfinished == 0;
            self.drawn.push(next);
        }
    }

    /// Between two rounds: gives what was drawn, and takes back what is spent.
    pub(super) fn exchange(&mut self, supply: &mut Supply) {
        supply.ready.extend(self.drawn.drain(..));
        self.blanks.append(&mut supply.spent);
        self.wanted = if supply.ready.len() > ROUND { 0 } else { ROUND };
    }
}
