//! Who signs and who verifies at each step of a route.

use serde::Deserialize;

use super::signer::{Signer, signer_named};
use super::{Route, Step};

/// Where a signature is verified, unless a `verify` step says.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Verification {
    /// On the unit that makes the next signature, which it holds meanwhile.
    #[default]
    Pooled,
    /// On other machines: it delays the payment, and holds no unit.
    Free,
}

/// One of a payment's signatures, as something to verify.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Signature {
    /// Whose algorithm it has.
    pub(crate) signer: Signer,
    /// The step whose random draws give the time to verify it.
    pub(crate) step: usize,
}

/// What one party does at one step. Unless it is a channel, it holds a unit while it verifies and
/// signs.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Task {
    /// The step's position in the route.
    pub(crate) step: usize,
    pub(crate) performer: Signer,
    /// The signature that it verifies first.
    pub(crate) verifies: Option<Signature>,
    pub(crate) signs: bool,
    /// Who then verifies its signature without a unit; `None` if a later task verifies it.
    pub(crate) free_verifier: Option<Signer>,
    /// Whether it verifies what was already verified, or what no step signed.
    pub(crate) is_extra: bool,
}

/// The tasks of a route, in order. Steps that name no party, which a check refuses, are left out.
pub(super) fn of(route: &Route, parties: &[String], verification: Verification) -> Vec<Task> {
    let mut tasks: Vec<Task> = Vec::new();
    // The position in `tasks` of the one whose signature has yet to be verified.
    let mut unverified: Option<usize> = None;

    for (step, kind) in route.steps.iter().enumerate() {
        let (Step::Sign(name) | Step::Verify(name)) = kind else {
            continue;
        };
        let Some(performer) = signer_named(name, parties) else {
            continue;
        };
        let mut task = Task {
            step,
            performer,
            verifies: None,
            signs: matches!(kind, Step::Sign(_)),
            free_verifier: None,
            is_extra: false,
        };

        match unverified.take() {
            Some(earlier) if task.signs && verification == Verification::Free => {
                tasks[earlier].free_verifier = Some(performer);
            }
            Some(earlier) => task.verifies = Some(tasks[earlier].signature()),
            None if task.signs => {}
            None => {
                let latest = tasks.iter().rfind(|earlier| earlier.signs);
                let signer = latest.map_or(Signer::Channel, |earlier| earlier.performer);
                task.verifies = Some(Signature { signer, step });
                task.is_extra = true;
            }
        }

        unverified = task.signs.then_some(tasks.len());
        tasks.push(task);
    }

    // The payee's channel verifies the last signature.
    if let Some(last) = unverified {
        tasks[last].free_verifier = Some(Signer::Destination);
    }
    tasks
}

impl Task {
    /// The signature that it makes, if it signs.
    pub(crate) fn signature(&self) -> Signature {
        Signature {
            signer: self.performer,
            step: self.step,
        }
    }

    pub(crate) fn holds_a_unit(&self) -> bool {
        self.performer != Signer::Channel
    }
}
