//! A block of one route's payments. Whatever does not depend on the queues is drawn beforehand.

use std::hint::black_box;

use super::event_list::JobId;
use crate::network::{DESTINATION, ORIGIN};
use crate::random::{BLOCK, Block};

/// Up to [`BLOCK`] payments, in order of their arrival.
pub(super) struct Batch {
    pub(super) route: usize,
    /// How many of the payments have not finished.
    pub(super) unfinished: usize,
    /// When each payment is made.
    pub(super) arrival_ms: Block<f64>,
    /// Each payment's institutions, at [`ORIGIN`] and [`DESTINATION`].
    pub(super) endpoints: [Block<u8>; 2],
    pub(super) stages: Vec<StageTimes>,
}

/// The times that each payment takes at one stage, apart from waiting.
pub(super) struct StageTimes {
    /// How long it holds a unit.
    pub(super) hold_ms: Block,
    /// From then until it reaches the next pool, or the end of the route.
    pub(super) onward_ms: Block,
    /// What it takes of a device; `None` unless the route has devices with a rate.
    pub(super) spacing_ms: Option<Box<Block>>,
}

impl StageTimes {
    /// The payments take as long as before, but leave the unit and the device free for others.
    pub(super) fn hold_nothing(&mut self) {
        for (onward_ms, hold_ms) in self.onward_ms.iter_mut().zip(&mut self.hold_ms) {
            *onward_ms += std::mem::take(hold_ms);
        }
        if let Some(spacing_ms) = &mut self.spacing_ms {
            spacing_ms.fill(0.0);
        }
    }
}

impl Batch {
    /// An empty batch for a route with so many stages.
    pub(super) fn new(route: usize, stages: usize) -> Box<Self> {
        let stages = (0..stages)
            .map(|_| StageTimes {
                hold_ms: [0.0; BLOCK],
                onward_ms: [0.0; BLOCK],
                spacing_ms: None,
            })
            .collect();

        Box::new(Self {
            route,
            unfinished: 0,
            arrival_ms: [0.0; BLOCK],
            endpoints: [[0; BLOCK]; 2],
            stages,
        })
    }

    /// Reads what a job needs from its stage to the next, to bring that into the cache.
    ///
    /// After a long wait none of it is there. In a loop that does nothing else, the processor
    /// fetches it for many jobs at once.
    #[inline(always)]
    pub(super) fn prefetch(&self, job: JobId) {
        let stage = job.stage();
        let index = job.index();

        let next_stage = self.stages.get(stage + 1);
        let next_ms = next_stage.map_or(0.0, |times| times.total_ms(index));
        let is_near_end = stage + 2 >= self.stages.len();
        let arrival_ms = if is_near_end {
            self.arrival_ms[index]
        } else {
            0.0
        };

        black_box((
            self.stages[stage].total_ms(index) + next_ms,
            arrival_ms,
            self.endpoints[ORIGIN][index] ^ self.endpoints[DESTINATION][index],
        ));
    }

    /// The memory that it takes.
    pub(super) fn bytes(&self) -> usize {
        let spacings = self
            .stages
            .iter()
            .flat_map(|times| &times.spacing_ms)
            .count();
        size_of::<Self>()
            + self.stages.len() * size_of::<StageTimes>()
            + spacings * size_of::<Block>()
    }
}

impl StageTimes {
    #[inline(always)]
    fn total_ms(&self, index: usize) -> f32 {
        self.hold_ms[index] + self.onward_ms[index]
    }
}
