//! Connecting to a collector.

use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use hyper_util::rt::TokioIo;
use rustls::ClientConfig;
use tokio::net::TcpStream;
use tokio_rustls::TlsConnector;
use tokio_rustls::client::TlsStream;
use tonic::transport::{Channel, Endpoint, Uri};

use crate::error::Error;
use crate::proxy::Proxy;
use crate::tls;

const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);
/// Well under the four minutes after which Azure's NAT forgets an idle connection.
const KEEPALIVE: Duration = Duration::from_secs(20);

/// Refuses anything but `HOST:PORT`, with an IPv6 address in brackets.
pub fn check_address(address: &str) -> Result<(), Error> {
    let valid = match address.parse::<SocketAddr>() {
        Ok(socket) => socket.port() > 0 && !socket.ip().is_unspecified(),
        Err(_) => is_name_and_port(address),
    };
    if valid {
        return Ok(());
    }

    let example = "such as collector.example:7443 or [2001:db8::1]:7443";
    Err(Error::invalid(format!(
        "{address:?} is not a HOST:PORT to connect to, {example}"
    )))
}

fn is_name_and_port(address: &str) -> bool {
    let Some((name, port)) = address.rsplit_once(':') else {
        return false;
    };
    (1..=253).contains(&name.len())
        && name
            .chars()
            .all(|c| c.is_ascii_alphanumeric() || "-._".contains(c))
        && port.parse::<u16>().is_ok_and(|port| port > 0)
}

/// Opens a channel that notices a dead connection even while it is idle. It goes through the proxy
/// that `HTTPS_PROXY` names, unless `NO_PROXY` lists the address.
pub async fn dial(address: &str, tls: ClientConfig) -> Result<Channel, Error> {
    let connector = TlsConnector::from(Arc::new(tls));
    let target = address.to_owned();
    let proxy = Proxy::for_address(address)?;
    let service = tower::service_fn({
        let proxy = proxy.clone();
        move |_| connect_tls(connector.clone(), target.clone(), proxy.clone())
    });

    // The connector above does the TLS, so tonic is told of a plain endpoint.
    let endpoint = Endpoint::from_static("http://pqmesh-collector")
        .origin(Uri::from_static("https://pqmesh-collector"))
        .connect_timeout(CONNECT_TIMEOUT)
        .http2_keep_alive_interval(KEEPALIVE)
        .keep_alive_timeout(KEEPALIVE)
        .keep_alive_while_idle(true);

    endpoint
        .connect_with_connector(service)
        .await
        .map_err(|error| connection_error(address, proxy.as_ref(), &error))
}

async fn connect_tls(
    connector: TlsConnector,
    address: String,
    proxy: Option<Proxy>,
) -> io::Result<TokioIo<TlsStream<TcpStream>>> {
    let tcp = match proxy {
        Some(proxy) => proxy.tunnel(&address).await?,
        None => TcpStream::connect(address).await?,
    };
    tcp.set_nodelay(true)?;

    let name = tls::SERVER_NAME.try_into().map_err(io::Error::other)?;
    let stream = connector.connect(name, tcp).await?;
    Ok(TokioIo::new(stream))
}

/// Tells a server with the wrong certificate from one that cannot be reached.
fn connection_error(
    address: &str,
    proxy: Option<&Proxy>,
    error: &tonic::transport::Error,
) -> Error {
    let root = root_cause(error);
    let tls_error = root
        .downcast_ref::<io::Error>()
        .and_then(|io| io.get_ref()?.downcast_ref());

    let address = address.to_owned();
    let cause = match (proxy, tls_error) {
        (Some(proxy), Some(_)) => format!(
            "{root}; the likely cause is that the proxy {proxy} intercepts TLS, \
             so have it exempt {address}"
        ),
        (Some(proxy), None) => format!("through the proxy {proxy}: {root}"),
        (None, _) => root.to_string(),
    };

    match tls_error {
        Some(rustls::Error::InvalidCertificate(_)) => Error::Impostor { address, cause },
        Some(_) if proxy.is_some() => Error::Impostor { address, cause },
        _ => Error::Unreachable { address, cause },
    }
}

/// Why a call failed: the collector's words, or the cause beneath a transport error.
pub fn describe(status: &tonic::Status) -> String {
    match std::error::Error::source(status).map(|source| root_cause(source).to_string()) {
        Some(cause) if cause.contains("close_notify") => "the connection was closed".into(),
        Some(cause) => cause,
        None => status.message().to_owned(),
    }
}

fn root_cause<'a>(
    error: &'a (dyn std::error::Error + 'static),
) -> &'a (dyn std::error::Error + 'static) {
    std::iter::successors(Some(error), |error| error.source())
        .last()
        .unwrap_or(error)
}
