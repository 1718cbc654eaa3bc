//! ICMP round trips.
//!
//! surge-ping opens the socket, but its `Pinger` starts the clock after the send returns, which on
//! a short link is much of the trip, and it drops duplicates unseen. So echoes are matched and
//! timed here, from before the send.

mod arrival;
mod packet;
mod series;

use std::io;
use std::net::IpAddr;
use std::time::Duration;

use pqmesh_measurement::{Body, Gap, Rtt, build};
use pqmesh_proto::v1::{PingStep, Target};
use surge_ping::{AsyncSocket, Config, ICMP};
use tokio::task::JoinSet;
use tokio_util::sync::CancellationToken;

use self::series::{Schedule, Series};

/// The subject of a gap that concerns every target.
const ALL_TARGETS: &str = "round trips";
const PERMISSION_REMEDY: &str = "allow it with \
    `sudo sysctl -w net.ipv4.ping_group_range=\"0 2147483647\"`, \
    or give the binary CAP_NET_RAW with `sudo setcap cap_net_raw+ep`";

/// Whether this process may send ICMP echoes. It sends none.
pub async fn check_permission() -> Result<(), Gap> {
    match open_socket(ICMP::V4) {
        Ok(_) => Ok(()),
        Err(error) => Err(socket_gap(ALL_TARGETS, &error)),
    }
}

/// A result for each target. They are taken on a thread of their own, where no other work delays
/// the reading of the clock. Dropping the future stops that thread.
pub(crate) async fn run(step: PingStep) -> Vec<Body> {
    let cancelled = CancellationToken::new();
    let _cancel_on_drop = cancelled.clone().drop_guard();

    let thread = tokio::task::spawn_blocking(move || -> io::Result<_> {
        let runtime = tokio::runtime::Builder::new_current_thread()
            .enable_all()
            .build()?;
        let results = runtime.block_on(cancelled.run_until_cancelled(ping_all(step)));
        // After a cancellation nobody reads the results.
        Ok(results.unwrap_or_default())
    });

    let outcome = thread.await.map_err(io::Error::other).flatten();
    outcome.unwrap_or_else(|error| vec![Body::Gap(socket_gap(ALL_TARGETS, &error))])
}

/// Pings the targets side by side, with their starts spread over one interval.
async fn ping_all(step: PingStep) -> Vec<Body> {
    let schedule = Schedule {
        echoes: step.echoes,
        interval: Duration::from_millis(step.interval_ms.max(1).into()),
        timeout: Duration::from_millis(step.timeout_ms.into()),
    };
    let target_count = step.targets.len() as u32;

    let mut pings = JoinSet::new();
    for (position, target) in (0..).zip(step.targets) {
        let delay = schedule.interval * position / target_count;
        pings.spawn(async move {
            tokio::time::sleep(delay).await;
            ping(target, schedule)
                .await
                .map_or_else(Body::Gap, Body::Rtt)
        });
    }
    pings.join_all().await
}

async fn ping(target: Target, schedule: Schedule) -> Result<Rtt, Gap> {
    let subject = format!("round trips to {}", target.name);
    let Ok(ip) = target.address.parse::<IpAddr>() else {
        return Err(Gap {
            subject,
            reason:
                "the collector sees it on loopback, behind a proxy or at this node's own address"
                    .into(),
            remedy: "start its agent with --advertise and an address at which peers reach it"
                .into(),
        });
    };

    let version = if ip.is_ipv4() { ICMP::V4 } else { ICMP::V6 };
    let socket = open_socket(version).map_err(|error| socket_gap(&subject, &error))?;

    let series = Series::new(socket, ip, schedule);
    let rtt = series.run().await.map_err(|error| Gap {
        subject,
        reason: format!("cannot send to {ip}: {error}"),
        remedy: "check this node's routes and outbound firewall".into(),
    })?;

    Ok(build!(Rtt {
        target: target.name,
        target_labels: target.labels,
        address: target.address,
        ..rtt
    }))
}

fn open_socket(version: ICMP) -> io::Result<AsyncSocket> {
    AsyncSocket::new(&Config::builder().kind(version).build())
}

/// The gap left by a socket that would not open.
fn socket_gap(subject: &str, error: &io::Error) -> Gap {
    let (cause, remedy) = match error.kind() {
        io::ErrorKind::PermissionDenied => ("permission denied".to_owned(), PERMISSION_REMEDY),
        _ => (
            error.to_string(),
            "check that this node has a network of that kind, and files to spare",
        ),
    };

    Gap {
        subject: subject.into(),
        reason: format!("cannot open an ICMP socket: {cause}"),
        remedy: remedy.into(),
    }
}
