//! Reading results back, in the order in which they were stored.

use std::sync::Arc;

use pqmesh_measurement::{Error as Refusal, Record};

use super::decode::{self, Origins, TableOffsets};
use super::{Filter, Result, Store, find_id, to_json};

/// A whole result, as [`decode::record`] reads it, from `results` and the tables of [`JOINS`].
const COLUMNS: &str = "results.*, crypto.*, rtt.*, gaps.*, rehearsals.*";
const JOINS: &str = "LEFT JOIN crypto ON crypto.result = seq
    LEFT JOIN rtt ON rtt.result = seq
    LEFT JOIN gaps ON gaps.result = seq
    LEFT JOIN rehearsals ON rehearsals.result = seq";

/// A campaign, as far as its stored results tell.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct StoredCampaign {
    /// The id that its collector gave it.
    pub id: String,
    /// How many of its results are in this database.
    pub results: u32,
    /// The time of its earliest result, in Unix milliseconds.
    pub first_ms: i64,
    /// Whether its results are left out unless a filter names it.
    pub excluded: bool,
}

impl Store {
    /// Collects the results that pass the filter: into a `Dataset` for tables, or a `Vec` to have
    /// them whole.
    pub fn collect<T: FromIterator<Record>>(&self, filter: &Filter) -> Result<T> {
        self.scan(filter, |records| records.collect())?
    }

    /// Hands `reader` the results that pass the filter, from one snapshot and without holding them
    /// all in memory.
    pub fn scan<T>(
        &self,
        filter: &Filter,
        reader: impl FnOnce(&mut dyn Iterator<Item = Result<Record>>) -> T,
    ) -> Result<T> {
        let snapshot = self.connection.unchecked_transaction()?;
        let origins = self.admitted_origins(filter)?;
        let campaigns = self.resolve_campaigns(&filter.campaigns)?;

        let mut statement = snapshot.prepare(&select_results(&campaigns))?;
        let offsets = TableOffsets::of(&statement);
        let origin_ids: Vec<_> = origins.keys().collect();
        let parameters = (to_json(&origin_ids), to_json(&campaigns));

        let mut records =
            statement.query_and_then(parameters, |row| decode::record(row, offsets, &origins))?;
        Ok(reader(&mut records))
    }

    /// The campaigns that have results here, oldest first.
    pub fn stored_campaigns(&self) -> Result<Vec<StoredCampaign>> {
        let mut statement = self.connection.prepare(
            "SELECT campaign, count(*), min(time_ms) AS first_ms, campaign IN excluded_campaigns
             FROM results WHERE campaign NOT NULL GROUP BY campaign ORDER BY first_ms, campaign",
        )?;

        let campaigns = statement.query_and_then([], |row| {
            Ok(StoredCampaign {
                id: row.get(0)?,
                results: row.get(1)?,
                first_ms: row.get(2)?,
                excluded: row.get(3)?,
            })
        })?;
        campaigns.collect()
    }

    /// Leaves the campaigns that `exclude` names out of everything that is read without naming
    /// them, and takes those of `include` back in: all of that, or nothing. No result is deleted.
    pub fn set_exclusions(&mut self, exclude: &[String], include: &[String]) -> Result<()> {
        let exclude = self.resolve_campaigns(exclude)?;
        let include = self.resolve_campaigns(include)?;
        if let Some(id) = exclude.iter().find(|id| include.contains(id)) {
            let cause = format!("campaign {id} cannot be both excluded and included");
            return Err(Refusal::Invalid(cause).into());
        }

        self.transact(|transaction| {
            for id in &exclude {
                transaction.execute("INSERT OR IGNORE INTO excluded_campaigns VALUES (?)", [id])?;
            }
            for id in &include {
                transaction.execute("DELETE FROM excluded_campaigns WHERE id = ?", [id])?;
            }
            Ok(())
        })
    }

    fn resolve_campaigns(&self, names: &[String]) -> Result<Vec<String>> {
        names
            .iter()
            .map(|name| self.resolve_campaign(name))
            .collect()
    }

    /// The id that a filter's `name` stands for.
    fn resolve_campaign(&self, name: &str) -> Result<String> {
        // A campaign that has not stored anything yet is known too, by its whole id.
        if self.campaign_ids()?.iter().any(|id| id == name) {
            return Ok(name.to_owned());
        }

        let stored = self.stored_campaigns()?;
        let ids: Vec<_> = stored.into_iter().map(|campaign| campaign.id).collect();
        Ok(find_id("campaign", name, &ids)?.to_owned())
    }

    /// The results that an import holds.
    pub(super) fn records_of_import(&self, id: &str) -> Result<Vec<Record>> {
        let origins = self.admitted_origins(&Filter::default())?;
        let mut statement = self.connection.prepare(&format!(
            "SELECT {COLUMNS} FROM results {JOINS}
             WHERE seq IN (SELECT result FROM import_results WHERE import = ?)"
        ))?;

        let offsets = TableOffsets::of(&statement);
        let records =
            statement.query_and_then([id], |row| decode::record(row, offsets, &origins))?;
        records.collect()
    }

    fn admitted_origins(&self, filter: &Filter) -> Result<Origins> {
        let mut statement = self
            .connection
            .prepare("SELECT id, node, platform, source, labels, host FROM origins")?;
        let mut origins: Origins = statement
            .query_and_then([], decode::origin)?
            .collect::<Result<_>>()?;

        filter.check_names(origins.values().map(Arc::as_ref))?;
        origins.retain(|_, origin| filter.admits(origin));
        Ok(origins)
    }
}

/// The query for results. Its parameters are JSON arrays: the ids of origins, then `campaigns`.
fn select_results(campaigns: &[String]) -> String {
    // Either way the rows come in the order of `seq`, with no sorting of histograms.
    let in_campaigns = if campaigns.is_empty() {
        // The first part is always true. It is here so that the query takes both parameters.
        "?2 = '[]' AND (campaign IS NULL OR campaign NOT IN excluded_campaigns)"
    } else {
        "seq IN (SELECT seq FROM results WHERE campaign IN (SELECT value FROM json_each(?2)))"
    };

    format!(
        "SELECT {COLUMNS} FROM results NOT INDEXED {JOINS}
         WHERE origin IN (SELECT value FROM json_each(?1)) AND {in_campaigns}
         ORDER BY seq"
    )
}
