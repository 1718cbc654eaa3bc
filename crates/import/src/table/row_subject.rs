//! What a row's result is of: an operation on a platform, or a link.

use pqmesh_measurement::{Algorithm, Family, Key, Operation, Rtt, build};

use super::column::{Column, Content, Role};
use super::fault::Fault;
use super::layout::Kind;
use super::row::Row;
use crate::builder::Sender;
use crate::names::{self, Decorated};
use crate::pattern::pattern;
use crate::unit::{bytes_in, normalise};

/// The cells that say what a row is of.
const SUBJECT_ROLES: [Role; 14] = [
    Role::Platform,
    Role::Provider,
    Role::Build,
    Role::Algorithm,
    Role::Name,
    Role::Operation,
    Role::MessageBytes,
    Role::Concurrency,
    Role::Pace,
    Role::Source,
    Role::Target,
    Role::Address,
    Role::SourceCity,
    Role::TargetCity,
];

/// Algorithms whose names are remembered, in one table.
const MAX_REMEMBERED: usize = 10_000;

#[derive(Clone)]
pub(super) enum RowSubject {
    Crypto(CryptoSubject),
    Link(Sender, Rtt),
}

#[derive(Clone)]
pub(super) struct CryptoSubject {
    pub(super) platform: Option<String>,
    pub(super) key: Key,
    pub(super) processor: String,
    /// What the names have besides the algorithm and the operation.
    pub(super) remark: String,
}

impl RowSubject {
    pub(super) fn of(row: &Row) -> Result<Self, Fault> {
        match row.context.layout.kind {
            Kind::Crypto => crypto(row).map(Self::Crypto),
            Kind::Links => link(row),
            Kind::Matrix => link_of_matrix(row),
        }
    }

    /// A text that is equal for subjects whose results would merge.
    pub(super) fn identity(&self) -> String {
        match self {
            Self::Crypto(crypto) => format!("{:?}{:?}", crypto.platform, crypto.key),
            Self::Link(sender, rtt) => format!(
                "{:?}",
                (
                    &sender.name,
                    &sender.city,
                    &rtt.target,
                    &rtt.address,
                    &rtt.target_labels
                )
            ),
        }
    }

    pub(super) fn remark(&self) -> &str {
        match self {
            Self::Crypto(crypto) => &crypto.remark,
            Self::Link(..) => "",
        }
    }

    /// Keeps its results apart from others, by adding to the name of its provider or target.
    pub(super) fn add_label(&mut self, label: &str) {
        let name = match self {
            Self::Crypto(crypto) => &mut crypto.key.provider,
            Self::Link(_, rtt) => &mut rtt.target,
        };
        *name = format!("{name} ({label})");
    }
}

/// The cells that a row's subject is read from. Rows in which they are equal have one subject.
pub(super) fn as_written(row: &Row) -> String {
    let layout = row.context.layout;
    let mut text = format!("{}", row.section.place.1);

    let shared = layout
        .shared
        .iter()
        .filter(|c| SUBJECT_ROLES.contains(&c.role));
    let indices = shared.map(|column| column.index).chain(parameters(row));
    for cell in indices.map(|index| row.cell(index)).chain(row.ditto) {
        text.extend(["\0", cell]);
    }
    text
}

/// The columns that may hold the rest of an algorithm's name.
fn parameters(row: &Row) -> impl Iterator<Item = usize> {
    let others = row.context.layout.others.iter();
    let parameters = others.filter(|other| other.content == Content::Parameter);
    parameters.map(|other| other.index)
}

/// Refuses a row that is of a warm-up, of a failure or of other rows.
pub(super) fn check_is_timing(row: &Row) -> Result<(), Fault> {
    let summary = pattern!(
        r"^\W*(?:(?:sub|grand )?totals?|sum|mean|avg|average|overall|median|min|max|std|stdev",
        r"|stddev|sd|summary)\W*$",
    );
    let failure = pattern!(r"^(?:false|no|fail\w*|error|invalid|timeout|timed out|skipped)$");
    let layout = row.context.layout;

    for other in &layout.others {
        let cell = row.cell(other.index);
        let reason = match other.content {
            Content::Outcome => continue,
            Content::Index if cell.starts_with(char::is_numeric) => continue,
            Content::Index if summary.is_match(cell) => "a summary of other rows",
            Content::Success if layout.kind != Kind::Crypto => continue,
            Content::Success if failure.is_match(cell) => "a failure",
            Content::Success if cell == "0" && is_flag(&other.heading) => "a failure",
            Content::WarmUp if pattern!(r"^(?:true|yes|1)$").is_match(cell) => "a warm-up",
            _ if pattern!(r"^warm.?up$").is_match(cell) => "a warm-up",
            _ => continue,
        };
        let cause = format!("{cell:?} under {:?} marks {reason}", other.heading);
        return Err(Fault::NoTiming(reason, cause));
    }

    if let Some(name) = row.text(Role::Statistic)
        && Column::of(0, name).is_none_or(|column| column.role != Role::Mean)
    {
        let cause = format!("it gives the {name:?}, and only rows of means are read");
        return Err(Fault::NoTiming("another statistic", cause));
    }

    let subject = row.text(Role::Algorithm).or(row.text(Role::Target));
    match subject.filter(|name| name.len() < 16 && summary.is_match(name)) {
        Some(name) => {
            let reason = "a summary of other rows";
            Err(Fault::NoTiming(reason, format!("{name:?} is {reason}")))
        }
        None => Ok(()),
    }
}

