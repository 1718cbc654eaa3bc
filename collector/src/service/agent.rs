//! `pqmesh.v1.Agent`: what an enrolled node calls to get work and to deliver results.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use pqmesh_proto::v1::agent_server::Agent;
use pqmesh_proto::{ClockSkew, v1};
use tokio::sync::{mpsc, watch};
use tokio_stream::StreamExt;
use tokio_stream::wrappers::{ReceiverStream, WatchStream};
use tonic::codegen::BoxStream;
use tonic::{Request, Response, Status, Streaming};

use super::Reply;
use super::request::{authorise, caller, invalid, node_from_hello};
use crate::connections::Caller;
use crate::fleet::Admission;
use crate::ingest::{self, QueuedBatch};
use crate::state::SharedState;
use crate::store::{Member, Role};
use crate::tables;

/// Batches of one stream that may await their receipts.
const MAX_BATCHES_IN_FLIGHT: usize = 64;
/// Longer than the keepalive takes to close a dead connection.
const MAX_WAIT_FOR_EARLIER_SESSION: Duration = Duration::from_secs(60);
const ADMISSION_POLL_INTERVAL: Duration = Duration::from_millis(100);

#[derive(Clone)]
pub(super) struct AgentService {
    pub(super) state: Arc<SharedState>,
    /// The queue of the writer of results.
    pub(super) batches: mpsc::Sender<QueuedBatch>,
}

#[tonic::async_trait]
impl Agent for AgentService {
    type AttendStream = BoxStream<v1::Assignment>;
    type SubmitStream = ReceiverStream<Result<v1::Receipt, Status>>;

    async fn attend(&self, request: Request<Streaming<v1::Hello>>) -> Reply<Self::AttendStream> {
        let caller = caller(&request)?;
        let member = authorise(&self.state, &request, Role::Node)?;
        let mut hellos = request.into_inner();
        let first_hello = hellos.message().await?.unwrap_or_default();
        let node = node_from_hello(&member, &caller, first_hello)?;

        let (session_id, assignments) = self.open_session(&node, &caller).await?;
        tracing::info!("node {:?} has connected from {}", member.name, caller.ip);
        let skew = node.hello.and_then(|hello| hello.clock_skew_ms);
        if let Some(skew) = skew.map(ClockSkew).filter(|skew| skew.is_large()) {
            tracing::warn!("the clock of node {:?} is {skew}", member.name);
        }

        let state = self.state.clone();
        tokio::spawn(async move {
            receive_hellos(&state, &member, &caller, &mut hellos).await;
            state.with_fleet(|fleet| fleet.close_session(&member.name, session_id));
            tracing::info!("node {:?} has gone", member.name);
        });

        let assignments = WatchStream::new(assignments).map(Ok);
        Ok(Response::new(Box::pin(assignments)))
    }

    async fn submit(&self, request: Request<Streaming<v1::Batch>>) -> Reply<Self::SubmitStream> {
        let member = authorise(&self.state, &request, Role::Node)?;

        let (receipts, receiver) = mpsc::channel(MAX_BATCHES_IN_FLIGHT);
        let incoming = request.into_inner();
        tokio::spawn(self.clone().receive_batches(member, incoming, receipts));
        Ok(Response::new(ReceiverStream::new(receiver)))
    }

    async fn renew(&self, request: Request<v1::RenewRequest>) -> Reply<v1::Certificate> {
        let state = &self.state;
        let member = authorise(state, &request, Role::Node)?;

        let csr_der = &request.get_ref().csr_der;
        let (certificate, subject) = state
            .authority
            .certify(csr_der, &member.name, state.certificate_lifetime)
            .map_err(invalid)?;
        if subject.key_sha256 != member.key_sha256 {
            return Err(Status::permission_denied(
                "only the caller's own key can be certified again",
            ));
        }
        Ok(Response::new(certificate))
    }
}

impl AgentService {
    /// Opens the node's session, once any that it has is shown to be dead. If that one answers its
    /// challenge instead, the caller is a copy.
    async fn open_session(
        &self,
        node: &v1::Node,
        caller: &Caller,
    ) -> Result<(u64, watch::Receiver<v1::Assignment>), Status> {
        let name = &node.name;
        let began = Instant::now();
        let mut challenged = None;

        while began.elapsed() < MAX_WAIT_FOR_EARLIER_SESSION {
            let admission = self
                .state
                .with_fleet(|fleet| fleet.admit(node, caller.ip, challenged));
            match admission {
                Admission::Opened(id, assignments) => return Ok((id, assignments)),
                Admission::Challenged(id) => challenged = Some(id),
                Admission::Revoked => {
                    return Err(Status::permission_denied("this node was revoked"));
                }
                Admission::Copy => {
                    let refusal = tables::copy_refused(name, &caller.ip.to_string());
                    tracing::warn!("{refusal}");
                    return Err(Status::permission_denied(refusal));
                }
            }
            tokio::time::sleep(ADMISSION_POLL_INTERVAL).await;
        }
        Err(Status::unavailable(format!(
            "another agent is connected as {name:?}"
        )))
    }

    /// Checks and queues a node's batches, until the stream ends or the node is revoked.
    async fn receive_batches(
        self,
        member: Member,
        mut incoming: Streaming<v1::Batch>,
        receipts: mpsc::Sender<Result<v1::Receipt, Status>>,
    ) {
        while let Some(batch) = incoming.next().await {
            // Waiting for room here is what slows a node that does not read its receipts.
            let Ok(receipt) = receipts.clone().reserve_owned().await else {
                return;
            };
            if self.state.access.member(&member.key_sha256).is_none() {
                return;
            }
            let batch = match batch {
                Ok(batch) => batch,
                Err(status) => {
                    receipt.send(Err(status));
                    return;
                }
            };

            let results = batch.records.len() as u64;
            let delivery = ingest::check(&member.name, batch);
            if let Err(refusal) = &delivery {
                self.state
                    .results_refused
                    .fetch_add(results, Ordering::Relaxed);
                tracing::warn!("refused a batch from node {:?}: {refusal}", member.name);
            }

            let queued = QueuedBatch { delivery, receipt };
            if self.batches.send(queued).await.is_err() {
                return;
            }
        }
    }
}

/// Notes what a node says of itself, until the stream ends or a hello is unsound.
async fn receive_hellos(
    state: &SharedState,
    member: &Member,
    caller: &Caller,
    hellos: &mut Streaming<v1::Hello>,
) {
    while let Ok(Some(hello)) = hellos.message().await
        && let Ok(node) = node_from_hello(member, caller, hello)
    {
        state.with_fleet(|fleet| fleet.update_node(node));
    }
}
