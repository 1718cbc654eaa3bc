//! Storing results, each exactly once.

use std::sync::Arc;

use pqmesh_measurement::{
    Body, Distribution, Figures, Gap, Measurement, Origin, Record, Rtt, build,
};
use pqmesh_proto::v1;
use prost::Message;
use rusqlite::{OptionalExtension, Params, Transaction, params};

use super::{Result, Store, to_json};

impl Store {
    /// Stores those of `records` whose id is new, all or none, and returns how many they were.
    pub fn add(&mut self, records: &[Record]) -> Result<usize> {
        self.transact(|transaction| Writer::new(transaction, Arrival::Collected).write_all(records))
    }
}

/// How results reach the database.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Arrival {
    /// From an agent or a pull. They stay when an import that also holds them is removed.
    Collected,
    /// From a file.
    Imported,
}

/// Where a record is stored.
pub(super) struct Written {
    /// Its row in `results`.
    pub(super) seq: i64,
    /// False if it was there before.
    pub(super) is_new: bool,
}

/// Writes records within one transaction.
pub(super) struct Writer<'a> {
    transaction: &'a Transaction<'a>,
    /// The value of the column `collected`.
    collected: bool,
    /// The origin of the last record, and its row id. Most records share it with the one before.
    last_origin: Option<(Arc<Origin>, i64)>,
}

impl<'a> Writer<'a> {
    pub(super) fn new(transaction: &'a Transaction<'a>, arrival: Arrival) -> Self {
        Self {
            transaction,
            collected: arrival == Arrival::Collected,
            last_origin: None,
        }
    }

    /// Returns how many of the records were new.
    pub(super) fn write_all(&mut self, records: &[Record]) -> Result<usize> {
        let mut added = 0;
        for record in records {
            added += usize::from(self.write(record)?.is_new);
        }
        Ok(added)
    }

    /// Checks a record, and stores it unless its id is there already.
    pub(super) fn write(&mut self, record: &Record) -> Result<Written> {
        record.check()?;

        if let Some(seq) = self.find("SELECT seq FROM results WHERE id = ?", [&record.id])? {
            self.transaction.execute(
                "UPDATE results SET collected = 1 WHERE seq = ? AND collected < ?",
                (seq, self.collected),
            )?;
            return Ok(Written { seq, is_new: false });
        }

        let origin_id = self.origin_id(&record.origin)?;
        let seq = self.insert_result(record, origin_id)?;
        match &record.body {
            Body::Crypto(measurement) => self.insert_crypto(seq, measurement)?,
            Body::Rtt(rtt) => self.insert_rtt(seq, rtt)?,
            Body::Gap(gap) => self.insert_gap(seq, gap)?,
            Body::Rehearsal(part) => {
                self.insert("INSERT INTO rehearsals VALUES (?, ?)", (seq, to_json(part)))?
            }
            _ => unreachable!("every kind of result has a table"),
        };
        Ok(Written { seq, is_new: true })
    }

    /// The origin's row id. A new origin is stored first.
    fn origin_id(&mut self, origin: &Arc<Origin>) -> Result<i64> {
        if let Some((last, id)) = &self.last_origin
            && last == origin
        {
            return Ok(*id);
        }

        let values = params![
            origin.node,
            origin.platform,
            origin.source.name(),
            to_json(&origin.labels),
            to_json(&origin.host)
        ];
        let existing = self.find(
            "SELECT id FROM origins WHERE (node, platform, source, labels, host) = (?, ?, ?, ?, ?)",
            values,
        )?;
        let id = match existing {
            Some(id) => id,
            None => self.insert("INSERT INTO origins VALUES (NULL, ?, ?, ?, ?, ?)", values)?,
        };

        self.last_origin = Some((origin.clone(), id));
        Ok(id)
    }

    fn insert_result(&self, record: &Record, origin_id: i64) -> Result<i64> {
        let latency = match &record.body {
            Body::Crypto(measurement) => Some(&measurement.latency),
            Body::Rtt(rtt) => rtt.latency.as_ref(),
            _ => None,
        };
        let histogram = latency.and_then(Distribution::histogram);
        let figures = match latency {
            Some(Distribution::Figures(figures)) => *figures,
            _ => build!(Figures {
                min_ns: histogram.map(|histogram| histogram.min_ns() as f64),
                max_ns: histogram.map(|histogram| histogram.max_ns() as f64),
                ..Figures::default()
            }),
        };

        self.insert(
            "INSERT INTO results VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
            params![
                record.id,
                origin_id,
                record.campaign,
                record.run,
                record.time_ms,
                self.collected,
                signed(latency.and_then(Distribution::count)),
                latency.map(Distribution::mean_ns),
                figures.min_ns,
                figures.max_ns,
                figures.sd_ns,
                figures.p50_ns,
                figures.p99_ns,
                figures.assumed_cv,
                histogram.map(|histogram| histogram.moments().squares),
                histogram.map(|histogram| histogram.encoded()),
            ],
        )
    }

    fn insert_crypto(&self, seq: i64, measurement: &Measurement) -> Result<i64> {
        let key = &measurement.key;
        let sizes = &measurement.sizes;
        let conditions = &measurement.conditions;
        let turns = measurement.turns.clone().map(v1::Turns::from);

        self.insert(
            "INSERT INTO crypto VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
            params![
                seq,
                key.provider,
                key.build,
                key.algorithm.name(),
                key.operation.name(),
                key.message_bytes,
                key.concurrency,
                key.pace_per_second,
                measurement.per_second,
                sizes.public_key_bytes,
                sizes.secret_key_bytes,
                sizes.signature_bytes,
                sizes.ciphertext_bytes,
                conditions.steal_share,
                conditions.throttled_share,
                conditions.contended_share,
                conditions.late_share,
                conditions.vector_code,
                turns.map(|turns| turns.encode_to_vec()),
            ],
        )
    }

    fn insert_rtt(&self, seq: i64, rtt: &Rtt) -> Result<i64> {
        self.insert(
            "INSERT INTO rtt VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)",
            params![
                seq,
                rtt.target,
                to_json(&rtt.target_labels),
                rtt.address,
                signed(rtt.sent),
                signed(rtt.received),
                signed(rtt.duplicates),
                rtt.tcp.map(|probe| probe.exchange.name()),
                rtt.tcp.map(|probe| probe.payload_bytes),
            ],
        )
    }

    fn insert_gap(&self, seq: i64, gap: &Gap) -> Result<i64> {
        self.insert(
            "INSERT INTO gaps VALUES (?, ?, ?, ?)",
            (seq, &gap.subject, &gap.reason, &gap.remedy),
        )
    }

    /// The row id that the query selects, if any.
    fn find(&self, sql: &str, values: impl Params) -> Result<Option<i64>> {
        let mut statement = self.transaction.prepare_cached(sql)?;
        Ok(statement.query_row(values, |row| row.get(0)).optional()?)
    }

    /// Inserts one row, and returns its id.
    fn insert(&self, sql: &str, values: impl Params) -> Result<i64> {
        Ok(self.transaction.prepare_cached(sql)?.insert(values)?)
    }
}

/// SQLite's integers are signed. `Record::check` keeps every count far below their limit.
fn signed(count: Option<u64>) -> Option<i64> {
    count.map(u64::cast_signed)
}
