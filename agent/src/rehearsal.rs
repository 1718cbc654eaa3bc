//! A node's part in a rehearsal.
//!
//! The nodes connect to the hub's node, start their units and exchange public keys. They then
//! measure their links and their units, which is all that the prediction will know. Only then do
//! payments flow. Each of these steps begins on all nodes together.

mod calibration;
mod ledger;
mod links;
mod payment;
mod pools;
mod relay;
mod timers;

use std::sync::Arc;

use pqmesh_measurement::rehearsal::{Calibration, Part, Script};
use pqmesh_measurement::{Body, build};
use pqmesh_proto::v1::RehearsalStep;
use tokio::time::timeout;

use self::links::{Connector, Links};
use self::pools::Pools;
use self::relay::Relay;
use self::timers::Timers;
use crate::measure::{Settings, gap};
use crate::peers::Peers;
use crate::provider::{Fault, Result};

/// What this node measured, or a gap if the rehearsal did not get as far as its first payment.
pub(crate) async fn run(
    step: &RehearsalStep,
    campaign: &str,
    node: &str,
    peers: &Peers,
    settings: &Settings,
) -> Body {
    let played = async {
        let script = step.script().map_err(|error| unsound(&error))?;
        let position = script.nodes().iter().position(|name| *name == node);
        let here = position.ok_or_else(|| unsound(&"it gives this node no part"))?;

        let connector = Connector::new(&script, here, campaign, &step.targets, peers)?;
        peers
            .run(play(script, here, connector, settings.clone()))
            .await
    };

    match played.await {
        Ok(part) => Body::Rehearsal(Box::new(part)),
        Err(fault) => Body::Gap(gap("a rehearsal".into(), &fault)),
    }
}

fn unsound(cause: &dyn std::fmt::Display) -> Fault {
    Fault::new(
        format!("this agent cannot follow the script: {cause}"),
        "give every node the collector's version of pqmesh",
    )
}

/// `here` is this node's position among [`Script::nodes`].
async fn play(
    script: Script,
    here: usize,
    connector: Connector,
    settings: Settings,
) -> Result<Part> {
    let mut links = connector.connect().await?;
    let timers = Timers::start()?;

    let failure = links.failure.clone();
    let preparation = prepare(&script, here, &mut links, &timers, &settings);
    let (pools, calibration) = tokio::select! {
        biased;
        prepared = timeout(Script::MAX_PREPARATION, preparation) => {
            prepared.map_err(|_| Fault::internal("the units or the peers were not ready in time"))??
        }
        fault = failure.wait() => return Err(fault),
    };

    tracing::info!("calibrated; payments are flowing");
    let relay = Relay::new(script.clone(), here, &links, pools, timers);
    Ok(build!(Part {
        script,
        calibration,
        ..Arc::new(relay).run(&mut links).await
    }))
}

/// Returns on all nodes at the same time.
async fn prepare(
    script: &Script,
    here: usize,
    links: &mut Links,
    timers: &Timers,
    settings: &Settings,
) -> Result<(Pools, Calibration)> {
    let mut pools = Pools::start(script, here, settings).await?;
    pools.trust(links.share(pools.public_keys()).await?)?;
    pools.sign_samples(script).await?;
    links.meet().await?;

    let link = calibration::link(script, here, &pools, links, timers).await?;
    links.meet().await?;

    let calibration = build!(Calibration {
        link,
        ..calibration::units(script, here, &pools, timers).await?
    });
    links.meet().await?;
    Ok((pools, calibration))
}
