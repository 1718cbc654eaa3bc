//! `pqmesh.v1.Enrolment`: a join token in exchange for a node's certificate.

use std::sync::Arc;

use pqmesh_proto::v1;
use pqmesh_proto::v1::enrolment_server::Enrolment;
use tonic::{Request, Response, Status};

use super::Reply;
use super::request::{caller, check_member_name, invalid, node_from_hello};
use crate::state::SharedState;
use crate::store::{Denial, Member, Role};

pub(super) struct EnrolmentService {
    pub(super) state: Arc<SharedState>,
}

#[tonic::async_trait]
impl Enrolment for EnrolmentService {
    async fn enrol(&self, request: Request<v1::EnrolRequest>) -> Reply<v1::Certificate> {
        let state = &self.state;
        let caller = caller(&request)?;
        let request = request.into_inner();
        let name = request.name;
        check_member_name(&name)?;

        // The certificate leaves the collector only if the token is good.
        let (certificate, subject) = state
            .authority
            .certify(&request.csr_der, &name, state.certificate_lifetime)
            .map_err(invalid)?;
        let member = Member {
            key_sha256: subject.key_sha256,
            role: Role::Node,
            name: name.clone(),
        };
        let node = node_from_hello(&member, &caller, request.hello.unwrap_or_default())?;

        state.with_fleet(|fleet| {
            if let Some(denial) =
                fleet
                    .registry
                    .enrol(&request.secret, &member.key_sha256, &node)?
            {
                return Err(denial_status(denial, &name));
            }

            tracing::info!("node {name:?} has enrolled from {}", caller.ip);
            fleet.add_node(node);
            state.access.allow(member);
            Ok(Response::new(certificate))
        })
    }
}

fn denial_status(denial: Denial, name: &str) -> Status {
    match denial {
        Denial::UnknownToken => bad_token("is not one that this collector made"),
        Denial::ExpiredToken => bad_token("has expired"),
        Denial::SpentToken => bad_token("has no uses left"),
        Denial::KeyTaken => Status::permission_denied("this key was revoked, or has another name"),
        Denial::NameTaken => Status::already_exists(format!(
            "the name {name:?} is taken; \
             choose another with --name, or free it with `pqmesh revoke`"
        )),
    }
}

fn bad_token(problem: &str) -> Status {
    Status::unauthenticated(format!(
        "the join token {problem}; make another with `pqmesh token`"
    ))
}
