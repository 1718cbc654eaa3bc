//! The verdicts at a glance: algorithms against routes for one platform, or against platforms.

use pqmesh_simulator::results::{Budget, RouteVerdict, Verdict};
use pqmesh_table::Cell;

use super::Page;
use super::grid::{Entry, Grid, Tone};
use crate::answer::{
    NO_BREAK_SPACE, Verdicts, budget_text, duration, most_demanding, needs_units_everywhere,
    verdict_text,
};
use crate::chart::short;

const NO_NUMBER: &str = "no number is enough";

impl Verdicts<'_> {
    pub(super) fn add_grids(&self, page: &mut Page) {
        if let [platform] = self.platforms[..] {
            page.grid(&self.by_route(platform));
            return;
        }

        for grid in self.by_platform() {
            page.grid(&grid);
        }
        if self.all.iter().any(|row| caveats(row).is_some()) {
            page.note(
                "† Rests on times that are imported, borrowed, assumed or disturbed: \
                 see the warnings.",
            );
        }
    }

    /// A row for each algorithm, and a column for each route.
    fn by_route(&self, platform: &str) -> Grid {
        let mut headings = vec![Entry::text("algorithm")];
        for route in &self.routes {
            let deadline = format!("within {}", duration(route.deadline_ms));
            headings.push(Entry::text(route.name).with_note(deadline));
        }
        headings.push(Entry::text("budget").with_note("to verify and sign"));
        headings.push(Entry::text("headroom"));
        headings.push(Entry::text("units").with_note("with which it passes"));

        let rows = self
            .algorithms
            .iter()
            .map(|algorithm| self.algorithm_row(algorithm, platform))
            .collect();
        Grid::new(&format!("Deadlines on {platform}"), headings, rows)
    }

    fn algorithm_row(&self, algorithm: &str, platform: &str) -> Vec<Entry> {
        let verdicts = self.of(algorithm, platform);

        let mut name = Entry::text(algorithm);
        if let Some(row) = verdicts.first() {
            let notes = [Some(row.subject.provenance.library()), caveats(row)];
            name = name.with_note(Vec::from_iter(notes.into_iter().flatten()).join("; "));
        }

        let mut entries = vec![name];
        for route in &self.routes {
            let verdict = verdicts.iter().find(|row| row.route == route.name);
            entries.push(verdict.map_or_else(Entry::unknown, |row| route_entry(row)));
        }
        entries.push(budget_entry(&verdicts).unwrap_or_else(Entry::unknown));
        entries.push(headroom(&verdicts).map_or_else(Entry::unknown, |text| Entry::number(&text)));
        entries.push(units_entry(&verdicts).unwrap_or_else(Entry::unknown));
        entries
    }

    /// An entry for each algorithm and platform, over all routes.
    fn by_platform(&self) -> Vec<Grid> {
        let deadlines: Vec<_> = self
            .routes
            .iter()
            .map(|route| format!("{} ({})", route.name, duration(route.deadline_ms)))
            .collect();
        let title = format!(
            "Deadlines of {}, with the headroom and the units needed",
            deadlines.join(", ")
        );

        Grid::by_algorithm_and_platform(
            &title,
            &self.algorithms,
            &self.platforms,
            |algorithm, platform| all_routes_entry(&self.of(algorithm, platform)),
        )
    }
}

fn route_entry(row: &RouteVerdict) -> Entry {
    let name = verdict_text(row);
    let entry = match row.verdict {
        Verdict::Passes => Entry::text(&format!("✓ {name}")).with_tone(Tone::Pass),
        Verdict::TooCloseToCall => Entry::text(&format!("? {name}")).with_tone(Tone::Partly),
        Verdict::NoPayments => Entry::text(&name),
        _ => Entry::text(&format!("✗ {name}")).with_tone(Tone::Fail),
    };

    match row.p99_ms {
        Some(ms) => entry.with_note(format!("p99 {}", duration(ms))),
        None => entry,
    }
}

/// The least budget of one algorithm's routes; `None` if one of them has payments and no budget.
fn budget_entry(verdicts: &[&RouteVerdict]) -> Option<Entry> {
    let with_payments = verdicts
        .iter()
        .filter(|row| row.verdict != Verdict::NoPayments);
    let budgets: Option<Vec<Budget>> = with_payments.map(|row| row.budget).collect();
    let least = budgets?.into_iter().min_by(|a, b| a.ms.total_cmp(&b.ms))?;

    let takes = format!("takes {}", duration(verdicts.first()?.verify_and_sign_ms));
    Some(Entry::number(&budget_text(least)).with_note(takes))
}

/// `None` if none of the routes waits for a pool.
fn units_entry(verdicts: &[&RouteVerdict]) -> Option<Entry> {
    let (row, pool) = most_demanding(verdicts)?;
    let Some(count) = row.units_needed else {
        return Some(Entry::number(NO_NUMBER));
    };

    let place = if needs_units_everywhere(verdicts) {
        "in each pool that has fewer".into()
    } else {
        format!("at {}, which has {}", pool.name, pool.units)
    };
    Some(Entry::of(&count.into()).with_note(place))
}

/// One algorithm on one platform; `None` if it was not simulated there.
fn all_routes_entry(verdicts: &[&RouteVerdict]) -> Option<Entry> {
    let has_caveats = caveats(verdicts.first()?).is_some();
    let failed_routes: Vec<_> = verdicts
        .iter()
        .filter(|row| row.verdict.fails())
        .map(|row| row.route.as_str())
        .collect();

    let mut note = headroom(verdicts).unwrap_or("–".into());
    if let Some((row, _)) = most_demanding(verdicts) {
        let place = if needs_units_everywhere(verdicts) {
            " in each pool"
        } else {
            ""
        };
        let needed = row.units_needed.map(|count| units(count) + place);
        note += &format!(", {}", needed.as_deref().unwrap_or(NO_NUMBER));
    }
    if has_caveats {
        note += &format!("{NO_BREAK_SPACE}†");
    }

    let entry = if failed_routes.is_empty() {
        Entry::text("✓ passes").with_tone(Tone::Pass)
    } else if verdicts.iter().all(|row| !row.verdict.clearly_fails()) {
        let text = format!("? too close to call on {}", failed_routes.join(", "));
        Entry::text(&text).with_tone(Tone::Partly)
    } else {
        Entry::text(&format!("✗ fails {}", failed_routes.join(", "))).with_tone(Tone::Fail)
    };
    Some(entry.with_note(note))
}

fn caveats(row: &RouteVerdict) -> Option<String> {
    row.subject.provenance.caveats()
}

/// The least on any of these routes. It is never rounded up to 1×, which would read as enough.
fn headroom(verdicts: &[&RouteVerdict]) -> Option<String> {
    let by_route = verdicts.iter().filter_map(|row| row.headroom());
    Some(match by_route.reduce(f64::min)? {
        0.99..1.0 => "0.99×".into(),
        times => format!("{}×", short(times)),
    })
}

fn units(count: u64) -> String {
    let noun = if count == 1 { "unit" } else { "units" };
    format!("{}{NO_BREAK_SPACE}{noun}", Cell::from(count))
}
