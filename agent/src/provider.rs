//! The libraries and devices that are measured, behind one interface. All of this runs in the worker process.

mod aws_lc;
mod fips205;
mod hybrid;
mod liboqs;
mod pkcs11;

use pqmesh_profile::{Algorithm, Family, Sizes, suggestion};
use serde::{Deserialize, Serialize};

use crate::measure::{Paths, Stopwatch};

type Open = fn(&Paths) -> Result<Box<dyn Provider>>;

/// Every provider. An algorithm's usual provider is the first of [`USUAL`] that has it.
const REGISTRY: [(&str, Open); 5] = [
    ("liboqs", liboqs::built_in),
    ("aws-lc-rs", aws_lc::open),
    ("fips205", fips205::open),
    ("liboqs-shared", liboqs::shared),
    ("pkcs11", pkcs11::open),
];
pub(crate) const USUAL: [&str; 3] = ["liboqs", "aws-lc-rs", "fips205"];

/// A library or a device.
pub(crate) trait Provider {
    /// Its version and build flags.
    fn build(&self) -> String;
    fn algorithms(&self) -> Vec<Algorithm>;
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
    pub(crate) keygen: Keygen,
}

impl Scheme {
    pub(crate) fn new<K: KeyPair + 'static>(
        family: Family,
        mut keygen: impl FnMut(&mut Stopwatch) -> Result<K> + Send + 'static,
    ) -> Self {
        Self { family, vector_code: None, keygen: Box::new(move |watch| Ok(Box::new(keygen(watch)?))) }
    }
}

/// A key pair's operations. Each puts the library's call on the stopwatch, and nothing else.
pub(crate) trait KeyPair: Send {
    fn sizes(&self) -> Sizes;
    /// Signs `message` or encapsulates, and appends the signature, or the ciphertext and the secret, to `output`.
    fn produce(&mut self, message: &[u8], output: &mut Vec<u8>, watch: &mut Stopwatch) -> Result<()>;
    /// Verifies or decapsulates what [`Self::produce`] gave, and says whether it was right.
    fn check(&mut self, message: &[u8], output: &[u8], watch: &mut Stopwatch) -> Result<bool>;
}

pub(crate) type Result<T> = std::result::Result<T, Fault>;

/// Why a provider gave no result.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Fault {
    pub(crate) kind: FaultKind,
    pub(crate) reason: String,
    pub(crate) remedy: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum FaultKind {
    Unsupported,
    LoginRefused,
    Failed,
}

impl Fault {
    pub(crate) fn new(reason: impl Into<String>, remedy: impl Into<String>) -> Self {
        Self { kind: FaultKind::Failed, reason: reason.into(), remedy: remedy.into() }
    }

    /// A fault inside the library or the device.
    pub(crate) fn inside(reason: impl Into<String>) -> Self {
        Self::new(reason, "check the library or device with its own tools, or try another version of it")
    }

    fn unsupported(reason: String) -> Self {
        Self { kind: FaultKind::Unsupported, ..Self::new(reason, "`pqmesh algorithms` lists what a node can measure") }
    }
}

pub(crate) fn open(name: &str, paths: &Paths) -> Result<Box<dyn Provider>> {
    let (_, open) = REGISTRY.iter().find(|(known, _)| *known == name).ok_or_else(|| {
        Fault::new(format!("unknown provider {name:?}"), suggestion(name, REGISTRY.map(|(name, _)| name)))
    })?;
    open(paths)
}

/// An algorithm with the provider of each of its parts.
pub(crate) struct Selection {
    providers: Vec<(String, Box<dyn Provider>)>,
    /// Each part as its provider names it, with that provider's index.
    parts: Vec<(Algorithm, usize)>,
}

impl Selection {
    /// Takes each part from the first of the providers `A+B` that has it; each of them must get a part.
    pub(crate) fn of(algorithm: &Algorithm, wanted: Option<&str>, paths: &Paths) -> Result<Self> {
        let wanted = wanted.map(str::to_lowercase);
        let names = wanted.as_ref().map_or(USUAL.to_vec(), |wanted| wanted.split('+').collect());
        let providers = names.iter().map(|&name| Ok((name.to_owned(), open(name, paths)?)));
        let providers = providers.collect::<Result<Vec<_>>>()?;
        let find = |part: &Algorithm| {
            let found = providers.iter().enumerate().find_map(|(index, (_, provider))| {
                let same = |offered: &Algorithm| offered.name().eq_ignore_ascii_case(part.name());
                Some((provider.algorithms().into_iter().find(same)?, index))
            });
            found.ok_or_else(|| Fault::unsupported(format!("{part} is not offered by {}", names.join(" or "))))
        };
        let parts = algorithm.parts().iter().map(find).collect::<Result<Vec<_>>>()?;
        let selection = Self { providers, parts };
        if wanted.is_some() && selection.in_use().count() < names.len() {
            return Err(Fault::unsupported(format!("{algorithm} is no hybrid of {}", names.join(" and "))));
        }
        Ok(selection)
    }

    fn in_use(&self) -> impl Iterator<Item = &(String, Box<dyn Provider>)> {
        let used = |index: &usize| self.parts.iter().any(|(_, provider)| provider == index);
        (0..self.providers.len()).filter(used).map(|index| &self.providers[index])
    }

    /// The algorithm under the name that its provider gives it.
    pub(crate) fn algorithm(&self) -> Algorithm {
        Algorithm::named(&self.parts.iter().map(|(part, _)| part.name()).collect::<Vec<_>>().join("+"))
    }

    pub(crate) fn provider(&self) -> String {
        self.in_use().map(|(name, _)| name.as_str()).collect::<Vec<_>>().join("+")
    }

    pub(crate) fn build(&self) -> String {
        let build = self.in_use().map(|(_, provider)| provider.build()).collect::<Vec<_>>().join(" + ");
        if cfg!(debug_assertions) { build + " (debug pqmesh)" } else { build }
    }

    pub(crate) fn scheme(&self) -> Result<Scheme> {
        let schemes = self.parts.iter().map(|(part, index)| self.providers[*index].1.scheme(part));
        let mut schemes = schemes.collect::<Result<Vec<_>>>()?;
        if schemes.len() == 1 { Ok(schemes.remove(0)) } else { hybrid::of(schemes) }
    }
}

/// The sizes of a fresh key pair from the algorithm's usual provider; `None` if no built-in library has it.
/// Nothing is measured, so this alone needs no worker.
pub fn library_sizes(algorithm: &Algorithm) -> Option<Sizes> {
    let mut scheme = Selection::of(algorithm, None, &Paths::default()).ok()?.scheme().ok()?;
    Some((scheme.keygen)(&mut Stopwatch::default()).ok()?.sizes())
}

fn signature_sizes(public: usize, secret: impl Into<Option<usize>>, signature: usize) -> Sizes {
    Sizes {
        public_key_bytes: Some(public as u32),
        secret_key_bytes: secret.into().map(|bytes| bytes as u32),
        signature_bytes: Some(signature as u32),
        ciphertext_bytes: None,
    }
}

fn kem_sizes(public: usize, secret: usize, ciphertext: usize) -> Sizes {
    Sizes { signature_bytes: None, ciphertext_bytes: Some(ciphertext as u32), ..signature_sizes(public, secret, 0) }
}

#[cfg(test)]
mod tests;
