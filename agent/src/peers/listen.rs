//! The peer port, with its limits on connections and rate.

use std::collections::VecDeque;
use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use pqmesh_proto::tls::{CertificateSubject, peer};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::{Semaphore, mpsc, watch};
use tokio::task::AbortHandle;
use tokio::time::{Instant, sleep, sleep_until, timeout};
use tokio_rustls::TlsAcceptor;

use super::frame::{self, Kind, frame};
use super::{Admitted, Join, Peers, Stream};
use crate::error::Error;

/// Past this, the oldest handshake is dropped, so that strangers cannot keep peers out.
const MAX_HANDSHAKES: usize = 64;
const HANDSHAKE_TIMEOUT: Duration = Duration::from_secs(10);
/// Of admitted peers, all together.
const MAX_CONNECTIONS: usize = 640;
/// On each connection. What comes faster waits for the next second.
const MAX_BYTES_PER_SECOND: usize = 256 << 20;
const MAX_FRAMES_PER_SECOND: usize = 10_000;
/// Longer than a plan can let a connection rest.
const MAX_IDLE: Duration = Duration::from_secs(900);
const ACCEPT_RETRY_DELAY: Duration = Duration::from_millis(100);

#[derive(Clone)]
struct Port {
    tls: TlsAcceptor,
    admitted: watch::Receiver<Admitted>,
    connections: Arc<Semaphore>,
    joins: mpsc::Sender<Join>,
}

/// Listens until `peers` is dropped, and returns the address that it bound.
pub(super) fn start(
    peers: &Peers,
    address: SocketAddr,
    joins: mpsc::Sender<Join>,
) -> Result<SocketAddr, Error> {
    let admitted = peers.admitted.subscribe();
    let tls = peer::server(&peers.identity, move |key| {
        let admitted = admitted.borrow();
        admitted.is_current && admitted.name_of(key).is_some()
    })?;
    let port = Port {
        tls: Arc::new(tls).into(),
        admitted: peers.admitted.subscribe(),
        connections: Arc::new(Semaphore::new(MAX_CONNECTIONS)),
        joins,
    };

    let _on_the_peers_thread = peers.runtime().enter();
    let (listener, bound) = bind(address).map_err(|error| Error::Listen(address, error))?;
    tokio::spawn(port.accept_all(listener));
    Ok(bound)
}

fn bind(address: SocketAddr) -> io::Result<(TcpListener, SocketAddr)> {
    let listener = std::net::TcpListener::bind(address)?;
    listener.set_nonblocking(true)?;
    let bound = listener.local_addr()?;
    Ok((TcpListener::from_std(listener)?, bound))
}

impl Port {
    async fn accept_all(self, listener: TcpListener) {
        let mut handshakes = VecDeque::<AbortHandle>::new();
        loop {
            let Ok((tcp, _)) = listener.accept().await else {
                sleep(ACCEPT_RETRY_DELAY).await;
                continue;
            };

            handshakes.retain(|handshake| !handshake.is_finished());
            if handshakes.len() == MAX_HANDSHAKES
                && let Some(oldest) = handshakes.pop_front()
            {
                oldest.abort();
            }
            handshakes.push_back(tokio::spawn(self.clone().shake_hands(tcp)).abort_handle());
        }
    }

    async fn shake_hands(self, tcp: TcpStream) -> Option<()> {
        tcp.set_nodelay(true).ok()?;
        let handshake = timeout(HANDSHAKE_TIMEOUT, self.tls.accept(tcp)).await;
        let stream = handshake.ok()?.ok()?;

        let certificate = stream.get_ref().1.peer_certificates()?.first()?;
        let key = CertificateSubject::of(certificate).ok()?.key_sha256;
        tokio::spawn(self.serve(stream.into(), key));
        Some(())
    }

    /// Answers a peer for as long as it is admitted.
    async fn serve(mut self, mut stream: Stream, key: String) {
        let Ok(_place) = self.connections.try_acquire() else {
            return;
        };

        let other_frame = tokio::select! {
            frame = answer_probes(&mut stream) => frame,
            _ = self.admitted.wait_for(|admitted| admitted.name_of(&key).is_none()) => return,
        };

        let peer = self.admitted.borrow().name_of(&key).cloned();
        if let (Ok((Kind::Join, campaign)), Some(peer)) = (other_frame, peer) {
            let _ = self.joins.try_send(Join {
                peer,
                campaign,
                stream,
            });
        }
    }
}

/// Answers probes until another kind of frame comes, and returns that frame.
async fn answer_probes(stream: &mut Stream) -> io::Result<(Kind, Vec<u8>)> {
    let answer = frame(Kind::Probe, &[]);
    let mut allowance = Allowance::new();
    loop {
        let (kind, body) = timeout(MAX_IDLE, frame::read(stream)).await??;
        if kind != Kind::Probe {
            return Ok((kind, body));
        }

        frame::write(stream, &answer).await?;
        allowance.spend(body.len()).await;
    }
}

/// What one connection has sent in the current second.
struct Allowance {
    renewed_at: Instant,
    bytes: usize,
    frames: usize,
}

impl Allowance {
    fn new() -> Self {
        Self {
            renewed_at: Instant::now() + Duration::from_secs(1),
            bytes: 0,
            frames: 0,
        }
    }

    /// Counts a frame, and returns once another may come.
    async fn spend(&mut self, bytes: usize) {
        self.bytes += bytes;
        self.frames += 1;
        if self.bytes >= MAX_BYTES_PER_SECOND || self.frames >= MAX_FRAMES_PER_SECOND {
            sleep_until(self.renewed_at).await;
        }
        if Instant::now() >= self.renewed_at {
            *self = Self::new();
        }
    }
}
