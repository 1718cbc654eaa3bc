//! Round trips over TCP: requests of several sizes on warm, idle and new connections, and the TLS
//! handshake with and without ML-KEM.

use std::collections::BTreeMap;
use std::io;
use std::time::{Duration, Instant};

use pqmesh_measurement::{Body, Distribution, Exchange, Gap, Histogram, Rtt, TcpProbe, build};
use pqmesh_proto::tls::peer::KeyExchange;
use pqmesh_proto::v1::{ProbeStep, Target};
use tokio::task::JoinSet;
use tokio::time::{sleep, timeout};

use crate::peers::{Dialler, Kind, Peers, Stream, exchange, frame};

/// Idle and new connections get this many times fewer requests, since each takes far longer.
const SLOW_SERIES_DIVISOR: u32 = 5;
const MIN_REQUESTS: u32 = 3;
/// Untimed requests, which open the congestion window.
const WARM_UPS: u32 = 3;
/// Between two requests. It keeps the largest within the peer's limit on rate.
const PAUSE: Duration = Duration::from_millis(5);
/// After so many lost requests in a row, the peer is given up.
const MAX_LOSSES_IN_A_ROW: u32 = 5;

/// The results for each target, which are probed side by side.
pub(crate) async fn run(step: &ProbeStep, peers: &Peers) -> Vec<Body> {
    let mut bodies = Vec::new();
    let mut probers = Vec::new();
    for target in &step.targets {
        match Prober::new(step, target, peers) {
            Ok(prober) => probers.push(prober),
            Err(error) => bodies.push(gap(target, &error)),
        }
    }

    let all = async {
        JoinSet::from_iter(probers.into_iter().map(Prober::run))
            .join_all()
            .await
    };
    bodies.extend(peers.run(all).await.into_iter().flatten());
    bodies
}

fn gap(target: &Target, error: &io::Error) -> Body {
    Body::Gap(Gap {
        subject: format!("TCP probes to {}", target.name),
        reason: format!("cannot use its peer port at {}: {error}", target.address),
        remedy:
            "let that port through the firewalls, and check --peer-listen and --advertise there"
                .into(),
    })
}

/// Probes one peer.
struct Prober {
    step: ProbeStep,
    target: Target,
    hybrid: Dialler,
    classical: Dialler,
    /// The time of each request; `None` if it was lost.
    series: BTreeMap<TcpProbe, Vec<Option<Duration>>>,
    losses_in_a_row: u32,
}

impl Prober {
    fn new(step: &ProbeStep, target: &Target, peers: &Peers) -> io::Result<Self> {
        Ok(Self {
            step: step.clone(),
            target: target.clone(),
            hybrid: peers.dialler(target, KeyExchange::X25519Mlkem768)?,
            classical: peers.dialler(target, KeyExchange::X25519)?,
            series: BTreeMap::new(),
            losses_in_a_row: 0,
        })
    }

    /// What was measured, and a gap if that is not everything.
    async fn run(mut self) -> Vec<Body> {
        let failure = self.probe().await.err();

        let series = self.series.iter();
        let mut bodies: Vec<_> = series
            .map(|(&probe, times)| self.rtt(probe, times))
            .collect();
        bodies.extend(failure.map(|error| gap(&self.target, &error)));
        bodies
    }

    async fn probe(&mut self) -> io::Result<()> {
        self.hybrid.connect_patiently().await?;

        // Each size has a connection of its own, whose window only that size has opened.
        let mut connections = Vec::new();
        for size in self.step.payload_bytes.clone() {
            let mut connection = OneSize::new(size);
            for _ in 0..self.step.requests {
                self.request(Exchange::Warm, &mut connection).await?;
            }
            connections.push(connection);
        }

        for _ in 0..(self.step.requests / SLOW_SERIES_DIVISOR).max(MIN_REQUESTS) {
            sleep(Duration::from_millis(self.step.idle_ms.into())).await;
            for connection in &mut connections {
                self.request(Exchange::Idle, connection).await?;
            }
            for connection in &connections {
                self.request_on_a_new_connection(connection).await?;
            }
        }

        for _ in 0..self.step.requests {
            self.handshake(Exchange::HandshakeX25519).await?;
            self.handshake(Exchange::HandshakeX25519Mlkem768).await?;
        }
        Ok(())
    }

