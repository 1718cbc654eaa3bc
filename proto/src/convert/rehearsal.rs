//! Scripts and results of rehearsals, which travel as JSON.

use pqmesh_measurement::Error;
use pqmesh_measurement::rehearsal::Script;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::v1;

/// A node that is away for longer than this has ended the rehearsal on the others already.
const PATIENCE_S: u32 = 3;

pub(super) fn to_json(value: &impl Serialize) -> String {
    serde_json::to_string(value).expect("a rehearsal is plain data")
}

pub(super) fn from_json<T: DeserializeOwned>(json: &str) -> Result<T, Error> {
    serde_json::from_str(json)
        .map_err(|error| Error::Invalid(format!("a rehearsal cannot be read: {error}")))
}

fn checked_script(json: &str) -> Result<Script, Error> {
    let script: Script = from_json(json)?;
    script.check()?;
    Ok(script)
}

impl From<&Script> for v1::Plan {
    fn from(script: &Script) -> Self {
        Self {
            name: "rehearsal".into(),
            patience_s: Some(PATIENCE_S),
            rehearsal_json: to_json(script),
            ..Self::default()
        }
    }
}

impl v1::Plan {
    /// Its rehearsal, checked, if it is one.
    pub fn script(&self) -> Result<Option<Script>, Error> {
        let json = Some(self.rehearsal_json.as_str()).filter(|json| !json.is_empty());
        json.map(checked_script).transpose()
    }
}

impl v1::RehearsalStep {
    /// Its script, checked.
    pub fn script(&self) -> Result<Script, Error> {
        checked_script(&self.script_json)
    }
}
