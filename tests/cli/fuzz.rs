//! Seeded mutations of model, plan and fleet files, credentials and wire messages. None may panic
//! its reader, and whatever is accepted must be fit for the next step. These call the readers in
//! this process, for speed.

#[path = "../../crates/import/tests/import/mutation.rs"]
mod mutation;

use mutation::{fuzz, mutate};
use pqmesh_measurement::Record;
use pqmesh_profile::{Dataset, Profile};
use pqmesh_proto::{Credential, v1};
use pqmesh_simulator::{Configuration, Model, Progress, sampled, tables};
use prost::Message;

use crate::fleet::Fleet;
use crate::stored::fixture;
use crate::user::User;

/// Saves mutations of `original` in a file, for `read` to say whether it accepts each.
fn fuzz_file(original: &[u8], read: impl Fn(&std::path::Path) -> bool) {
    let user = User::new();
    fuzz(|rng| {
        user.write("mutated.toml", mutate(original, original, rng));
        read(&user.path("mutated.toml"))
    });
}

#[test]
fn no_model_file_panics_its_reader_or_the_sampled_engine() {
    let mut settings = sampled::Settings::default();
    settings.days = 1;

    fuzz_file(&fixture("model.toml"), |path| {
        let Ok(model) = Model::read(path) else {
            return false;
        };

        let selection =
            Configuration::select(&model, &[Profile::paper()], &["ECDSA-P256".into()]).unwrap();
        let output = tables::sampled(&model, &selection, &settings, &Progress::default()).unwrap();

        assert!(
            output.tables[0]
                .iter()
                .all(|row| row.number("p99_ms").is_some() || row.flag("saturated") == Some(true))
        );
        true
    });
}

#[test]
fn no_plan_file_panics_its_reader() {
    fuzz_file(&fixture("plan.toml"), |path| {
        pqmesh_collector::plan::read(path).is_ok()
    });
}

#[test]
fn no_fleet_file_panics_its_reader_or_the_plan() {
    fuzz_file(&fixture("fleet.toml"), |path| {
        pqmesh_deploy::Fleet::read(path)
            .is_ok_and(|fleet| pqmesh_deploy::plan(&fleet, &path.with_extension("")).is_ok())
    });
}

#[test]
fn no_credential_panics_its_reader() {
    let credential = std::fs::read(Fleet::new().user.path("pqmesh-data/operator.pem")).unwrap();
    fuzz_file(&credential, |path| {
        Credential::read(path)
            .map(|credential| credential.renew_in())
            .is_ok()
    });
}

#[test]
fn no_batch_panics_the_conversion_or_the_tables() {
    let spooled = fixture("spooled.batch");
    let encoded = spooled.strip_prefix(b"pqmesh-spool-1\n").unwrap();
    let mut record = v1::Batch::decode(encoded).unwrap().records.remove(0);
    record.id = "id".into();
    let valid = record.encode_to_vec();

    fuzz(|rng| {
        let wire = v1::Record::decode(&mutate(&valid, &valid, rng)[..]);
        let Some(record) = wire.ok().and_then(|wire| Record::try_from(wire).ok()) else {
            return false;
        };

        let round_trip = Record::try_from(v1::Record::from(record.clone())).unwrap();
        assert_eq!(round_trip, record);
        pqmesh_report::measurements::all(&Dataset::from_iter([record.clone(), record]));
        true
    });
}