    /// Times one request. A lost one costs the connection, and the next opens another.
    async fn request(&mut self, kind: Exchange, connection: &mut OneSize) -> io::Result<()> {
        let mut stream = match connection.stream.take() {
            Some(stream) => stream,
            None => match self.warm_connection(kind, &connection.request).await {
                Ok(stream) => stream,
                Err(error) => return self.record(kind, connection.bytes, Err(error)),
            },
        };

        let time = self.time(exchange(&mut stream, &connection.request)).await;
        connection.stream = time.is_ok().then_some(stream);
        self.record(kind, connection.bytes, time)
    }

    /// A new connection in the state that `kind` names.
    async fn warm_connection(&self, kind: Exchange, request: &[u8]) -> io::Result<Stream> {
        let mut stream = timeout(self.timeout(), self.hybrid.connect()).await??;
        for _ in 0..WARM_UPS {
            self.time(exchange(&mut stream, request)).await?;
        }

        if kind == Exchange::Idle {
            sleep(Duration::from_millis(self.step.idle_ms.into())).await;
        }
        Ok(stream)
    }

    async fn request_on_a_new_connection(&mut self, like: &OneSize) -> io::Result<()> {
        let all = async { exchange(&mut self.hybrid.connect().await?, &like.request).await };
        let time = self.time(all).await;
        self.record(Exchange::New, like.bytes, time)
    }

    async fn handshake(&mut self, kind: Exchange) -> io::Result<()> {
        let dialler = match kind {
            Exchange::HandshakeX25519 => &self.classical,
            _ => &self.hybrid,
        };

        let time = match timeout(self.timeout(), dialler.connect_tcp()).await {
            Ok(Ok(tcp)) => self.time(dialler.handshake(tcp)).await,
            Ok(Err(error)) => Err(error),
            Err(elapsed) => Err(elapsed.into()),
        };
        self.record(kind, 0, time)
    }

    fn timeout(&self) -> Duration {
        Duration::from_millis(self.step.timeout_ms.into())
    }

    async fn time<T>(&self, work: impl Future<Output = io::Result<T>>) -> io::Result<Duration> {
        sleep(PAUSE).await;

        let began = Instant::now();
        let _closed_after_the_clock_is_read = timeout(self.timeout(), work).await??;
        Ok(began.elapsed())
    }

    /// Notes a time or a loss. It fails once the peer is not worth further tries.
    fn record(
        &mut self,
        exchange: Exchange,
        payload_bytes: u32,
        time: io::Result<Duration>,
    ) -> io::Result<()> {
        let probe = TcpProbe {
            exchange,
            payload_bytes,
        };
        let times = self.series.entry(probe).or_default();
        times.push(time.as_ref().ok().copied());

        self.losses_in_a_row = if time.is_ok() {
            0
        } else {
            self.losses_in_a_row + 1
        };
        match time {
            Err(error) if self.losses_in_a_row == MAX_LOSSES_IN_A_ROW => Err(error),
            _ => Ok(()),
        }
    }

    fn rtt(&self, probe: TcpProbe, times: &[Option<Duration>]) -> Body {
        let answered = times.iter().flatten();
        let histogram = Histogram::of(answered.clone().map(|time| time.as_nanos() as u64));

        Body::Rtt(build!(Rtt {
            target: self.target.name.clone(),
            target_labels: self.target.labels.clone(),
            address: self.target.address.clone(),
            sent: Some(times.len() as u64),
            received: Some(answered.count() as u64),
            latency: histogram.map(Distribution::Histogram),
            tcp: Some(probe),
            ..Rtt::default()
        }))
    }
}

/// The requests of one size, and the connection that carries them.
struct OneSize {
    bytes: u32,
    request: Vec<u8>,
    stream: Option<Stream>,
}

impl OneSize {
    fn new(bytes: u32) -> Self {
        let bytes = bytes.min(TcpProbe::MAX_PAYLOAD_BYTES);
        Self {
            bytes,
            request: frame(Kind::Probe, &vec![0; bytes as usize]),
            stream: None,
        }
    }
}
