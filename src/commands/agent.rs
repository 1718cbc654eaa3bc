//! `pqmesh agent`: enrols this machine, and measures for a collector until it is stopped.

use std::io;
use std::net::{IpAddr, SocketAddr};
use std::path::{Path, PathBuf};

use anyhow::bail;
use pqmesh_agent::{Agent, Error, Node, Spool};
use pqmesh_files::text;
use pqmesh_proto::Token;

use crate::data::DataDir;
use crate::exit::Exit;
use crate::providers::ProviderArgs;
use crate::{interrupt, label, log, runtime};

const MAX_TOKEN_FILE_BYTES: u64 = 1 << 20;

#[derive(clap::Args)]
#[command(
    after_help = "The name, labels, --advertise, --peer-listen and --rtt-only are saved, \
                  so `pqmesh agent` alone starts it again."
)]
pub(crate) struct Args {
    /// A token from `pqmesh token`; needed only the first time
    #[arg(
        long,
        value_name = "TOKEN",
        env = "PQMESH_JOIN",
        hide_env_values = true,
        help_heading = "Enrolment"
    )]
    join: Option<String>,
    /// Read the token from a file, or `-` for standard input, to keep it out of the process list
    #[arg(long, value_name = "FILE", help_heading = "Enrolment")]
    join_file: Option<PathBuf>,
    /// The node's name, fixed at enrolment [default: the host's name]
    #[arg(long, help_heading = "Enrolment")]
    name: Option<String>,
    /// On a cloned machine: enrol as --name with a key of its own, in place of the copied one
    #[arg(long, requires = "name", help_heading = "Enrolment")]
    new_identity: bool,
    /// A label such as city=Sydney; may be repeated, and replaces all saved labels
    #[arg(long = "label", value_name = "KEY=VALUE", value_parser = label::parse)]
    #[arg(help_heading = "This node")]
    labels: Vec<(String, String)>,
    /// The address for peers to ping [default: the one that the collector sees]
    #[arg(long, value_name = "IP", value_parser = pqmesh_collector::plan::pingable)]
    #[arg(help_heading = "This node")]
    advertise: Option<IpAddr>,
    /// Open a port for TCP probes and rehearsals, such as 0.0.0.0:7444, which admits only nodes of
    /// this fleet; `none` closes it [default: listen on nothing]
    #[arg(long, value_name = "ADDR", value_parser = parse_peer_port, help_heading = "This node")]
    peer_listen: Option<PeerPort>,
    /// Take part in the mesh, but time no cryptography
    #[arg(
        long,
        value_name = "BOOL",
        num_args = 0..=1,
        require_equals = true,
        default_missing_value = "true",
        help_heading = "This node"
    )]
    rtt_only: Option<bool>,
    /// Enrol, save the settings and exit
    #[arg(long, help_heading = "Enrolment")]
    enrol_only: bool,
    /// Stop measuring while this much awaits delivery
    #[arg(
        long,
        value_name = "BYTES",
        default_value_t = Spool::DEFAULT_LIMIT_BYTES,
        value_parser = clap::value_parser!(u64).range(1..)
    )]
    spool_limit: u64,
    /// The exit status when this node is revoked or must enrol anew, so that a supervisor can tell
    /// that starting it again is useless
    #[arg(
        long,
        value_name = "STATUS",
        env = "PQMESH_SHUT_OUT_STATUS",
        default_value_t = 1,
        value_parser = clap::value_parser!(u8).range(1..)
    )]
    shut_out_status: u8,
    /// Stop when standard input ends, as it does when the process that started this one has
    #[arg(long, hide = true)]
    until_input_ends: bool,
    #[command(flatten)]
    providers: ProviderArgs,
}

/// `None` for no port.
#[derive(Clone, Copy)]
struct PeerPort(Option<SocketAddr>);

fn parse_peer_port(text: &str) -> Result<PeerPort, &'static str> {
    match text.parse() {
        Ok(address) => Ok(PeerPort(Some(address))),
        Err(_) if text == "none" => Ok(PeerPort(None)),
        Err(_) => Err("give an IP:PORT such as 0.0.0.0:7444, or `none`"),
    }
}

pub(crate) fn run(args: Args, data: &DataDir) -> anyhow::Result<()> {
    log::start();
    if args.until_input_ends {
        std::thread::spawn(|| {
            let _ = io::copy(&mut io::stdin(), &mut io::sink());
            interrupt::token().cancel();
        });
    }

    let token = args.token()?;
    let providers = args.providers.settings()?;
    let directory = data.create()?;
    let node = args.node(directory)?;
    let spool = if args.enrol_only {
        None
    } else {
        Some(Spool::open(&directory.join("spool"), args.spool_limit)?)
    };

    runtime::foreground()?.block_on(async {
        let name = args.name.as_deref();
        let credential = match (args.new_identity, &token, name) {
            (true, Some(token), Some(name)) => node.new_identity(directory, token, name).await,
            (true, ..) => bail!(Exit::Usage("--new-identity needs a token in --join".into())),
            (false, ..) => node.credential(directory, token.as_ref(), name).await,
        };
        let credential = credential.map_err(|error| args.with_status(error))?;
        node.save(directory)?;
        tracing::info!(
            "enrolled as {:?} with the collector at {}",
            credential.subject().name,
            credential.address
        );

        // With --enrol-only there is no spool, and nothing more to do.
        let Some(spool) = spool else { return Ok(()) };

        if let Err(gap) = pqmesh_agent::ping::check_permission().await {
            tracing::warn!("{}; {}", gap.reason, gap.remedy);
        }
        let agent = Agent::new(credential, node, providers, spool).saving_in(directory);
        let ended = agent.run(interrupt::token()).await;
        ended.map_err(|error| args.with_status(error))
    })
}

impl Args {
    /// Gives `--shut-out-status` to an error that only a new enrolment mends.
    fn with_status(&self, error: Error) -> anyhow::Error {
        match error {
            Error::Refused(_)
            | Error::NotEnrolled(_)
            | Error::Enrolled { .. }
            | Error::Connection(pqmesh_proto::Error::Invalid(_)) => {
                Exit::Chosen(self.shut_out_status, error.to_string()).into()
            }
            _ => error.into(),
        }
    }

    /// The join token, from `--join-file` or else from `--join`.
    fn token(&self) -> anyhow::Result<Option<Token>> {
        let text = match (&self.join_file, &self.join) {
            (Some(path), _) => read_token_file(path)?,
            (None, Some(text)) if !text.is_empty() => text.clone(),
            _ => return Ok(None),
        };
        Ok(Some(text.parse()?))
    }

    /// The node's saved settings, overridden by the options.
    fn node(&self, directory: &Path) -> anyhow::Result<Node> {
        let saved = Node::load(directory)?;

        // --enrol-only gives all settings anew: one that it leaves out is not kept.
        let mut node = if self.enrol_only {
            Node::default()
        } else {
            saved
        };
        if !self.labels.is_empty() {
            node.labels = self.labels.iter().cloned().collect();
        }
        node.advertise = self.advertise.or(node.advertise);
        node.peer_listen = self.peer_listen.map_or(node.peer_listen, |port| port.0);
        node.rtt_only = self.rtt_only.unwrap_or(node.rtt_only);
        Ok(node)
    }
}

fn read_token_file(path: &Path) -> anyhow::Result<String> {
    let bytes = if path == "-" {
        text::read_limited("standard input", io::stdin(), MAX_TOKEN_FILE_BYTES)?
    } else {
        text::read_file(path, MAX_TOKEN_FILE_BYTES)?
    };
    Ok(text::decode(&bytes))
}
