//! The measurements that a comparison has no pair for, and why.

use std::collections::HashSet;
use std::ptr;

use super::Pair;
use super::gaps::has_gap_for;
use super::matching::{is_superseded, share_a_platform};
use crate::dataset::{Dataset, Merged};

/// One side of a comparison.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    /// The baseline.
    A,
    /// What is compared with it.
    B,
}

/// Why a measurement is in no pair.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Absence {
    /// The other side has nothing like it.
    Unmatched,
    /// The other side tried to measure it, and has a gap.
    Failed,
    /// Its platform's profile takes another measurement in its place, such as a later build.
    Superseded,
}

/// A measurement that is in no pair.
#[derive(Clone, Copy, Debug)]
pub struct LeftOut<'a> {
    /// The side that has it.
    pub side: Side,
    /// The measurement.
    pub merged: &'a Merged,
    /// Why it is left out.
    pub absence: Absence,
}

impl<'a> LeftOut<'a> {
    /// Everything in `a` and `b` that is in none of their `pairs`.
    pub fn all(a: &'a Dataset, b: &'a Dataset, pairs: &[Pair]) -> Vec<Self> {
        // A pair borrows its two measurements, so they are told by address.
        let paired: HashSet<_> = pairs
            .iter()
            .flat_map(|pair| [pair.a, pair.b])
            .map(ptr::from_ref)
            .collect();
        let by_platform = share_a_platform(a, b);

        let mut left_out = Vec::new();
        for (side, own, other) in [(Side::A, a, b), (Side::B, b, a)] {
            for merged in &own.crypto {
                if paired.contains(&ptr::from_ref(merged)) {
                    continue;
                }

                let absence = if !by_platform && is_superseded(merged, own) {
                    Absence::Superseded
                } else if has_gap_for(other, &merged.key) {
                    Absence::Failed
                } else {
                    Absence::Unmatched
                };
                left_out.push(Self {
                    side,
                    merged,
                    absence,
                });
            }
        }
        left_out
    }
}
