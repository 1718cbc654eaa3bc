//! Connections between nodes: the peer port, and dialling that of others.
//!
//! A node dials and admits only the peers that its latest assignment names, each by its key. All
//! of this runs on a thread of its own, where no other work delays the reading of the clock.

mod dial;
mod frame;
mod listen;

use std::collections::BTreeMap;
use std::net::SocketAddr;
use std::sync::Arc;

use pqmesh_proto::Credential;
use pqmesh_proto::tls::peer::Identity;
use tokio::net::TcpStream;
use tokio::runtime::{Builder, Runtime};
use tokio::sync::{Mutex, mpsc, watch};
use tokio::task::JoinSet;

pub(crate) use self::dial::Dialler;
pub(crate) use self::frame::{Kind, exchange, frame, read, write};
use crate::error::Error;

/// A connection to a peer, whichever end opened it.
pub(crate) type Stream = tokio_rustls::TlsStream<TcpStream>;

/// So many connections may wait for the rehearsal that they have come for.
const MAX_WAITING_JOINS: usize = 64;

/// A connection that a peer has opened for a rehearsal.
pub(crate) struct Join {
    /// The peer's name.
    pub(crate) peer: String,
    /// The id of the rehearsal's campaign.
    pub(crate) campaign: Vec<u8>,
    pub(crate) stream: Stream,
}

/// Who may be a peer now.
#[derive(Default)]
struct Admitted {
    /// The SHA-256 of each one's key, by name.
    keys: BTreeMap<String, String>,
    /// False while the collector is out of reach, and so cannot tell of a revocation.
    is_current: bool,
}

impl Admitted {
    fn name_of(&self, key: &str) -> Option<&String> {
        let found = self.keys.iter().find(|(_, known)| *known == key);
        found.map(|(name, _)| name)
    }
}

/// This node's side of all its connections to peers.
pub(crate) struct Peers {
    /// The address of the peer port, if there is one.
    pub(crate) listening: Option<SocketAddr>,
    /// Rehearsals take their peers' connections from here.
    pub(crate) joins: Arc<Mutex<mpsc::Receiver<Join>>>,
    identity: Arc<Identity>,
    admitted: watch::Sender<Admitted>,
    /// `None` only while this is dropped.
    runtime: Option<Runtime>,
}

impl Peers {
    /// Opens the peer port at `listen`, if that is given. It admits nobody yet.
    pub(crate) fn start(
        credential: &Credential,
        listen: Option<SocketAddr>,
    ) -> Result<Self, Error> {
        let runtime = Builder::new_multi_thread()
            .worker_threads(1)
            .enable_all()
            .build()
            .map_err(|error| pqmesh_measurement::Error::Invalid(error.to_string()))?;

        let (join, joins) = mpsc::channel(MAX_WAITING_JOINS);
        let mut peers = Self {
            listening: None,
            joins: Arc::new(joins.into()),
            identity: Arc::new(credential.identity()),
            admitted: watch::Sender::default(),
            runtime: Some(runtime),
        };
        peers.listening = listen
            .map(|at| listen::start(&peers, at, join))
            .transpose()?;
        Ok(peers)
    }

    /// Admits those keys, and closes the connections of all others.
    pub(crate) fn admit(&self, keys: BTreeMap<String, String>) {
        self.admitted.send_replace(Admitted {
            keys,
            is_current: true,
        });
    }

    /// Keeps the connections that are open, and accepts no further ones.
    pub(crate) fn admit_no_more(&self) {
        self.admitted
            .send_modify(|admitted| admitted.is_current = false);
    }

    /// Returns the name of the first peer that is admitted now and then no longer.
    pub(crate) fn first_revoked(&self) -> impl Future<Output = String> + use<> {
        let mut admitted = self.admitted.subscribe();
        let names: Vec<_> = admitted.borrow().keys.keys().cloned().collect();

        async move {
            while admitted.changed().await.is_ok() {
                let keys = &admitted.borrow().keys;
                if let Some(name) = names.iter().find(|name| !keys.contains_key(*name)) {
                    return name.clone();
                }
            }
            std::future::pending().await
        }
    }

    /// Runs `work` on the peers' thread. Dropping the future stops it.
    pub(crate) async fn run<T: Send + 'static>(
        &self,
        work: impl Future<Output = T> + Send + 'static,
    ) -> T {
        let mut task = JoinSet::new();
        task.spawn_on(work, self.runtime().handle());
        task.join_all().await.swap_remove(0)
    }

    fn runtime(&self) -> &Runtime {
        self.runtime.as_ref().expect("it is taken only on drop")
    }
}

impl Drop for Peers {
    fn drop(&mut self) {
        // A plain drop would block, which async code must not.
        if let Some(runtime) = self.runtime.take() {
            runtime.shutdown_background();
        }
    }
}
