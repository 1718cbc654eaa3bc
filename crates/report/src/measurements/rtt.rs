//! The round-trip mesh, as a list and as a matrix.

use std::collections::{BTreeMap, BTreeSet};

use pqmesh_measurement::{Distribution, Figures, Source};
use pqmesh_profile::{Dataset, Link, Statistic};
use pqmesh_table::{Mark, Output, Prominence, Table, known};

use super::{SAMPLES_FOR_P99, gaps, list_some, p99_is_thin};

/// The payload of an agent's ICMP echo.
const ECHO_BYTES: u32 = 56;
/// The widest matrix that people see without asking.
const MATRIX_COLUMNS: usize = 12;
/// A sparse mesh has far more pairs than links.
const MAX_MATRIX_CELLS: usize = 1_000_000;

/// The tables `rtt`, `rtt_matrix` and `gaps`, with a warning about links that lost every echo.
pub fn rtt(dataset: &Dataset) -> Output {
    with_statistic(dataset, Statistic::Mean)
}

/// The same with `rtt_matrix` as the main table, and that statistic in its cells.
pub fn rtt_matrix(dataset: &Dataset, statistic: Statistic) -> Output {
    let mut output = with_statistic(dataset, statistic);
    output.tables.swap(0, 1);
    output.tables[1].prominence = Prominence::Detail;
    output
}

fn with_statistic(dataset: &Dataset, statistic: Statistic) -> Output {
    let mut output = Output::from(list(dataset));

    let links = &dataset.plain_links();
    if matrix_cells(links) <= MAX_MATRIX_CELLS {
        output.tables.push(matrix(links, statistic));
    } else {
        output.tables.push(matrix(&[], statistic));
        output.warn(format!(
            "rtt_matrix is empty, since it would pass the limit of {MAX_MATRIX_CELLS} cells; \
             rtt has every link"
        ));
    }
    output.tables.push(gaps(dataset));

    if let Some(silent) = name_links(links, |link| link.rtt.latency.is_none()) {
        output.warn(format!(
            "no echo came back from {silent}: let ICMP echo through the firewalls and security \
             groups at both ends, and give a node behind NAT `--advertise ADDRESS`; or give one \
             end `--peer-listen ADDR`, and TCP takes its place"
        ));
    }
    if let Some(pairs) = name_links(links, |link| link.rtt.tcp.is_some()) {
        output.warn(format!(
            "no ping was answered for {pairs}, so the smallest TCP request takes its place in the \
             matrix and in simulations"
        ));
    }
    if let Some(thin) = name_links(links, has_few_echoes) {
        output.warn(format!(
            "the p99 is only the slowest of fewer than 100 echoes for {thin}"
        ));
    }
    output
}

/// One link, with its figures worked out once. It has none if every echo was lost.
struct Row<'a> {
    link: &'a Link,
    figures: Option<Figures>,
}

fn list(dataset: &Dataset) -> Table {
    let links = &dataset.links;
    let pairs: BTreeSet<_> = links
        .iter()
        .map(|link| (&link.origin.node, &link.rtt.target))
        .collect();
    let any_pair_repeats = pairs.len() < links.len();
    let any_duplicates = links.iter().any(|link| link.rtt.duplicates > Some(0));
    let any_tcp = !dataset.tcp_links.is_empty();
    let rows = links.iter().chain(&dataset.tcp_links).map(|link| Row {
        link,
        figures: link.rtt.latency.as_ref().map(Distribution::figures),
    });

    Table::of("rtt", "Round trips", rows)
        .column("source", |row| row.link.origin.node.as_str())
        .column("target", |row| row.link.rtt.target.as_str())
        .shown_if(any_pair_repeats, "address", |row| {
            known(&row.link.rtt.address)
        })
        .detail("source_city", |row| {
            row.link.origin.labels.get("city").cloned()
        })
        .detail("target_city", |row| {
            row.link.rtt.target_labels.get("city").cloned()
        })
        .detail("loopback", |row| row.link.is_loopback())
        .key("imported", |row| row.link.origin.source == Source::Imported)
        .column("sent", |row| row.link.rtt.sent)
        .column("received", |row| row.link.rtt.received)
        .column("loss", |row| row.link.loss())
        .shown_if(any_duplicates, "duplicates", |row| row.link.rtt.duplicates)
        .column("min_ms", |row| row.figures?.min_ns.map(ms))
        .column("mean_ms", |row| Some(ms(row.figures?.mean_ns)))
        .detail("sd_ms", |row| row.figures?.sd_ns.map(ms))
        .column("p50_ms", |row| row.figures?.p50_ns.map(ms))
        .column("p99_ms", |row| row.figures?.p99_ns.map(ms))
        .column("max_ms", |row| row.figures?.max_ns.map(ms))
        .detail("p99_thin", |row| p99_is_thin(&row.figures?))
        .detail("assumed_cv", |row| row.figures?.assumed_cv)
        .shown_if(any_tcp, "probe", |row| probe(row.link))
        .shown_if(any_tcp, "exchange", |row| {
            Some(row.link.rtt.tcp?.exchange.name())
        })
        .shown_if(any_tcp, "payload_bytes", |row| payload_bytes(row.link))
        .finish()
}

