//! Which measurement of one side corresponds to which of the other.

use std::collections::{BTreeMap, BTreeSet};
use std::ptr;

use super::gaps::has_gap_for;
use crate::dataset::{Dataset, Merged};
use crate::profile::Choice;

type Match<'a> = (&'a Merged, &'a Merged);
type Likeness = fn(&Merged, &Merged) -> bool;

/// What a pair should have in common, the most important first.
const LIKENESSES: [Likeness; 4] = [
    |a, b| a.platform == b.platform,
    |a, b| a.key.provider == b.key.provider,
    |a, b| a.key.message_bytes == b.key.message_bytes,
    |a, b| a.source == b.source,
];

/// The pairs that [`super::Pair::all`] describes.
pub(super) fn matches<'a>(a: &'a Dataset, b: &'a Dataset) -> Vec<Match<'a>> {
    let by_platform = share_a_platform(a, b);

    let mut groups = BTreeMap::<_, [Vec<&Merged>; 2]>::new();
    for (side, dataset) in [a, b].into_iter().enumerate() {
        for merged in &dataset.crypto {
            if !by_platform && is_superseded(merged, dataset) {
                continue;
            }

            let key = &merged.key;
            let platform = by_platform.then_some(&merged.platform);
            let group = (
                platform,
                &key.algorithm,
                key.operation,
                key.concurrency,
                key.pace_per_second,
            );
            groups.entry(group).or_default()[side].push(merged);
        }
    }

    // Another provider does not stand in for one that failed.
    let stands_in =
        |(of_a, of_b): &Match| of_a.key.provider != of_b.key.provider && has_gap_for(b, &of_a.key);
    groups
        .values()
        .flat_map(|[of_a, of_b]| match_builds(most_alike(of_a, of_b)))
        .filter(|pair| !stands_in(pair))
        .collect()
}

pub(super) fn share_a_platform(a: &Dataset, b: &Dataset) -> bool {
    let of_a = BTreeSet::from_iter(a.platforms());
    b.platforms().iter().any(|platform| of_a.contains(platform))
}

/// Whether a profile and the matrix take another measurement of the same work in its place.
pub(super) fn is_superseded(merged: &Merged, dataset: &Dataset) -> bool {
    let choice = Choice::default();
    let key = &merged.key;

    dataset.crypto.iter().any(|other| {
        other.key.operation == key.operation
            && other.key.algorithm == key.algorithm
            && other.platform == merged.platform
            && other.key.provider == key.provider
            && other.key.concurrency == key.concurrency
            && other.key.pace_per_second == key.pace_per_second
            && (other.key.message_bytes == key.message_bytes || key.message_bytes.is_none())
            && choice.rank(other) < choice.rank(merged)
    })
}

/// Every pairing of the two sides, narrowed by each likeness in turn. A pair gives way only to one
/// that equals it in all the likenesses before, so one provider's match never displaces another's.
fn most_alike<'a>(of_a: &[&'a Merged], of_b: &[&'a Merged]) -> Vec<Match<'a>> {
    let mut pairs: Vec<_> = of_a
        .iter()
        .flat_map(|&a| of_b.iter().map(move |&b| (a, b)))
        .collect();

    for (index, alike) in LIKENESSES.iter().enumerate() {
        let earlier = &LIKENESSES[..index];
        let better: Vec<_> = pairs.iter().copied().filter(|(a, b)| alike(a, b)).collect();

        pairs.retain(|&pair| {
            alike(pair.0, pair.1) || !better.iter().any(|&other| agree(pair, other, earlier))
        });
    }
    pairs
}

/// Whether two pairs have these likenesses on both sides.
fn agree(one: Match, other: Match, likenesses: &[Likeness]) -> bool {
    likenesses
        .iter()
        .all(|alike| alike(one.0, other.0) && alike(one.1, other.1))
}

/// Pairs a build with itself. One that is new in B meets those that are gone from A or, if none
/// is, all of A's.
fn match_builds(pairs: Vec<Match>) -> Vec<Match> {
    let is_same_build =
        |(a, b): Match| a.key.provider == b.key.provider && a.key.build == b.key.build;
    let same: Vec<_> = pairs
        .iter()
        .copied()
        .filter(|&pair| is_same_build(pair))
        .collect();

    let is_gone = |a: &Merged| !same.iter().any(|pair| ptr::eq(pair.0, a));
    let is_new = |b: &Merged| !same.iter().any(|pair| ptr::eq(pair.1, b));
    let replaces_one = |b: &Merged| {
        pairs
            .iter()
            .any(|pair| ptr::eq(pair.1, b) && is_gone(pair.0))
    };

    pairs
        .iter()
        .copied()
        .filter(|&(a, b)| is_same_build((a, b)) || (is_new(b) && (is_gone(a) || !replaces_one(b))))
        .collect()
}
