//! The facts about a machine that explain its results, and the platform that they make it.

use serde::{Deserialize, Serialize};

use crate::labels::Labels;

/// A node's hardware and software. Text that is not known is empty.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Host {
    /// As the CPU reports it.
    pub cpu_model: String,
    /// Those that cryptographic code uses, such as `avx2` or `sha2`.
    pub cpu_extensions: Vec<String>,
    /// Such as `x86_64` or `aarch64`.
    pub architecture: String,
    /// Logical cores: a hyperthread counts.
    pub cores: u32,
    /// Cores without their hyperthreads.
    pub physical_cores: Option<u32>,
    /// Total memory.
    pub memory_bytes: u64,
    /// The operating system's name and version.
    pub os: String,
    /// The kernel's version.
    pub kernel: String,
    /// What the machine runs under, if it is virtual.
    pub hypervisor: String,
    /// The cloud's name for the machine, such as `c6i.xlarge`.
    pub instance_type: String,
    /// The kernel's clock source, such as `tsc`.
    pub clock_source: String,
    /// The smallest step seen between two readings of the monotonic clock.
    pub timer_resolution_ns: u64,
    /// The version of pqmesh that measured.
    pub pqmesh_version: String,
    /// Whether that pqmesh was built without optimisation.
    pub debug_build: bool,
}

impl Host {
    /// The platform's name: the label `platform`, or else instance type, CPU model and core count
    /// in one word.
    pub fn platform(&self, labels: &Labels) -> String {
        if let Some(name) = labels.get("platform") {
            return name.clone();
        }

        let mut words = vec![self.instance_type.to_lowercase().replace(' ', "-")];
        words.extend(cpu_words(&self.cpu_model));
        words.retain(|word| !word.is_empty());

        let hardware = if words.is_empty() {
            self.architecture.clone()
        } else {
            words.join("-")
        };
        let hardware: String = hardware.chars().take(100).collect();
        format!("{hardware}-{}c", self.cores)
    }
}

/// Whether a cloud instance type runs on CPU credits or a shared core: AWS T, Azure B, Google's
/// shared-core types.
pub fn is_burstable(instance_type: &str) -> bool {
    const GOOGLE_SHARED_CORE: [&str; 5] =
        ["e2-micro", "e2-small", "e2-medium", "f1-micro", "g1-small"];

    let name = instance_type.to_lowercase();
    let is_aws = has_digit_after(&name, "t") && name.contains('.');
    let is_azure = has_digit_after(&name, "standard_b");
    is_aws || is_azure || GOOGLE_SHARED_CORE.contains(&name.as_str())
}

fn has_digit_after(name: &str, prefix: &str) -> bool {
    name.strip_prefix(prefix)
        .is_some_and(|rest| rest.starts_with(|c: char| c.is_ascii_digit()))
}

/// The words that tell a CPU model apart, without trade marks, filler or the clock speed.
fn cpu_words(model: &str) -> Vec<String> {
    let model = model.to_lowercase().replace("(r)", "").replace("(tm)", "");
    let name = model.split_once('@').map_or(&*model, |(name, _speed)| name);

    name.split(|c: char| !c.is_alphanumeric())
        .filter(|word| !["cpu", "processor"].contains(word))
        .map(str::to_owned)
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_platform_is_instance_type_cpu_and_cores_unless_the_user_names_it() {
        let cpu_model = "Intel(R) Xeon(R) Platinum 8375C CPU @ 2.90GHz".into();
        let host = Host {
            cpu_model,
            cores: 4,
            instance_type: "c6i.xlarge".into(),
            ..Host::default()
        };
        assert_eq!(
            host.platform(&Labels::new()),
            "c6i.xlarge-intel-xeon-platinum-8375c-4c"
        );
        assert_eq!(
            host.platform(&Labels::from([("platform".into(), "HSM rack".into())])),
            "HSM rack"
        );
    }

    #[test]
    fn only_credit_based_types_are_burstable() {
        assert!(
            ["t3.micro", "t4g.small", "Standard_B2s"]
                .into_iter()
                .all(is_burstable)
        );
        assert!(
            ![
                "trn1.2xlarge",
                "t2d-standard-4",
                "c6i.xlarge",
                "Standard_D4as_v4"
            ]
            .into_iter()
            .any(is_burstable)
        );
    }
}
