//! From the steps of a route to the acts of a script.

use pqmesh_measurement::rehearsal::{Act, Role, Wait, Work};

use crate::model::{DESTINATION_LEG, Layout, Link, Model, ORIGIN_LEG, Signer, Step, Task};

/// The acts so far, and where they leave a payment.
struct Writer<'a> {
    model: &'a Model,
    hub: Role,
    acts: Vec<Act>,
    /// Where it has been, from its origin on.
    path: Vec<Role>,
    /// Who verifies its latest signature outside any pool, if that is still to come.
    free_verifier: Option<Role>,
}

/// The legs to and from the hub become real moves. Every other delay is waited out.
pub(super) fn of(model: &Model, layout: &Layout, route: usize) -> Vec<Act> {
    let mut writer = Writer {
        model,
        hub: Role::Party(model.institutions.len()),
        acts: Vec::new(),
        path: vec![Role::Origin],
        free_verifier: None,
    };

    let mut tasks = layout.tasks[route].iter();
    for (position, step) in model.routes[route].steps.iter().enumerate() {
        match step {
            Step::Link(name) if name == ORIGIN_LEG => writer.cross(Role::Origin),
            Step::Link(name) if name == DESTINATION_LEG => writer.cross(Role::Destination),
            Step::Link(name) => writer.wait_out(name, &model.links[name]),
            Step::Delay(link) => writer.wait_out(&format!("step {}", position + 1), link),
            Step::Sign(_) | Step::Verify(_) => {
                writer.perform(tasks.next().expect("each such step has a task"));
            }
        }
    }
    writer.finish()
}

fn role_of(signer: Signer) -> Role {
    match signer {
        Signer::Channel | Signer::Origin => Role::Origin,
        Signer::Destination => Role::Destination,
        Signer::Party(party) => Role::Party(party),
    }
}

impl Writer<'_> {
    fn at(&self) -> Role {
        *self.path.last().expect("it starts at the origin")
    }

    /// Takes the leg between an institution and the hub, from whichever end.
    fn cross(&mut self, institution: Role) {
        let is_there = self.at() == institution;
        self.go(if is_there { self.hub } else { institution });
    }

    /// Goes to a party, by way of the hub.
    fn go(&mut self, to: Role) {
        for next in [self.hub, to] {
            if self.at() != to && self.at() != next {
                self.path.push(next);
                self.acts.push(Act::Move(next));
            }
        }
    }

    /// Jitter widens the delay. That one hop's jitter follows on the last is left out.
    fn wait_out(&mut self, name: &str, link: &Link) {
        let jitter = self.model.jitter;
        let variance =
            (jitter.amplitude * jitter.innovation).powi(2) / (1.0 - jitter.memory.powi(2));
        let jitter_variance = if link.jitter { variance } else { 0.0 };

        let cv = ((1.0 + link.cv.powi(2)) * (1.0 + jitter_variance) - 1.0).sqrt();
        self.wait(name, link.mean_ms, cv);
    }

    fn wait(&mut self, name: &str, mean_ms: f64, cv: f64) {
        if mean_ms > 0.0 {
            let name = name.to_owned();
            self.acts.push(Act::Wait(Wait { name, mean_ms, cv }));
        }
    }

    fn perform(&mut self, task: &Task) {
        self.verify_freely();

        let role = role_of(task.performer);
        self.go(role);
        self.acts.push(Act::Work(Work {
            role,
            is_pooled: task.holds_a_unit(),
            verifies: task.verifies.is_some(),
            signs: task.signs,
        }));

        self.wait("overheads", self.model.task_overhead_ms(task), 0.0);
        self.free_verifier = task.free_verifier.map(role_of);
    }

    fn verify_freely(&mut self) {
        if let Some(role) = self.free_verifier.take() {
            self.go(role);
            self.acts.push(Act::Work(Work {
                role,
                is_pooled: false,
                verifies: true,
                signs: false,
            }));
        }
    }

    fn finish(mut self) -> Vec<Act> {
        self.verify_freely();

        let way_back = self.path.iter().rev().skip(1);
        self.acts.push(Act::Acknowledge);
        self.acts.extend(way_back.map(|&role| Act::Move(role)));
        self.acts
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Verification;

    fn words(model: &Model) -> String {
        let acts = of(model, &Layout::of(model), 0);
        let words = acts.iter().map(|act| match act {
            Act::Wait(wait) => wait.name.as_str(),
            Act::Work(work) => match (work.verifies, work.signs) {
                (true, true) => "both",
                (true, false) => "verify",
                (false, _) => "sign",
            },
            Act::Move(Role::Origin) => ">origin",
            Act::Move(Role::Destination) => ">destination",
            Act::Move(_) => ">hub",
            _ => "done",
        });
        Vec::from_iter(words).join(" ")
    }

    #[test]
    fn every_signature_of_the_npp_is_verified_where_the_model_says() {
        let mut model = Model::built_in();
        assert_eq!(
            words(&model),
            "payid sign lan both >hub both >destination both lan verify done >hub >origin"
        );

        model.verification = Verification::Free;
        assert_eq!(
            words(&model),
            "payid sign lan verify sign >hub verify sign >destination verify sign lan verify \
             done >hub >origin"
        );
    }
}
