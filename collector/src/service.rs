//! The gRPC server and its services.

mod agent;
mod clock;
mod enrolment;
mod operator;
mod request;

use std::sync::Arc;
use std::time::Duration;

use pqmesh_proto::v1;
use pqmesh_proto::v1::agent_server::AgentServer;
use pqmesh_proto::v1::clock_server::ClockServer;
use pqmesh_proto::v1::enrolment_server::EnrolmentServer;
use pqmesh_proto::v1::operator_server::OperatorServer;
use tokio::sync::mpsc;
use tonic::service::Interceptor;
use tonic::service::interceptor::InterceptedService;
use tonic::transport::server::{Router, Server};
use tonic::{Request, Response, Status};

use self::agent::AgentService;
use self::clock::ClockService;
use self::enrolment::EnrolmentService;
use self::operator::OperatorService;
use crate::error::Error;
use crate::ingest::QueuedBatch;
use crate::state::SharedState;
use crate::store::Role;

/// For the services of nodes and operators, which receive results and rehearsals' scripts.
const MAX_MEMBER_BYTES: usize = 1 << 20;
/// For every other service. These decode a request without knowing who sent it.
const MAX_REQUEST_BYTES: usize = 64 << 10;
const MAX_STREAMS_PER_CONNECTION: u32 = 8;
const KEEPALIVE: Duration = Duration::from_secs(20);

type Reply<T> = Result<Response<T>, Status>;

/// A server with pqmesh's services, health checks and reflection. Results go to `batches`.
pub(crate) async fn router(
    state: Arc<SharedState>,
    batches: mpsc::Sender<QueuedBatch>,
) -> Result<Router, Error> {
    let (reporter, health) = tonic_health::server::health_reporter();
    reporter
        .set_serving::<EnrolmentServer<EnrolmentService>>()
        .await;
    reporter.set_serving::<AgentServer<AgentService>>().await;
    reporter
        .set_serving::<OperatorServer<OperatorService>>()
        .await;

    let reflection_v1 = reflection().build_v1().map_err(Error::serve)?;
    let reflection_v1alpha = reflection().build_v1alpha().map_err(Error::serve)?;

    let enrolment = EnrolmentServer::new(EnrolmentService {
        state: state.clone(),
    });
    let operator = OperatorServer::new(OperatorService {
        state: state.clone(),
    });
    let operator = InterceptedService::new(
        operator.max_decoding_message_size(MAX_MEMBER_BYTES),
        admitting(Role::Operator, state.clone()),
    );
    let agent = AgentServer::new(AgentService {
        state: state.clone(),
        batches,
    });
    let agent = InterceptedService::new(
        agent.max_decoding_message_size(MAX_MEMBER_BYTES),
        admitting(Role::Node, state),
    );

    Ok(Server::builder()
        .max_concurrent_streams(MAX_STREAMS_PER_CONNECTION)
        .http2_keepalive_interval(Some(KEEPALIVE))
        .http2_keepalive_timeout(Some(KEEPALIVE))
        .add_service(health.max_decoding_message_size(MAX_REQUEST_BYTES))
        .add_service(reflection_v1.max_decoding_message_size(MAX_REQUEST_BYTES))
        .add_service(reflection_v1alpha.max_decoding_message_size(MAX_REQUEST_BYTES))
        .add_service(ClockServer::new(ClockService).max_decoding_message_size(MAX_REQUEST_BYTES))
        .add_service(enrolment.max_decoding_message_size(MAX_REQUEST_BYTES))
        .add_service(operator)
        .add_service(agent))
}

/// Refuses any other caller before its message is read.
fn admitting(role: Role, state: Arc<SharedState>) -> impl Interceptor + Clone {
    move |call: Request<()>| request::authorise(&state, &call, role).map(|_| call)
}

fn reflection() -> tonic_reflection::server::Builder<'static> {
    tonic_reflection::server::Builder::configure()
        .register_encoded_file_descriptor_set(v1::DESCRIPTORS)
        .register_encoded_file_descriptor_set(tonic_health::pb::FILE_DESCRIPTOR_SET)
}
