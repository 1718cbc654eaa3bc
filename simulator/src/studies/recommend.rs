//! A ranking with its reasons. It is by rules in order, not by a weighted score.
//!
//! An algorithm must be post-quantum, meet every deadline, keep up and fit every carrier. Among
//! those that do, a final standard comes first, then the wanted security level, then the lower p99.

mod candidate;

use pqmesh_measurement::Algorithm;

use super::Study;
use super::context::{Change, StudyContext, StudyError};
use crate::model::parameters::{Rating, Ratings};
pub use candidate::Candidate;
pub(crate) use candidate::Disqualification;

/// The result of the study `recommend`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Recommendation {
    /// Every algorithm, the best first. Those that are ruled out come last.
    pub candidates: Vec<Candidate>,
    /// The model file's regulatory ratings, which have no part in the ranking.
    pub ratings: Vec<RegulatoryRating>,
    /// Whose opinion the ratings are; `None` if the model file has none.
    pub opinion_of: Option<String>,
}

/// An opinion of how one algorithm meets one regulatory criterion.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RegulatoryRating {
    /// The algorithm that is rated.
    pub algorithm: Algorithm,
    /// The criterion's name in the model file.
    pub criterion: String,
    /// The rating as a word: full, partial or none.
    pub label: &'static str,
    /// The rating as a number from 0 to 1.
    pub score: f64,
}

impl Study for Recommendation {
    const NAME: &str = "recommend";
    const TITLE: &str = "Recommendation";
    const ABOUT: &str = "a ranking with reasons: deadline, queue, size, security level, standard";

    fn run(context: &StudyContext) -> Result<Self, StudyError> {
        let cases = context.cases_on_all_routes(Change::Nothing)?;
        let mut candidates: Vec<_> = cases
            .iter()
            .filter(|case| case.on_studied_route)
            .zip(context.judged_p99s_ms()?)
            .map(|(case, p99_ms)| Candidate::new(context, &case.algorithm, p99_ms, &cases))
            .collect();
        candidates.sort_by(Candidate::best_first);

        let ratings = context.parameters.ratings.as_ref();
        Ok(Self {
            candidates,
            ratings: ratings.into_iter().flat_map(regulatory_ratings).collect(),
            opinion_of: ratings.map(|ratings| ratings.opinion_of.clone()),
        })
    }
}

fn regulatory_ratings(ratings: &Ratings) -> Vec<RegulatoryRating> {
    let mut rows = Vec::new();
    for (algorithm, by_criterion) in &ratings.algorithms {
        for (criterion, rating) in by_criterion {
            let (label, score) = match rating {
                Rating::Full => ("full", 1.0),
                Rating::Partial => ("partial", 0.5),
                Rating::None => ("none", 0.0),
            };
            rows.push(RegulatoryRating {
                algorithm: Algorithm::named(algorithm),
                criterion: criterion.clone(),
                label,
                score,
            });
        }
    }
    rows
}

impl Recommendation {
    /// The algorithm to choose; `None` if every one is ruled out.
    pub fn best(&self) -> Option<&Candidate> {
        self.candidates.first().filter(|first| first.is_viable())
    }
}
