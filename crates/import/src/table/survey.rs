//! Whether the columns that are not read tell apart rows that would otherwise be pooled.

use std::collections::{HashMap, HashSet};

use pqmesh_measurement::Error;

use super::cell::is_figure;
use super::column::{Content, Role};
use super::header::Header;
use super::layout::{Layout, Other, is_among};
use super::row::{Context, Row};
use super::row_subject::{self, RowSubject};
use super::section::Section;
use crate::builder::{ImportBuilder, check_count, excerpt};
use crate::number;

/// A column with more values than this does not split a table unasked.
const MAX_VALUES: usize = 32;
/// Nor do more columns than this.
const MAX_SPLITS: usize = 4;

/// How many values of a column are counted.
const MAX_COUNTED: usize = 256;

/// What a look at all rows of a table found.
#[derive(Default)]
pub(super) struct Survey {
    /// The columns whose values each get results of their own.
    splits: Vec<Other>,
    /// Whether the column of counts numbers the rows instead: 1, 2, 3 under `n`.
    pub(super) count_is_index: bool,
}

/// How one column varies.
#[derive(Clone, Default)]
struct Variation {
    /// The first line on which it differs from an earlier row of the same subject.
    differs_at: Option<usize>,
    /// Its values, up to [`MAX_COUNTED`].
    values: HashSet<String>,
}

/// The rows of one subject so far.
struct Group {
    /// The first row's cells in the columns that are looked at.
    first: Vec<String>,
    last_count: Option<u64>,
}

/// One pass over the rows.
#[derive(Default)]
struct Pass {
    variations: Vec<Variation>,
    rows: usize,
    /// Rows after the first of their subject.
    repeats: usize,
    /// Those of them whose count is one more than that of the row before.
    counting_repeats: usize,
}

impl Survey {
    pub(super) fn of(
        header: &Header,
        context: &Context,
        section: &Section,
        import: &ImportBuilder,
    ) -> Result<Self, Error> {
        let layout = context.layout;
        let (asked, mut suspects): (Vec<_>, Vec<_>) =
            suspects(layout).partition(|other| is_among(&other.heading, &context.options.split_by));
        let mut survey = Self {
            splits: asked,
            count_is_index: false,
        };

        while !suspects.is_empty() || layout.has(Role::Samples) {
            let pass = survey.pass(header, context, section, &suspects, import)?;
            survey.count_is_index =
                pass.repeats > 0 && pass.counting_repeats * 10 > pass.repeats * 9;

            let mut contents = layout.others.iter().map(|other| other.content);
            let has_index = survey.count_is_index || contents.any(|kind| kind == Content::Index);
            let Some(at) = pass.most_telling(has_index) else {
                break;
            };

            let suspect = suspects.remove(at);
            let variation = &pass.variations[at];
            // A text of each trial's own is more likely a digest or a message than a setting.
            let is_unique = has_index && pass.rows > 4 && variation.values.len() == pass.rows;
            if !variation.holds_names() || is_unique || survey.splits.len() >= MAX_SPLITS {
                let heading = &suspect.heading;
                let cause = format!(
                    "the column {heading:?} is not understood, and tells apart rows that would be \
                     pooled; give --split-by {heading:?} to keep them apart, or --ignore-column \
                     {heading:?} to pool them"
                );
                return Err(import.error(variation.differs_at, cause));
            }
            survey.splits.push(suspect);
        }
        Ok(survey)
    }

    /// What sets a row's results apart, such as `mode=fast`; empty if nothing does.
    pub(super) fn label(&self, row: &Row) -> String {
        let filled = self
            .splits
            .iter()
            .filter(|split| !row.cell(split.index).is_empty());
        let pairs = filled.map(|split| {
            let value = row.cell(split.index).replace(char::is_control, " ");
            format!("{}={value}", excerpt(&split.heading))
        });
        Vec::from_iter(pairs).join(", ")
    }

    /// Says which columns split the rows, and which were not read.
    pub(super) fn warn(&self, layout: &Layout, import: &mut ImportBuilder) {
        for split in &self.splits {
            import.warn(format!(
                "the column {:?} tells rows apart, so its value is added to the name of each \
                 provider or target; --ignore-column would pool them",
                split.heading
            ));
        }

        let unread: Vec<_> = (layout.others.iter())
            .filter(|other| self.splits.iter().all(|split| split.index != other.index))
            .map(|other| other.heading.as_str())
            .filter(|heading| !heading.is_empty())
            .take(30)
            .collect();
        if !unread.is_empty() {
            import.warn(format!("columns that are not read: {}", unread.join(", ")));
        }
    }

