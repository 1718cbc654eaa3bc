//! The connections of a rehearsal: one between the hub's node and each other node.
//!
//! Nodes are known by their position among [`Script::nodes`].

use std::collections::BTreeMap;
use std::io;
use std::sync::Arc;
use std::time::Duration;

use pqmesh_measurement::internal::LOST_PEER;
use pqmesh_measurement::rehearsal::Script;
use pqmesh_proto::tls::peer::KeyExchange;
use pqmesh_proto::v1::Target;
use tokio::io::{AsyncWriteExt, ReadHalf, WriteHalf};
use tokio::sync::{Mutex, SetOnce, mpsc};
use tokio::task::JoinSet;
use tokio::time::timeout;

use crate::peers::{Dialler, Join, Kind, Peers, Stream, frame, read, write};
use crate::provider::{Fault, Result};

/// The position of the hub's node.
pub(super) const HUB: usize = 0;

const HEARTBEAT_INTERVAL: Duration = Duration::from_secs(1);
/// A peer that has sent nothing for this long is taken to be dead.
const MAX_SILENCE: Duration = Duration::from_secs(5);
/// Longer than a peer tries to dial.
const MAX_WAIT_FOR_JOINS: Duration = Duration::from_secs(15);
/// Frames that may wait to be sent on one link, and to be read from all.
const QUEUE_FRAMES: usize = 4096;
/// More than the units and algorithms of any script give.
const MAX_KEYS: usize = 8192;
/// The remedy for a link that never opened.
const OPEN_THE_PORT: &str = "see that node's log, and let the peer port through the firewalls";

/// The frames that wait to go to each peer.
pub(super) type Outboxes = BTreeMap<usize, mpsc::Sender<Vec<u8>>>;

/// The first thing that went wrong, which ends the rehearsal.
#[derive(Clone, Default)]
pub(super) struct FirstFault(Arc<SetOnce<Fault>>);

impl FirstFault {
    pub(super) fn set(&self, fault: Fault) {
        let _ = self.0.set(fault);
    }

    pub(super) async fn wait(&self) -> Fault {
        self.0.wait().await.clone()
    }
}

/// A link that was open has failed, so no firewall is in its way.
pub(super) fn lost(peer: &str, cause: &str) -> Fault {
    Fault::new(format!("{LOST_PEER}{peer}: {cause}"), "see that node's log")
}

fn cannot_reach(peer: &str, cause: impl std::fmt::Display) -> Fault {
    Fault::new(format!("cannot reach {peer}: {cause}"), OPEN_THE_PORT)
}

fn never_joined(peer: &str) -> Fault {
    let reason = format!("{LOST_PEER}{peer}: it has not connected");
    Fault::new(reason, OPEN_THE_PORT)
}

/// What it takes to open this node's links.
pub(super) struct Connector {
    campaign: Vec<u8>,
    is_hub: bool,
    /// Each peer's position and name, and its dialler unless it is the one that dials.
    peers: Vec<(usize, String, Option<Dialler>)>,
    joins: Arc<Mutex<mpsc::Receiver<Join>>>,
    revoked: std::pin::Pin<Box<dyn Future<Output = String> + Send + Sync>>,
}

impl Connector {
    pub(super) fn new(
        script: &Script,
        here: usize,
        campaign: &str,
        targets: &[Target],
        peers: &Peers,
    ) -> Result<Self> {
        let mut own_peers = Vec::new();
        for (position, name) in script.nodes().into_iter().enumerate() {
            if (position == HUB) == (here == HUB) {
                continue;
            }

            let target = targets.iter().find(|target| target.name == name);
            let dialler = target.map(|target| peers.dialler(target, KeyExchange::X25519Mlkem768));
            let dialler = dialler
                .transpose()
                .map_err(|error| cannot_reach(name, error))?;
            own_peers.push((position, name.to_owned(), dialler));
        }

        Ok(Self {
            campaign: campaign.into(),
            is_hub: here == HUB,
            peers: own_peers,
            joins: peers.joins.clone(),
            revoked: Box::pin(peers.first_revoked()),
        })
    }

    pub(super) async fn connect(self) -> Result<Links> {
        let (control, incoming_control) = mpsc::channel(QUEUE_FRAMES);
        let (payments, incoming_payments) = mpsc::channel(QUEUE_FRAMES);
        let mut links = Links {
            outboxes: Outboxes::new(),
            payments: incoming_payments,
            failure: FirstFault::default(),
            is_hub: self.is_hub,
            control: incoming_control,
            tasks: JoinSet::new(),
        };
        let inboxes = Inboxes { control, payments };

        let mut awaited = BTreeMap::new();
        for (position, name, dialler) in &self.peers {
            match dialler {
                Some(dialler) => {
                    let stream = self
                        .dial(dialler)
                        .await
                        .map_err(|error| cannot_reach(name, error))?;
                    links.add(*position, name, stream, &inboxes);
                }
                None => drop(awaited.insert(name, *position)),
            }
        }

        let mut joins = self.joins.lock().await;
        while let Some(&first) = awaited.keys().next() {
            let Ok(Some(join)) = timeout(MAX_WAIT_FOR_JOINS, joins.recv()).await else {
                return Err(never_joined(first));
            };
            if join.campaign == self.campaign
                && let Some(position) = awaited.remove(&join.peer)
            {
                links.add(position, &join.peer, join.stream, &inboxes);
            }
        }

        let failure = links.failure.clone();
        let revoked = self.revoked;
        links
            .tasks
            .spawn(async move { failure.set(lost(&revoked.await, "it was revoked")) });
        Ok(links)
    }

