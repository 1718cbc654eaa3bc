//! Which of a table's columns are read, and whether they are enough.

use csv::StringRecord;
use pqmesh_measurement::Operation;

use super::cell::{is_absent, is_figure};
use super::column::{Column, Content, Role};
use super::quantity::Span;
use crate::names;
use crate::options::Options;
use crate::pattern::pattern;
use crate::unit::{Unit, normalise};

pub(super) const MAX_COLUMNS: usize = 1000;

/// How many of the first columns are searched for names that no heading announces.
const MAX_NAME_COLUMNS: usize = 20;

/// The roles that only a table of round trips has.
const LINK_ROLES: [Role; 11] = [
    Role::Place,
    Role::Loss,
    Role::Source,
    Role::Target,
    Role::Address,
    Role::SourceCity,
    Role::TargetCity,
    Role::Sent,
    Role::Received,
    Role::Lost,
    Role::Duplicates,
];

/// What a table's rows are of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Crypto,
    Links,
    /// Round trips, with a place in each row and in each column.
    Matrix,
}

/// The columns that give one result in each row: at most one for each role.
#[derive(Clone, Debug, Default)]
pub(super) struct Series {
    /// The operation that its headings name.
    pub(super) operation: Option<Operation>,
    /// The algorithm or the place that its heading names, in a table with a column for each.
    pub(super) name: Option<String>,
    pub(super) columns: Vec<Column>,
}

/// A column that gives no name and no figure of a result.
#[derive(Clone, Debug)]
pub(super) struct Other {
    pub(super) index: usize,
    pub(super) heading: String,
    pub(super) content: Content,
}

#[derive(Clone, Debug)]
pub(super) struct Layout {
    pub(super) kind: Kind,
    /// The columns that hold for a whole row: at most one for each role.
    pub(super) shared: Vec<Column>,
    pub(super) series: Vec<Series>,
    pub(super) others: Vec<Other>,
    /// Every column that could give a mean, whether or not it does.
    pub(super) timed: Vec<Column>,
}

impl Layout {
    /// `None` unless the row looks like a header; an error if it is one that cannot be read.
    /// `rows` are the first below it.
    pub(super) fn of(
        headings: &StringRecord,
        rows: &[StringRecord],
        options: &Options,
    ) -> Option<Result<Self, String>> {
        let mut columns: Vec<_> = (headings.iter().take(MAX_COLUMNS).enumerate())
            .filter(|(_, heading)| !is_among(heading, &options.split_by))
            .filter(|(_, heading)| !is_among(heading, &options.ignored_columns))
            .filter_map(|(index, heading)| Column::of(index, heading))
            .filter(|column| !holds_clock_times(column, rows))
            .collect();

        let layout = match Self::crosswise(headings, rows, &columns) {
            Some(layout) => Ok(layout),
            None if looks_like_header(&columns, headings, rows) => {
                add_columns_known_by_their_cells(&mut columns, headings, rows, options);
                Self::resolve(columns, rows, options)
            }
            None => return None,
        };
        Some(layout.map(|layout| layout.with_others(headings, options)))
    }

    pub(super) fn get(&self, role: Role) -> Option<&Column> {
        find(&self.shared, role)
    }

    pub(super) fn has(&self, role: Role) -> bool {
        self.get(role).is_some()
    }

    /// Whether it has a column of algorithms or of targets, under such a heading.
    pub(super) fn is_plain(&self) -> bool {
        let subject = self.get(Role::Algorithm).or(self.get(Role::Target));
        let heading = subject.and_then(|column| Column::of(0, &column.heading));
        heading.is_some_and(|column| matches!(column.role, Role::Algorithm | Role::Target))
    }

    pub(super) fn all_columns(&self) -> impl Iterator<Item = &Column> {
        let of_series = self.series.iter().flat_map(|series| &series.columns);
        self.shared.iter().chain(of_series)
    }

