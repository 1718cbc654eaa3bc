//! liboqs: the one that is linked in, or a shared library that the node's owner names.

mod ffi;

use pqmesh_measurement::{Algorithm, Family, Sizes};
use sha2::{Digest, Sha256};

use self::ffi::{Lengths, Library, Method};
use super::code_path::CodePath;
use super::{
    Config, Fault, KeyPair, Provider, Result, Scheme, Verifier, kem_sizes, signature_sizes,
};
use crate::stopwatch::Stopwatch;

struct Liboqs {
    library: Library,
    source: Source,
    /// The best code that this CPU can run.
    cpu: CodePath,
}

enum Source {
    Bundled,
    /// With a digest of its file.
    Shared(String),
}

/// The liboqs that is linked in.
pub(super) fn built_in(_: &Config) -> Result<Box<dyn Provider>> {
    Ok(Box::new(Liboqs::new(Library::linked(), Source::Bundled)))
}

/// A shared library does not tell its build flags, so a digest of the file keeps two builds apart.
pub(super) fn shared(config: &Config) -> Result<Box<dyn Provider>> {
    let remedy = "start pqmesh on this node with --liboqs and the path of liboqs.so";
    let path = config
        .liboqs
        .as_ref()
        .ok_or_else(|| Fault::new("this node names no shared liboqs", remedy))?;
    let library = Library::load(path)?;

    let file = std::fs::read(path)
        .map_err(|error| Fault::new(format!("cannot read {}: {error}", path.display()), remedy))?;
    let digest = hex::encode(&Sha256::digest(file)[..6]);

    Ok(Box::new(Liboqs::new(library, Source::Shared(digest))))
}

impl Liboqs {
    fn new(library: Library, source: Source) -> Self {
        Self {
            library,
            source,
            cpu: CodePath::of_cpu(ffi::cpu_has_vector_extensions()),
        }
    }

    /// `code` is left out for a shared library, which does not tell what it runs.
    fn describe(&self, code: &str) -> String {
        let version = self.library.version();
        match &self.source {
            Source::Bundled => format!("{version} Release dist no-OpenSSL {code}"),
            Source::Shared(digest) => format!("{version} sha256:{digest}"),
        }
    }

    fn method(&self, algorithm: &Algorithm) -> Result<Method> {
        self.library
            .enabled()
            .into_iter()
            .find(|(name, _)| Algorithm::named(&name.to_string_lossy()) == *algorithm)
            .and_then(|(name, family)| Method::new(self.library, &name, family))
            .ok_or_else(|| Fault::internal(format!("liboqs cannot set up {algorithm}")))
    }
}

impl Provider for Liboqs {
    fn build(&self) -> String {
        match self.cpu {
            CodePath::Neon => self.describe("NEON for Falcon and ML-KEM, portable for the rest"),
            code => self.describe(code.name()),
        }
    }

    fn build_of(&self, algorithm: &Algorithm) -> String {
        self.describe(self.cpu.in_bundled_liboqs(algorithm).name())
    }

    fn algorithms(&self) -> Vec<Algorithm> {
        self.library
            .enabled()
            .iter()
            .map(|(name, _)| Algorithm::named(&name.to_string_lossy()))
            .collect()
    }

    fn scheme(&self, algorithm: &Algorithm) -> Result<Scheme> {
        let method = self.method(algorithm)?;

        let vector_code = match self.source {
            Source::Bundled => Some(self.cpu.in_bundled_liboqs(algorithm).is_vector()),
            // All that is certain is that a CPU without the extensions runs none.
            Source::Shared(_) => (!self.cpu.is_vector()).then_some(false),
        };

        Ok(Scheme {
            vector_code,
            ..Scheme::new(method.family(), move |watch| Keys::generate(method, watch))
        })
    }
}

/// A key pair of either family.
struct Keys {
    method: Method,
    public: Vec<u8>,
    secret: Vec<u8>,
    /// Where decapsulation puts the shared secret.
    shared: Vec<u8>,
}

impl Keys {
    fn generate(method: Method, watch: &mut Stopwatch) -> Result<Self> {
        let lengths = method.lengths();
        // Filled with ones, so that their pages are mapped before the clock starts.
        let mut public = vec![1; lengths.public_key_bytes];
        let mut secret = vec![1; lengths.secret_key_bytes];
        let shared = vec![1; lengths.shared_secret_bytes];

        if !watch.time(|| method.keypair(&mut public, &mut secret)) {
            return Err(Fault::internal("liboqs made no key pair"));
        }
        Ok(Self {
            method,
            public,
            secret,
            shared,
        })
    }
}

impl KeyPair for Keys {
    fn sizes(&self) -> Sizes {
        let Lengths {
            public_key_bytes,
            secret_key_bytes,
            output_bytes,
            ..
        } = self.method.lengths();
        match self.method.family() {
            Family::Signature => signature_sizes(public_key_bytes, secret_key_bytes, output_bytes),
            Family::Kem => kem_sizes(public_key_bytes, secret_key_bytes, output_bytes),
        }
    }

    fn produce(
        &mut self,
        message: &[u8],
        output: &mut Vec<u8>,
        watch: &mut Stopwatch,
    ) -> Result<()> {
        let start = output.len();
        let lengths = self.method.lengths();
        let max_length = lengths.output_bytes + lengths.shared_secret_bytes;
        output.resize(start + max_length, 0);
        let buffer = &mut output[start..];

        let length = match self.method.family() {
            Family::Signature => watch.time(|| self.method.sign(buffer, message, &self.secret)),
            Family::Kem => {
                let (ciphertext, shared) = buffer.split_at_mut(lengths.output_bytes);
                let worked = watch.time(|| self.method.encaps(ciphertext, shared, &self.public));
                worked.then_some(max_length)
            }
        };

        let length =
            length.ok_or_else(|| Fault::internal("liboqs failed to sign or encapsulate"))?;
        output.truncate(start + length);
        Ok(())
    }

    fn check(&mut self, message: &[u8], output: &[u8], watch: &mut Stopwatch) -> Result<bool> {
        if self.method.family() == Family::Signature {
            return Ok(watch.time(|| self.method.verify(message, output, &self.public)));
        }

        let ciphertext_bytes = output.len().saturating_sub(self.shared.len());
        let (ciphertext, expected) = output.split_at(ciphertext_bytes);
        // The secret of an earlier call must not pass for this one's.
        self.shared.fill(1);

        let worked = watch.time(|| {
            self.method
                .decaps(&mut self.shared, ciphertext, &self.secret)
        });
        Ok(worked && self.shared == expected)
    }

    fn public_key(&mut self) -> Result<Vec<u8>> {
        Ok(self.public.clone())
    }

    fn verifier(&mut self, public_key: &[u8]) -> Result<Verifier> {
        let method = self.method;
        let public = public_key.to_vec();
        Ok(Box::new(move |message, signature, watch| {
            Ok(watch.time(|| method.verify(message, signature, &public)))
        }))
    }
}
