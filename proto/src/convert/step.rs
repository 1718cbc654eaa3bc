//! A step of a campaign as text, for logs and gaps.

use std::fmt;

use crate::v1;

/// The step in words, such as `ML-DSA-65 run 2`.
impl fmt::Display for v1::Step {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.work {
            Some(v1::step::Work::Crypto(step)) => {
                f.write_str(&step.algorithm)?;
                if let Some(provider) = &step.provider {
                    write!(f, " on {provider}")?;
                }
                write!(f, " run {}", step.run)
            }
            Some(v1::step::Work::Ping(step)) => write!(f, "echoes to {}", names(&step.targets)),
            Some(v1::step::Work::Probe(step)) => {
                write!(f, "TCP probes to {}", names(&step.targets))
            }
            Some(v1::step::Work::Refine(step)) => {
                write!(
                    f,
                    "runs until every mean is within {}%",
                    step.precision_percent
                )
            }
            Some(v1::step::Work::Rehearsal(_)) => f.write_str("a rehearsal"),
            None => f.write_str("a step of a kind that this version does not know"),
        }
    }
}

fn names(targets: &[v1::Target]) -> String {
    let names: Vec<_> = targets.iter().map(|target| target.name.as_str()).collect();
    names.join(", ")
}
