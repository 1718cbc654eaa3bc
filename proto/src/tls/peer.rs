//! Mutual TLS between two nodes.
//!
//! The collector tells each node the keys of its peers, and only those are accepted. That is
//! stricter than the CA's signature, which operators and revoked nodes have too.

use std::fmt;
use std::sync::Arc;

use rustls::client::Resumption;
use rustls::client::danger::{ServerCertVerified, ServerCertVerifier};
use rustls::crypto::{CryptoProvider, WebPkiSupportedAlgorithms, aws_lc_rs};
use rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName, UnixTime};
use rustls::server::danger::{ClientCertVerified, ClientCertVerifier};
use rustls::{CertificateError, ClientConfig, DistinguishedName, ServerConfig};

use super::CertificateSubject;
use super::signatures::handshake_signatures;
use crate::error::Error;

/// A node's certificate and its key.
pub type Identity = (CertificateDer<'static>, PrivateKeyDer<'static>);

/// The key exchange of a connection between peers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum KeyExchange {
    /// Only for timing the handshake against the other.
    X25519,
    /// For everything else.
    X25519Mlkem768,
}

/// The listening end. `admits` is asked about the SHA-256 of each client's key.
pub fn server(
    identity: &Identity,
    admits: impl Fn(&str) -> bool + Send + Sync + 'static,
) -> Result<ServerConfig, Error> {
    let both = [KeyExchange::X25519Mlkem768, KeyExchange::X25519];

    let mut config = ServerConfig::builder_with_provider(provider(&both))
        .with_protocol_versions(&[&rustls::version::TLS13])
        .map_err(Error::tls)?
        .with_client_cert_verifier(PinnedKeys::new(admits))
        .with_single_cert(vec![identity.0.clone()], identity.1.clone_key())
        .map_err(Error::tls)?;
    config.send_tls13_tickets = 0;
    Ok(config)
}

/// The dialling end, which accepts only the key with that SHA-256.
pub fn client(
    identity: &Identity,
    peer_key_sha256: String,
    key_exchange: KeyExchange,
) -> Result<ClientConfig, Error> {
    let mut config = ClientConfig::builder_with_provider(provider(&[key_exchange]))
        .with_protocol_versions(&[&rustls::version::TLS13])
        .map_err(Error::tls)?
        .dangerous()
        .with_custom_certificate_verifier(PinnedKeys::new(move |key| key == peer_key_sha256))
        .with_client_auth_cert(vec![identity.0.clone()], identity.1.clone_key())
        .map_err(Error::tls)?;
    config.resumption = Resumption::disabled();
    Ok(config)
}

fn provider(key_exchanges: &[KeyExchange]) -> Arc<CryptoProvider> {
    let groups = key_exchanges.iter().map(|exchange| match exchange {
        KeyExchange::X25519 => aws_lc_rs::kx_group::X25519,
        KeyExchange::X25519Mlkem768 => aws_lc_rs::kx_group::X25519MLKEM768,
    });
    Arc::new(CryptoProvider {
        kx_groups: groups.collect(),
        ..aws_lc_rs::default_provider()
    })
}

/// Accepts whoever proves to have one of some keys.
struct PinnedKeys {
    admits: Box<dyn Fn(&str) -> bool + Send + Sync>,
    algorithms: WebPkiSupportedAlgorithms,
}

impl PinnedKeys {
    fn new(admits: impl Fn(&str) -> bool + Send + Sync + 'static) -> Arc<Self> {
        Arc::new(Self {
            admits: Box::new(admits),
            algorithms: aws_lc_rs::default_provider().signature_verification_algorithms,
        })
    }

    fn check(&self, certificate: &CertificateDer) -> Result<(), rustls::Error> {
        match CertificateSubject::of(certificate) {
            Ok(subject) if (self.admits)(&subject.key_sha256) => Ok(()),
            _ => Err(CertificateError::ApplicationVerificationFailure.into()),
        }
    }
}

impl fmt::Debug for PinnedKeys {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("PinnedKeys")
    }
}

impl ServerCertVerifier for PinnedKeys {
    fn verify_server_cert(
        &self,
        certificate: &CertificateDer,
        _: &[CertificateDer],
        _: &ServerName,
        _: &[u8],
        _: UnixTime,
    ) -> Result<ServerCertVerified, rustls::Error> {
        self.check(certificate)?;
        Ok(ServerCertVerified::assertion())
    }

    handshake_signatures!();
}

impl ClientCertVerifier for PinnedKeys {
    fn root_hint_subjects(&self) -> &[DistinguishedName] {
        &[]
    }

    fn verify_client_cert(
        &self,
        certificate: &CertificateDer,
        _: &[CertificateDer],
        _: UnixTime,
    ) -> Result<ClientCertVerified, rustls::Error> {
        self.check(certificate)?;
        Ok(ClientCertVerified::assertion())
    }

    handshake_signatures!();
}