    fn pass(
        &self,
        header: &Header,
        context: &Context,
        section: &Section,
        suspects: &[Other],
        import: &ImportBuilder,
    ) -> Result<Pass, Error> {
        let mut pass = Pass {
            variations: vec![Variation::default(); suspects.len()],
            ..Pass::default()
        };
        let mut identities: HashMap<String, Option<String>> = HashMap::new();
        let mut groups = HashMap::new();

        section.for_each_row(header, context.layout, |grid_row, section| {
            let Some(row) = section.map(|section| Row::new(grid_row, context, section)) else {
                return Ok(());
            };
            check_count(groups.len().max(identities.len()))
                .map_err(|cause| import.error(row.line, cause))?;

            let identity = identities
                .entry(row_subject::as_written(&row))
                .or_insert_with(|| {
                    let subject = RowSubject::of(&row).ok()?;
                    let place = row.section.place.1;
                    Some(format!(
                        "{place} {} {}",
                        subject.identity(),
                        subject.remark()
                    ))
                });
            if let Some(identity) = identity
                && row_subject::check_is_timing(&row).is_ok()
            {
                let group = groups.entry(identity.clone() + &self.label(&row));
                pass.add(&row, suspects, group.or_insert(None));
            }
            Ok(())
        })?;
        Ok(pass)
    }
}

/// The columns that could separate rows. The processor is read, but is no part of a subject.
fn suspects(layout: &Layout) -> impl Iterator<Item = Other> {
    let unknown = layout.others.iter().filter(|other| {
        let is_unnamed = other.content == Content::Index && other.heading.is_empty();
        is_unnamed || matches!(other.content, Content::Unknown | Content::Parameter)
    });
    let processor = layout.get(Role::Processor).map(|column| Other {
        index: column.index,
        heading: column.heading.clone(),
        content: Content::Unknown,
    });
    unknown.cloned().chain(processor)
}

impl Pass {
    fn add(&mut self, row: &Row, suspects: &[Other], group: &mut Option<Group>) {
        let cells = suspects.iter().map(|suspect| cell_of(row, suspect));
        let count = row.text(Role::Samples).and_then(number::count);
        self.rows += 1;

        if let Some(group) = group {
            let next = group.last_count.map(|last| last + 1);
            self.repeats += 1;
            self.counting_repeats += usize::from(count.is_some() && count == next);
        }
        let group = group.get_or_insert_with(|| Group {
            first: cells.clone().map(str::to_owned).collect(),
            last_count: None,
        });
        group.last_count = count;

        for ((cell, first), variation) in cells.zip(&group.first).zip(&mut self.variations) {
            if cell != first {
                variation.differs_at.get_or_insert(row.line);
            }
            if variation.values.len() < MAX_COUNTED && !variation.values.contains(cell) {
                variation.values.insert(cell.to_owned());
            }
        }
    }

    /// The position of the column that best explains why subjects have several rows.
    fn most_telling(&self, has_index: bool) -> Option<usize> {
        let separating = self.variations.iter().enumerate().filter(|(_, variation)| {
            variation.differs_at.is_some() && !(has_index && variation.is_measured(self.rows))
        });
        let best = separating.min_by_key(|(_, variation)| !variation.holds_names());
        best.map(|(at, _)| at)
    }
}

/// Numbers in a column without a heading are those of the rows, as pandas writes them.
fn cell_of<'a>(row: &Row<'a>, suspect: &Other) -> &'a str {
    let cell = row.cell(suspect.index);
    let is_row_number = suspect.heading.is_empty() && number::count(cell).is_some();
    if is_row_number { "" } else { cell }
}

impl Variation {
    /// Whether its values are a few words, rather than numbers or a text for each row.
    fn holds_names(&self) -> bool {
        let mut filled = self.values.iter().filter(|value| !value.is_empty());
        self.values.len() <= MAX_VALUES && !filled.all(|value| is_number(value))
    }

    /// Whether it looks like something that was measured in each of so many numbered trials.
    fn is_measured(&self, rows: usize) -> bool {
        let mut fractions = self
            .values
            .iter()
            .filter(|value| value.contains(['.', ',']));
        let is_scattered = self.values.len() * 2 > rows.min(MAX_COUNTED);
        let are_fractions = !self.holds_names() && fractions.any(|value| is_number(value));
        is_scattered && (are_fractions || self.values.len() > MAX_VALUES)
    }
}

fn is_number(value: &str) -> bool {
    is_figure(value.trim_start_matches('-')) && !value.contains(char::is_alphabetic)
}
