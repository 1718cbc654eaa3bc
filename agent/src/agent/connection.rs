//! The agent's connection to the collector. It takes assignments, delivers the spool and renews
//! the certificate, all at once, and reconnects when any of them fails.

use std::convert::Infallible;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use pqmesh_proto::v1::agent_client::AgentClient;
use pqmesh_proto::{ClockSkew, Credential, describe, v1};
use tokio::sync::{Mutex, mpsc, watch};
use tokio_stream::StreamExt;
use tokio_stream::wrappers::{ReceiverStream, WatchStream};
use tonic::transport::Channel;
use tonic::{Code, Status, Streaming};

use crate::backoff::Backoff;
use crate::error::Error;
use crate::node::Lineage;
use crate::peers::Peers;
use crate::spool::Spool;

/// After a connection that lasted this long, the backoff starts again.
const STABLE_AFTER: Duration = Duration::from_secs(10);
/// The monotonic clock stops while a machine is suspended, so the wait for a renewal is taken in
/// pieces of this length.
const RENEWAL_CHECK_INTERVAL: Duration = Duration::from_secs(3600);
const MAX_MESSAGE_BYTES: usize = 16 << 20;

type Client = AgentClient<Channel>;

/// What lasts from one session with the collector to the next.
pub(super) struct Connection<'a> {
    /// How this node introduces itself.
    pub(super) hello: v1::Hello,
    /// Where the collector's latest assignment is published.
    pub(super) assignments: watch::Sender<v1::Assignment>,
    /// Where a renewed credential is saved.
    pub(super) credential_path: Option<PathBuf>,
    pub(super) spool: &'a Spool,
    pub(super) peers: &'a Peers,
    pub(super) lineage: Mutex<Lineage>,
    /// How far this machine's clock was off when it last connected.
    pub(super) skew: watch::Sender<ClockSkew>,
}

