//! ECDSA, Ed25519, RSA and ML-DSA.
//!
//! Public keys are parsed once, as a server that knows its peers would.

use aws_lc_rs::encoding::AsDer;
use aws_lc_rs::rand::SystemRandom;
use aws_lc_rs::rsa::KeySize;
use aws_lc_rs::signature::{self as sig, KeyPair as _, ParsedPublicKey, VerificationAlgorithm};
use pqmesh_measurement::{Family, Sizes};

use crate::provider::{Fault, KeyPair, Result, Scheme, Verifier, signature_sizes};
use crate::stopwatch::Stopwatch;

enum SecretKey {
    Ecdsa(sig::EcdsaKeyPair),
    Ed25519(sig::Ed25519KeyPair),
    Rsa(sig::RsaKeyPair),
    MlDsa(sig::PqdsaKeyPair),
}

struct Signer {
    secret: SecretKey,
    public: ParsedPublicKey,
    sizes: Sizes,
}

pub(super) fn ecdsa(
    signing: &'static sig::EcdsaSigningAlgorithm,
    verifying: &'static dyn VerificationAlgorithm,
    scalar_bytes: usize,
    max_signature_bytes: usize,
) -> Scheme {
    Scheme::new(Family::Signature, move |watch| {
        let key = watch.time(|| sig::EcdsaKeyPair::generate(signing))?;
        let sizes = signature_sizes(
            key.public_key().as_ref().len(),
            scalar_bytes,
            max_signature_bytes,
        );

        Ok(Signer {
            public: ParsedPublicKey::new(verifying, key.public_key())?,
            secret: SecretKey::Ecdsa(key),
            sizes,
        })
    })
}

pub(super) fn ed25519() -> Scheme {
    Scheme::new(Family::Signature, |watch| {
        let key = watch.time(sig::Ed25519KeyPair::generate)?;
        let public = ParsedPublicKey::new(&sig::ED25519, key.public_key())?;

        Ok(Signer {
            public,
            secret: SecretKey::Ed25519(key),
            sizes: signature_sizes(32, 32, 64),
        })
    })
}

pub(super) fn rsa(size: KeySize) -> Scheme {
    Scheme::new(Family::Signature, move |watch| {
        let key = watch.time(|| sig::RsaKeyPair::generate(size))?;
        let sizes = signature_sizes(
            key.public_key().as_ref().len(),
            key.as_der()?.as_ref().len(),
            size.len(),
        );
        let public = ParsedPublicKey::new(&sig::RSA_PKCS1_2048_8192_SHA256, key.public_key())?;

        Ok(Signer {
            public,
            secret: SecretKey::Rsa(key),
            sizes,
        })
    })
}

pub(super) fn ml_dsa(
    signing: &'static sig::PqdsaSigningAlgorithm,
    verifying: &'static dyn VerificationAlgorithm,
    secret_bytes: usize,
) -> Scheme {
    Scheme::new(Family::Signature, move |watch| {
        let key = watch.time(|| sig::PqdsaKeyPair::generate(signing))?;
        let sizes = signature_sizes(
            signing.public_key_len(),
            secret_bytes,
            signing.signature_len(),
        );

        Ok(Signer {
            public: ParsedPublicKey::new(verifying, key.public_key())?,
            secret: SecretKey::MlDsa(key),
            sizes,
        })
    })
}

impl KeyPair for Signer {
    fn sizes(&self) -> Sizes {
        self.sizes
    }

    fn produce(
        &mut self,
        message: &[u8],
        output: &mut Vec<u8>,
        watch: &mut Stopwatch,
    ) -> Result<()> {
        let start = output.len();
        let random = SystemRandom::new();

        match &self.secret {
            SecretKey::Ecdsa(key) => {
                let signature = watch.time(|| key.sign(&random, message))?;
                output.extend(signature.as_ref());
            }
            SecretKey::Ed25519(key) => {
                let signature = watch.time(|| key.try_sign(message))?;
                output.extend(signature.as_ref());
            }
            SecretKey::Rsa(key) => {
                output.resize(start + key.public_modulus_len(), 0);
                let signature = &mut output[start..];
                watch.time(|| key.sign(&sig::RSA_PKCS1_SHA256, &random, message, signature))?;
            }
            SecretKey::MlDsa(key) => {
                output.resize(start + key.algorithm().signature_len(), 0);
                watch.time(|| key.sign(message, &mut output[start..]))?;
            }
        }
        Ok(())
    }

    fn check(&mut self, message: &[u8], output: &[u8], watch: &mut Stopwatch) -> Result<bool> {
        let verified = watch.time(|| self.public.verify_sig(message, output));
        Ok(verified.is_ok())
    }

    fn public_key(&mut self) -> Result<Vec<u8>> {
        Ok(self.public.as_ref().to_vec())
    }

    fn verifier(&mut self, public_key: &[u8]) -> Result<Verifier> {
        let public = ParsedPublicKey::new(self.public.algorithm(), public_key)
            .or(Err(Fault::bad_public_key()))?;
        Ok(Box::new(move |message, signature, watch| {
            Ok(watch.time(|| public.verify_sig(message, signature)).is_ok())
        }))
    }
}
