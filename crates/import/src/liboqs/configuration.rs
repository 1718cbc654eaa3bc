//! The "Configuration info" that liboqs prints above its tables.

use pqmesh_measurement::{Host, build};

/// What it says of the runs below it.
#[derive(Default)]
pub(super) struct Configuration {
    pub(super) host: Host,
    version: String,
    commit: String,
    build_flags: String,
    compile_options: String,
}

impl Configuration {
    /// Takes in a `NAME: VALUE` line. Returns whether it is one of the configuration's.
    pub(super) fn read_line(&mut self, line: &str) -> bool {
        let Some((name, value)) = line.split_once(':') else {
            return false;
        };

        let mut words = value.split_whitespace();
        match name.trim().to_lowercase().as_str() {
            "target platform" => self.host = host_of(words.next().unwrap_or_default()),
            "oqs version" => self.version = words.next().unwrap_or_default().to_owned(),
            "git commit" => self.commit = value.trim().chars().take(8).collect(),
            "oqs build flags" => self.build_flags = Vec::from_iter(words).join(" "),
            "compile options" => self.compile_options = Vec::from_iter(words).join(" "),
            name if name.starts_with("cpu exts") => {
                self.host.cpu_extensions = words.map(str::to_lowercase).collect();
            }
            "compiler" | "openssl enabled" | "aes" | "sha-2" | "sha-3" => {}
            _ => return false,
        }
        true
    }

    /// A release is known by its number, and a development version by its commit too.
    pub(super) fn build(&self) -> String {
        let is_development = self.version.contains('-');
        let commit = if is_development { &self.commit } else { "" };

        let mut parts = vec![
            &self.version,
            commit,
            &self.build_flags,
            &self.compile_options,
        ];
        parts.retain(|part| !part.is_empty());
        parts.join(" ")
    }
}

/// The host of a target such as `x86_64-Linux-6.1.0`.
fn host_of(target: &str) -> Host {
    let mut parts = target.splitn(3, '-').map(str::to_owned);
    build!(Host {
        architecture: parts.next().unwrap_or_default(),
        os: parts.next().unwrap_or_default(),
        kernel: parts.next().unwrap_or_default(),
        ..Host::default()
    })
}