    async fn dial(&self, dialler: &Dialler) -> io::Result<Stream> {
        let mut stream = dialler.connect_patiently().await?;
        write(&mut stream, &frame(Kind::Join, &self.campaign)).await?;
        Ok(stream)
    }
}

/// This node's open links. They close when this is dropped.
pub(super) struct Links {
    pub(super) outboxes: Outboxes,
    /// The payments that have arrived, still encoded.
    pub(super) payments: mpsc::Receiver<Vec<u8>>,
    pub(super) failure: FirstFault,
    pub(super) is_hub: bool,
    /// The keys and steps that have arrived.
    pub(super) control: mpsc::Receiver<(Kind, Vec<u8>)>,
    tasks: JoinSet<()>,
}

#[derive(Clone)]
struct Inboxes {
    control: mpsc::Sender<(Kind, Vec<u8>)>,
    payments: mpsc::Sender<Vec<u8>>,
}

impl Links {
    fn add(&mut self, position: usize, name: &str, stream: Stream, inboxes: &Inboxes) {
        let (outbox, outgoing) = mpsc::channel(QUEUE_FRAMES);
        self.outboxes.insert(position, outbox.clone());

        let (reader, writer) = tokio::io::split(stream);
        let name = name.to_owned();
        let inboxes = inboxes.clone();
        let failure = self.failure.clone();
        self.tasks.spawn(async move {
            let ended = tokio::try_join!(receive(reader, inboxes, outbox), send(writer, outgoing));
            let cause = match ended.err().map(|error| error.kind()) {
                Some(io::ErrorKind::TimedOut) => "it has gone silent",
                _ => "the connection was closed",
            };
            failure.set(lost(&name, cause));
        });
    }

    /// Sends a frame to every peer. A link that has failed is reported by [`Self::failure`].
    pub(super) async fn broadcast(&self, kind: Kind, body: &[u8]) {
        for outbox in self.outboxes.values() {
            let _ = outbox.send(frame(kind, body)).await;
        }
    }

    /// Returns once every node has called it.
    pub(super) async fn meet(&mut self) -> Result<()> {
        self.share(Vec::new()).await.map(drop)
    }

    /// The same, with the keys that all nodes have given.
    pub(super) async fn share(&mut self, mut keys: Vec<Vec<u8>>) -> Result<Vec<Vec<u8>>> {
        if self.is_hub {
            keys.extend(self.await_steps().await?);
        }
        for key in &keys {
            self.broadcast(Kind::Key, key).await;
        }
        self.broadcast(Kind::Step, &[]).await;

        if self.is_hub {
            Ok(keys)
        } else {
            self.await_steps().await
        }
    }

    /// Waits for a step from each peer, and returns the keys that came before.
    pub(super) async fn await_steps(&mut self) -> Result<Vec<Vec<u8>>> {
        let mut keys = Vec::new();
        let mut steps = 0;
        while steps < self.outboxes.len() {
            match self.control.recv().await {
                Some((Kind::Step, _)) => steps += 1,
                Some((_, key)) if keys.len() < MAX_KEYS => keys.push(key),
                Some(_) => return Err(lost("a peer", "it sent too many keys")),
                None => return Err(self.failure.wait().await),
            }
        }
        Ok(keys)
    }
}

async fn receive(
    mut reader: ReadHalf<Stream>,
    inboxes: Inboxes,
    outbox: mpsc::Sender<Vec<u8>>,
) -> io::Result<()> {
    loop {
        let (kind, body) = timeout(MAX_SILENCE, read(&mut reader)).await??;
        let is_delivered = match kind {
            Kind::Payment => inboxes.payments.send(body).await.is_ok(),
            Kind::Key | Kind::Step => inboxes.control.send((kind, body)).await.is_ok(),
            Kind::Echo => outbox.send(frame(Kind::Step, &[])).await.is_ok(),
            Kind::Heartbeat => true,
            Kind::Probe | Kind::Join => false,
        };
        if !is_delivered {
            return Err(io::ErrorKind::InvalidData.into());
        }
    }
}

async fn send(
    mut writer: WriteHalf<Stream>,
    mut outgoing: mpsc::Receiver<Vec<u8>>,
) -> io::Result<()> {
    loop {
        let next = match timeout(HEARTBEAT_INTERVAL, outgoing.recv()).await {
            Ok(next) => next.ok_or(io::ErrorKind::BrokenPipe)?,
            Err(_idle) => frame(Kind::Heartbeat, &[]),
        };
        writer.write_all(&next).await?;
        writer.flush().await?;
    }
}