impl Connection<'_> {
    /// Stays connected until an error that trying again will not fix.
    pub(super) async fn maintain(&self, mut credential: Credential) -> Error {
        let mut backoff = Backoff::default();
        loop {
            let began = Instant::now();
            let ended = self.session(&mut credential).await;
            self.peers.admit_no_more();
            let reason = match ended {
                Err(Disconnect::Fatal(error)) => return error,
                Err(Disconnect::Transient(reason)) => reason,
            };

            if began.elapsed() > STABLE_AFTER {
                backoff = Backoff::default();
            }
            backoff.wait(&reason).await;
        }
    }

    async fn session(&self, credential: &mut Credential) -> Result<Infallible, Disconnect> {
        let channel = credential.connect().await?;
        let skew = self.read_skew(channel.clone()).await;
        let mut client = Client::new(channel).max_decoding_message_size(MAX_MESSAGE_BYTES);

        let before = self.lineage.lock().await.current.clone();
        let lineage = Some(self.add_mark().await);
        let hellos = watch::Sender::new(v1::Hello {
            trouble: self.spool.trouble().borrow().clone(),
            lineage,
            clock_skew_ms: skew.map(|skew| skew.0),
            ..self.hello.clone()
        });

        // Nothing is delivered before the collector has accepted this agent as the node.
        let assignments = match client.attend(WatchStream::new(hellos.subscribe())).await {
            Ok(response) => response.into_inner(),
            Err(status) => {
                // A copy that kept its marks would get too far ahead to be told from a restart.
                if status.code() == Code::PermissionDenied {
                    self.lineage.lock().await.set(before);
                }
                return Err(status.into());
            }
        };
        tracing::info!("connected to the collector");

        tokio::select! {
            ended = self.receive_assignments(assignments, &hellos) => ended,
            ended = self.report_trouble(&hellos) => ended,
            ended = self.deliver(client.clone()) => ended,
            ended = self.keep_certificate_fresh(client, credential) => ended,
        }
    }

    /// Asks how far this machine's clock is off, and says so if that matters.
    async fn read_skew(&self, channel: Channel) -> Option<ClockSkew> {
        let skew = ClockSkew::ask(channel).await?;
        if skew.is_large() {
            let remedy = ClockSkew::REMEDY;
            tracing::warn!("this machine's clock is {skew}, which dates the results; {remedy}");
        }

        self.skew.send_replace(skew);
        Some(skew)
    }

    async fn add_mark(&self) -> v1::Lineage {
        let mut lineage = self.lineage.lock().await;
        let next = lineage.current.next();
        lineage.set(next);
        lineage.current.clone()
    }

    /// Sends another hello whenever the spool stops or resumes measuring.
    async fn report_trouble(
        &self,
        hellos: &watch::Sender<v1::Hello>,
    ) -> Result<Infallible, Disconnect> {
        let mut troubles = WatchStream::new(self.spool.trouble());
        while let Some(trouble) = troubles.next().await {
            if hellos.borrow().trouble != trouble {
                hellos.send_modify(|hello| hello.trouble = trouble);
            }
        }
        Err(Disconnect::closed_by_collector())
    }

    async fn receive_assignments(
        &self,
        mut assignments: Streaming<v1::Assignment>,
        hellos: &watch::Sender<v1::Hello>,
    ) -> Result<Infallible, Disconnect> {
        let mut answered = 0;
        while let Some(assignment) = assignments.message().await? {
            if assignment.challenge != answered {
                answered = assignment.challenge;
                tracing::warn!(
                    "another agent has a copy of this data directory, and is refused; there, run \
                     `pqmesh agent --new-identity --name NAME --join TOKEN`"
                );
                let lineage = Some(self.add_mark().await);
                hellos.send_modify(|hello| hello.lineage = lineage);
            }

            self.peers.admit(assignment.peers.clone());
            self.assignments.send_replace(assignment);
        }
        Err(Disconnect::closed_by_collector())
    }

    /// Submits the spool's batches, oldest first, and waits for the receipt of each.
    async fn deliver(&self, mut client: Client) -> Result<Infallible, Disconnect> {
        let (batches, outgoing) = mpsc::channel(1);
        let response = client.submit(ReceiverStream::new(outgoing)).await?;
        let mut receipts = response.into_inner();

        loop {
            let oldest = self.spool.oldest().await;
            let (number, batch) = oldest.map_err(|error| Disconnect::Fatal(error.into()))?;
            batches.send(batch).await.ok();

            match receipts.message().await {
                Ok(Some(receipt)) if receipt.refusal.is_empty() => self.spool.remove(number),
                Ok(Some(receipt)) => {
                    let reason = format!("the collector refused it: {}", receipt.refusal);
                    self.spool.set_aside(number, &reason);
                }
                Ok(None) => return Err(Disconnect::closed_by_collector()),
                Err(status) => {
                    // The batch is too large, and would be on every attempt.
                    if status.code() == Code::OutOfRange {
                        self.spool.set_aside(number, status.message());
                    }
                    return Err(status.into());
                }
            }
        }
    }

    async fn keep_certificate_fresh(
        &self,
        mut client: Client,
        credential: &mut Credential,
    ) -> Result<Infallible, Disconnect> {
        loop {
            let skew = *self.skew.borrow();
            while !credential.renew_in_with(skew).is_zero() {
                let wait = credential.renew_in_with(skew);
                tokio::time::sleep(wait.min(RENEWAL_CHECK_INTERVAL)).await;
            }

            let key = credential.key()?;
            let request = v1::RenewRequest {
                csr_der: key.request()?,
            };
            let certificate = client.renew(request).await?.into_inner();
            *credential = Credential::new(&credential.address, key, certificate)?;
            self.save_renewed(credential);

            // A clock that runs ahead of the collector's must not make this a busy loop.
            tokio::time::sleep(Duration::from_secs(1)).await;
        }
    }

    fn save_renewed(&self, credential: &Credential) {
        if let Some(path) = &self.credential_path
            && let Err(error) = credential.write(path)
        {
            tracing::warn!("the renewed certificate lasts only as long as this process: {error}");
        } else {
            tracing::info!("renewed the certificate");
        }
    }
}

/// Why a session ended.
enum Disconnect {
    /// Connecting again may help.
    Transient(String),
    Fatal(Error),
}

impl Disconnect {
    fn closed_by_collector() -> Self {
        Self::Transient("the collector ended the session".into())
    }
}

impl From<Status> for Disconnect {
    fn from(status: Status) -> Self {
        let cause = describe(&status);
        match status.code() {
            Code::PermissionDenied | Code::InvalidArgument => Self::Fatal(Error::Refused(cause)),
            _ => Self::Transient(format!("lost the collector: {cause}")),
        }
    }
}

impl From<pqmesh_proto::Error> for Disconnect {
    fn from(error: pqmesh_proto::Error) -> Self {
        use pqmesh_proto::Error::{Impostor, Unreachable};

        // For an enrolled node, another server at the collector's address is just an outage.
        match error {
            Unreachable { .. } | Impostor { .. } => Self::Transient(error.to_string()),
            _ => Self::Fatal(error.into()),
        }
    }
}
