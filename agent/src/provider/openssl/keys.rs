//! OpenSSL's key pairs. Each keeps its contexts, as a server that signs all day would.

use pqmesh_measurement::Sizes;

use super::ffi::{Direction, KemContext, Key, SignatureContext};
use crate::provider::standard::{SHARED_SECRET_BYTES, Standard};
use crate::provider::{Fault, KeyPair, Result, Verifier};
use crate::stopwatch::Stopwatch;

/// A result must not be filed under one of OpenSSL's providers if another did the work.
fn check_server(actual: &str, recorded: &str) -> Result<()> {
    if actual == recorded {
        return Ok(());
    }
    Err(Fault::new(
        format!("OpenSSL offered the provider {recorded}, but used {actual}"),
        "choose one with default_properties in OpenSSL's configuration",
    ))
}

pub(super) struct SignatureKeys {
    standard: &'static Standard,
    signer: SignatureContext,
    verifier: SignatureContext,
}

impl SignatureKeys {
    /// `server` is the OpenSSL provider that is to do the work.
    pub(super) fn new(key: Key, standard: &'static Standard, server: &str) -> Result<Self> {
        let verifier = SignatureContext::new(key.share(), Direction::Check, standard.hash())?;
        let signer = SignatureContext::new(key, Direction::Produce, standard.hash())?;

        check_server(&signer.server(), server)?;
        check_server(&verifier.server(), server)?;
        Ok(Self {
            standard,
            signer,
            verifier,
        })
    }
}

impl KeyPair for SignatureKeys {
    fn sizes(&self) -> Sizes {
        self.standard.sizes()
    }

    fn produce(
        &mut self,
        message: &[u8],
        output: &mut Vec<u8>,
        watch: &mut Stopwatch,
    ) -> Result<()> {
        let start = output.len();
        output.resize(start + self.signer.max_signature_bytes(), 0);

        let length = watch.time(|| self.signer.sign(message, &mut output[start..]))?;
        output.truncate(start + length);
        Ok(())
    }

    fn check(&mut self, message: &[u8], output: &[u8], watch: &mut Stopwatch) -> Result<bool> {
        watch.time(|| self.verifier.verify(message, output))
    }

    fn public_key(&mut self) -> Result<Vec<u8>> {
        self.standard.bare_key(&self.verifier.key().to_der()?)
    }

    fn verifier(&mut self, public_key: &[u8]) -> Result<Verifier> {
        let own = self.verifier.key();
        let key = own.parse_another(&self.standard.with_bare_key(&own.to_der()?, public_key)?)?;

        let mut context = SignatureContext::new(key, Direction::Check, self.standard.hash())?;
        Ok(Box::new(move |message, signature, watch| {
            watch.time(|| context.verify(message, signature))
        }))
    }
}

pub(super) struct KemKeys {
    standard: &'static Standard,
    sender: KemContext,
    receiver: KemContext,
}

impl KemKeys {
    /// `server` is the OpenSSL provider that is to do the work.
    pub(super) fn new(key: &Key, standard: &'static Standard, server: &str) -> Result<Self> {
        let sender = KemContext::new(key, Direction::Produce)?;
        let receiver = KemContext::new(key, Direction::Check)?;

        check_server(&sender.server(), server)?;
        check_server(&receiver.server(), server)?;
        Ok(Self {
            standard,
            sender,
            receiver,
        })
    }
}

impl KeyPair for KemKeys {
    fn sizes(&self) -> Sizes {
        self.standard.sizes()
    }

    fn produce(&mut self, _: &[u8], output: &mut Vec<u8>, watch: &mut Stopwatch) -> Result<()> {
        let start = output.len();
        output.resize(start + self.standard.output_bytes + SHARED_SECRET_BYTES, 0);
        let (ciphertext, secret) = output[start..].split_at_mut(self.standard.output_bytes);

        watch.time(|| self.sender.encapsulate(ciphertext, secret))
    }

    fn check(&mut self, _: &[u8], output: &[u8], watch: &mut Stopwatch) -> Result<bool> {
        let (ciphertext, expected) =
            output.split_at(output.len().saturating_sub(SHARED_SECRET_BYTES));
        let mut secret = [0; SHARED_SECRET_BYTES];

        watch.time(|| self.receiver.decapsulate(ciphertext, &mut secret))?;
        Ok(secret == expected)
    }
}
