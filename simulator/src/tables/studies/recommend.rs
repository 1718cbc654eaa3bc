//! The study `recommend`: the ranking, with its reasons.

use pqmesh_table::{Output, Table};

use super::output_of;
use crate::studies::recommend::{Candidate, Disqualification, Recommendation};
use crate::studies::standards::Status;
use crate::tables::Tabulate;
use crate::tables::wording::at_least;

impl Tabulate for Recommendation {
    fn output(&self) -> Output {
        let tables = [
            self.ranking_table(),
            self.ratings_table(),
            self.scores_table(),
        ];
        output_of(tables, self.sentence())
    }
}

impl Recommendation {
    /// The advice in one sentence.
    pub fn sentence(&self) -> String {
        let Some(best) = self.best() else {
            return "Every post-quantum algorithm that was studied is ruled out.".into();
        };

        let viable = self.candidates.iter().filter(|one| one.is_viable()).count();
        format!(
            "{} ranks first of the {viable} post-quantum algorithms that are not ruled out ({}).",
            best.algorithm,
            best.reasons()
        )
    }

    fn ranking_table(&self) -> Table {
        let title = "Ranking; an algorithm without a rank is ruled out";
        Table::of("recommend", title, self.candidates.iter().zip(1u32..))
            .column("rank", |(one, rank)| one.is_viable().then_some(*rank))
            .column("algorithm", |(one, _)| one.algorithm.name())
            .column("p99_ms", |(one, _)| one.p99_ms)
            .detail("meets_deadlines", |(one, _)| one.meets_deadlines)
            .detail("queue_stable", |(one, _)| one.keeps_up)
            .column("total_bytes", |(one, _)| one.size.total_bytes())
            .detail("fits", |(one, _)| one.size.fits())
            .column("security_level", |(one, _)| one.nist.level)
            .detail("standard", |(one, _)| one.nist.standard)
            .detail("status", |(one, _)| one.nist.status.name())
            .column("reasons", |(one, _)| one.reasons())
            .finish()
    }

    fn ratings_table(&self) -> Table {
        let title = "Regulatory ratings: an opinion, with no part in the ranking";
        let table = Table::of("recommend_ratings", title, &self.ratings)
            .column("algorithm", |rating| rating.algorithm.name())
            .column("criterion", |rating| rating.criterion.as_str())
            .column("rating", |rating| rating.label)
            .detail("score", |rating| rating.score)
            .column("opinion_of", |_| self.opinion_of.as_deref())
            .finish();

        if self.opinion_of.is_some() {
            table
        } else {
            table.into_detail()
        }
    }

    fn scores_table(&self) -> Table {
        let scores = self.candidates.iter().flat_map(|one| {
            one.scores()
                .map(|(criterion, score)| (one, criterion, score))
        });
        Table::of("recommend_scores", "Each criterion from 0 to 1", scores)
            .column("algorithm", |(one, ..)| one.algorithm.name())
            .column("criterion", |(_, criterion, _)| *criterion)
            .column("score", |(.., score)| *score)
            .finish()
            .into_detail()
    }
}

impl Candidate {
    /// Why it is ruled out, or else why it ranks where it does.
    fn reasons(&self) -> String {
        if !self.is_viable() {
            let faults: Vec<_> = self.faults.iter().map(describe).collect();
            return faults.join("; ");
        }

        let standard = match self.nist.status {
            Status::Final => "a final standard",
            Status::Selected => "standard not final",
            Status::Superseded => "superseded by its standard",
            Status::Unknown => "no known standard",
        };
        let level = if self.has_wanted_level() {
            format!("level {} or above", self.wanted_level)
        } else {
            format!("under level {}", self.wanted_level)
        };

        let mut reasons = format!("passes; {standard}; {level}");
        if self.size.bytes.is_none() {
            reasons += "; size unknown";
        }
        reasons
    }
}

fn describe(fault: &Disqualification) -> String {
    match fault {
        Disqualification::Classical => "not post-quantum".into(),
        Disqualification::UnknownFamily => "not known to be post-quantum".into(),
        Disqualification::TooCloseToCall { route } => format!("too close to call on {route}"),
        Disqualification::Saturates { route, pool, units } => {
            format!("on {route}, {pool} needs {}", at_least(*units))
        }
        Disqualification::FillsALink { route } => format!("saturates a link of {route}"),
        Disqualification::TooSlow { route } => format!("misses the deadline of {route}"),
        Disqualification::TooLarge { carrier } => format!("too large for {carrier}"),
    }
}
