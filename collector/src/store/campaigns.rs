//! Campaigns, and the steps that have been delivered for them.

use std::collections::BTreeMap;

use pqmesh_measurement::Record;
use pqmesh_proto::v1;
use prost::Message;

use super::write::{Arrival, Writer};
use super::{Result, Store, damaged};
use crate::campaign::{Campaign, Ending, NodeWork, UnfinishedNode};

/// The checked results of one step of one node.
pub(crate) struct Delivery {
    pub(crate) campaign: String,
    pub(crate) node: String,
    pub(crate) step: u32,
    pub(crate) records: Vec<Record>,
}

impl Store {
    /// Stores the steps that are new, in one commit, and returns how many results they held.
    pub(crate) fn deliver<'a>(
        &mut self,
        deliveries: impl Iterator<Item = &'a Delivery>,
    ) -> Result<u64> {
        self.transact(|transaction| {
            let mut writer = Writer::new(transaction, Arrival::Collected);
            let mut insert_step =
                transaction.prepare_cached("INSERT OR IGNORE INTO steps VALUES (?, ?, ?)")?;

            let mut stored = 0;
            for delivery in deliveries {
                let step = (&delivery.campaign, &delivery.node, delivery.step);
                let is_new = insert_step.execute(step)? == 1;
                if is_new {
                    stored += writer.write_all(&delivery.records)? as u64;
                }
            }
            Ok(stored)
        })
    }

    /// Stores a campaign that has just been opened, with each node's steps.
    pub(crate) fn add_campaign(&mut self, campaign: &Campaign) -> Result<()> {
        self.transact(|transaction| {
            let id = &campaign.id;
            transaction.execute(
                "INSERT INTO campaigns VALUES (?, ?, ?, NULL, 0, NULL)",
                (id, campaign.created_ms, campaign.plan.encode_to_vec()),
            )?;

            for (node, work) in &campaign.work {
                let assignment = v1::Assignment {
                    campaign: id.clone(),
                    steps: work.steps.clone(),
                    ..v1::Assignment::default()
                };
                transaction.execute(
                    "INSERT INTO assignments VALUES (?, ?, ?, NULL)",
                    (id, node, assignment.encode_to_vec()),
                )?;
            }
            Ok(())
        })
    }

    /// Keeps the time at which the first of a campaign's spread runs fell due.
    pub(crate) fn start_timetable(&self, id: &str, time_ms: i64) -> Result<()> {
        let sql = "UPDATE campaigns SET spread_from_ms = ? WHERE id = ?";
        self.connection.execute(sql, (time_ms, id))?;
        Ok(())
    }

    /// Ends a campaign, and keeps the reason why each `unfinished` node did not finish.
    pub(crate) fn end_campaign(
        &mut self,
        id: &str,
        ending: Ending,
        unfinished: &[UnfinishedNode],
    ) -> Result<()> {
        self.transact(|transaction| {
            transaction.execute(
                "UPDATE campaigns SET ended_ms = ?, cancelled = ? WHERE id = ?",
                (ending.time_ms, ending.cancelled, id),
            )?;

            for UnfinishedNode { node, reason } in unfinished {
                transaction.execute(
                    "UPDATE assignments SET given_up = ? WHERE campaign = ? AND node = ?",
                    (reason, id, node),
                )?;
            }
            Ok(())
        })
    }

    /// The ids of all campaigns, oldest first.
    pub(crate) fn campaign_ids(&self) -> Result<Vec<String>> {
        self.select_ids("SELECT id FROM campaigns ORDER BY rowid")
    }

    /// The ids of the campaigns that have not ended, oldest first.
    pub(crate) fn open_campaign_ids(&self) -> Result<Vec<String>> {
        self.select_ids("SELECT id FROM campaigns WHERE ended_ms IS NULL ORDER BY rowid")
    }

    fn select_ids(&self, sql: &str) -> Result<Vec<String>> {
        let mut statement = self.connection.prepare(sql)?;
        let ids = statement.query_and_then([], |row| Ok(row.get(0)?))?;
        ids.collect()
    }

    /// A campaign of this database, with the steps that have been delivered to `results`.
    pub(crate) fn campaign(&self, id: &str, results: &Store) -> Result<Campaign> {
        let (created_ms, plan, ended_ms, cancelled): (i64, Vec<u8>, Option<i64>, bool) =
            self.connection.query_row(
                "SELECT created_ms, plan, ended_ms, cancelled FROM campaigns WHERE id = ?",
                [id],
                |row| row.try_into(),
            )?;
        let plan = v1::Plan::decode(plan.as_slice()).map_err(damaged)?;
        let work = self.work_by_node(id, results)?;

        let mut campaign = Campaign::new(id.to_owned(), created_ms, plan, work);
        campaign.ending = ended_ms.map(|time_ms| Ending { time_ms, cancelled });
        campaign.spread_from_ms = self.connection.query_row(
            "SELECT spread_from_ms FROM campaigns WHERE id = ?",
            [id],
            |row| row.get(0),
        )?;
        Ok(campaign)
    }

    fn work_by_node(&self, id: &str, results: &Store) -> Result<BTreeMap<String, NodeWork>> {
        let mut assignments = self
            .connection
            .prepare("SELECT node, steps, given_up FROM assignments WHERE campaign = ?")?;
        let mut delivered = results
            .connection
            .prepare("SELECT step FROM steps WHERE campaign = ? AND node = ?")?;

        let rows = assignments.query_and_then([id], |row| {
            let (node, steps, given_up): (String, Vec<u8>, Option<String>) = row.try_into()?;
            let assignment = v1::Assignment::decode(steps.as_slice()).map_err(damaged)?;

            let mut work = NodeWork::new(assignment.steps);
            work.given_up = given_up;
            for step in delivered.query_map((id, &node), |row| row.get(0))? {
                work.finish(step?);
            }
            Ok((node, work))
        })?;
        rows.collect()
    }
}
