//! The node's own JVM, through the JCA. It is a child of the worker, and times each call itself.

mod connection;
mod jvm;
mod keys;
mod warm_up;

use std::collections::BTreeSet;
use std::sync::{Mutex, OnceLock};

use pqmesh_measurement::Algorithm;

use self::connection::{Connection, Request};
use self::jvm::Jvm;
use self::keys::Generator;
use super::offered::{Offer, Offers};
use super::standard::{Kind, STANDARDS, Standard};
use super::{Config, Fault, Provider, Result, Scheme, lock};

/// The first release with ML-DSA and ML-KEM.
const FIRST_POST_QUANTUM_RELEASE: u32 = 24;
/// The store refuses a long build, and a hybrid joins several.
const MAX_FLAGS_CHARS: usize = 800;

/// A worker has one configuration, and so one JVM for all its algorithms.
static JDK: OnceLock<Result<Jdk>> = OnceLock::new();

struct Jdk {
    jvm: Jvm,
    description: Description,
    offers: Offers<String>,
    /// Whether the JDK's own providers serve, and not one that the node's owner chose.
    uses_own_providers: bool,
    /// The algorithms that have been warmed up.
    warm: Mutex<BTreeSet<&'static str>>,
}

/// What the JVM says of itself.
struct Description {
    /// Such as 25.
    release: u32,
    /// Its name, version and vendor.
    product: String,
    /// Its garbage collector and flags.
    settings: String,
}

pub(super) fn open(config: &Config) -> Result<Box<dyn Provider>> {
    Ok(Box::new(shared(config)?))
}

fn shared(config: &Config) -> Result<&'static Jdk> {
    let started = JDK.get_or_init(|| Jdk::start(config));
    started.as_ref().map_err(Fault::clone)
}

/// An algorithm as `Names` in Timer.java reads it.
fn jca_names(standard: &Standard) -> String {
    let name = standard.name;
    let hash = standard.hash().unwrap_or_default();
    match standard.kind {
        Kind::Ecdsa { bits } => format!("EC {bits} Signature {hash}withECDSA"),
        Kind::Rsa { bits } => format!("RSA {bits} Signature {hash}withRSA"),
        Kind::Ed25519 => format!("{name} 0 Signature {name}"),
        Kind::MlDsa { .. } => format!("{name} 0 Signature ML-DSA"),
        Kind::SlhDsa => format!("{name} 0 Signature SLH-DSA"),
        Kind::MlKem { .. } => format!("{name} 0 KEM ML-KEM"),
    }
}

/// A flag as it is recorded. The value of a property or an agent may be a password, and is left
/// out. So are the flags that the JVM adds to run a source file.
fn recorded_flag(flag: &str) -> Option<&str> {
    if flag.starts_with("-X") {
        return Some(flag);
    }
    if flag == "--add-modules=ALL-DEFAULT" || flag.starts_with("-Djdk.internal.javac") {
        return None;
    }
    flag.split('=').next().filter(|name| name.starts_with('-'))
}

impl Description {
    fn parse(text: &str) -> Option<Self> {
        let mut lines = text.lines();
        let release = lines.next()?.parse().ok()?;
        let product = lines.next()?.to_owned();

        let mut settings = vec![lines.next()?];
        settings.extend(lines.filter_map(recorded_flag));
        Some(Self {
            release,
            product,
            settings: settings.join(" ").chars().take(MAX_FLAGS_CHARS).collect(),
        })
    }
}

impl Jdk {
    fn start(config: &Config) -> Result<Self> {
        let (jvm, socket) = Jvm::start(&config.java)?;
        let mut connection = Connection::new(socket);

        let description = Description::parse(&connection.ask(Request::Describe, "")?)
            .ok_or_else(|| Fault::internal("the JVM did not describe itself"))?;

        let mut offered = Vec::new();
        for standard in &STANDARDS {
            let names = jca_names(standard);
            let server = connection.ask(Request::Find, &names)?;
            if !server.is_empty() {
                offered.push(Offer {
                    standard,
                    names,
                    server,
                });
            }
        }
        if offered.is_empty() {
            return Err(Fault::new(
                "the JCA provider has none of the algorithms that pqmesh knows",
                "name another with --java-provider",
            ));
        }

        Ok(Self {
            jvm,
            description,
            offers: Offers(offered),
            uses_own_providers: config.java.provider.is_none() && config.java.class_path.is_none(),
            warm: Mutex::default(),
        })
    }

    fn describe(&self, servers: &str) -> String {
        let Description {
            product, settings, ..
        } = &self.description;
        format!("{product}, provider {servers}, {settings}")
    }

    /// A new thread of the JVM, set up for `algorithm`.
    fn generator(&self, algorithm: &Algorithm) -> Result<Generator> {
        let Some(offered) = self.offers.get(algorithm) else {
            return Err(Fault::unsupported(format!("the JVM has no {algorithm}")));
        };

        let mut connection = Connection::new(self.jvm.connect()?);
        connection.ask(Request::Select, &offered.names)?;
        Ok(Generator::new(connection, offered.standard))
    }
}

impl Provider for &'static Jdk {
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
        let release = self.description.release;
        let is_lattice = matches!(
            Standard::of(algorithm)?.kind,
            Kind::MlDsa { .. } | Kind::MlKem { .. }
        );
        let came_later =
            is_lattice && self.uses_own_providers && release < FIRST_POST_QUANTUM_RELEASE;

        came_later.then(|| {
            Fault::new(
                format!("Java {release} is too old for ML-DSA and ML-KEM"),
                "give --java a JDK from 24, or --java-class-path a provider that has them",
            )
        })
    }

    fn scheme(&self, algorithm: &Algorithm) -> Result<Scheme> {
        let generator = self.generator(algorithm)?;
        let standard = generator.standard();

        let mut warm = lock(&self.warm);
        if !warm.contains(standard.name) {
            warm_up::until_compiled(&generator)?;
            warm.insert(standard.name);
        }

        Ok(Scheme {
            remote: true,
            ..Scheme::new(standard.family(), move |watch| generator.generate(watch))
        })
    }
}

/// A key pair without the warm-up, for tests that time nothing.
#[cfg(test)]
pub(super) fn cold_key(config: &Config, algorithm: &Algorithm) -> Box<dyn super::KeyPair> {
    let generator = shared(config).unwrap().generator(algorithm).unwrap();
    Box::new(generator.generate(&mut Default::default()).unwrap())
}