    /// The cells of a row whose numbers can have a fraction.
    pub(super) fn figure_cells<'a>(
        &self,
        cells: &'a StringRecord,
    ) -> impl Iterator<Item = &'a str> {
        let figures = self.all_columns().filter(|column| column.is_figure());
        figures.filter_map(|column| cells.get(column.index))
    }

    /// A table whose headings are algorithms, or places as its first cells are.
    fn crosswise(headings: &StringRecord, rows: &[StringRecord], read: &[Column]) -> Option<Self> {
        let corner = headings.get(0)?;
        let named = headings.iter().enumerate().skip(1).take(MAX_COLUMNS);
        let named = named.filter(|(_, heading)| !heading.trim().is_empty());
        if read
            .iter()
            .any(|column| column.index > 0 && column.is_figure())
        {
            return None;
        }

        let of_algorithms = named.clone().filter(|(_, heading)| is_algorithm(heading));
        let (kind, role) = if of_algorithms.clone().next().is_some() {
            (Kind::Crypto, Role::Operation)
        } else if !is_matrix(headings, rows) {
            return None;
        } else if pattern!(r"^\W*(?:to|target|dest|dst)").is_match(corner) {
            (Kind::Matrix, Role::Target)
        } else {
            (Kind::Matrix, Role::Source)
        };

        let series = named
            .filter(|(_, heading)| kind == Kind::Matrix || heading.contains(char::is_numeric))
            .map(|(index, heading)| Series::named(index, heading, corner));
        let layout = Self {
            kind,
            shared: vec![Column::new(0, corner, role)],
            series: series.collect(),
            others: Vec::new(),
            timed: Vec::new(),
        };
        let has_figures = rows
            .iter()
            .any(|row| layout.figure_cells(row).any(is_figure));
        has_figures.then_some(layout)
    }

    /// Leaves one column for each role, and only those that this kind of table uses.
    fn resolve(
        columns: Vec<Column>,
        rows: &[StringRecord],
        options: &Options,
    ) -> Result<Self, String> {
        let kind = kind_of(&columns, options);
        let (mut figures, mut shared): (Vec<_>, Vec<_>) = columns
            .into_iter()
            .partition(|column| column.is_figure() && column.role != Role::AssumedCv);
        let timed = Vec::from_iter(figures.iter().filter(|c| c.can_give_mean()).cloned());

        match kind {
            Kind::Crypto => {
                assign_crypto_roles(&mut shared);
                // Beside another time, a round trip is a setting of the test.
                if timed.iter().any(|column| column.span != Span::RoundTrip) {
                    figures.retain(|column| column.span != Span::RoundTrip);
                }
            }
            _ => assign_link_roles(&mut shared),
        }
        let shared = best_of_each_role(shared)?;

        inherit_from_the_left(&mut figures);
        let names_operations = find(&shared, Role::Operation).is_some_and(|column| {
            let mut cells = rows.iter().filter_map(|row| row.get(column.index));
            cells.any(|cell| !names::benchmark(cell).operations.is_empty())
        });
        let has_own_figures = figures.iter().any(|column| column.operation.is_none());
        let by_heading = kind == Kind::Crypto && !(names_operations && has_own_figures);

        let mut layout = Self {
            kind,
            shared,
            series: series_of(figures, by_heading)?,
            others: Vec::new(),
            timed,
        };
        if layout
            .series
            .iter()
            .any(|series| series.operation.is_some())
        {
            layout
                .shared
                .retain(|column| column.role != Role::Operation);
        }
        Ok(layout)
    }

    fn with_others(mut self, headings: &StringRecord, options: &Options) -> Self {
        for (index, heading) in headings.iter().take(MAX_COLUMNS).enumerate() {
            if self.all_columns().any(|column| column.index == index) {
                continue;
            }

            let is_figure = Column::of(index, heading).is_some_and(|column| {
                let is_setting = self.kind == Kind::Crypto && column.span == Span::RoundTrip;
                (column.is_figure() && !is_setting) || column.role == Role::Samples
            });
            let content = match Content::of(heading) {
                _ if is_among(heading, &options.split_by) => Content::Unknown,
                _ if is_among(heading, &options.ignored_columns) => Content::Outcome,
                _ if is_figure => Content::Outcome,
                content => content,
            };
            self.others.push(Other {
                index,
                heading: heading.trim().to_owned(),
                content,
            });
        }
        self
    }
}

