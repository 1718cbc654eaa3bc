//! The collector's own certificate authority (CA).

use std::path::Path;
use std::time::Duration;

use pqmesh_files as files;
use pqmesh_files::text;
use pqmesh_proto::{Error, tls, v1};
use rcgen::{
    BasicConstraints, CertificateParams, CertificateSigningRequestParams, DistinguishedName,
    DnType, ExtendedKeyUsagePurpose, IsCa, Issuer, KeyPair, KeyUsagePurpose, SerialNumber,
};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use sha2::{Digest, Sha256};

const CA_LIFETIME: Duration = Duration::from_hours(20 * 365 * 24);
const MAX_PEM_BYTES: u64 = 1 << 20;
const SERVER_NAMES: [&str; 4] = [tls::SERVER_NAME, "localhost", "127.0.0.1", "::1"];

/// Signs the certificates of the server, the nodes and the operators.
pub(crate) struct Authority {
    issuer: Issuer<'static, KeyPair>,
    certificate: CertificateDer<'static>,
    /// The certificate again, to end each chain that is issued. It does not hold the key.
    certificate_pem: String,
}

impl Authority {
    /// A CA that exists only in memory.
    pub(crate) fn generate() -> Result<Self, Error> {
        let pem = generate_pem().map_err(Error::tls)?;
        Self::from_pem(&pem)
    }

    /// The CA in that file, which is made on first use.
    pub(crate) fn load_or_generate(path: &Path) -> Result<Self, Error> {
        if !path.exists() {
            let pem = generate_pem().map_err(Error::tls)?;
            files::write_private(path, pem.as_bytes())?;
        }

        let pem = text::decode(&text::read_file(path, MAX_PEM_BYTES)?);
        Self::from_pem(&pem).map_err(|error| {
            let path = path.display();
            Error::tls(format!(
                "{path} is damaged ({error}); restore it from a backup"
            ))
        })
    }

    fn from_pem(pem: &str) -> Result<Self, Error> {
        let certificate = CertificateDer::from_pem_slice(pem.as_bytes()).map_err(Error::tls)?;
        let key = KeyPair::from_pem(pem).map_err(Error::tls)?;
        let issuer = Issuer::from_ca_cert_der(&certificate, key).map_err(Error::tls)?;

        let certificate_start = pem
            .find("-----BEGIN CERTIFICATE")
            .ok_or_else(|| Error::tls("it holds no certificate"))?;
        Ok(Self {
            issuer,
            certificate,
            certificate_pem: pem[certificate_start..].to_owned(),
        })
    }

    /// The SHA-256 of the CA's certificate, by which a join token identifies the collector.
    pub(crate) fn fingerprint(&self) -> [u8; 32] {
        Sha256::digest(&self.certificate).into()
    }

    /// The server's TLS set-up, with a key that lasts as long as the process.
    pub(crate) fn server_tls(&self) -> Result<rustls::ServerConfig, Error> {
        let names = CertificateParams::new(SERVER_NAMES.map(String::from)).map_err(Error::tls)?;
        let mut params = certificate_params(tls::SERVER_NAME, CA_LIFETIME);
        params.subject_alt_names = names.subject_alt_names;
        params.extended_key_usages = vec![ExtendedKeyUsagePurpose::ServerAuth];

        let key = KeyPair::generate().map_err(Error::tls)?;
        let certificate = params.signed_by(&key, &self.issuer).map_err(Error::tls)?;

        let key = PrivateKeyDer::Pkcs8(key.serialize_der().into());
        tls::server(self.certificate.clone(), certificate.der().clone(), key)
    }

    /// Certifies the key of a signing request as a client's, never a server's. Nothing else in the
    /// request counts.
    pub(crate) fn certify(
        &self,
        request_der: &[u8],
        name: &str,
        lifetime: Duration,
    ) -> Result<(v1::Certificate, tls::CertificateSubject), Error> {
        let request =
            CertificateSigningRequestParams::from_der(&request_der.into()).map_err(Error::tls)?;

        let mut params = certificate_params(name, lifetime);
        params.extended_key_usages = vec![ExtendedKeyUsagePurpose::ClientAuth];
        let certificate = params
            .signed_by(&request.public_key, &self.issuer)
            .map_err(Error::tls)?;

        let chain_pem = certificate.pem() + &self.certificate_pem;
        let subject = tls::CertificateSubject::of(certificate.der())?;
        Ok((v1::Certificate { chain_pem }, subject))
    }
}

/// What all certificates have in common: a name, a random serial number and a validity period.
fn certificate_params(name: &str, lifetime: Duration) -> CertificateParams {
    let now = time::OffsetDateTime::now_utc();

    let mut params = CertificateParams::default();
    params.distinguished_name = DistinguishedName::new();
    params.distinguished_name.push(DnType::CommonName, name);
    params.serial_number = Some(SerialNumber::from_slice(&pqmesh_proto::random::<16>()));
    params.not_before = now - tls::BACKDATING;
    params.not_after = now + lifetime;
    params.key_usages = vec![KeyUsagePurpose::DigitalSignature];
    params
}

/// A new CA's key and then its certificate.
fn generate_pem() -> Result<String, rcgen::Error> {
    let mut params = certificate_params("pqmesh CA", CA_LIFETIME);
    params.is_ca = IsCa::Ca(BasicConstraints::Constrained(0));
    params.key_usages = vec![KeyUsagePurpose::KeyCertSign];

    let key = KeyPair::generate()?;
    let certificate = params.self_signed(&key)?;
    Ok(key.serialize_pem() + &certificate.pem())
}
