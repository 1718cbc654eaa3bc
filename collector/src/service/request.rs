//! The checks that a call begins with: who is calling, and whether what it says is sound.

use std::net::SocketAddr;

use pqmesh_clock::now_ms;
use pqmesh_measurement::{Error as Refusal, Origin, build, check_name};
use pqmesh_proto::v1;
use tonic::{Request, Status};

use crate::connections::Caller;
use crate::plan;
use crate::state::SharedState;
use crate::store::{self, Member, Role};

const MAX_NAME_BYTES: usize = 64;
const MAX_TROUBLE_BYTES: usize = 4096;

/// Who is at the other end of the request's connection.
pub(super) fn caller<T>(request: &Request<T>) -> Result<Caller, Status> {
    let caller = request.extensions().get().cloned();
    caller.ok_or_else(|| Status::internal("the connection has no caller"))
}

/// The member that made the request, if it has that role.
pub(super) fn authorise<T>(
    state: &SharedState,
    request: &Request<T>,
    role: Role,
) -> Result<Member, Status> {
    let Some(key_sha256) = caller(request)?.key_sha256 else {
        return Err(Status::unauthenticated(
            "this call needs a client certificate",
        ));
    };
    let Some(member) = state.access.member(&key_sha256) else {
        return Err(Status::permission_denied(
            "this certificate was revoked, or the collector has no record of it",
        ));
    };

    if member.role != role {
        return Err(Status::permission_denied(match role {
            Role::Node => "this call needs the certificate of a node",
            Role::Operator => "this call needs the certificate of an operator",
        }));
    }
    Ok(member)
}

pub(super) fn check_member_name(name: &str) -> Result<(), Status> {
    if name.len() > MAX_NAME_BYTES {
        return Err(invalid(format!(
            "a name is longer than {MAX_NAME_BYTES} bytes"
        )));
    }
    check_name("name", name).map_err(invalid)
}

/// Checks a `hello`, and returns the node that it describes.
pub(super) fn node_from_hello(
    member: &Member,
    caller: &Caller,
    hello: v1::Hello,
) -> Result<v1::Node, Status> {
    let origin = build!(Origin {
        node: member.name.clone(),
        platform: hello.platform.clone(),
        labels: hello.labels.clone(),
        host: hello.host.clone().unwrap_or_default().into(),
        ..Origin::default()
    });
    origin.check().map_err(invalid)?;
    if hello.trouble.len() > MAX_TROUBLE_BYTES {
        return Err(invalid(format!(
            "the description of the trouble is longer than {MAX_TROUBLE_BYTES} bytes"
        )));
    }

    let marks = hello.lineage.as_ref().map_or(0, |it| it.marks.len());
    if marks > v1::Lineage::MAX_MARKS {
        return Err(invalid("the lineage has too many marks"));
    }
    check_peer_port(&hello.peer_listen)?;

    let address = match hello.advertise.as_str() {
        "" if hello.behind_proxy => String::new(),
        "" => caller.ip.to_string(),
        advertised => plan::pingable(advertised).map_err(invalid)?.to_string(),
    };
    Ok(v1::Node {
        name: member.name.clone(),
        key_sha256: member.key_sha256.clone(),
        address,
        seen_ms: now_ms(),
        hello: Some(hello),
        ..v1::Node::default()
    })
}

/// Peers are sent only to an address that they could be told to ping.
fn check_peer_port(peer_listen: &str) -> Result<(), Status> {
    match peer_listen.parse::<SocketAddr>() {
        Ok(address) if address.ip().is_unspecified() => Ok(()),
        Ok(address) => plan::pingable(&address.ip().to_string())
            .map(drop)
            .map_err(invalid),
        Err(_) if peer_listen.is_empty() => Ok(()),
        Err(_) => Err(invalid("the peer port is not an IP:PORT")),
    }
}

/// The status `INVALID_ARGUMENT`.
pub(super) fn invalid(cause: impl ToString) -> Status {
    Status::invalid_argument(cause.to_string())
}

impl From<store::Error> for Status {
    fn from(error: store::Error) -> Self {
        match error {
            store::Error::Refused(Refusal::Unknown { .. }) => Self::not_found(error.to_string()),
            store::Error::Refused(_) => invalid(error),
            _ => Self::internal(error.to_string()),
        }
    }
}
