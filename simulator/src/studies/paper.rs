//! Each figure that the paper publishes, beside the one that another study computed.
//!
//! `data/published.toml` names each of our figures by where a reader finds it: a table and a
//! column. `ours.rs` takes it from the study's result, and a test holds that the two agree.

mod ours;

use std::collections::BTreeMap;

use serde::Deserialize;

use super::Study;
use super::context::{StudyContext, StudyError};
use crate::results::Warning;
use ours::OurResults;

const PUBLISHED: &str = include_str!("../../data/published.toml");
/// A figure within this share of the paper's counts as matching it.
const TOLERANCE: f64 = 0.01;

/// The data file.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Published {
    /// The explanation of each known difference, by its short name.
    reasons: BTreeMap<String, String>,
    figures: Vec<Figures>,
}

/// The paper's values for one column of one of our tables.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Figures {
    /// Where the paper gives them.
    pub(crate) source: String,
    pub(crate) table: String,
    pub(crate) column: String,
    /// Columns, each with the value that a row must have in it.
    #[serde(default)]
    pub(crate) only: BTreeMap<String, String>,
    /// The column that holds the keys of `values`.
    pub(crate) by: String,
    /// Pairs of a key and the paper's figure.
    pub(crate) values: Vec<(String, f64)>,
    /// How the paper rounds, where that can be more than the tolerance.
    pub(crate) decimals: Option<i32>,
    /// A key of [`Published::reasons`].
    pub(crate) reason: Option<String>,
}

/// One published figure beside ours.
#[derive(Clone, Debug)]
pub(crate) struct FigureComparison {
    pub(crate) figures: Figures,
    pub(crate) key: String,
    pub(crate) published: f64,
    pub(crate) ours: Option<f64>,
}

impl FigureComparison {
    pub(crate) fn difference(&self) -> Option<f64> {
        Some(self.ours? - self.published)
    }

    pub(crate) fn matches(&self) -> Option<bool> {
        let mut allowed = TOLERANCE * self.published.abs();
        if let Some(decimals) = self.figures.decimals {
            allowed = allowed.max(0.5 * 10f64.powi(-decimals));
        }
        Some(self.difference()?.abs() <= allowed)
    }
}

/// The result of the study `paper`.
#[derive(Clone, Debug)]
pub struct PaperComparison {
    pub(crate) comparisons: Vec<FigureComparison>,
    pub(crate) reasons: BTreeMap<String, String>,
    pub(crate) on_papers_profile: bool,
}

impl Study for PaperComparison {
    const NAME: &str = "paper";
    const TITLE: &str = "Against the paper";
    const ABOUT: &str = "each published figure beside ours, with the difference and its reason";

    fn run(context: &StudyContext) -> Result<Self, StudyError> {
        if !context.parameters.compare_with_paper {
            let reason = "the model is not the paper's: it lacks studies.compare_with_paper";
            return Err(StudyError::Inapplicable(reason.into()));
        }
        if context.route_index != 0 {
            return Err(StudyError::Inapplicable(format!(
                "the paper does not study the route {} in depth",
                context.route.name
            )));
        }

        let file: Published = toml::from_str(PUBLISHED).expect("the built-in file is well formed");
        let results = OurResults::of(context)?;

        let mut comparisons = Vec::new();
        for figures in &file.figures {
            for (key, published) in &figures.values {
                let mut case = figures.only.clone();
                case.insert(figures.by.clone(), key.clone());
                comparisons.push(FigureComparison {
                    figures: figures.clone(),
                    key: key.clone(),
                    published: *published,
                    ours: results.figure(&figures.table, &figures.column, &case),
                });
            }
        }

        Ok(Self {
            comparisons,
            reasons: file.reasons,
            on_papers_profile: context.profile.name == "paper",
        })
    }

    fn warning(&self) -> Option<Warning> {
        Some(if self.on_papers_profile {
            Warning::MatchesByConstruction
        } else {
            Warning::NotThePapersPlatform
        })
    }
}
