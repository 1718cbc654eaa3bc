//! The options that name this node's own libraries and token.

use std::ffi::OsString;
use std::path::{self, Path, PathBuf};

use anyhow::{Context, bail};
use pqmesh_agent::measure::{PIN_VARIABLE, Settings};
use pqmesh_files::text;

use crate::exit::Exit;

const MAX_PIN_FILE_BYTES: u64 = 4096;

/// The providers that are loaded at run time, beside the built-in ones.
#[derive(Clone, Default, clap::Args)]
#[command(next_help_heading = "Providers")]
pub(crate) struct ProviderArgs {
    /// The libcrypto of OpenSSL 3 or 4 for the provider `openssl` [default: the system's]
    #[arg(
        long,
        value_name = "LIBCRYPTO",
        env = "PQMESH_OPENSSL",
        hide_env_values = true
    )]
    openssl: Option<PathBuf>,
    /// The `java` of a JDK from 17 for the provider `jdk` [default: the one on the PATH]
    #[arg(long, value_name = "JAVA", env = "PQMESH_JAVA", hide_env_values = true)]
    java: Option<PathBuf>,
    /// Flags for the JVM in one string, such as "-Xmx2g -XX:+UseZGC"
    #[arg(
        long,
        value_name = "FLAGS",
        env = "PQMESH_JAVA_OPTIONS",
        hide_env_values = true,
        allow_hyphen_values = true
    )]
    java_options: Option<String>,
    /// The jars of a JCA provider, such as Bouncy Castle, to measure in place of the JDK's own
    #[arg(
        long,
        value_name = "JAR:JAR",
        env = "PQMESH_JAVA_CLASS_PATH",
        hide_env_values = true
    )]
    java_class_path: Option<String>,
    /// The name or class of the JCA provider to measure [default: the first with each algorithm]
    #[arg(
        long,
        value_name = "NAME",
        env = "PQMESH_JAVA_PROVIDER",
        hide_env_values = true
    )]
    java_provider: Option<String>,
    /// A shared liboqs, 0.10 to 0.16, to offer as the provider `liboqs-shared`
    #[arg(
        long,
        value_name = "PATH",
        env = "PQMESH_LIBOQS",
        hide_env_values = true
    )]
    liboqs: Option<PathBuf>,
    /// An HSM's PKCS#11 module, to offer as the provider `pkcs11`
    #[arg(
        long,
        value_name = "MODULE",
        env = "PQMESH_PKCS11",
        hide_env_values = true
    )]
    pkcs11: Option<PathBuf>,
    /// The token's label, if the module has several
    #[arg(
        long,
        value_name = "LABEL",
        env = "PQMESH_PKCS11_TOKEN",
        hide_env_values = true,
        requires = "pkcs11"
    )]
    pkcs11_token: Option<String>,
    /// A file that holds the token's user PIN; without it the PIN is taken from PQMESH_PKCS11_PIN
    #[arg(
        long,
        value_name = "FILE",
        env = "PQMESH_PKCS11_PIN_FILE",
        hide_env_values = true,
        requires = "pkcs11"
    )]
    pkcs11_pin_file: Option<PathBuf>,
    /// Labels of test keys on the token to sign with, where it forbids making session keys
    #[arg(
        long,
        value_name = "LABEL,LABEL",
        env = "PQMESH_PKCS11_KEY",
        hide_env_values = true,
        value_delimiter = ',',
        requires = "pkcs11"
    )]
    pkcs11_key: Vec<String>,
}

impl ProviderArgs {
    /// The agent's settings for these providers. Libraries' paths are absolute, so that the loader never
    /// searches for a library of that name.
    pub(crate) fn settings(&self) -> anyhow::Result<Settings> {
        let mut settings = self.java_settings()?;

        if let Some(library) = &self.openssl {
            settings = settings.with_openssl(path::absolute(library)?);
        }
        if let Some(library) = &self.liboqs {
            settings = settings.with_liboqs(path::absolute(library)?);
        }

        if let Some(module) = &self.pkcs11 {
            let pin = self.pin()?;
            let token = self.pkcs11_token.clone();
            settings = settings.with_pkcs11(path::absolute(module)?, token, pin);
        }
        Ok(settings.with_pkcs11_keys(self.pkcs11_key.clone()))
    }

    /// These options as the variables that give them to another pqmesh.
    pub(crate) fn variables(&self) -> Vec<(&'static str, OsString)> {
        let keys = Some(self.pkcs11_key.join(",")).filter(|keys| !keys.is_empty());
        let paths = [
            ("PQMESH_OPENSSL", &self.openssl),
            ("PQMESH_JAVA", &self.java),
            ("PQMESH_LIBOQS", &self.liboqs),
            ("PQMESH_PKCS11", &self.pkcs11),
            ("PQMESH_PKCS11_PIN_FILE", &self.pkcs11_pin_file),
        ];
        let texts = [
            ("PQMESH_JAVA_OPTIONS", &self.java_options),
            ("PQMESH_JAVA_CLASS_PATH", &self.java_class_path),
            ("PQMESH_JAVA_PROVIDER", &self.java_provider),
            ("PQMESH_PKCS11_TOKEN", &self.pkcs11_token),
            ("PQMESH_PKCS11_KEY", &keys),
        ];

        let paths = paths.map(|(name, path)| Some((name, path.clone()?.into())));
        let texts = texts.map(|(name, text)| Some((name, text.clone()?.into())));
        paths.into_iter().chain(texts).flatten().collect()
    }

    fn java_settings(&self) -> anyhow::Result<Settings> {
        let class_path = self.java_class_path.clone();
        let mut settings =
            Settings::default().with_java_provider(class_path, self.java_provider.clone());

        // A bare name is looked for on the PATH, as a shell would.
        if let Some(program) = &self.java {
            settings = settings.with_java(program.clone());
        }
        if let Some(options) = &self.java_options {
            let mistake = Exit::Usage("--java-options has a quote that is not closed".into());
            settings = settings.with_java_options(shlex::split(options).ok_or(mistake)?);
        }
        Ok(settings)
    }

    /// The token's PIN, from the file or else from the environment.
    fn pin(&self) -> anyhow::Result<Option<String>> {
        if let Some(file) = &self.pkcs11_pin_file {
            return read_pin(file).map(Some);
        }

        let pin = std::env::var(PIN_VARIABLE).ok();
        Ok(pin.filter(|pin| !pin.is_empty()))
    }
}

/// The file's one line. Anything else is refused, since a wrong PIN would count towards locking
/// the token.
fn read_pin(file: &Path) -> anyhow::Result<String> {
    let bytes = text::read_file(file, MAX_PIN_FILE_BYTES).context("cannot read the PIN")?;
    let text = text::decode(&bytes);
    let lines: Vec<&str> = text
        .lines()
        .map(str::trim)
        .filter(|line| !line.is_empty())
        .collect();

    match lines[..] {
        [pin] => Ok(pin.to_owned()),
        _ => bail!(
            "{} must hold the PIN on one line, and nothing else",
            file.display()
        ),
    }
}