impl Series {
    pub(super) fn get(&self, role: Role) -> Option<&Column> {
        find(&self.columns, role)
    }

    /// The column of one algorithm or place. Its heading or the table's corner may give the unit.
    fn named(index: usize, heading: &str, corner: &str) -> Self {
        let mut column = Column::new(index, heading, Role::Mean);
        let (name, unit) = without_unit(heading);
        column.unit = unit.or(without_unit(corner).1);

        Self {
            operation: None,
            name: Some(names::without_markup(name)),
            columns: vec![column],
        }
    }
}

/// Splits `Perth (ms)` or `Perth_ms`.
fn without_unit(heading: &str) -> (&str, Option<Unit>) {
    let found = pattern!(r"^(.*?)(?: *[(\[]([^(\[]+)[)\]]|_([nuµm]s))$").captures(heading.trim());
    let split = found.and_then(|found| {
        let unit = Unit::parse(found.get(2).or(found.get(3))?.as_str())?;
        Some((found.get(1)?.as_str(), Some(unit)))
    });
    split.unwrap_or((heading.trim(), None))
}

fn find(columns: &[Column], role: Role) -> Option<&Column> {
    columns.iter().find(|column| column.role == role)
}

/// Whether a heading is one of those that an option names.
pub(super) fn is_among(heading: &str, named: &[String]) -> bool {
    named
        .iter()
        .any(|name| normalise(name) == normalise(heading))
}

fn is_algorithm(heading: &str) -> bool {
    heading.len() < 100
        && names::algorithm(without_unit(heading).0)
            .algorithm
            .family()
            .is_some()
}

/// Whether a column such as `time` says when a row was measured.
fn holds_clock_times(column: &Column, rows: &[StringRecord]) -> bool {
    let first = rows.first().and_then(|row| row.get(column.index));
    let clock = pattern!(r"\d:\d\d|^\d{4}-\d\d-|^1\d{9}(?:\d{3})?(?:\.\d+)?$|a date");
    column.role == Role::Time
        && column.unit.is_none()
        && first.is_some_and(|cell| clock.is_match(cell.trim()))
}

/// Where no heading says so, a column of known algorithms or of operations is one all the same.
fn add_columns_known_by_their_cells(
    columns: &mut Vec<Column>,
    headings: &StringRecord,
    rows: &[StringRecord],
    options: &Options,
) {
    let names_algorithm =
        |c: &Column| matches!(c.role, Role::Algorithm | Role::Name) || c.algorithm.is_some();
    let names_operation = |c: &Column| c.role == Role::Operation || c.operation.is_some();
    let lacking = [
        (Role::Algorithm, !columns.iter().any(names_algorithm)),
        (Role::Operation, !columns.iter().any(names_operation)),
    ];

    for (role, _) in lacking.into_iter().filter(|(_, lacks)| *lacks) {
        let mut unread =
            headings
                .iter()
                .take(MAX_NAME_COLUMNS)
                .enumerate()
                .filter(|(index, heading)| {
                    columns.iter().all(|column| column.index != *index)
                        && !is_among(heading, &options.ignored_columns)
                });
        let found = unread.find(|(index, _)| {
            let mut cells = rows
                .iter()
                .filter(|row| row.len() == headings.len())
                .map(|row| &row[*index]);
            match role {
                Role::Algorithm => cells.any(is_algorithm),
                _ => cells.any(|cell| Operation::named(cell).is_some()),
            }
        });
        columns.extend(found.map(|(index, heading)| Column::new(index, heading, role)));
    }
}

