//! A running agent: it stays connected to the collector, measures what it is asked to, and
//! delivers the results.

mod connection;

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use pqmesh_proto::{Credential, v1};
use tokio::sync::watch;
use tokio_util::sync::CancellationToken;

use self::connection::Connection;
use crate::error::Error;
use crate::measure::Settings;
use crate::node::{self, Lineage, Node};
use crate::peers::Peers;
use crate::spool::Spool;
use crate::work;

/// How long a stopping agent goes on delivering. What is left stays in the spool.
const DRAIN_TIMEOUT: Duration = Duration::from_secs(3);

/// An enrolled node, ready to run.
pub struct Agent {
    credential: Credential,
    /// Where a renewed credential and the lineage are saved.
    directory: Option<PathBuf>,
    node: Node,
    providers: Settings,
    spool: Spool,
}

impl Agent {
    /// An agent that measures with those providers, and keeps undelivered results in `spool`.
    pub fn new(credential: Credential, node: Node, providers: Settings, spool: Spool) -> Self {
        Self {
            credential,
            directory: None,
            node,
            providers,
            spool,
        }
    }

    /// Saves each renewed credential in that data directory, with what tells it from a copy.
    pub fn saving_in(self, directory: &Path) -> Self {
        Self {
            directory: Some(directory.into()),
            ..self
        }
    }

    /// Runs until `stop`, or until the collector shuts this node out.
    pub async fn run(self, stop: CancellationToken) -> Result<(), Error> {
        let origin = self.node.origin(&self.credential.subject().name)?;
        let (sender, assignments) = watch::channel(v1::Assignment::default());
        let peers = Peers::start(&self.credential, self.node.peer_listen)?;
        let lineage = match &self.directory {
            Some(directory) => Lineage::load(directory)?,
            None => Lineage::default(),
        };

        let mut hello = self.node.hello(&origin, &self.credential.address);
        if let Some(address) = peers.listening {
            tracing::info!("listening for peers on {address}");
            hello.peer_listen = address.to_string();
        }
        let connection = Connection {
            hello,
            assignments: sender,
            credential_path: self.directory.map(|it| it.join(node::CREDENTIAL_FILE)),
            spool: &self.spool,
            peers: &peers,
            lineage: lineage.into(),
            skew: watch::Sender::default(),
        };

        let work_then_drain = async {
            let work = work::run(
                assignments,
                work::Context {
                    origin: Arc::new(origin),
                    settings: &self.providers,
                    spool: &self.spool,
                    peers: &peers,
                    skew: connection.skew.subscribe(),
                },
            );
            stop.run_until_cancelled(work).await;
            let _ = tokio::time::timeout(DRAIN_TIMEOUT, self.spool.drained()).await;
        };

        tokio::select! {
            () = work_then_drain => Ok(()),
            error = connection.maintain(self.credential) => Err(error),
        }
    }
}
