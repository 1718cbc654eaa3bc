//! Connecting to another node's peer port.

use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::{Duration, Instant};

use pqmesh_proto::tls::peer::{self, KeyExchange};
use pqmesh_proto::v1::Target;
use tokio::net::TcpStream;
use tokio::time::{sleep, timeout};
use tokio_rustls::TlsConnector;
use tokio_rustls::rustls::pki_types::ServerName;

use super::frame::{Kind, exchange, frame};
use super::{Peers, Stream};

/// A peer may get its assignment, and so admit this node, a little later than this one.
const PATIENCE: Duration = Duration::from_secs(10);
const RETRY_INTERVAL: Duration = Duration::from_millis(100);

/// Opens connections to one peer.
#[derive(Clone)]
pub(crate) struct Dialler {
    address: SocketAddr,
    connector: TlsConnector,
}

impl Peers {
    /// Fails unless the latest assignment names the target as a peer.
    pub(crate) fn dialler(&self, target: &Target, exchange: KeyExchange) -> io::Result<Dialler> {
        let key = self.admitted.borrow().keys.get(&target.name).cloned();
        let key = key.ok_or_else(|| io::Error::other("it is no longer a member of the fleet"))?;
        let config = peer::client(&self.identity, key, exchange).map_err(io::Error::other)?;

        Ok(Dialler {
            address: target.address.parse().map_err(io::Error::other)?,
            connector: Arc::new(config).into(),
        })
    }
}

impl Dialler {
    /// A connection without TLS as yet.
    pub(crate) async fn connect_tcp(&self) -> io::Result<TcpStream> {
        let tcp = TcpStream::connect(self.address).await?;
        tcp.set_nodelay(true)?;
        Ok(tcp)
    }

    /// The client's part of the handshake. A refusal shows only in the first answer after it.
    pub(crate) async fn handshake(&self, tcp: TcpStream) -> io::Result<Stream> {
        let name = ServerName::from(self.address.ip());
        Ok(self.connector.connect(name, tcp).await?.into())
    }

    pub(crate) async fn connect(&self) -> io::Result<Stream> {
        self.handshake(self.connect_tcp().await?).await
    }

    /// A connection on which the peer has answered, waiting for it to admit this node.
    pub(crate) async fn connect_patiently(&self) -> io::Result<Stream> {
        let began = Instant::now();
        loop {
            let attempt = timeout(PATIENCE, self.connect_and_greet()).await;
            match attempt.unwrap_or_else(|_| Err(io::ErrorKind::TimedOut.into())) {
                Err(_) if began.elapsed() < PATIENCE => sleep(RETRY_INTERVAL).await,
                outcome => return outcome,
            }
        }
    }

    async fn connect_and_greet(&self) -> io::Result<Stream> {
        let mut stream = self.connect().await?;
        exchange(&mut stream, &frame(Kind::Probe, &[])).await?;
        Ok(stream)
    }
}
