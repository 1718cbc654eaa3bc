//! From a fleet file to connected agents, in three phases: create, install and enrol.
//!
//! Every phase may be repeated, and a node that fails holds up no other.

mod create;
mod enrol;
mod install;

use std::path::Path;

use pqmesh_table::Output;

use crate::binary::Installer;
use crate::deployment::Deployment;
use crate::error::Error;
use crate::fleet::{Fleet, Node, Place};
use crate::remote::Remote;
use crate::state::{Failure, Machine, NodeState, Stage, State};
use crate::workstation::Workstation;
use crate::{parallel, preflight, ssh, status};

/// Deploys a fleet, or resumes that, and starts its time limit anew. Returns its status once every
/// node is connected.
pub fn up(fleet: &Fleet, workstation: &dyn Workstation) -> Result<Output, Error> {
    let data = workstation.directory();

    // What can be checked is checked before the lock is taken, because that creates a directory.
    checked_state(fleet, data)?;
    let own_machines = parallel::try_map(&fleet.nodes, |node| own_machine(fleet, node))?;
    let installer = Installer::new(fleet)?;
    let warnings = preflight::warnings(fleet);
    for warning in &warnings {
        workstation.note(&format!("warning: {warning}"));
    }

    let deployment =
        Deployment::lock(data, workstation.interrupt(), || checked_state(fleet, data))?;
    deployment.update(|state| merge_fleet(state, fleet, own_machines))?;

    let rollout = Rollout {
        fleet,
        deployment: &deployment,
        workstation,
    };
    rollout.create()?;
    rollout.stop_if_interrupted()?;
    rollout.install(&installer)?;
    rollout.stop_if_interrupted()?;
    rollout.enrol()?;
    rollout.stop_if_interrupted()?;

    let state = deployment.state();
    ensure_complete(&state, data)?;

    let next = "Next: `pqmesh campaign`, `pqmesh pull` and `pqmesh simulate`; \
                then `pqmesh deploy down`.";
    let mut output = status::describe(&state, workstation);
    output.warnings.extend(warnings);
    output.next_steps.push(next.into());
    Ok(output)
}

/// What the phases of one `up` share. Each phase is a method in a module of its name.
struct Rollout<'a> {
    fleet: &'a Fleet,
    deployment: &'a Deployment,
    workstation: &'a dyn Workstation,
}

impl Rollout<'_> {
    fn stop_if_interrupted(&self) -> Result<(), Error> {
        let advice = "`pqmesh deploy up` resumes, and `deploy down` removes what exists.";
        let interrupted = self.deployment.interrupt.check();
        interrupted.map_err(|error| error.with_advice(advice))
    }

    /// The nodes that have not failed in this run.
    fn healthy_nodes(&self) -> Vec<Remote<'_>> {
        Remote::select(self.deployment, |entry| entry.failure.is_none())
    }

    /// Shows and saves that a node reached a stage, or why it did not.
    fn record(&self, remote: &Remote, outcome: Result<Stage, Failure>) -> Result<(), Error> {
        let name = &remote.node.name;
        let line = match &outcome {
            Ok(stage) => format!("{name}: {}", stage.name()),
            Err(failure) => format!("{name}: failed at the step {}", failure.step),
        };
        self.workstation.note(&line);

        self.deployment.record(&remote.node, outcome)
    }
}

/// The saved state or a new one, provided that the preflight checks pass.
fn checked_state(fleet: &Fleet, data: &Path) -> Result<State, Error> {
    let state = State::read(data)?;

    let problems = preflight::problems(fleet, data, state.as_ref());
    if !problems.is_empty() {
        return Err(Error::Failed(format!(
            "nothing was changed; see to this first:\n  {}",
            problems.join("\n  ")
        )));
    }
    Ok(state.unwrap_or_else(|| State::new(fleet)))
}

/// The machine of a node on the user's own host, or `None` for a cloud node.
fn own_machine(fleet: &Fleet, node: &Node) -> Result<Option<Machine>, Error> {
    let Place::Host { login, address } = &node.place else {
        return Ok(None);
    };

    let address = match address {
        Some(address) => *address,
        None => ssh::resolve(fleet.ssh_config.as_deref(), login)?,
    };
    if address.is_ipv6() && fleet.has_cloud_nodes() {
        return Err(Error::Failed(format!(
            "{}: cloud nodes have only IPv4; give it an IPv4 \"address\"",
            node.name
        )));
    }

    Ok(Some(Machine {
        login: login.clone(),
        address,
        start_command: Vec::new(),
    }))
}

/// Takes the fleet file into the state. A node with the same name and place keeps its stage.
fn merge_fleet(state: &mut State, fleet: &Fleet, own_machines: Vec<Option<Machine>>) {
    let old_nodes = std::mem::take(&mut state.nodes);
    for (node, own_machine) in fleet.nodes.iter().zip(own_machines) {
        let old = old_nodes
            .iter()
            .find(|old| old.node.name == node.name && old.node.place == node.place);
        state.nodes.push(NodeState {
            node: node.clone(),
            machine: own_machine.or_else(|| old?.machine.clone()),
            stage: old.map_or(Stage::Planned, |old| old.stage),
            failure: None,
        });
    }

    state.collector_port = fleet.collector_port;
    state.ssh_config = fleet.ssh_config.clone();

    // A cloud that has left the fleet keeps its module, which Terraform needs to clear it.
    let clouds = fleet.clouds();
    state.modules.retain(|cloud, _| !clouds.contains(cloud));
    state.modules.extend(fleet.modules.clone());
}

/// Fails if any node did.
fn ensure_complete(state: &State, data: &Path) -> Result<(), Error> {
    let failures = status::failure_lines(state, data);
    if failures.is_empty() {
        return Ok(());
    }

    Err(Error::Failed(format!(
        "the fleet is not complete:\n  {}\n\
         `pqmesh deploy status` shows the logs, `deploy up` resumes, \
         and `deploy down` removes what exists",
        failures.join("\n  ")
    )))
}
