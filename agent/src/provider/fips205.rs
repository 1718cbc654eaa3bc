//! SLH-DSA (FIPS 205) from the pure-Rust `fips205` crate: hedged signing with an empty context.

use fips205::traits::{KeyGen, SerDes, Signer, Verifier as PublicKey};
use pqmesh_measurement::{Algorithm, Family, Sizes};

use super::{Config, Fault, KeyPair, Provider, Result, Scheme, Verifier, signature_sizes};
use crate::stopwatch::Stopwatch;

/// A parameter set's name, and how to set it up.
type ParameterSet = (&'static str, fn() -> Scheme);

/// A [`ParameterSet`] for each of these modules of the `fips205` crate.
macro_rules! parameter_sets {
    ($($module:ident)*) => {
        [$((stringify!($module), scheme::<fips205::$module::KG, _, _> as fn() -> Scheme)),*]
    };
}

const SETS: [ParameterSet; 12] = parameter_sets!(
    slh_dsa_sha2_128s slh_dsa_sha2_128f slh_dsa_sha2_192s slh_dsa_sha2_192f
    slh_dsa_sha2_256s slh_dsa_sha2_256f slh_dsa_shake_128s slh_dsa_shake_128f
    slh_dsa_shake_192s slh_dsa_shake_192f slh_dsa_shake_256s slh_dsa_shake_256f
);

const CONTEXT: &[u8] = b"";
const HEDGED: bool = true;

struct Fips205;

pub(super) fn open(_: &Config) -> Result<Box<dyn Provider>> {
    Ok(Box::new(Fips205))
}

impl Provider for Fips205 {
    /// The crate does not tell its version; the manifest holds it to this one.
    fn build(&self) -> String {
        "0.5.0".into()
    }

    fn algorithms(&self) -> Vec<Algorithm> {
        SETS.iter()
            .map(|(name, _)| Algorithm::named(name))
            .collect()
    }

    fn scheme(&self, algorithm: &Algorithm) -> Result<Scheme> {
        match SETS
            .iter()
            .find(|(name, _)| Algorithm::named(name) == *algorithm)
        {
            Some((_, scheme)) => Ok(scheme()),
            None => Err(Fault::unsupported(format!("fips205 has no {algorithm}"))),
        }
    }
}

fn scheme<G, const KEY_BYTES: usize, const SIGNATURE_BYTES: usize>() -> Scheme
where
    G: KeyGen,
    G::PublicKey: PublicKey<Signature = [u8; SIGNATURE_BYTES]> + Send + 'static,
    G::PublicKey: SerDes<ByteArray = [u8; KEY_BYTES]> + Clone,
    G::PrivateKey: Signer<Signature = [u8; SIGNATURE_BYTES]> + SerDes + Send + 'static,
{
    Scheme::new(Family::Signature, |watch| {
        let (public, secret) = watch.time(G::try_keygen).map_err(Fault::internal)?;
        Ok(Keys { public, secret })
    })
}

struct Keys<P, S> {
    public: P,
    secret: S,
}

impl<P, S, const KEY_BYTES: usize, const SIGNATURE_BYTES: usize> KeyPair for Keys<P, S>
where
    P: PublicKey<Signature = [u8; SIGNATURE_BYTES]> + Send + 'static,
    P: SerDes<ByteArray = [u8; KEY_BYTES]> + Clone,
    S: Signer<Signature = [u8; SIGNATURE_BYTES]> + SerDes + Send,
{
    fn sizes(&self) -> Sizes {
        signature_sizes(KEY_BYTES, size_of::<S::ByteArray>(), SIGNATURE_BYTES)
    }

    fn produce(
        &mut self,
        message: &[u8],
        output: &mut Vec<u8>,
        watch: &mut Stopwatch,
    ) -> Result<()> {
        let signature = watch.time(|| self.secret.try_sign(message, CONTEXT, HEDGED));
        output.extend(&signature.map_err(Fault::internal)?);
        Ok(())
    }

    fn check(&mut self, message: &[u8], output: &[u8], watch: &mut Stopwatch) -> Result<bool> {
        Ok(verify(&self.public, message, output, watch))
    }

    fn public_key(&mut self) -> Result<Vec<u8>> {
        Ok(self.public.clone().into_bytes().to_vec())
    }

    fn verifier(&mut self, public_key: &[u8]) -> Result<Verifier> {
        let bytes = public_key.try_into().or(Err(Fault::bad_public_key()))?;
        let public = P::try_from_bytes(bytes).or(Err(Fault::bad_public_key()))?;
        Ok(Box::new(move |message, signature, watch| {
            Ok(verify(&public, message, signature, watch))
        }))
    }
}

fn verify<const SIGNATURE_BYTES: usize>(
    public: &impl PublicKey<Signature = [u8; SIGNATURE_BYTES]>,
    message: &[u8],
    signature: &[u8],
    watch: &mut Stopwatch,
) -> bool {
    let whole = signature.try_into();
    whole.is_ok_and(|signature| watch.time(|| public.verify(message, signature, CONTEXT)))
}
