//! Accepting connections so that anonymous clients cannot crowd out members, and closing those of
//! a revoked key.
//!
//! A connection is anonymous until its handshake shows a member's key. Anonymous connections share
//! one quota, and each member has its own. Whoever goes past a quota loses its oldest connection.

mod access;
mod stream;

use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use pqmesh_proto::tls::CertificateSubject;
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::mpsc;
use tokio::time::{sleep, timeout};
use tokio_rustls::TlsAcceptor;
use tokio_rustls::server::TlsStream;
use tokio_util::sync::CancellationToken;

pub(crate) use self::access::AccessControl;
pub(crate) use self::stream::{Caller, Connection};
use crate::listener::ACCEPT_RETRY_DELAY;

const HANDSHAKE_TIMEOUT: Duration = Duration::from_secs(10);
/// An anonymous connection is closed after this long. It only has to enrol.
const ANONYMOUS_LIFETIME: Duration = Duration::from_secs(60);

/// Turns TCP connections into TLS connections for the gRPC server.
#[derive(Clone)]
pub(crate) struct Acceptor {
    pub(crate) access: Arc<AccessControl>,
    pub(crate) tls: TlsAcceptor,
    /// Receives each connection that finishes its handshake.
    pub(crate) accepted: mpsc::Sender<io::Result<Connection>>,
    /// Ends the accepting, and closes every connection.
    pub(crate) stop: CancellationToken,
}

impl Acceptor {
    /// Accepts connections until `stop`.
    pub(crate) async fn run(self, listener: TcpListener) {
        while let Some(next) = self.stop.run_until_cancelled(listener.accept()).await {
            match next {
                Ok((tcp, peer)) => {
                    let anonymous = self.access.open_anonymous(&self.stop);
                    tokio::spawn(self.clone().handshake(tcp, peer, anonymous));
                }
                Err(error) => {
                    tracing::warn!("cannot accept a connection: {error}");
                    sleep(ACCEPT_RETRY_DELAY).await;
                }
            }
        }
    }

    /// Passes the connection on. `anonymous` is its place in the anonymous quota, which it holds
    /// until this returns.
    async fn handshake(self, tcp: TcpStream, peer: SocketAddr, anonymous: CancellationToken) {
        let _release_place = anonymous.drop_guard_ref();
        let _ = tcp.set_nodelay(true);

        let handshake = timeout(HANDSHAKE_TIMEOUT, self.tls.accept(tcp));
        let Some(Ok(Ok(stream))) = anonymous.run_until_cancelled(handshake).await else {
            return;
        };

        let caller = Caller {
            ip: peer.ip().to_canonical(),
            key_sha256: peer_key_sha256(&stream),
        };
        let as_member = caller
            .key_sha256
            .as_ref()
            .and_then(|key| self.access.open_as_member(key, &self.stop));
        let is_anonymous = as_member.is_none();
        let close = as_member.unwrap_or_else(|| anonymous.clone());

        let connection = Connection::new(stream, caller, close);
        if self.accepted.send(Ok(connection)).await.is_ok() && is_anonymous {
            anonymous
                .run_until_cancelled(sleep(ANONYMOUS_LIFETIME))
                .await;
        }
    }
}

/// The digest of the key in the client's certificate, if it showed one.
fn peer_key_sha256(stream: &TlsStream<TcpStream>) -> Option<String> {
    let (_, session) = stream.get_ref();
    let certificate = session.peer_certificates()?.first()?;
    Some(CertificateSubject::of(certificate).ok()?.key_sha256)
}
