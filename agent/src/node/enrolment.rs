//! How a node gets its credential: from its data directory, or from the collector for a token.

use std::path::Path;
use std::time::{Duration, Instant};

use pqmesh_proto::v1::enrolment_client::EnrolmentClient;
use pqmesh_proto::{Credential, PrivateKey, Token, describe, dial, tls, v1};
use tonic::Code;

use super::{CREDENTIAL_FILE, Node, lineage};
use crate::backoff::Backoff;
use crate::error::Error;

/// The key of a node that has begun to enrol and has no certificate yet.
const PENDING_KEY_FILE: &str = "agent.key";
const RETRY_FOR: Duration = Duration::from_secs(60);

impl Node {
    /// The credential in that directory, enrolling first if it has none that is valid.
    pub async fn credential(
        &self,
        directory: &Path,
        token: Option<&Token>,
        name: Option<&str>,
    ) -> Result<Credential, Error> {
        let path = directory.join(CREDENTIAL_FILE);
        let pending_key_path = directory.join(PENDING_KEY_FILE);

        let credential = if path.exists() {
            let mut saved = Credential::read(&path)?;
            if let Some(with) = conflict(&saved, token, name) {
                return Err(Error::Enrolled { path, with });
            }

            let Some(token) = token else {
                return Ok(saved);
            };
            let has_moved = token.address != saved.address;
            saved.address = token.address.clone();

            // Enrolment waits for a collector that cannot be asked yet.
            if saved.has_expired().await.unwrap_or(true) {
                let name = &saved.subject().name;
                self.enrol(token, Some(name), saved.key()?).await?
            } else if has_moved {
                saved
            } else {
                return Ok(saved);
            }
        } else {
            let token = token.ok_or_else(|| Error::NotEnrolled(directory.into()))?;
            // The key is saved first: after a crash, the same key can claim its name again.
            let key = PrivateKey::load_or_generate(&pending_key_path)?;
            self.enrol(token, name, key).await?
        };

        credential.write(&path)?;
        let _ = std::fs::remove_file(pending_key_path);
        Ok(credential)
    }

    /// Enrols with a new key as `name`, in place of the credential that a copied directory came
    /// with. If the directory has that name already, its credential stays.
    pub async fn new_identity(
        &self,
        directory: &Path,
        token: &Token,
        name: &str,
    ) -> Result<Credential, Error> {
        let path = directory.join(CREDENTIAL_FILE);
        if !path.exists() || Credential::read(&path)?.subject().name == name {
            return self.credential(directory, Some(token), Some(name)).await;
        }

        let pending_key_path = directory.join(PENDING_KEY_FILE);
        let key = PrivateKey::load_or_generate(&pending_key_path)?;
        let credential = self.enrol(token, Some(name), key).await?;

        let _ = std::fs::remove_file(directory.join(lineage::FILE));
        credential.write(&path)?;
        let _ = std::fs::remove_file(pending_key_path);
        Ok(credential)
    }

    /// Has `key` certified under `name`, or else the host's name. It waits a minute for a
    /// collector that is starting.
    pub async fn enrol(
        &self,
        token: &Token,
        name: Option<&str>,
        key: PrivateKey,
    ) -> Result<Credential, Error> {
        let name = name
            .map(str::to_owned)
            .or_else(|| sysinfo::System::host_name().ok())
            .unwrap_or("node".into());
        let hello = self.hello(&self.origin(&name)?, &token.address);
        let request = v1::EnrolRequest {
            secret: token.secret.to_vec(),
            name,
            csr_der: key.request()?,
            hello: Some(hello),
        };

        let mut backoff = Backoff::default();
        let began = Instant::now();
        loop {
            match request_certificate(token, request.clone()).await {
                Ok(certificate) => return Ok(Credential::new(&token.address, key, certificate)?),
                Err(Failure::Transient(error)) if began.elapsed() <= RETRY_FOR => {
                    backoff.wait(&error).await;
                }
                Err(Failure::Transient(error) | Failure::Fatal(error)) => return Err(error),
            }
        }
    }
}

/// How a saved credential contradicts the token or the name that was given, if it does.
fn conflict(saved: &Credential, token: Option<&Token>, name: Option<&str>) -> Option<String> {
    if name.is_some_and(|name| name != saved.subject().name) {
        Some(format!("as {:?}", saved.subject().name))
    } else if token.is_some_and(|token| token.fingerprint != saved.fingerprint()) {
        Some(format!("with another collector, at {}", saved.address))
    } else {
        None
    }
}

/// One attempt to enrol.
async fn request_certificate(
    token: &Token,
    request: v1::EnrolRequest,
) -> Result<v1::Certificate, Failure> {
    let tls = tls::client(token.fingerprint, None)?;
    let channel = dial(&token.address, tls).await?;
    let response = EnrolmentClient::new(channel).enrol(request).await?;
    Ok(response.into_inner())
}

/// Why an attempt to enrol failed.
enum Failure {
    /// Trying again may help.
    Transient(Error),
    Fatal(Error),
}

impl From<pqmesh_proto::Error> for Failure {
    fn from(error: pqmesh_proto::Error) -> Self {
        match error {
            pqmesh_proto::Error::Unreachable { .. } => Self::Transient(error.into()),
            _ => Self::Fatal(error.into()),
        }
    }
}

impl From<tonic::Status> for Failure {
    fn from(status: tonic::Status) -> Self {
        let error = Error::Refused(describe(&status));
        match status.code() {
            Code::Unavailable | Code::Unknown | Code::Cancelled => Self::Transient(error),
            _ => Self::Fatal(error),
        }
    }
}
