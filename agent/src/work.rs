//! Works through the collector's assignments in order, so that pings and cryptography never
//! overlap. Steps that take turns are done together, and each is then delivered on its own.

mod history;
mod timing;

use std::sync::Arc;

use pqmesh_measurement::{Body, Gap, Origin, Record, build};
use pqmesh_proto::ClockSkew;
use pqmesh_proto::v1::step::Work;
use pqmesh_proto::v1::{Assignment, Batch, CryptoStep, Step};
use tokio::sync::watch;

use self::history::History;
use crate::measure::{Pool, Settings};
use crate::peers::Peers;
use crate::spool::Spool;
use crate::{ping, probe, rehearsal};

/// What the steps are done with.
pub(crate) struct Context<'a> {
    pub(crate) origin: Arc<Origin>,
    pub(crate) settings: &'a Settings,
    pub(crate) spool: &'a Spool,
    pub(crate) peers: &'a Peers,
    /// Results are dated by the collector's clock.
    pub(crate) skew: watch::Receiver<ClockSkew>,
}

/// Performs steps and spools their results. It carries on with the latest assignment while the
/// collector is out of reach.
pub(crate) async fn run(mut assignments: watch::Receiver<Assignment>, context: Context<'_>) {
    let Context {
        settings, spool, ..
    } = context;
    let mut pool = Pool::new(settings);
    let mut history = History::new(String::new());

    spool.wait_for_room().await;
    loop {
        let (campaign, steps) = next_steps(&assignments.borrow_and_update(), spool);
        let Some(first_index) = steps.first().map(|step| step.index) else {
            pool.clear();
            if assignments.changed().await.is_err() {
                return;
            }
            continue;
        };

        spool.forget_all_but(&campaign);
        if history.campaign != campaign {
            history = History::new(campaign.clone());
        }
        let steps = with_added_run(steps, &mut history);
        for step in &steps {
            tracing::info!("campaign {campaign}: {step}");
        }

        let withdrawn = assignments.wait_for(|latest| !is_assigned(latest, &campaign, first_index));
        let results = tokio::select! {
            results = perform(&steps, &context, &mut pool, &mut history) => Some(results),
            _ = withdrawn => None,
        };
        let Some(results) = results else {
            pool.clear();
            continue;
        };

        for (step, bodies) in steps.iter().zip(results) {
            spool.push(batch(&campaign, step, &context, bodies)).await;
        }
    }
}

/// The campaign, and its first step that is not done yet, with those that take turns with it.
fn next_steps(assignment: &Assignment, spool: &Spool) -> (String, Vec<Step>) {
    let Assignment {
        campaign, steps, ..
    } = assignment;
    let mut pending = steps
        .iter()
        .filter(|step| !spool.has_done(campaign, step.index));

    let mut next = Vec::new();
    if let Some(first) = pending.next() {
        next.push(first.clone());
        next.extend(pending.take_while(|step| take_turns(first, step)).cloned());
    }
    (campaign.clone(), next)
}

fn take_turns(a: &Step, b: &Step) -> bool {
    let both = crypto(a).zip(crypto(b));
    both.is_some_and(|(a, b)| timing::take_turns(a, b))
}

fn crypto(step: &Step) -> Option<&CryptoStep> {
    match &step.work {
        Some(Work::Crypto(crypto)) => Some(crypto),
        _ => None,
    }
}

/// A step that asks for a precision stands for one more run, for as long as one is needed.
fn with_added_run(steps: Vec<Step>, history: &mut History) -> Vec<Step> {
    let added = match &steps[0].work {
        Some(Work::Refine(refine)) => history.next_run(refine),
        _ => Vec::new(),
    };
    if added.is_empty() { steps } else { added }
}

fn is_assigned(assignment: &Assignment, campaign: &str, index: u32) -> bool {
    let has_step = assignment.steps.iter().any(|step| step.index == index);
    assignment.campaign == campaign && has_step
}

/// The results of each step. Only crypto steps come more than one at a time.
async fn perform(
    steps: &[Step],
    context: &Context<'_>,
    pool: &mut Pool<'_>,
    history: &mut History,
) -> Vec<Vec<Body>> {
    match &steps[0].work {
        Some(Work::Crypto(_)) => {
            let steps: Vec<_> = steps.iter().filter_map(crypto).collect();
            timing::time_crypto(&steps, pool, history).await
        }
        Some(Work::Ping(ping)) => vec![ping::run(ping.clone()).await],
        Some(Work::Probe(probe)) => vec![probe::run(probe, context.peers).await],
        Some(Work::Rehearsal(step)) => {
            let node = &context.origin.node;
            let part = rehearsal::run(
                step,
                &history.campaign,
                node,
                context.peers,
                context.settings,
            );
            vec![vec![part.await]]
        }
        Some(Work::Refine(_)) => vec![Vec::new()],
        None => vec![vec![Body::Gap(Gap {
            subject: steps[0].to_string(),
            reason: "this agent is older than the collector".into(),
            remedy: "upgrade pqmesh on this node".into(),
        })]],
    }
}

/// The results of `step`, as yet without ids.
fn batch(campaign: &str, step: &Step, context: &Context, bodies: Vec<Body>) -> Batch {
    let run = crypto(step).map_or(1, |crypto| crypto.run);
    let records = bodies.into_iter().map(|body| {
        build!(Record {
            run,
            time_ms: context.skew.borrow().collectors_now_ms(),
            ..Record::new(String::new(), context.origin.clone(), body)
        })
    });

    Batch {
        campaign: campaign.to_owned(),
        step: step.index,
        records: records.map(Into::into).collect(),
    }
}
