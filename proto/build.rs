//! Compiles the `.proto` files, with no need for `protoc`.

use prost::Message;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=pqmesh");
    let descriptors = protox::compile(["pqmesh/v1/operator.proto"], ["."])?;
    let path = format!("{}/descriptors.bin", std::env::var("OUT_DIR")?);
    std::fs::write(path, descriptors.encode_to_vec())?;

    let mut builder = tonic_prost_build::configure()
        .btree_map(".")
        .build_transport(false);
    // A plan file is a `Plan` in TOML.
    for message in ["Plan", "CryptoPlan", "MeshPlan", "Target"] {
        let derive = "#[derive(serde::Deserialize)] #[serde(default, deny_unknown_fields)]";
        builder = builder.message_attribute(format!(".pqmesh.v1.{message}"), derive);
    }
    builder = builder.field_attribute(".pqmesh.v1.Plan.rehearsal_json", "#[serde(skip)]");

    Ok(builder.compile_fds(descriptors)?)
}
