//! `pqmesh.v1.Operator`: what the command line calls to manage members and campaigns.

use std::path::Path;
use std::sync::Arc;

use pqmesh_clock::now_ms;
use pqmesh_measurement::Record;
use pqmesh_proto::v1::operator_server::Operator;
use pqmesh_proto::{Token, check_address, random, v1};
use tokio::sync::mpsc;
use tokio_stream::wrappers::ReceiverStream;
use tonic::codegen::BoxStream;
use tonic::{Request, Response, Status};

use super::Reply;
use super::request::{authorise, check_member_name, invalid};
use crate::state::{LOCAL_OPERATOR, OPERATOR_LIFETIME, SharedState};
use crate::store::{self, Filter, Role, Store};

const MAX_TOKEN_LIFETIME_S: u64 = 365 * 24 * 3600;
/// How far reading the database may run ahead of the client.
const RESULTS_BUFFERED: usize = 256;

pub(super) struct OperatorService {
    pub(super) state: Arc<SharedState>,
}

impl OperatorService {
    /// The request's message, if an operator sent it.
    fn authorised<T>(&self, request: Request<T>) -> Result<T, Status> {
        authorise(&self.state, &request, Role::Operator)?;
        Ok(request.into_inner())
    }

    /// The HOST:PORT for a token: the one `requested`, or the collector's own if that is empty.
    fn token_address(&self, requested: String) -> Result<String, Status> {
        if !requested.is_empty() {
            return Ok(requested);
        }
        self.state.address.clone().ok_or_else(|| {
            invalid(
                "the collector listens on every interface; \
                 say where agents reach it with --address HOST:PORT",
            )
        })
    }
}

#[tonic::async_trait]
impl Operator for OperatorService {
    type ListCampaignsStream = BoxStream<v1::Campaign>;
    type ReadResultsStream = ReceiverStream<Result<v1::Record, Status>>;

    async fn create_token(
        &self,
        request: Request<v1::CreateTokenRequest>,
    ) -> Reply<v1::CreateTokenResponse> {
        let request = self.authorised(request)?;
        let address = self.token_address(request.address)?;
        check_address(&address).map_err(invalid)?;
        if !(1..=MAX_TOKEN_LIFETIME_S).contains(&request.lifetime_s) || request.uses == Some(0) {
            return Err(invalid(
                "a token lasts from a second to a year, and has at least one use",
            ));
        }

        let token = Token {
            address,
            fingerprint: self.state.authority.fingerprint(),
            secret: random(),
        };
        let expires_ms = now_ms() + request.lifetime_s as i64 * 1000;
        self.state.with_fleet(|fleet| {
            fleet
                .registry
                .add_token(&token.secret, expires_ms, request.uses)
        })?;

        Ok(Response::new(v1::CreateTokenResponse {
            token: token.to_string(),
        }))
    }

    async fn create_operator(
        &self,
        request: Request<v1::CreateOperatorRequest>,
    ) -> Reply<v1::CreateOperatorResponse> {
        let state = &self.state;
        let caller = authorise(state, &request, Role::Operator)?;
        let v1::CreateOperatorRequest { name, csr_der } = request.into_inner();
        check_member_name(&name)?;
        if name == caller.name || name == LOCAL_OPERATOR {
            return Err(invalid(format!(
                "that would revoke the credential {name:?}, which is in use; choose another name"
            )));
        }

        let (certificate, subject) = state
            .authority
            .certify(&csr_der, &name, OPERATOR_LIFETIME)
            .map_err(invalid)?;
        tracing::info!("operator {:?} has certified operator {name:?}", caller.name);
        state.add_operator(&name, &subject.key_sha256)?;

        Ok(Response::new(v1::CreateOperatorResponse {
            certificate: Some(certificate),
            address: state.address.clone().unwrap_or_default(),
        }))
    }

    async fn revoke(&self, request: Request<v1::RevokeRequest>) -> Reply<v1::RevokeResponse> {
        let caller = authorise(&self.state, &request, Role::Operator)?;
        let v1::RevokeRequest { name, operator } = request.into_inner();
        let role = if operator { Role::Operator } else { Role::Node };
        if role == caller.role && name == caller.name {
            return Err(invalid(
                "an operator cannot revoke the credential that it is using",
            ));
        }

        self.state.with_fleet(|fleet| {
            fleet.registry.revoke(role, &name)?;
            self.state.access.revoke(role, &name, None);
            if role == Role::Node {
                fleet.remove_node(&name);
            }

            let role = role.name();
            tracing::info!("operator {:?} has revoked {role} {name:?}", caller.name);
            Ok(Response::new(v1::RevokeResponse {}))
        })
    }

    async fn list_nodes(
        &self,
        request: Request<v1::ListNodesRequest>,
    ) -> Reply<v1::ListNodesResponse> {
        self.authorised(request)?;
        let nodes = self.state.with_fleet(|fleet| fleet.nodes());
        Ok(Response::new(v1::ListNodesResponse { nodes }))
    }

    async fn start_campaign(&self, request: Request<v1::Plan>) -> Reply<v1::Campaign> {
        let plan = self.authorised(request)?;
        let campaign = self.state.with_fleet(|fleet| fleet.start_campaign(plan))?;
        Ok(Response::new(campaign))
    }

    async fn get_campaign(&self, request: Request<v1::CampaignRequest>) -> Reply<v1::Campaign> {
        let id = self.authorised(request)?.id;
        let campaign = self.state.with_fleet(|fleet| fleet.find_campaign(&id))?;
        Ok(Response::new(campaign))
    }

    async fn cancel_campaign(&self, request: Request<v1::CampaignRequest>) -> Reply<v1::Campaign> {
        let id = self.authorised(request)?.id;
        let campaign = self.state.with_fleet(|fleet| fleet.cancel_campaign(&id))?;
        Ok(Response::new(campaign))
    }

    async fn list_campaigns(
        &self,
        request: Request<v1::ListCampaignsRequest>,
    ) -> Reply<Self::ListCampaignsStream> {
        self.authorised(request)?;
        let campaigns = self.state.latest_campaigns(usize::MAX)?;
        let stream = tokio_stream::iter(campaigns.into_iter().map(Ok));
        Ok(Response::new(Box::pin(stream)))
    }

    async fn read_results(
        &self,
        request: Request<v1::ReadResultsRequest>,
    ) -> Reply<Self::ReadResultsStream> {
        let request = self.authorised(request)?;
        let all_kinds = request.all_kinds;
        let filter = Filter {
            campaigns: request.campaigns,
            ..Filter::default()
        };

        let database = self.state.database.clone();
        let (sender, receiver) = mpsc::channel(RESULTS_BUFFERED);
        tokio::task::spawn_blocking(move || {
            if let Err(error) = send_results(&database, &filter, all_kinds, &sender) {
                let _ = sender.blocking_send(Err(error.into()));
            }
        });
        Ok(Response::new(ReceiverStream::new(receiver)))
    }
}

/// Sends the results that pass the filter, until the client goes away. It blocks.
fn send_results(
    database: &Path,
    filter: &Filter,
    all_kinds: bool,
    sender: &mpsc::Sender<Result<v1::Record, Status>>,
) -> Result<(), store::Error> {
    Store::open(database)?.scan(filter, |records| {
        for record in records {
            if !all_kinds && record.as_ref().is_ok_and(Record::is_new_in_0_2) {
                continue;
            }
            let message = record.map(v1::Record::from).map_err(Status::from);
            if sender.blocking_send(message).is_err() {
                break;
            }
        }
    })
}
