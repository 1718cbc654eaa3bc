//! The last phase of `up`: starts the collector, enrols the agents, and waits until they connect.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::time::{Duration, Instant};

use super::Rollout;
use crate::error::Error;
use crate::remote::Remote;
use crate::state::{Failure, Stage, credential_path};
use crate::{credential, parallel};

const AGENT_UNIT: &str = include_str!("../../systemd/pqmesh-agent.service");
const COLLECTOR_UNIT: &str = include_str!("../../systemd/pqmesh-collector.service");
const RAW_ICMP_DROP_IN: &str = include_str!("../../systemd/raw-icmp.conf");

/// The Terraform modules open this port to the fleet.
const CLOUD_PEER_PORT: u16 = 7444;

const CONNECT_TIMEOUT: Duration = Duration::from_secs(90);
const CONNECT_POLL_INTERVAL: Duration = Duration::from_millis(250);

/// The tokens with which the agents join.
struct JoinTokens {
    /// For the agent on the collector's own node.
    loopback: String,
    /// For all other agents.
    public: String,
}

impl Rollout<'_> {
    /// Starts the collector and then the agents. Without a collector, no other node is enrolled.
    pub(super) fn enrol(&self) -> Result<(), Error> {
        let remotes = self.healthy_nodes();
        let Some(collector) = remotes.iter().find(|remote| remote.node.collector) else {
            return Ok(());
        };

        let tokens = match self.start_collector(collector, remotes.len() - 1) {
            Ok(tokens) => tokens,
            Err(failure) => return self.record(collector, Err(failure)),
        };

        parallel::try_map(&remotes, |remote| {
            let enrolled = enrol_agent(remote, &tokens, self.peer_port(remote));
            self.record(remote, enrolled.map(|()| Stage::Enrolled))
        })?;

        self.await_agents(collector)
    }

    /// Where a node listens for its peers. It does not if the collector has that port.
    fn peer_port(&self, remote: &Remote) -> Option<SocketAddr> {
        let node = &remote.node;
        let public = remote.machine.address;
        let address = match node.cloud() {
            // Machines on loopback share their ports.
            Some(_) if public.is_loopback() => SocketAddr::new(public, CLOUD_PEER_PORT),
            // A cloud translates the public address, so the machine cannot listen on that one.
            Some(_) => SocketAddr::new(unspecified_like(public), CLOUD_PEER_PORT),
            None => node.peer_listen?,
        };

        let is_taken = node.collector && address.port() == self.fleet.collector_port;
        (!is_taken).then_some(address)
    }

    /// Starts the collector, and has it issue the join tokens and the operator's credential.
    fn start_collector(
        &self,
        collector: &Remote,
        other_nodes: usize,
    ) -> Result<JoinTokens, Failure> {
        let port = self.fleet.collector_port;
        let public = SocketAddr::new(collector.machine.address, port);
        let listen = SocketAddr::new(unspecified_like(public.ip()), port);
        let loopback = SocketAddr::new(loopback_like(public.ip()), port);

        let arguments = [COLLECTOR_UNIT, &listen.to_string(), &public.to_string()];
        collector.run("collector", &arguments)?;

        let tokens = JoinTokens {
            loopback: issue_token(collector, loopback, 1)?,
            public: issue_token(collector, public, other_nodes.max(1))?,
        };
        credential::fetch(self.deployment, collector)?;
        Ok(tokens)
    }

    /// Waits until the collector lists every agent as connected. Those that stay away have failed.
    fn await_agents(&self, collector: &Remote) -> Result<(), Error> {
        let credential = credential_path(&self.deployment.data);
        let deadline = Instant::now() + CONNECT_TIMEOUT;

        let mut waiting = self.healthy_nodes();
        while !waiting.is_empty() {
            match self.workstation.connected(&credential) {
                Ok(names) => waiting.retain(|remote| !names.contains(&remote.node.name)),
                Err(cause) => {
                    let port = self.fleet.collector_port;
                    let cause = format!("{cause}; is port {port} open to this machine?");
                    return self.record_unconnected(collector, "collector", &cause);
                }
            }
            if Instant::now() > deadline || self.deployment.interrupt.is_raised() {
                break;
            }
            std::thread::sleep(CONNECT_POLL_INTERVAL);
        }

        for remote in &waiting {
            let cause = "its agent has not connected to the collector";
            self.record_unconnected(remote, "agent", cause)?;
        }
        Ok(())
    }

    /// Records a failure to connect, with that service's log if it can be fetched.
    fn record_unconnected(&self, remote: &Remote, service: &str, cause: &str) -> Result<(), Error> {
        let _ = remote.run("log", &[service]);

        let failure = Failure {
            step: "connect".into(),
            ..remote.failure("log", cause)
        };
        self.record(remote, Err(failure))
    }
}

/// A short-lived token that leads `uses` agents to that address.
fn issue_token(collector: &Remote, address: SocketAddr, uses: usize) -> Result<String, Failure> {
    let address = address.to_string();
    let uses = uses.to_string();
    let command = [
        "token",
        "--address",
        &address,
        "--expires",
        "15m",
        "--uses",
        &uses,
    ];
    Ok(collector.run("issue", &command)?)
}

/// Has the node check and save its providers.
fn set_providers(remote: &Remote) -> Result<(), Failure> {
    let providers = &remote.node.providers;
    let variables = providers.environment_file();
    let drop_in = providers.drop_in();
    let pin_file = providers.pin_file.as_deref().unwrap_or_default();
    let groups = providers.groups.join(" ");

    let mut arguments = vec![variables.as_str(), &drop_in, pin_file, &groups];
    let paths = providers.paths.iter().chain(&providers.writable);
    arguments.extend(paths.map(String::as_str));
    remote.run("providers", &arguments)?;
    Ok(())
}

/// Enrols and starts a node's agent. The token goes on standard input, out of the process list.
fn enrol_agent(
    remote: &Remote,
    tokens: &JoinTokens,
    peer_port: Option<SocketAddr>,
) -> Result<(), Failure> {
    set_providers(remote)?;

    let node = &remote.node;
    let mut options = vec![
        format!("--name={}", node.name),
        format!("--advertise={}", remote.machine.address),
    ];
    for (key, value) in &node.labels {
        options.push(format!("--label={key}={value}"));
    }
    options.extend(peer_port.map(|address| format!("--peer-listen={address}")));
    if node.rtt_only {
        options.push("--rtt-only".into());
    }

    let mut arguments = vec![AGENT_UNIT, RAW_ICMP_DROP_IN];
    arguments.extend(options.iter().map(String::as_str));

    let token = if node.collector {
        &tokens.loopback
    } else {
        &tokens.public
    };
    remote.send("enrol", &arguments, token.as_bytes())?;
    Ok(())
}

/// The address that means every interface, in the IP version of `address`.
fn unspecified_like(address: IpAddr) -> IpAddr {
    match address {
        IpAddr::V4(_) => Ipv4Addr::UNSPECIFIED.into(),
        IpAddr::V6(_) => Ipv6Addr::UNSPECIFIED.into(),
    }
}

/// The loopback address in the IP version of `address`.
fn loopback_like(address: IpAddr) -> IpAddr {
    match address {
        IpAddr::V4(_) => Ipv4Addr::LOCALHOST.into(),
        IpAddr::V6(_) => Ipv6Addr::LOCALHOST.into(),
    }
}
