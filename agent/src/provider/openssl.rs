//! The node's own OpenSSL 3 or 4, with the providers that its configuration activates.

mod ffi;
mod keys;

use pqmesh_measurement::{Algorithm, Family};

use self::ffi::{Generator, Library, Names};
use self::keys::{KemKeys, SignatureKeys};
use super::offered::{Offer, Offers};
use super::standard::{Kind, STANDARDS, Standard};
use super::{Config, Fault, Provider, Result, Scheme};

/// The first release with ML-DSA, SLH-DSA and ML-KEM.
const FIRST_POST_QUANTUM_RELEASE: (u32, u32) = (3, 5);

struct Openssl {
    library: &'static Library,
    offers: Offers<Names>,
}

pub(super) fn open(config: &Config) -> Result<Box<dyn Provider>> {
    let library = Library::load(config.openssl.as_deref())?;
    let offered: Vec<_> = STANDARDS
        .iter()
        .filter_map(|standard| find(library, standard))
        .collect();

    if offered.is_empty() {
        return Err(Fault::new(
            format!("{} has no active provider that signs", library.version()),
            "check `openssl list -providers`, and the file that OPENSSL_CONF names",
        ));
    }
    Ok(Box::new(Openssl {
        library,
        offers: Offers(offered),
    }))
}

fn find(library: &'static Library, standard: &'static Standard) -> Option<Offer<Names>> {
    spellings(standard).into_iter().find_map(|names| {
        let server = library.server_of(&names, standard.family())?;
        Some(Offer {
            standard,
            names,
            server,
        })
    })
}

/// What OpenSSL may call an algorithm. oqs-provider leaves out the hyphens.
fn spellings(standard: &Standard) -> Vec<Names> {
    match standard.kind {
        Kind::Ecdsa { .. } => vec![Names::new("EC", "ECDSA")],
        Kind::Rsa { .. } => vec![Names::new("RSA", "RSA")],
        _ => [standard.name.to_owned(), standard.name.replace('-', "")]
            .iter()
            .map(|name| Names::new(name, name))
            .collect(),
    }
}

/// The compiler's options that shape the code, each once. Paths are left out, so that one build
/// installed in two places is still one build.
fn code_flags(compiler_line: &str) -> String {
    let mut flags = Vec::new();
    for word in compiler_line.split_whitespace() {
        let shapes_code = ["-O", "-m", "-f", "-D"]
            .iter()
            .any(|prefix| word.starts_with(prefix));
        if shapes_code && !word.contains('/') && !flags.contains(&word) {
            flags.push(word);
        }
    }
    flags.join(" ")
}

impl Openssl {
    fn describe(&self, servers: &str) -> String {
        let version = self.library.version();
        let flags = code_flags(&self.library.compiler_line());
        let mut build = format!("{version}, provider {servers}, {flags}");

        // OPENSSL_ia32cap and OPENSSL_armcap switch code off.
        if let Some((_, mask)) = self.library.cpu_info().split_once("env:") {
            build += &format!(", CPU mask {mask}");
        }
        build
    }
}

impl Provider for Openssl {
    fn build(&self) -> String {
        self.describe(&self.offers.servers())
    }

    fn build_of(&self, algorithm: &Algorithm) -> String {
        self.describe(&self.offers.server_of(algorithm))
    }

    fn algorithms(&self) -> Vec<Algorithm> {
        self.offers.algorithms()
    }

    fn explain_lack_of(&self, algorithm: &Algorithm) -> Option<Fault> {
        let came_later = Standard::of(algorithm).is_some()
            && algorithm.is_post_quantum()
            && self.library.release() < FIRST_POST_QUANTUM_RELEASE;

        came_later.then(|| {
            Fault::new(
                format!(
                    "{} is too old for ML-DSA, SLH-DSA and ML-KEM",
                    self.library.version()
                ),
                "give --openssl the libcrypto of OpenSSL 3.5 or later",
            )
        })
    }

    fn scheme(&self, algorithm: &Algorithm) -> Result<Scheme> {
        let Some(offered) = self.offers.get(algorithm) else {
            return Err(Fault::unsupported(format!("OpenSSL has no {algorithm}")));
        };
        let standard = offered.standard;
        let server = offered.server.clone();
        let mut generator = Generator::new(self.library, &offered.names, standard.kind)?;

        Ok(match standard.family() {
            Family::Signature => Scheme::new(Family::Signature, move |watch| {
                let key = watch.time(|| generator.generate())?;
                SignatureKeys::new(key, standard, &server)
            }),
            Family::Kem => Scheme::new(Family::Kem, move |watch| {
                let key = watch.time(|| generator.generate())?;
                KemKeys::new(&key, standard, &server)
            }),
        })
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_builds_flags_do_not_depend_on_where_it_is_installed() {
        let line = "compiler: /opt/a/cc -O2 -isystem /opt/a/include -march=nocona -O2 -Wall \
                    -fdebug-prefix-map=/opt/a=/src -DNDEBUG";
        assert_eq!(super::code_flags(line), "-O2 -march=nocona -DNDEBUG");
    }
}
