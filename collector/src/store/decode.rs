//! From rows to records.
//!
//! A row is `results` joined with `crypto`, `rtt`, `gaps` and `rehearsals`. Its columns are taken
//! by position, so the order of the reads here is that of the columns in the schema.

use std::collections::HashMap;
use std::sync::Arc;

use pqmesh_measurement::{
    Algorithm, Body, Conditions, Distribution, Figures, Gap, Histogram, Key, Measurement, Moments,
    Origin, Record, Rtt, Sizes, Source, TcpProbe, Turns, build,
};
use pqmesh_proto::v1;
use prost::Message;
use rusqlite::types::FromSql;
use rusqlite::{Row, Statement};

use super::{Result, damaged, from_json};

/// Origins by their row id.
pub(super) type Origins = HashMap<i64, Arc<Origin>>;

/// Where the columns of each joined table begin in a row.
#[derive(Clone, Copy)]
pub(super) struct TableOffsets {
    crypto: usize,
    rtt: usize,
    gaps: usize,
    rehearsals: usize,
}

impl TableOffsets {
    pub(super) fn of(statement: &Statement) -> Self {
        let offsets: Vec<_> = statement
            .column_names()
            .enumerate()
            .filter(|(_, name)| *name == "result")
            .map(|(offset, _)| offset)
            .collect();

        let [crypto, rtt, gaps, rehearsals] = offsets[..] else {
            unreachable!("each joined table begins with the column `result`");
        };
        Self {
            crypto,
            rtt,
            gaps,
            rehearsals,
        }
    }
}

/// Takes a row's columns one after another.
struct Columns<'a> {
    row: &'a Row<'a>,
    position: usize,
}

impl Columns<'_> {
    fn next<T: FromSql>(&mut self) -> rusqlite::Result<T> {
        let value = self.row.get(self.position);
        self.position += 1;
        value
    }

    fn next_count(&mut self) -> rusqlite::Result<Option<u64>> {
        let count: Option<i64> = self.next()?;
        Ok(count.map(i64::cast_unsigned))
    }

    /// Moves to the joined table that begins at `offset`, and says whether it has a row.
    fn enter_table(&mut self, offset: usize) -> rusqlite::Result<bool> {
        self.position = offset;
        let result: Option<i64> = self.next()?;
        Ok(result.is_some())
    }
}

/// A row of `origins`, with its id.
pub(super) fn origin(row: &Row) -> Result<(i64, Arc<Origin>)> {
    let (id, node, platform, source, labels, host): (i64, String, String, String, String, String) =
        row.try_into()?;
    let source = if source == Source::Imported.name() {
        Source::Imported
    } else {
        Source::Measured
    };

    let origin = build!(Origin {
        node,
        platform,
        source,
        labels: from_json(&labels)?,
        host: from_json(&host)?,
        ..Origin::default()
    });
    Ok((id, Arc::new(origin)))
}

/// A joined row, whose origin is among `origins`.
pub(super) fn record(row: &Row, offsets: TableOffsets, origins: &Origins) -> Result<Record> {
    let mut columns = Columns { row, position: 0 };
    let _seq: i64 = columns.next()?;
    let id: String = columns.next()?;
    let origin_id: i64 = columns.next()?;
    let campaign = columns.next()?;
    let run = columns.next()?;
    let time_ms = columns.next()?;
    let _collected: bool = columns.next()?;
    let latency = latency(&mut columns)?;

    let body = if columns.enter_table(offsets.crypto)? {
        let latency = latency.ok_or_else(|| damaged(format!("{id} has no latency")))?;
        Body::Crypto(measurement(&mut columns, latency)?)
    } else if columns.enter_table(offsets.rtt)? {
        Body::Rtt(rtt(&mut columns, latency)?)
    } else if columns.enter_table(offsets.rehearsals)? {
        Body::Rehearsal(from_json(&columns.next::<String>()?)?)
    } else {
        columns.enter_table(offsets.gaps)?;
        Body::Gap(gap(&mut columns)?)
    };

    let origin = origins[&origin_id].clone();
    Ok(build!(Record {
        campaign,
        run,
        time_ms,
        ..Record::new(id, origin, body)
    }))
}