/// Under `status` or `result`, 0 may be an exit status, which means success.
fn is_flag(heading: &str) -> bool {
    !pattern!(r"status|result").is_match(heading)
}

fn crypto(row: &Row) -> Result<CryptoSubject, Fault> {
    let Decorated { algorithm, remark } = algorithm(row)?;
    let (operation, variant) = operation(row, &algorithm)?;
    let provider = row.text(Role::Provider).unwrap_or("unknown");

    // Without a column of algorithms, the rest of a benchmark's name is the remark already.
    let remarks = [remark, variant];
    let mut remarks = Vec::from_iter(remarks.into_iter().filter(|remark| !remark.is_empty()));
    remarks.dedup();

    Ok(CryptoSubject {
        platform: row.name(Role::Platform)?.map(str::to_owned),
        key: build!(Key {
            build: row.text(Role::Build).unwrap_or_default().to_owned(),
            message_bytes: message_bytes(row)?,
            concurrency: row.concurrency()?,
            pace_per_second: row.count(Role::Pace)?,
            ..Key::new(provider, algorithm, operation)
        }),
        processor: row.text(Role::Processor).unwrap_or_default().to_owned(),
        remark: remarks.join(", "),
    })
}

fn algorithm(row: &Row) -> Result<Decorated, Fault> {
    if let Some(name) = row.series.name.as_deref().or(row.name(Role::Algorithm)?) {
        return Ok(algorithm_with_parameters(name, row));
    }

    let name = row.text(Role::Name).or(row.text(Role::Operation));
    let named = names::benchmark(name.unwrap_or_default());
    let given = row.context.options.algorithm.as_ref();
    let algorithm = named
        .algorithm
        .or(given.or(row.section.algorithm.as_ref()).cloned());

    match algorithm {
        Some(algorithm) => Ok(Decorated {
            algorithm,
            remark: if row.text(Role::Name).is_some() {
                named.variant
            } else {
                String::new()
            },
        }),
        None if row.column(Role::Name).is_some() => Err(Fault::NoTiming(
            "no algorithm",
            format!(
                "{:?} names no algorithm; give --algorithm",
                name.unwrap_or_default()
            ),
        )),
        None => Err(Fault::LacksColumn(
            "the header has no column \"algorithm\"; give --algorithm, or --target for round trips"
                .into(),
        )),
    }
}

/// A name such as `RSA` or `Dilithium` takes its size or level from another column.
fn algorithm_with_parameters(name: &str, row: &Row) -> Decorated {
    let alone = remembered(name, row);
    if alone.algorithm.family().is_some() {
        return alone;
    }

    // A security level is no part of a name, but for Dilithium's.
    for parameter in parameters(row).map(|index| row.cell(index)) {
        for name in [&format!("{name} {parameter}"), parameter] {
            let joined = remembered(name, row);
            let is_curve = joined.algorithm.name().starts_with("ECDSA");
            let agrees_keys = pattern!("dh|kem").is_match(alone.algorithm.name());
            if joined.algorithm.family().is_some() && !(is_curve && agrees_keys) {
                return joined;
            }
        }
    }

    // A cell such as "ML-DSA-65 sign" also names the operation.
    let has_operation = row.series.operation.is_some() || row.column(Role::Operation).is_some();
    let named = (!has_operation).then(|| names::benchmark(name));
    match named.filter(|named| !named.operations.is_empty()) {
        Some(named) => Decorated {
            algorithm: named
                .algorithm
                .unwrap_or_else(|| Algorithm::named(&named.variant)),
            remark: String::new(),
        },
        None => alone,
    }
}

fn remembered(name: &str, row: &Row) -> Decorated {
    let mut algorithms = row.context.algorithms.borrow_mut();
    if let Some(known) = algorithms.get(name) {
        return known.clone();
    }

    let decorated = names::algorithm(name);
    if algorithms.len() < MAX_REMEMBERED {
        algorithms.insert(name.to_owned(), decorated.clone());
    }
    decorated
}

/// The operation, with what its cell has besides.
fn operation(row: &Row, algorithm: &Algorithm) -> Result<(Operation, String), Fault> {
    if let Some(operation) = row.series.operation {
        let either = row.series.columns.iter().any(|column| column.either_family);
        return Ok((in_family(operation, either, algorithm)?, String::new()));
    }
    if let Some(cell) = row.name(Role::Operation)? {
        return operation_in_cell(cell, algorithm);
    }

    let name = row.text(Role::Name).or(row.text(Role::Algorithm));
    let named = names::benchmark(name.unwrap_or_default());
    let given = row.context.options.operation.or(row.section.operation);
    match (&named.operations[..], given) {
        (&[operation], _) => Ok((operation, named.variant)),
        ([], Some(operation)) => Ok((operation, String::new())),
        ([], None) if row.column(Role::Name).is_none() => Err(Fault::LacksColumn(
            "the header has no column \"operation\"; give --operation".into(),
        )),
        _ => Err(Fault::no_operation(format!(
            "{:?} names no single operation; if it is one, give --operation",
            name.unwrap_or_default()
        ))),
    }
}

