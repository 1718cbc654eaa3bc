//! TLS 1.3 with the key exchange X25519MLKEM768 and no other, for both ends.

pub mod peer;
mod released;
mod signatures;

use std::sync::Arc;
use std::time::Duration;

use rustls::client::WebPkiServerVerifier;
use rustls::client::danger::{ServerCertVerified, ServerCertVerifier};
use rustls::crypto::{CryptoProvider, WebPkiSupportedAlgorithms, aws_lc_rs};
use rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName, UnixTime};
use rustls::server::WebPkiClientVerifier;
use rustls::{CertificateError, ClientConfig, RootCertStore, ServerConfig};
use sha2::{Digest, Sha256};

pub use self::released::Subject;
use self::signatures::handshake_signatures;
use crate::error::Error;

/// The name in every collector's certificate. The CA tells collectors apart, so one can move to any
/// address.
pub const SERVER_NAME: &str = "pqmesh-collector";
/// Certificates are valid from this long before they are issued, for hosts whose clock is behind.
pub const BACKDATING: Duration = Duration::from_secs(24 * 3600);

/// What a certificate says of its holder.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CertificateSubject {
    /// Its common name; empty if it has none.
    pub name: String,
    /// The SHA-256 of its public key in hexadecimal, which renewal does not change.
    pub key_sha256: String,
    /// When it was issued, in Unix milliseconds.
    pub issued_ms: i64,
    /// When it expires, in Unix milliseconds.
    pub expires_ms: i64,
}

impl CertificateSubject {
    /// Reads a certificate without verifying it.
    pub fn of(certificate: &[u8]) -> Result<Self, Error> {
        let (_, certificate) =
            x509_parser::parse_x509_certificate(certificate).map_err(Error::tls)?;
        let name = certificate
            .subject()
            .iter_common_name()
            .next()
            .and_then(|name| name.as_str().ok());
        let validity = certificate.validity();

        Ok(Self {
            name: name.unwrap_or_default().to_owned(),
            key_sha256: hex::encode(Sha256::digest(certificate.public_key().raw)),
            issued_ms: validity.not_before.timestamp() * 1000 + BACKDATING.as_millis() as i64,
            expires_ms: validity.not_after.timestamp() * 1000,
        })
    }
}

fn provider() -> Arc<CryptoProvider> {
    Arc::new(CryptoProvider {
        kx_groups: vec![aws_lc_rs::kx_group::X25519MLKEM768],
        ..aws_lc_rs::default_provider()
    })
}

fn roots(ca: &CertificateDer) -> Result<Arc<RootCertStore>, rustls::Error> {
    let mut roots = RootCertStore::empty();
    roots.add(ca.clone())?;
    Ok(Arc::new(roots))
}

/// The collector's end. A client's certificate must be from `ca`; a client without one gets as far
/// as enrolment.
pub fn server(
    ca: CertificateDer<'static>,
    certificate: CertificateDer<'static>,
    key: PrivateKeyDer<'static>,
) -> Result<ServerConfig, Error> {
    let roots = roots(&ca).map_err(Error::tls)?;
    let client_verifier = WebPkiClientVerifier::builder_with_provider(roots, provider())
        .allow_unauthenticated()
        .build()
        .map_err(Error::tls)?;

    let mut config = ServerConfig::builder_with_provider(provider())
        .with_protocol_versions(&[&rustls::version::TLS13])
        .map_err(Error::tls)?
        .with_client_cert_verifier(client_verifier)
        .with_single_cert(vec![certificate, ca], key)
        .map_err(Error::tls)?;
    config.alpn_protocols = vec![b"h2".to_vec()];
    // A resumed session would outlive the certificate that opened it.
    config.send_tls13_tickets = 0;
    Ok(config)
}

/// A client's end, which accepts only a collector certified by the CA with that fingerprint.
pub fn client(
    fingerprint: [u8; 32],
    identity: Option<(CertificateDer<'static>, PrivateKeyDer<'static>)>,
) -> Result<ClientConfig, Error> {
    let builder = ClientConfig::builder_with_provider(provider())
        .with_protocol_versions(&[&rustls::version::TLS13])
        .map_err(Error::tls)?
        .dangerous()
        .with_custom_certificate_verifier(Arc::new(PinnedCa {
            fingerprint,
            algorithms: provider().signature_verification_algorithms,
        }));

    let mut config = match identity {
        Some((certificate, key)) => builder
            .with_client_auth_cert(vec![certificate], key)
            .map_err(Error::tls)?,
        None => builder.with_no_client_auth(),
    };
    config.alpn_protocols = vec![b"h2".to_vec()];
    Ok(config)
}

/// Finds the CA among the certificates that the server sends, and leaves all verification to
/// WebPKI.
#[derive(Debug)]
struct PinnedCa {
    fingerprint: [u8; 32],
    algorithms: WebPkiSupportedAlgorithms,
}

impl ServerCertVerifier for PinnedCa {
    fn verify_server_cert(
        &self,
        certificate: &CertificateDer,
        others: &[CertificateDer],
        name: &ServerName,
        ocsp: &[u8],
        _: UnixTime,
    ) -> Result<ServerCertVerified, rustls::Error> {
        let ca = others
            .iter()
            .find(|other| Sha256::digest(other)[..] == self.fingerprint)
            .ok_or(CertificateError::UnknownIssuer)?;

        let verifier = WebPkiServerVerifier::builder_with_provider(roots(ca)?, provider())
            .build()
            .map_err(|error| rustls::Error::General(error.to_string()))?;

        // This machine's clock may be years off, and the collector's certificate lasts as long as
        // its CA. So the certificate is judged as of its issue.
        let subject = CertificateSubject::of(certificate).or(Err(CertificateError::BadEncoding))?;
        let issued = Duration::from_millis(subject.issued_ms.max(0).cast_unsigned());
        let issued = UnixTime::since_unix_epoch(issued);
        verifier.verify_server_cert(certificate, &[], name, ocsp, issued)
    }

    handshake_signatures!();
}
