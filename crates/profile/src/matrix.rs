//! The cross-platform table: one measurement for each row and each platform, or each provider.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use pqmesh_measurement::{Algorithm, Level, Operation};

use crate::builds::Builds;
use crate::dataset::{Dataset, Merged};
use crate::profile::Choice;
use crate::statistic::{Estimate, Statistic};

/// What a matrix has a column for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Across {
    /// Each row is then of one provider.
    #[default]
    Platforms,
    /// Each row is then of one platform.
    Providers,
}

/// Measurements side by side.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Matrix<'a> {
    /// What the columns are.
    pub across: Across,
    /// What the cells hold.
    pub statistic: Statistic,
    /// The names of the platforms or providers, in order.
    pub columns: Vec<&'a str>,
    /// By algorithm, operation and group.
    pub rows: Vec<MatrixRow<'a>>,
    /// How many measurements the choice did not admit, such as those on several threads.
    pub left_out: usize,
    /// The builds of all cells.
    #[doc(hidden)]
    pub builds: Builds<'a>,
    /// The measurements whose cell went to another build.
    #[doc(hidden)]
    pub other_builds: Vec<&'a Merged>,
}

/// One algorithm and operation, in each column that has it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct MatrixRow<'a> {
    /// The signature scheme or key exchange.
    pub algorithm: &'a Algorithm,
    /// Which of its operations.
    pub operation: Operation,
    /// The provider if platforms are across, and otherwise the platform.
    pub group: &'a str,
    /// By the column's name.
    pub cells: BTreeMap<&'a str, MatrixCell<'a>>,
}

/// One measurement of a matrix.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct MatrixCell<'a> {
    /// The measurement.
    pub merged: &'a Merged,
    /// `None` if it does not give the statistic.
    pub estimate: Option<Estimate>,
}

impl<'a> Matrix<'a> {
    /// Where several measurements could fill a cell, it takes the one that a profile would.
    pub fn of(dataset: &'a Dataset, choice: &Choice, statistic: Statistic, across: Across) -> Self {
        let all = dataset.crypto.iter();
        let mut admitted: Vec<_> = all.filter(|merged| choice.admits(merged)).collect();
        let left_out = dataset.crypto.len() - admitted.len();

        // The best comes last, and so stays in its cell.
        admitted.sort_by_key(|merged| Reverse(choice.rank(merged)));
        let mut columns = BTreeSet::new();
        let mut rows = BTreeMap::new();
        let mut displaced = Vec::new();
        for merged in admitted {
            let key = &merged.key;
            let (column, group) = match across {
                Across::Platforms => (merged.platform.as_str(), key.provider.as_str()),
                Across::Providers => (key.provider.as_str(), merged.platform.as_str()),
            };

            let place = (&key.algorithm, key.operation, group);
            let row = rows.entry(place).or_insert_with(|| MatrixRow {
                algorithm: &key.algorithm,
                operation: key.operation,
                group,
                cells: BTreeMap::new(),
            });
            let estimate = statistic.of(merged);
            if let Some(earlier) = row.cells.insert(column, MatrixCell { merged, estimate }) {
                displaced.push((place, column, earlier.merged));
            }
            columns.insert(column);
        }

        let cells = rows.values().flat_map(|row| row.cells.values());
        let builds = cells.map(|cell| &cell.merged.key).collect();
        let other_builds = displaced
            .into_iter()
            .filter(|(place, column, merged)| {
                rows[place].cells[column].merged.key.build != merged.key.build
            })
            .map(|(_, _, merged)| merged)
            .collect();

        Self {
            across,
            statistic,
            columns: columns.into_iter().collect(),
            rows: rows.into_values().collect(),
            left_out,
            builds,
            other_builds,
        }
    }
}

impl<'a> MatrixRow<'a> {
    /// The time in that column, if there is one.
    pub fn time_ns(&self, column: &str) -> Option<f64> {
        Some(self.cells.get(column)?.estimate?.ns)
    }

    /// Whether its cells timed the same work: messages of one size, on as many threads.
    pub fn is_like_for_like(&self) -> bool {
        let keys = self.cells.values().map(|cell| &cell.merged.key);
        let sizes: BTreeSet<_> = keys.clone().filter_map(|key| key.message_bytes).collect();
        let threads: BTreeSet<_> = keys.map(|key| key.concurrency).collect();
        sizes.len() <= 1 && threads.len() <= 1
    }

    /// The fastest column, if its interval lies below that of the next, and of any other. An
    /// unreliable time settles nothing.
    pub fn clearly_fastest(&self) -> Option<&'a str> {
        let mut timed: Vec<_> = self
            .cells
            .iter()
            .filter_map(|(&column, cell)| Some((column, cell.estimate?)))
            .collect();
        timed.sort_by(|(_, a), (_, b)| a.ns.total_cmp(&b.ns));

        let ((column, fastest), others) = timed.split_first()?;
        let (_, high_ns) = fastest.interval_ns?;
        let (next_column, next) = others.first()?;
        let levels = [column, next_column].map(|name| self.cells[name].merged.grade.level());
        let mut intervals = others.iter().filter_map(|(_, other)| other.interval_ns);

        let is_clear = next.interval_ns.is_some() && intervals.all(|(low_ns, _)| low_ns > high_ns);
        let is_fair = self.is_like_for_like() && !levels.contains(&Level::Unreliable);
        (is_clear && is_fair).then_some(column)
    }
}
