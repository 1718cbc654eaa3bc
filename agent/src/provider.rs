//! The libraries and devices that are measured, behind one interface. All of this runs in the
//! worker process.

mod aws_lc;
mod code_path;
mod config;
mod fault;
mod fips205;
mod hybrid;
mod jdk;
mod liboqs;
mod offered;
mod openssl;
mod pkcs11;
mod selection;
mod standard;

use std::sync::{Mutex, MutexGuard, PoisonError};

use pqmesh_measurement::{Algorithm, Family, Sizes, build, suggestion};

pub(crate) use self::config::Config;
pub(crate) use self::fault::{Fault, FaultKind, Result};
pub(crate) use self::selection::Selection;
pub use self::selection::library_sizes;
use crate::stopwatch::Stopwatch;

type Open = fn(&Config) -> Result<Box<dyn Provider>>;

/// Every provider, by name.
const REGISTRY: [(&str, Open); 7] = [
    ("liboqs", liboqs::built_in),
    ("aws-lc-rs", aws_lc::open),
    ("fips205", fips205::open),
    ("openssl", openssl::open),
    ("jdk", jdk::open),
    ("liboqs-shared", liboqs::shared),
    ("pkcs11", pkcs11::open),
];

/// The providers that every node has. An algorithm's usual provider is the first that has it.
pub(crate) const BUILT_IN: [&str; 3] = ["liboqs", "aws-lc-rs", "fips205"];

/// The providers that use what the system has, unless the node's owner names another.
pub(crate) const INSTALLED: [&str; 2] = ["openssl", "jdk"];

/// A library or a device.
pub(crate) trait Provider {
    /// Its version and build flags.
    fn build(&self) -> String;

    /// The build under which one algorithm's results are kept, where its code differs.
    fn build_of(&self, _algorithm: &Algorithm) -> String {
        self.build()
    }

    /// Every algorithm that it has.
    fn algorithms(&self) -> Vec<Algorithm>;

    /// Why it lacks an algorithm, where the node's owner can do something about that.
    fn explain_lack_of(&self, _algorithm: &Algorithm) -> Option<Fault> {
        None
    }

    /// One thread's access to one of its algorithms.
    fn scheme(&self, algorithm: &Algorithm) -> Result<Scheme>;
}

/// Makes a key pair, and times that.
pub(crate) type Keygen = Box<dyn FnMut(&mut Stopwatch) -> Result<Box<dyn KeyPair>> + Send>;

/// One algorithm of one provider.
pub(crate) struct Scheme {
    pub(crate) family: Family,
    /// Whether the vector code for it is in use, where that is known.
    pub(crate) vector_code: Option<bool>,
    /// False if `keygen` only hands out keys that a token already has.
    pub(crate) times_keygen: bool,
    /// Whether another process does the work, on the calling thread's core.
    pub(crate) remote: bool,
    pub(crate) keygen: Keygen,
}

impl Scheme {
    pub(crate) fn new<K: KeyPair + 'static>(
        family: Family,
        mut keygen: impl FnMut(&mut Stopwatch) -> Result<K> + Send + 'static,
    ) -> Self {
        Self {
            family,
            vector_code: None,
            times_keygen: true,
            remote: false,
            keygen: Box::new(move |watch| Ok(Box::new(keygen(watch)?))),
        }
    }
}

/// A key pair's operations. Each puts the library's call on the stopwatch, and nothing else.
pub(crate) trait KeyPair: Send {
    fn sizes(&self) -> Sizes;

    /// Signs `message` or encapsulates, and appends the signature, or the ciphertext and the
    /// secret, to `output`.
    fn produce(
        &mut self,
        message: &[u8],
        output: &mut Vec<u8>,
        watch: &mut Stopwatch,
    ) -> Result<()>;

    /// Verifies or decapsulates what [`Self::produce`] gave, and says whether it was right.
    fn check(&mut self, message: &[u8], output: &[u8], watch: &mut Stopwatch) -> Result<bool>;

    /// The bare public key of a signature scheme.
    fn public_key(&mut self) -> Result<Vec<u8>> {
        Err(Fault::signs_nothing())
    }

    /// What verifies the signatures of another key pair of this algorithm, from its
    /// [`Self::public_key`].
    fn verifier(&mut self, _public_key: &[u8]) -> Result<Verifier> {
        Err(Fault::signs_nothing())
    }
}

/// Takes a message and a signature, and does as [`KeyPair::check`] does.
pub(crate) type Verifier = Box<dyn FnMut(&[u8], &[u8], &mut Stopwatch) -> Result<bool>>;

/// Loads the provider of that name.
pub(crate) fn open(name: &str, config: &Config) -> Result<Box<dyn Provider>> {
    match REGISTRY.iter().find(|(known, _)| *known == name) {
        Some((_, open)) => open(config),
        None => Err(Fault::new(
            format!("unknown provider {name:?}"),
            suggestion(name, REGISTRY.map(|(known, _)| known)),
        )),
    }
}

/// A panic ends the worker or the rehearsal, so nothing uses what a poisoned lock guards.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Sizes in bytes. That of a secret key is unknown if the key never leaves its device.
fn signature_sizes(public: usize, secret: impl Into<Option<usize>>, signature: usize) -> Sizes {
    build!(Sizes {
        public_key_bytes: Some(public as u32),
        secret_key_bytes: secret.into().map(|bytes| bytes as u32),
        signature_bytes: Some(signature as u32),
        ..Sizes::default()
    })
}

fn kem_sizes(public: usize, secret: usize, ciphertext: usize) -> Sizes {
    build!(Sizes {
        public_key_bytes: Some(public as u32),
        secret_key_bytes: Some(secret as u32),
        ciphertext_bytes: Some(ciphertext as u32),
        ..Sizes::default()
    })
}

#[cfg(test)]
mod tests;
