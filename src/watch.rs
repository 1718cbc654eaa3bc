//! Follows a campaign to its end, with a progress bar for each node.

use std::time::{Duration, Instant};

use indicatif::{MultiProgress, ProgressBar};
use pqmesh_proto::v1;
use pqmesh_report::printable;

use crate::operator::{ConnectionLost, Operator};
use crate::{output, progress};

/// With more nodes than this, one bar stands for all, and the collector is asked less often.
const MAX_BARS: usize = 24;
const POLL_INTERVAL: Duration = Duration::from_millis(200);
const LARGE_FLEET_POLL_INTERVAL: Duration = Duration::from_secs(1);

/// How long a collector may be away, as during a restart.
const MAX_OUTAGE: Duration = Duration::from_secs(300);

/// Returns the campaign once it has ended, or as it last stood when `stopped`.
pub(crate) fn follow(
    operator: &Operator,
    campaign: v1::Campaign,
    stopped: impl Fn() -> bool,
) -> anyhow::Result<v1::Campaign> {
    follow_until(operator, campaign, |_| stopped())
}

/// Returns the campaign once it has ended, or once it is `far_enough`.
pub(crate) fn follow_until(
    operator: &Operator,
    mut campaign: v1::Campaign,
    far_enough: impl Fn(&v1::Campaign) -> bool,
) -> anyhow::Result<v1::Campaign> {
    let bars = Bars::new(&campaign);
    let poll_interval = if is_large(&campaign) {
        LARGE_FLEET_POLL_INTERVAL
    } else {
        POLL_INTERVAL
    };

    let mut lost_since: Option<Instant> = None;
    while campaign.ended_ms.is_none() && !far_enough(&campaign) {
        bars.update(&campaign);
        std::thread::sleep(poll_interval);

        match operator.campaign(&campaign.id) {
            Ok(latest) => {
                campaign = latest;
                lost_since = None;
            }
            Err(error) if error.is::<ConnectionLost>() => match lost_since {
                None => {
                    bars.note(&format!("{error:#}; the campaign goes on when it is back"));
                    lost_since = Some(Instant::now());
                }
                Some(since) if since.elapsed() < MAX_OUTAGE => {}
                Some(_) => return Err(error),
            },
            Err(error) => return Err(error),
        }
    }
    Ok(campaign)
}

/// The progress bars of one campaign.
struct Bars {
    /// One for each of the [`rows`].
    bars: Vec<ProgressBar>,
    group: MultiProgress,
}

impl Bars {
    fn new(campaign: &v1::Campaign) -> Self {
        let group = MultiProgress::new();
        let bars = rows(campaign)
            .iter()
            .map(|row| group.add(progress::bar(&row.node, row.steps.into())))
            .collect();
        Self { bars, group }
    }

    fn update(&self, campaign: &v1::Campaign) {
        for (bar, row) in self.bars.iter().zip(rows(campaign)) {
            bar.set_position(row.done.into());
            bar.set_message(printable(activity(campaign, &row)));
        }
    }

    /// Prints a line above the bars.
    fn note(&self, line: &str) {
        self.group.suspend(|| output::note(line));
    }
}

fn is_large(campaign: &v1::Campaign) -> bool {
    campaign.nodes.len() > MAX_BARS
}

/// What each bar shows: a node's progress, or the total of a large fleet.
fn rows(campaign: &v1::Campaign) -> Vec<v1::Progress> {
    if is_large(campaign) {
        vec![total(&campaign.nodes)]
    } else {
        campaign.nodes.clone()
    }
}

fn total(nodes: &[v1::Progress]) -> v1::Progress {
    let unfinished = nodes.iter().filter(|node| node.done < node.steps).count();
    let held_up = nodes.iter().filter(|node| !node.reason.is_empty()).count();

    v1::Progress {
        node: format!("{} nodes", nodes.len()),
        steps: nodes.iter().map(|node| node.steps).sum(),
        done: nodes.iter().map(|node| node.done).sum(),
        missing: Vec::new(),
        reason: format!("{unfinished} unfinished, {held_up} of them held up"),
    }
}

/// The text beside a bar: what the node waits for, or the step that it is on.
fn activity<'a>(campaign: &v1::Campaign, row: &'a v1::Progress) -> &'a str {
    if campaign.state() == v1::campaign::State::Queued {
        "waiting for an earlier campaign"
    } else if !row.reason.is_empty() {
        &row.reason
    } else {
        row.missing.first().map_or("done", String::as_str)
    }
}
