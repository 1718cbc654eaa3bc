//! A hybrid does each operation of all its parts, one after the other, and is right only if all of
//! them are.

use pqmesh_measurement::{Sizes, build};

use super::{Fault, KeyPair, Result, Scheme, Verifier};
use crate::stopwatch::Stopwatch;

/// Each part's output is preceded by its length.
const LENGTH_BYTES: usize = size_of::<usize>();

/// The scheme that joins `parts`, which must be of one family.
pub(super) fn of(mut parts: Vec<Scheme>) -> Result<Scheme> {
    let family = parts[0].family;
    if parts.iter().any(|part| part.family != family) {
        return Err(Fault::unsupported(
            "a hybrid cannot join a signature with a key exchange".into(),
        ));
    }

    // It counts as in use only if no part is known to run without it.
    let vector_code = parts.iter().filter_map(|part| part.vector_code).min();
    let times_keygen = parts.iter().all(|part| part.times_keygen);
    let remote = parts.iter().any(|part| part.remote);

    let scheme = Scheme::new(family, move |watch| Hybrid::generate(&mut parts, watch));
    Ok(Scheme {
        vector_code,
        times_keygen,
        remote,
        ..scheme
    })
}

/// A key pair for each part.
struct Hybrid(Vec<Box<dyn KeyPair>>);

impl Hybrid {
    fn generate(parts: &mut [Scheme], watch: &mut Stopwatch) -> Result<Self> {
        let keys = parts.iter_mut().map(|part| (part.keygen)(watch));
        Ok(Self(keys.collect::<Result<_>>()?))
    }

    /// The sum of one size over the parts; unknown if that of any part is.
    fn total(&self, size: fn(Sizes) -> Option<u32>) -> Option<u32> {
        self.0.iter().map(|key| size(key.sizes())).sum()
    }
}

impl KeyPair for Hybrid {
    fn sizes(&self) -> Sizes {
        build!(Sizes {
            public_key_bytes: self.total(|sizes| sizes.public_key_bytes),
            secret_key_bytes: self.total(|sizes| sizes.secret_key_bytes),
            signature_bytes: self.total(|sizes| sizes.signature_bytes),
            ciphertext_bytes: self.total(|sizes| sizes.ciphertext_bytes),
            ..Sizes::default()
        })
    }

    fn produce(
        &mut self,
        message: &[u8],
        output: &mut Vec<u8>,
        watch: &mut Stopwatch,
    ) -> Result<()> {
        for key in &mut self.0 {
            output.extend([0; LENGTH_BYTES]);
            let start = output.len();
            key.produce(message, output, watch)?;

            let length = output.len() - start;
            output[start - LENGTH_BYTES..start].copy_from_slice(&length.to_le_bytes());
        }
        Ok(())
    }

    fn check(&mut self, message: &[u8], output: &[u8], watch: &mut Stopwatch) -> Result<bool> {
        all_parts_hold(&mut self.0, output, |key, part| {
            key.check(message, part, watch)
        })
    }

    fn public_key(&mut self) -> Result<Vec<u8>> {
        let mut joined = Vec::new();
        for key in &mut self.0 {
            let part = key.public_key()?;
            joined.extend(part.len().to_le_bytes());
            joined.extend(part);
        }
        Ok(joined)
    }

    fn verifier(&mut self, mut public_key: &[u8]) -> Result<Verifier> {
        let mut verifiers = Vec::new();
        for key in &mut self.0 {
            let (part, rest) = split_first_part(public_key).ok_or_else(Fault::bad_public_key)?;
            verifiers.push(key.verifier(part)?);
            public_key = rest;
        }

        Ok(Box::new(move |message, signature, watch| {
            all_parts_hold(&mut verifiers, signature, |verify, part| {
                verify(message, part, watch)
            })
        }))
    }
}

/// Whether `check` accepts each key's part of the output.
fn all_parts_hold<K>(
    keys: &mut [K],
    mut output: &[u8],
    mut check: impl FnMut(&mut K, &[u8]) -> Result<bool>,
) -> Result<bool> {
    for key in keys {
        let Some((part, rest)) = split_first_part(output) else {
            return Ok(false);
        };
        if !check(key, part)? {
            return Ok(false);
        }
        output = rest;
    }
    Ok(true)
}

/// The first part's output without its length, and all that follows it.
fn split_first_part(output: &[u8]) -> Option<(&[u8], &[u8])> {
    let (length, rest) = output.split_first_chunk()?;
    rest.split_at_checked(usize::from_le_bytes(*length))
}
