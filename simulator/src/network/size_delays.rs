//! What sizes add to a payment on one route, by the institutions at its ends.

use super::messages::Transmission;
use crate::model::SizeCost;
use crate::random::Block;

/// A sum over some of a route's links, in milliseconds.
#[derive(Clone, Debug, Default)]
pub(crate) struct SizeDelays {
    /// What every payment takes.
    pub(crate) common_ms: f32,
    /// What it takes besides, on the links where its institutions matter.
    by_ends: Vec<ByEnds>,
}

/// A time that depends on a payment's signer and on its link. The fields are a [`Transmission`]'s.
#[derive(Clone, Debug)]
struct ByEnds {
    link_end: usize,
    signer_end: usize,
    size_of: Vec<usize>,
    ms: Vec<Vec<f32>>,
}

impl SizeDelays {
    /// The whole cost of these messages.
    pub(crate) fn of(transmissions: &[Transmission]) -> Self {
        let mut delays = Self::default();
        for transmission in transmissions {
            delays.add(transmission, |cost| cost.ms);
        }
        delays
    }

    /// Adds that part of one message's cost.
    pub(crate) fn add(&mut self, transmission: &Transmission, part_ms: fn(&SizeCost) -> f64) {
        let rows = transmission.costs.iter();
        let ms: Vec<Vec<f32>> = rows
            .map(|row| row.iter().map(|cost| part_ms(cost) as f32).collect())
            .collect();

        let first_ms = ms[0][0];
        if ms.iter().flatten().all(|&other_ms| other_ms == first_ms) {
            self.common_ms += first_ms;
            return;
        }

        self.by_ends.push(ByEnds {
            link_end: transmission.link_end,
            signer_end: transmission.signer_end,
            size_of: transmission.size_of.clone(),
            ms,
        });
    }

    /// Whether a payment's institutions matter.
    pub(crate) fn depends_on_ends(&self) -> bool {
        !self.by_ends.is_empty()
    }

    /// Adds the whole sum to `times`, for payments between those institutions.
    pub(crate) fn add_to(&self, ends: &[Block<u8>; 2], times: &mut [f32]) {
        times.iter_mut().for_each(|ms| *ms += self.common_ms);
        self.add_by_end(ends, times);
    }

    /// Adds only the part that is not common.
    pub(crate) fn add_by_end(&self, ends: &[Block<u8>; 2], times: &mut [f32]) {
        for table in &self.by_ends {
            let banks = ends[table.signer_end].iter().zip(&ends[table.link_end]);
            for (ms, (&signer, &bank)) in times.iter_mut().zip(banks) {
                *ms += table.ms[table.size_of[usize::from(signer)]][usize::from(bank)];
            }
        }
    }
}
