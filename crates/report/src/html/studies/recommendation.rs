//! The ranking, then its criteria and the regulatory ratings as shaded matrices.

use pqmesh_simulator::studies::recommend::Recommendation;
use pqmesh_table::Output;

use crate::chart::short;
use crate::html::grid::{Entry, Grid, Tone};
use crate::html::{Page, distinct_names};

/// One square of a matrix of algorithms and criteria.
struct Square<'a> {
    algorithm: &'a str,
    criterion: &'a str,
    /// `None` if the score is unknown.
    entry: Option<Entry>,
}

/// `output` has the tables that were made from `results`, with the ranking first.
pub(super) fn add(results: &[Recommendation], output: &Output, page: &mut Page) {
    let ranking = output.tables.first().map(Grid::of);
    for grid in ranking
        .into_iter()
        .chain(criteria(results))
        .chain(ratings(results))
    {
        page.grid(&grid);
    }

    for table in &output.tables {
        page.csv(table);
    }
}

fn criteria(results: &[Recommendation]) -> Vec<Grid> {
    let mut squares = Vec::new();
    for candidate in results.iter().flat_map(|result| &result.candidates) {
        squares.extend(candidate.scores().map(|(criterion, score)| Square {
            algorithm: candidate.algorithm.name(),
            criterion,
            entry: score.map(|score| shaded(&short(score), score)),
        }));
    }
    matrix("Each criterion, from 0 to 1", &squares)
}

fn ratings(results: &[Recommendation]) -> Vec<Grid> {
    let Some(author) = results.iter().find_map(|result| result.opinion_of.as_ref()) else {
        return Vec::new();
    };

    let squares: Vec<_> = results
        .iter()
        .flat_map(|result| &result.ratings)
        .map(|rating| Square {
            algorithm: rating.algorithm.name(),
            criterion: &rating.criterion,
            entry: Some(shaded(rating.label, rating.score)),
        })
        .collect();
    let title = format!("Regulatory ratings: the opinion of {author}, with no part in the ranking");
    matrix(&title, &squares)
}

/// Text in the tone of a score from 0 to 1.
fn shaded(text: &str, score: f64) -> Entry {
    let tone = if score >= 1.0 {
        Tone::Pass
    } else if score > 0.0 {
        Tone::Partly
    } else {
        Tone::Fail
    };
    Entry::text(text).with_tone(tone)
}

fn matrix(title: &str, squares: &[Square]) -> Vec<Grid> {
    let algorithms = distinct_names(squares.iter().map(|square| square.algorithm));
    let criteria = distinct_names(squares.iter().map(|square| square.criterion));

    Grid::pivot(
        title,
        "algorithm",
        &algorithms,
        &criteria,
        |algorithm, criterion| {
            let square = squares
                .iter()
                .rfind(|square| square.algorithm == algorithm && square.criterion == criterion)?;
            square.entry.clone()
        },
    )
}