/// A histogram where one was stored, else summary figures, else nothing.
fn latency(columns: &mut Columns) -> Result<Option<Distribution>> {
    let count = columns.next_count()?;
    let Some(mean_ns) = columns.next()? else {
        return Ok(None);
    };
    let figures = build!(Figures {
        count,
        mean_ns,
        min_ns: columns.next()?,
        max_ns: columns.next()?,
        sd_ns: columns.next()?,
        p50_ns: columns.next()?,
        p99_ns: columns.next()?,
        assumed_cv: columns.next()?,
        ..Figures::default()
    });

    let squares: Option<f64> = columns.next()?;
    let encoded: Option<Vec<u8>> = columns.next()?;
    let Some((squares, encoded)) = squares.zip(encoded) else {
        return Ok(Some(Distribution::Figures(figures)));
    };

    let moments = Moments {
        count: count.unwrap_or(0),
        mean: mean_ns,
        squares,
    };
    let min_ns = figures.min_ns.unwrap_or(0.0) as u64;
    let max_ns = figures.max_ns.unwrap_or(0.0) as u64;
    let histogram = Histogram::from_parts(encoded, moments, min_ns, max_ns).map_err(damaged)?;
    Ok(Some(Distribution::Histogram(histogram)))
}

fn measurement(columns: &mut Columns, latency: Distribution) -> Result<Measurement> {
    let key = key(columns)?;
    let per_second = columns.next()?;
    let sizes = build!(Sizes {
        public_key_bytes: columns.next()?,
        secret_key_bytes: columns.next()?,
        signature_bytes: columns.next()?,
        ciphertext_bytes: columns.next()?,
        ..Sizes::default()
    });
    let conditions = build!(Conditions {
        steal_share: columns.next()?,
        throttled_share: columns.next()?,
        contended_share: columns.next()?,
        late_share: columns.next()?,
        vector_code: columns.next()?,
        ..Conditions::default()
    });

    Ok(build!(Measurement {
        per_second,
        sizes,
        conditions,
        turns: turns(columns)?,
        ..Measurement::new(key, latency)
    }))
}

fn turns(columns: &mut Columns) -> Result<Option<Turns>> {
    let Some(encoded): Option<Vec<u8>> = columns.next()? else {
        return Ok(None);
    };
    let turns = v1::Turns::decode(encoded.as_slice()).map_err(damaged)?;
    Ok(Some(turns.into()))
}

fn key(columns: &mut Columns) -> Result<Key> {
    let provider: String = columns.next()?;
    let build = columns.next()?;
    let algorithm = Algorithm::named(&columns.next::<String>()?);
    let operation = columns.next::<String>()?.parse().map_err(damaged)?;

    Ok(build!(Key {
        build,
        message_bytes: columns.next()?,
        concurrency: columns.next()?,
        pace_per_second: columns.next()?,
        ..Key::new(&provider, algorithm, operation)
    }))
}

fn rtt(columns: &mut Columns, latency: Option<Distribution>) -> Result<Rtt> {
    Ok(build!(Rtt {
        target: columns.next()?,
        target_labels: from_json(&columns.next::<String>()?)?,
        address: columns.next()?,
        sent: columns.next_count()?,
        received: columns.next_count()?,
        duplicates: columns.next_count()?,
        latency,
        tcp: tcp_probe(columns)?,
        ..Rtt::default()
    }))
}

fn tcp_probe(columns: &mut Columns) -> Result<Option<TcpProbe>> {
    let Some(exchange): Option<String> = columns.next()? else {
        return Ok(None);
    };
    Ok(Some(TcpProbe {
        exchange: exchange.parse().map_err(damaged)?,
        payload_bytes: columns.next()?,
    }))
}

fn gap(columns: &mut Columns) -> Result<Gap> {
    Ok(Gap {
        subject: columns.next()?,
        reason: columns.next()?,
        remedy: columns.next()?,
    })
}