fn looks_like_header(columns: &[Column], headings: &StringRecord, rows: &[StringRecord]) -> bool {
    let subjects = [Role::Algorithm, Role::Target, Role::Operation, Role::Source];
    let names_subject = columns.iter().any(|column| subjects.contains(&column.role));

    // Without a subject, only figures below a heading show that it is no title.
    let has_figures = rows.iter().take(2).any(|row| {
        let mut figures = columns.iter().filter(|column| column.is_figure());
        row.len() == headings.len() && figures.any(|column| is_figure(&row[column.index]))
    });
    let is_wide = headings
        .iter()
        .filter(|cell| !cell.trim().is_empty())
        .count()
        > 1;
    let has_rows = rows.first().is_some_and(|row| row.iter().any(is_figure));
    has_figures || (names_subject && (columns.len() >= 2 || (is_wide && has_rows)))
}

/// Whether the first cells of the rows are places, as the headings are, beside only figures.
fn is_matrix(headings: &StringRecord, rows: &[StringRecord]) -> bool {
    let places = Vec::from_iter(headings.iter().skip(1).take(MAX_COLUMNS).map(place_name));
    let rows = rows.iter().take_while(|row| row.len() == headings.len());
    let mut cells = rows.clone().take(2).flat_map(|row| row.iter().skip(1));
    if places.is_empty() || !cells.all(|c| is_figure(c) || !c.trim().contains(char::is_numeric)) {
        return false;
    }

    let recurs = rows
        .map(|row| place_name(&row[0]))
        .any(|place| !place.is_empty() && !is_absent(&place) && places.contains(&place));
    let from_and_to = pattern!(r"^\W*(?:source|from|src|origin)\W*(?:to|dest\w*|dst|target|$)");
    let has_no_roles = headings
        .iter()
        .skip(1)
        .all(|cell| Column::of(0, cell).is_none());
    has_no_roles && (recurs || (from_and_to.is_match(headings[0].trim()) && places.len() > 1))
}

fn place_name(cell: &str) -> String {
    normalise(without_unit(&cell[..cell.floor_char_boundary(100)]).0)
}

fn kind_of(columns: &[Column], options: &Options) -> Kind {
    let has = |role| find(columns, role).is_some();
    if has(Role::Algorithm) {
        return Kind::Crypto;
    }

    let names_operation = has(Role::Operation) || columns.iter().any(|c| c.operation.is_some());
    let is_of_crypto = names_operation || options.algorithm.is_some();
    let is_of_links = [Role::Target, Role::Address, Role::TargetCity, Role::Sent].map(has);
    let hints_at_links = columns.iter().any(|column| column.span == Span::RoundTrip)
        || options.target.is_some()
        || has(Role::Host);
    if !is_of_crypto && (is_of_links.contains(&true) || hints_at_links) {
        Kind::Links
    } else {
        Kind::Crypto
    }
}

fn assign_crypto_roles(shared: &mut Vec<Column>) {
    shared.retain(|column| !LINK_ROLES.contains(&column.role));

    // A machine's name tells less of its hardware than a platform's does.
    for column in shared.iter_mut().filter(|column| column.role == Role::Host) {
        column.role = Role::Platform;
        column.rank += 100;
    }
}

fn assign_link_roles(shared: &mut Vec<Column>) {
    let has_target = find(shared, Role::Target).is_some();
    let has_host = find(shared, Role::Host)
        .or(find(shared, Role::Address))
        .is_some();
    let has_source = find(shared, Role::Source).is_some();
    for column in shared.iter_mut() {
        match column.role {
            Role::Host | Role::Name if !has_target => {
                column.rank += if column.role == Role::Host { 0 } else { 100 };
                column.role = Role::Target;
            }
            Role::Place if !has_target && !has_host => {
                column.rank += 200;
                column.role = Role::Target;
            }
            Role::Host if !has_source => column.role = Role::Source,
            _ => {}
        }
    }

    let also_read = [Role::Samples, Role::Unit, Role::AssumedCv, Role::Statistic];
    shared.retain(|column| LINK_ROLES.contains(&column.role) || also_read.contains(&column.role));
    shared.retain(|column| column.role != Role::Place);
}

