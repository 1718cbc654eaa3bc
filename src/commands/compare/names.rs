//! Works out which two platforms, providers or campaigns the user means.

use std::collections::BTreeSet;

use anyhow::bail;
use pqmesh_collector::store::{Filter, Store};
use pqmesh_measurement::{Body, Error, Record};
use pqmesh_profile::internal::is_crypto_gap;

use crate::exit::Exit;

/// What can be compared.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, clap::ValueEnum)]
pub(super) enum Kind {
    Platform,
    Provider,
    Campaign,
}

/// The two things to compare, by their stored names.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Sides {
    pub(super) kind: Kind,
    pub(super) a: String,
    pub(super) b: String,
}

/// Every word that a user may type for A or B.
pub(super) struct Names(Vec<Name>);

/// A word that a user may type, and what it stands for.
struct Name {
    kind: Kind,
    word: String,
    /// The same as `word`, except that for `latest` and `previous` it is a campaign's id.
    stored: String,
}

impl Names {
    /// The names that have crypto measurements which pass the filter: of one kind, or of all.
    pub(super) fn read(store: &Store, filter: &Filter, only: Option<Kind>) -> anyhow::Result<Self> {
        let Stored { measured, failed } = Stored::read(store, filter)?;
        let has_results = |id: &String| measured.contains(&(Kind::Campaign, id.clone()));

        // A campaign that has only gaps is still the latest. Otherwise a check of it would pass on
        // the strength of two older ones.
        let campaigns = store.stored_campaigns()?.into_iter().rev();
        let mut older = campaigns.map(|campaign| campaign.id);
        let latest = older.find(|id| has_results(id) || failed.contains(id));
        let previous = older.find(has_results);
        let newest_first = latest.into_iter().chain(previous);

        let mut names = Vec::new();
        for (word, id) in ["latest", "previous"].into_iter().zip(newest_first) {
            names.push(Name {
                kind: Kind::Campaign,
                word: word.into(),
                stored: id,
            });
        }
        for (kind, stored) in measured {
            names.push(Name {
                kind,
                word: stored.clone(),
                stored,
            });
        }

        if let Some(kind) = only {
            names.retain(|name| name.kind == kind);
        }
        Ok(Self(names))
    }

    /// The one way to read `a` and `b` as two different things of the same kind.
    pub(super) fn resolve(&self, a: &str, b: &str) -> anyhow::Result<Sides> {
        let matches_a = self.matches(a)?;
        let matches_b = self.matches(b)?;

        let mut candidates = BTreeSet::new();
        for name_a in matches_a {
            for name_b in matches_b.iter().filter(|name| name.kind == name_a.kind) {
                candidates.insert(Sides {
                    kind: name_a.kind,
                    a: name_a.stored.clone(),
                    b: name_b.stored.clone(),
                });
            }
        }

        let is_ambiguous = candidates.len() > 1;
        let problem = match candidates.pop_first() {
            None => "are not of one kind; compare two platforms, two providers or two campaigns",
            Some(_) if is_ambiguous => {
                "can be read in several ways; give --by, or more of a campaign's id"
            }
            Some(sides) if sides.a == sides.b => "are the same results",
            Some(sides) => return Ok(sides),
        };
        bail!(Exit::Usage(format!("{a:?} and {b:?} {problem}")))
    }

    /// The names that are exactly `word`, or failing that, those that it loosely matches.
    fn matches(&self, word: &str) -> Result<Vec<&Name>, Error> {
        let mut found: Vec<&Name> = self.0.iter().filter(|name| name.word == word).collect();
        if found.is_empty() {
            found.extend(self.0.iter().filter(|name| name.loosely_matches(word)));
        }

        if found.is_empty() {
            let known = self.0.iter().map(|name| &name.word);
            return Err(Error::unknown(
                "platform, provider or campaign",
                word,
                known,
            ));
        }
        Ok(found)
    }
}

impl Name {
    /// Whether `word` is this name in another case, or the beginning of this campaign's id.
    fn loosely_matches(&self, word: &str) -> bool {
        let begins_id =
            self.kind == Kind::Campaign && !word.is_empty() && self.stored.starts_with(word);
        begins_id || self.word.eq_ignore_ascii_case(word)
    }
}

/// The names in the records that pass a filter.
#[derive(Default)]
struct Stored {
    /// The platform, provider and campaign of every crypto measurement.
    measured: BTreeSet<(Kind, String)>,
    /// The campaigns in which an algorithm could not be measured.
    failed: BTreeSet<String>,
}

impl Stored {
    fn read(store: &Store, filter: &Filter) -> anyhow::Result<Self> {
        store.scan(filter, |records| {
            let mut stored = Self::default();
            for record in records {
                stored.add(record?);
            }
            Ok(stored)
        })?
    }

    fn add(&mut self, record: Record) {
        match record.body {
            Body::Crypto(measurement) => {
                let platform = record.origin.platform.clone();
                self.measured.insert((Kind::Platform, platform));
                self.measured
                    .insert((Kind::Provider, measurement.key.provider));
                self.measured
                    .extend(record.campaign.map(|id| (Kind::Campaign, id)));
            }
            Body::Gap(gap) if is_crypto_gap(&gap) => self.failed.extend(record.campaign),
            _ => {}
        }
    }
}
