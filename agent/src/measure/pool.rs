//! Which worker process runs which job.

use std::collections::HashMap;
use std::collections::hash_map::Entry;

use serde::de::DeserializeOwned;

use super::job::Job;
use super::settings::Settings;
use super::worker::{GRACE, Request, Worker};
use crate::provider::Result;

/// Providers that are slow to start: a JVM has to warm up, and a token wants a login.
const SLOW_TO_START: [&str; 2] = ["jdk", "pkcs11"];

/// The workers of a node. They are killed when this is dropped.
pub(crate) struct Pool<'a> {
    settings: &'a Settings,
    workers: HashMap<Owner, Worker>,
}

/// Whom a worker serves.
#[derive(PartialEq, Eq, Hash)]
enum Owner {
    /// One job of one run, by its position. A crash then costs nothing else, and what is peculiar
    /// to a process, such as where its memory lies, is drawn anew for every run.
    Job(usize),
    /// Every job of a provider that is slow to start, over all runs.
    Provider(Option<String>),
}

impl<'a> Pool<'a> {
    pub(crate) fn new(settings: &'a Settings) -> Self {
        Self {
            settings,
            workers: HashMap::new(),
        }
    }

    /// Asks the worker of `job`, which is at `position` in its run. The worker is started if need
    /// be.
    pub(super) async fn ask<T: DeserializeOwned>(
        &mut self,
        position: usize,
        job: &Job,
        request: Request,
    ) -> Result<T> {
        self.settings.check_login(job.provider.as_deref())?;

        let worker = match self.workers.entry(owner(position, job)) {
            Entry::Occupied(entry) => entry.into_mut(),
            Entry::Vacant(entry) => entry.insert(Worker::start(&self.settings.config).await?),
        };
        // Each of the three operations has the whole budget.
        let timeout = job.budget.saturating_mul(3).saturating_add(GRACE);
        let answer = worker.ask(&request, timeout).await;
        answer.inspect_err(|fault| self.settings.note_login(fault))
    }

    /// Ends the workers that serve one run only, and forgets those that have died.
    pub(super) async fn end_run(&mut self) {
        for (owner, mut worker) in std::mem::take(&mut self.workers) {
            if matches!(owner, Owner::Provider(_)) && worker.is_alive() {
                self.workers.insert(owner, worker);
            } else {
                worker.end().await;
            }
        }
    }

    /// Kills every worker, as is needed after a request was abandoned.
    pub(crate) fn clear(&mut self) {
        self.workers.clear();
    }
}

fn owner(position: usize, job: &Job) -> Owner {
    if SLOW_TO_START.iter().any(|provider| job.uses(provider)) {
        Owner::Provider(job.provider.clone())
    } else {
        Owner::Job(position)
    }
}
