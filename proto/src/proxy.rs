//! Tunnels through the HTTP proxy that `HTTPS_PROXY` names.

use std::net::IpAddr;
use std::{env, fmt, io};

use hyper_util::client::proxy::matcher::{Intercept, Matcher};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tonic::transport::Uri;

use crate::error::Error;

const MAX_ANSWER_BYTES: usize = 16 << 10;

/// A proxy that takes CONNECT. It displays as its `HOST:PORT`, and never with its password.
#[derive(Clone)]
pub(crate) struct Proxy(Intercept);

/// Whether connections to that `HOST:PORT` go through a proxy.
pub fn is_proxied(address: &str) -> bool {
    matches!(Proxy::for_address(address), Ok(Some(_)))
}

/// The value of a variable in upper case, or else in lower case.
fn variable(name: &str) -> Option<String> {
    let values = [name.to_owned(), name.to_lowercase()].map(env::var);
    values.into_iter().flatten().find(|value| !value.is_empty())
}

fn is_loopback(host: &str) -> bool {
    let ip = host.trim_matches(['[', ']']).parse::<IpAddr>();
    host.eq_ignore_ascii_case("localhost") || ip.is_ok_and(|ip| ip.is_loopback())
}

impl Proxy {
    /// The proxy for that `HOST:PORT`, if there is one. Loopback never has one.
    pub(crate) fn for_address(address: &str) -> Result<Option<Self>, Error> {
        let Some(url) = variable("HTTPS_PROXY") else {
            return Ok(None);
        };
        let target: Uri = format!("https://{address}")
            .parse()
            .map_err(|_| Error::invalid(format!("{address:?} is not a HOST:PORT")))?;

        // Any sound proxy will do to learn whether NO_PROXY lists the target.
        let exceptions = Matcher::builder()
            .https("http://proxy")
            .no(variable("NO_PROXY").unwrap_or_default());
        if target.host().is_some_and(is_loopback) || exceptions.build().intercept(&target).is_none()
        {
            return Ok(None);
        }

        match Matcher::builder().https(url).build().intercept(&target) {
            Some(proxy) if proxy.uri().scheme_str() == Some("http") => Ok(Some(Self(proxy))),
            // The value is not quoted, since it may hold a password.
            _ => Err(Error::invalid(
                "HTTPS_PROXY is not of the form http://[USER:PASSWORD@]HOST:PORT; \
                 write a character such as @, / or # in the password as %40, %2F or %23",
            )),
        }
    }

    /// A connection to `address` through the proxy.
    pub(crate) async fn tunnel(&self, address: &str) -> io::Result<TcpStream> {
        let mut request = format!("CONNECT {address} HTTP/1.1\r\nHost: {address}\r\n").into_bytes();
        if let Some(credentials) = self.0.basic_auth() {
            request.extend([b"Proxy-Authorization: ", credentials.as_bytes(), b"\r\n"].concat());
        }
        request.extend(b"\r\n");

        let mut tcp = TcpStream::connect(self.to_string()).await?;
        tcp.write_all(&request).await?;
        match read_status(&mut tcp).await? {
            200..300 => Ok(tcp),
            // Some proxies answer a wrong password as a web server would.
            401 | 407 => Err(io::Error::other(
                "it wants a user and a password that it knows; \
                 give them as HTTPS_PROXY=http://USER:PASSWORD@HOST:PORT",
            )),
            403 | 405 => Err(io::Error::other(format!(
                "it does not allow CONNECT to {address}; many proxies allow only port 443"
            ))),
            status => Err(io::Error::other(format!("it answered with {status}"))),
        }
    }
}

/// Reads the proxy's answer, a byte at a time so as to leave what follows it.
async fn read_status(tcp: &mut TcpStream) -> io::Result<u16> {
    let mut answer = Vec::new();
    while !answer.ends_with(b"\r\n\r\n") && answer.len() < MAX_ANSWER_BYTES {
        answer.push(tcp.read_u8().await?);
    }

    let answer = String::from_utf8_lossy(&answer);
    let status = answer.strip_prefix("HTTP/").and_then(|rest| {
        let word = rest.split_whitespace().nth(1)?;
        word.parse().ok()
    });
    status.ok_or_else(|| io::Error::other("its answer is not HTTP"))
}

impl fmt::Display for Proxy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let uri = self.0.uri();
        let host = uri.host().unwrap_or_default();
        write!(f, "{host}:{}", uri.port_u16().unwrap_or(80))
    }
}