/// A statistic such as `stdev` belongs to the time on its left, as in liboqs's headings. Beside
/// anything else that was measured, a second one of that name belongs to that.
fn inherit_from_the_left(figures: &mut Vec<Column>) {
    let all = std::mem::take(figures);
    let operations = Vec::from_iter(all.iter().filter_map(|column| column.operation));
    let has_one_operation = operations.windows(2).all(|pair| pair[0] == pair[1]);

    for column in &all {
        let mut column = column.clone();
        let namesakes = all.iter().filter(|other| other.heading == column.heading);
        let is_repeated = namesakes.count() > 1;
        let left = figures.last().filter(|left| left.index + 1 == column.index);

        match left {
            _ if !column.is_spread() => {}
            Some(left) if left.role != Role::Rate => {
                if column.operation.is_none() && (is_repeated || has_one_operation) {
                    column.operation = left.operation;
                }
                if column.operation == left.operation {
                    column.unit = column.unit.or(left.unit);
                }
            }
            _ if column.unit.is_none() && (is_repeated || left.is_some()) => continue,
            _ => {}
        }
        figures.push(column);
    }
}

/// One series for each operation that the headings name if `by_heading`, and else just one.
fn series_of(figures: Vec<Column>, by_heading: bool) -> Result<Vec<Series>, String> {
    let mut algorithms = Vec::from_iter(figures.iter().map(|column| column.algorithm.as_ref()));
    algorithms.sort();
    algorithms.dedup();
    let operations = Operation::ALL.map(Some).into_iter().chain([None]);
    let subjects = operations.flat_map(|operation| {
        algorithms
            .iter()
            .map(move |&algorithm| (operation, algorithm))
    });

    let mut all = Vec::new();
    for (operation, algorithm) in subjects {
        // A figure without an operation beside those that have one belongs to none of them.
        let applies = operation.map_or(all.is_empty(), |_| by_heading);
        let own = figures.iter().filter(|column| {
            column.operation == operation && column.algorithm.as_ref() == algorithm
        });
        let mut columns = best_of_each_role(own.filter(|_| applies).cloned().collect())?;

        // Beside a figure that has a unit, one that has none may be anything.
        if columns
            .iter()
            .any(|c| c.can_give_mean() && c.unit.is_some())
        {
            columns.retain(|column| column.unit.is_some() || !column.can_give_mean());
        }
        if columns
            .iter()
            .any(|c| c.can_give_mean() || c.role == Role::P50)
        {
            all.push(Series {
                operation,
                name: algorithm.map(ToString::to_string),
                columns,
            });
        }
    }

    if all.is_empty() {
        return Err(
            "the header has no column of times, such as \"mean_us\", \"mean_ms\", \
             \"ops_per_second\" or, for raw samples, \"latency_us\""
                .into(),
        );
    }
    Ok(all)
}

/// Two columns with an equal claim to one role are an error.
fn best_of_each_role(mut candidates: Vec<Column>) -> Result<Vec<Column>, String> {
    // The time of one operation says more than another time beside it.
    for column in candidates.iter_mut().filter(|column| column.is_figure()) {
        let says_each = matches!(column.span, Span::Each | Span::RoundTrip);
        column.rank = 2 * column.rank + usize::from(!says_each);
    }
    candidates.sort_by_key(|column| column.rank);

    let mut kept: Vec<Column> = Vec::new();
    for column in candidates {
        match find(&kept, column.role) {
            None => kept.push(column),
            Some(best) if best.rank < column.rank => {}
            Some(best) => {
                return Err(format!(
                    "the columns {:?} and {:?} give the same thing; leave one out with \
                     --ignore-column",
                    best.heading, column.heading
                ));
            }
        }
    }
    Ok(kept)
}