/// Reads `sign`, a heading such as `Sign time (ms)`, or a name such as `sign (hedged)`.
fn operation_in_cell(cell: &str, algorithm: &Algorithm) -> Result<(Operation, String), Fault> {
    let unknown = match cell.parse() {
        Ok(operation) => return Ok((operation, String::new())),
        Err(error) => Fault::no_operation(pqmesh_measurement::Error::to_string(&error)),
    };

    if let Some(column) = Column::of(0, cell) {
        let is_mean = matches!(column.role, Role::Mean | Role::Time | Role::Rate);
        let operation = column.operation.filter(|_| is_mean).ok_or(unknown)?;
        let operation = in_family(operation, column.either_family, algorithm)?;
        return Ok((operation, String::new()));
    }

    let named = names::benchmark(cell);
    let is_plain =
        pattern!(r"^[^(\[]*[(\[][^(\[]*[)\]]$").is_match(cell) || named.variant.is_empty();
    let is_other_measure =
        pattern!(r"size|bytes|cycles|memory|stack|\bk?b\b").is_match(&named.variant);
    match named.operations[..] {
        [operation] if is_plain && !is_other_measure && named.message_bytes.is_none() => {
            Ok((operation, named.variant))
        }
        _ => Err(unknown),
    }
}

/// Under a heading such as `sign/encaps`, the operation that the algorithm has.
fn in_family(operation: Operation, either: bool, of: &Algorithm) -> Result<Operation, Fault> {
    if !either {
        return Ok(operation);
    }

    let is_first = matches!(operation, Operation::Sign | Operation::Encaps);
    let operations = of.family().map(Family::operations).ok_or_else(|| {
        Fault::no_operation(format!("{of} is not known to be a signature or a KEM"))
    })?;
    Ok(operations[if is_first { 1 } else { 2 }])
}

fn message_bytes(row: &Row) -> Result<Option<u32>, Fault> {
    let Some((column, text)) = row.figure(Role::MessageBytes) else {
        let in_name = row
            .text(Role::Name)
            .and_then(|name| names::benchmark(name).message_bytes);
        return Ok(in_name.or(row.section.message_bytes));
    };

    let heading = normalise(&column.heading);
    let unit = pattern!(r"[km]i?b$").find(&heading);
    let unit = unit.filter(|_| text.ends_with(char::is_numeric));
    let bytes = bytes_in(&[text, unit.map_or("", |unit| unit.as_str())].concat());

    let bytes = bytes.and_then(|bytes| bytes.try_into().ok());
    bytes.map(Some).ok_or_else(|| {
        let heading = &column.heading;
        Fault::Broken(format!(
            "{text:?} under {heading:?} is not a size in bytes; give --split-by {heading:?}"
        ))
    })
}

fn link(row: &Row) -> Result<RowSubject, Fault> {
    let mut rtt = Rtt::default();
    let target = row.name(Role::Target)?.or(row.text(Role::Address));
    rtt.target = target
        .or(row.text(Role::TargetCity))
        .unwrap_or_default()
        .to_owned();
    rtt.address = row.text(Role::Address).unwrap_or_default().to_owned();
    if let Some(city) = row.text(Role::TargetCity) {
        rtt.target_labels.insert("city".into(), city.into());
    }
    if rtt.target.is_empty() && row.context.options.target.is_none() {
        let cause =
            "the header has no column \"target\"; give --target, or --algorithm for timings";
        return Err(Fault::LacksColumn(cause.into()));
    }

    // Senders in several cities are several senders, even without names.
    let city = row.text(Role::SourceCity);
    let options = row.context.options;
    let is_unnamed = options.source.is_none() && options.platform.is_none();
    let name = row.name(Role::Source)?.or(city.filter(|_| is_unnamed));
    let sender = Sender {
        name: name.map(str::to_owned),
        city: city.map(str::to_owned),
    };
    Ok(RowSubject::Link(sender, rtt))
}

/// A place of a matrix is taken as a city unless it has a digit, as regions and addresses do.
fn link_of_matrix(row: &Row) -> Result<RowSubject, Fault> {
    let of_column = row.series.name.clone().unwrap_or_default();
    let (source, target) = match row.name(Role::Target)? {
        Some(target) => (of_column, names::without_markup(target)),
        None => {
            let source = row.name(Role::Source)?.unwrap_or_default();
            (names::without_markup(source), of_column)
        }
    };

    let mut rtt = Rtt::default();
    rtt.target_labels
        .extend(as_city(&target).map(|city| ("city".into(), city)));
    rtt.target = target;
    let sender = Sender {
        city: as_city(&source),
        name: Some(source),
    };
    Ok(RowSubject::Link(sender, rtt))
}

fn as_city(place: &str) -> Option<String> {
    (!place.contains(char::is_numeric)).then(|| place.to_owned())
}
