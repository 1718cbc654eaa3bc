//! The providers that a node's owner adds to the built-in ones.

use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use crate::provider::{self, Config, Fault, FaultKind};

/// The variable that may hold the PIN of a PKCS#11 token.
pub const PIN_VARIABLE: &str = "PQMESH_PKCS11_PIN";

/// The libraries and the token that a node's owner has named. No plan can set these.
///
/// Clones share the memory of a refused PIN, so that it is tried only once.
#[derive(Clone, Default)]
pub struct Settings {
    pub(super) config: Config,
    /// How the token refused the PIN, once it has.
    refused_login: Arc<OnceLock<Fault>>,
}

impl Settings {
    /// Adds the provider `liboqs-shared`.
    pub fn with_liboqs(mut self, library: PathBuf) -> Self {
        self.config.liboqs = Some(library);
        self
    }

    /// Adds the provider `pkcs11`. The token's label is needed only where the module has several.
    pub fn with_pkcs11(
        mut self,
        module: PathBuf,
        token: Option<String>,
        pin: Option<String>,
    ) -> Self {
        self.config.pkcs11 = Some(module);
        self.config.token = token;
        self.config.pin = pin;
        self
    }

    /// Makes `pkcs11` sign with the token's keys of these labels, and make none.
    pub fn with_pkcs11_keys(mut self, labels: Vec<String>) -> Self {
        self.config.keys = labels;
        self
    }

    /// Makes `openssl` load this libcrypto, in place of the system's.
    pub fn with_openssl(mut self, library: PathBuf) -> Self {
        self.config.openssl = Some(library);
        self
    }

    /// Makes `jdk` start this `java`, in place of the one on the PATH.
    pub fn with_java(mut self, program: PathBuf) -> Self {
        self.config.java.program = Some(program);
        self
    }

    /// Gives the JVM these flags.
    pub fn with_java_options(mut self, options: Vec<String>) -> Self {
        self.config.java.options = options;
        self
    }

    /// Makes `jdk` use the JCA provider of that name or class, or else those that the class path
    /// declares. With neither it uses the JDK's own.
    pub fn with_java_provider(mut self, class_path: Option<String>, name: Option<String>) -> Self {
        self.config.java.class_path = class_path;
        self.config.java.provider = name;
        self
    }

    /// Fails if `provider` needs the token, and that has refused the PIN. A token locks its PIN
    /// after a few wrong tries.
    pub(super) fn check_login(&self, provider: Option<&str>) -> Result<(), Fault> {
        let mut names = provider.unwrap_or_default().split('+');
        match self.refused_login.get() {
            Some(refusal) if names.any(|it| it.eq_ignore_ascii_case("pkcs11")) => {
                Err(refusal.clone())
            }
            _ => Ok(()),
        }
    }

    /// Remembers the fault, if it is a refusal of the PIN.
    pub(super) fn note_login(&self, fault: &Fault) {
        if fault.kind == FaultKind::LoginRefused {
            self.refused_login.get_or_init(|| fault.clone());
        }
    }

    /// Whether the node's owner left `provider` to whatever the system has, which may be nothing.
    pub fn leaves_to_system(&self, provider: &str) -> bool {
        match provider {
            "openssl" => self.config.openssl.is_none(),
            "jdk" => self.config.java == Default::default(),
            _ => false,
        }
    }

    /// The providers that this node has, or may find on its system.
    pub fn providers(&self) -> Vec<&'static str> {
        let mut providers = provider::BUILT_IN.to_vec();
        providers.extend(provider::INSTALLED);
        if self.config.liboqs.is_some() {
            providers.push("liboqs-shared");
        }
        if self.config.pkcs11.is_some() {
            providers.push("pkcs11");
        }
        providers
    }
}
