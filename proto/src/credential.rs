//! What a node or an operator needs to call the collector, in one PEM file that other gRPC clients
//! read too.

use std::path::Path;
use std::time::Duration;

use pqmesh_files::text;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use sha2::{Digest, Sha256};
use tonic::transport::Channel;

use crate::clock::ClockSkew;
use crate::dial::{check_address, dial};
use crate::error::Error;
use crate::{tls, v1};

const FORMAT_LINE: &str = "pqmesh-credential: 1";
const ADDRESS_PREFIX: &str = "collector: ";
const MAX_BYTES: u64 = 1 << 20;

/// A private key. It never leaves the machine that made it, unless its owner carries it.
pub struct PrivateKey(rcgen::KeyPair);

impl PrivateKey {
    /// A new random key.
    pub fn generate() -> Result<Self, Error> {
        rcgen::KeyPair::generate().map(Self).map_err(Error::tls)
    }

    /// The key in that file, which is made if it is not there.
    pub fn load_or_generate(path: &Path) -> Result<Self, Error> {
        if !path.exists() {
            pqmesh_files::write_private(path, Self::generate()?.0.serialize_pem().as_bytes())?;
        }
        Self::from_pem(&read_text(path)?)
    }

    fn from_pem(pem: &str) -> Result<Self, Error> {
        let der = PrivateKeyDer::from_pem_slice(pem.as_bytes())
            .map_err(|_| Error::invalid("it holds no private key"))?;
        rcgen::KeyPair::try_from(&der).map(Self).map_err(Error::tls)
    }

    /// A PKCS #10 request, which proves that its sender has this key.
    pub fn request(&self) -> Result<Vec<u8>, Error> {
        let parameters = rcgen::CertificateParams::default();
        let request = parameters.serialize_request(&self.0).map_err(Error::tls)?;
        Ok(request.der().to_vec())
    }
}

/// A key, its certificate, the CA's certificate and the collector's address.
pub struct Credential {
    /// The collector's HOST:PORT.
    pub address: String,
    key: PrivateKey,
    chain_pem: String,
    /// The holder's certificate, then the CA's.
    chain: [CertificateDer<'static>; 2],
    subject: tls::CertificateSubject,
}

impl Credential {
    /// An operator's credential in a data directory.
    pub const OPERATOR_FILE: &str = "operator.pem";

    /// Joins a key with the certificate that the collector at `address` issued for it.
    pub fn new(
        address: &str,
        key: PrivateKey,
        certificate: v1::Certificate,
    ) -> Result<Self, Error> {
        check_address(address)?;
        let chain = parse_chain(&certificate.chain_pem)
            .ok_or_else(|| Error::invalid("it does not hold a certificate and then the CA's"))?;
        let subject = tls::CertificateSubject::of(&chain[0])?;

        Ok(Self {
            address: address.to_owned(),
            key,
            chain_pem: certificate.chain_pem,
            chain,
            subject,
        })
    }

    /// Reads what [`Self::write`] saved.
    pub fn read(path: &Path) -> Result<Self, Error> {
        Self::parse(&read_text(path)?).map_err(|cause| {
            let file = path.display().to_string();
            let cause = format!("not a usable credential: {cause}");
            pqmesh_measurement::Error::in_file(&file, None, cause).into()
        })
    }

    /// Reads what [`Self::to_pem`] wrote.
    pub fn parse(text: &str) -> Result<Self, Error> {
        let mut lines = text
            .lines()
            .map(str::trim)
            .skip_while(|line| *line != FORMAT_LINE);
        let address = lines
            .nth(1)
            .and_then(|line| line.strip_prefix(ADDRESS_PREFIX));
        let address = address.ok_or_else(|| {
            Error::invalid(format!(
                "it lacks the lines {FORMAT_LINE:?} and \"{ADDRESS_PREFIX}HOST:PORT\""
            ))
        })?;

        let chain_pem = text
            .find("-----BEGIN CERTIFICATE")
            .map_or("", |start| &text[start..])
            .to_owned();
        let key = PrivateKey::from_pem(text)?;
        Self::new(address.trim(), key, v1::Certificate { chain_pem })
    }

    /// The file's text. It holds the private key.
    pub fn to_pem(&self) -> String {
        format!(
            "{FORMAT_LINE}\n{ADDRESS_PREFIX}{}\n{}{}",
            self.address,
            self.key.0.serialize_pem(),
            self.chain_pem
        )
    }

    /// Saves it with mode 0600.
    pub fn write(&self, path: &Path) -> Result<(), Error> {
        Ok(pqmesh_files::write_private(path, self.to_pem().as_bytes())?)
    }

    /// A copy of the private key, to have it certified again.
    pub fn key(&self) -> Result<PrivateKey, Error> {
        PrivateKey::from_pem(&self.key.0.serialize_pem())
    }

    /// What the certificate says.
    pub fn subject(&self) -> &tls::CertificateSubject {
        &self.subject
    }

    /// The SHA-256 of the CA's certificate, as a [`crate::Token`] carries it.
    pub fn fingerprint(&self) -> [u8; 32] {
        Sha256::digest(&self.chain[1]).into()
    }

    /// How long until half of the certificate's term has passed.
    pub fn renew_in(&self) -> Duration {
        self.renew_in_with(ClockSkew::default())
    }

    /// The same on a machine whose clock is off by that much.
    pub fn renew_in_with(&self, skew: ClockSkew) -> Duration {
        let halfway_ms = self.subject.issued_ms.midpoint(self.subject.expires_ms);
        Duration::from_millis((halfway_ms - skew.collectors_now_ms()).max(0) as u64)
    }

    /// Whether the certificate has expired. If this machine's clock says so, the collector's
    /// decides, and it is an error if that cannot be reached.
    pub async fn has_expired(&self) -> Result<bool, Error> {
        if self.subject.expires_ms >= pqmesh_clock::now_ms() {
            return Ok(false);
        }

        let channel = dial(&self.address, tls::client(self.fingerprint(), None)?).await?;
        let skew = ClockSkew::ask(channel).await.unwrap_or_default();
        Ok(self.subject.expires_ms < skew.collectors_now_ms())
    }

    /// Connects with mutual TLS.
    pub async fn connect(&self) -> Result<Channel, Error> {
        if self.has_expired().await? {
            let remedy = "a node joins again with a new token; \
                an operator gets a new credential from `pqmesh operator`";
            return Err(Error::invalid(format!(
                "the certificate of {:?} has expired; {remedy}",
                self.subject.name
            )));
        }

        let config = tls::client(self.fingerprint(), Some(self.identity()))?;
        dial(&self.address, config).await
    }

    /// The holder's certificate and key, as rustls takes them.
    pub fn identity(&self) -> tls::peer::Identity {
        let key = PrivateKeyDer::Pkcs8(self.key.0.serialize_der().into());
        (self.chain[0].clone(), key)
    }
}

fn read_text(path: &Path) -> Result<String, Error> {
    let bytes = text::read_file(path, MAX_BYTES)?;
    Ok(text::decode(&bytes))
}

/// The certificates in `pem`, if there are exactly two.
fn parse_chain(pem: &str) -> Option<[CertificateDer<'static>; 2]> {
    let certificates: Result<Vec<_>, _> = CertificateDer::pem_slice_iter(pem.as_bytes()).collect();
    certificates.ok()?.try_into().ok()
}