/// Of other tools, psping times TCP connections, and its address then has a port.
fn probe(link: &Link) -> &'static str {
    let address = &link.rtt.address;
    let has_port = address.contains("]:") || address.matches(':').count() == 1;
    let is_tcp = link.rtt.tcp.is_some() || has_port;
    if is_tcp { "tcp" } else { "icmp" }
}

fn payload_bytes(link: &Link) -> Option<u32> {
    match link.rtt.tcp {
        Some(probe) => Some(probe.payload_bytes),
        None => (link.origin.source == Source::Measured).then_some(ECHO_BYTES),
    }
}

fn ms(ns: f64) -> f64 {
    ns / 1e6
}

/// A short list of the links to which something `applies`; `None` if there are none.
fn name_links(links: &[&Link], applies: fn(&Link) -> bool) -> Option<String> {
    let names = links
        .iter()
        .filter(|link| applies(link))
        .map(|link| format!("{} to {}", link.origin.node, link.rtt.target));
    known(&list_some(names))
}

fn has_few_echoes(link: &Link) -> bool {
    let histogram = link.rtt.latency.as_ref().and_then(Distribution::histogram);
    let is_thin = histogram.is_some_and(|it| it.moments().count < SAMPLES_FOR_P99);
    is_thin && link.rtt.tcp.is_none()
}

fn matrix_cells(links: &[&Link]) -> usize {
    let sources: BTreeSet<_> = links.iter().map(|link| &link.origin.node).collect();
    let targets: BTreeSet<_> = links.iter().map(|link| &link.rtt.target).collect();
    sources.len() * targets.len()
}

/// Milliseconds from each source (a row) to each target (a column). Where a pair has several links,
/// the one with the most echoes stands for it.
fn matrix(links: &[&Link], statistic: Statistic) -> Table {
    let mut by_echoes: Vec<_> = links.iter().collect();
    by_echoes.sort_by_key(|link| link.rtt.received);

    // A later link replaces an earlier one.
    let mut sources = BTreeMap::<_, BTreeMap<_, _>>::new();
    for link in by_echoes {
        let row = sources.entry(link.origin.node.as_str()).or_default();
        row.insert(link.rtt.target.as_str(), link);
    }

    let targets: BTreeSet<_> = links.iter().map(|link| link.rtt.target.as_str()).collect();
    let shown = sources.len() > 1 && targets.len() <= MATRIX_COLUMNS;
    let title = format!("The {} round trip to each target, in ms", statistic.name());
    let mut table = Table::of("rtt_matrix", title, sources).column("source", |(source, _)| *source);
    for target in targets {
        table = table
            .column(format!("{target}_ms"), |(_, row)| {
                time_ms(row.get(target)?, statistic)
            })
            .labelled(target)
            .marked(|(_, row)| {
                let is_imported = row.get(target)?.origin.source == Source::Imported;
                is_imported.then_some(Mark::Imported)
            });
    }

    let mut table = table.finish();
    table.unknown_means = Some("not measured, or no answer");
    if shown { table } else { table.into_detail() }
}

fn time_ms(link: &Link, statistic: Statistic) -> Option<f64> {
    let figures = link.rtt.latency.as_ref()?.figures();
    let ns = match statistic {
        Statistic::Mean => Some(figures.mean_ns),
        Statistic::P50 => figures.p50_ns,
        Statistic::P99 => figures.p99_ns,
        _ => None,
    };
    ns.map(ms)
}
