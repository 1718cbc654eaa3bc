//! The result lines of `openssl speed -mr`, such as `+F4:3:256:40000.0:16000.0`.

use std::collections::VecDeque;

use pqmesh_measurement::Operation::{self, Decaps, Encaps, Keygen, Sign, Verify};

use super::Row;
use crate::number;
use crate::pattern::pattern;

const DAMAGED: &str = "this -mr line is damaged, or of a kind that pqmesh does not know";
const UNNAMED: &str =
    "-mr names this algorithm only on standard error; save the log with 2>&1, or without -mr";
const MAX_NAMES: usize = 1000;

/// The names of KEMs and newer signatures that await their results. `-mr` only numbers these in its
/// results, and names them in its progress lines.
#[derive(Default)]
pub(super) struct PendingNames {
    kems: VecDeque<String>,
    signatures: VecDeque<String>,
}

impl PendingNames {
    /// Takes the name from a progress line. Returns whether the line has one.
    pub(super) fn read_line(&mut self, line: &str) -> bool {
        let Some(found) = pattern!(r"^\+R(15|18):\d+:([^:]+):").captures(line) else {
            return false;
        };

        let names = match &found[1] {
            "15" => &mut self.kems,
            _ => &mut self.signatures,
        };
        if names.len() < MAX_NAMES && !names.iter().any(|name| *name == found[2]) {
            names.push_back(found[2].to_owned());
        }
        true
    }
}

/// Reads `+FKIND:INDEX:...`. OpenSSL 4.0 gives EdDSA the kind of ECDSA, and moves FFDH, KEMs and
/// signatures from 8, 9 and 10 to 7, 8 and 9.
pub(super) fn parse(line: &str, pending: &mut PendingNames) -> Result<Row, &'static str> {
    let fields: Vec<_> = line[2..].split(':').take(10).map(str::trim).collect();
    let (name, operations, values): (String, &[Operation], _) = match fields.as_slice() {
        ["2", _, bits, values @ ..] => (format!("rsa {bits} bits"), &[Sign, Verify], values),
        ["3", _, bits, values @ ..] => (format!("dsa {bits} bits"), &[Sign, Verify], values),
        ["4", index, bits, values @ ..] => (curve("ecdsa", index, bits), &[Sign, Verify], values),
        ["5", index, bits, values @ ..] => (curve("ecdh", index, bits), &[Decaps], values),
        ["7", _, bits, values @ ..] if values.len() == 2 && fields[3].contains(['.', ',']) => {
            (format!("{bits} bits ffdh"), &[Decaps], values)
        }
        ["6" | "7", _, _, name, values @ ..] => ((*name).to_owned(), &[Sign, Verify], values),
        ["8", _, bits, values @ ..] if !bits.contains(['.', ',']) => {
            (format!("{bits} bits ffdh"), &[Decaps], values)
        }
        // The results of all KEMs come before those of signatures.
        [kind @ ("8" | "9"), _, values @ ..] if *kind == "8" || !pending.kems.is_empty() => {
            let name = pending.kems.pop_front().ok_or(UNNAMED)?;
            (name, &[Keygen, Encaps, Decaps], values)
        }
        ["9" | "10", _, values @ ..] => {
            let name = pending.signatures.pop_front().ok_or(UNNAMED)?;
            (name, &[Keygen, Sign, Verify], values)
        }
        _ => return Err(DAMAGED),
    };

    let values = values.get(..operations.len()).ok_or(DAMAGED)?;
    let mut rates = number::all_printed(values).ok_or(DAMAGED)?;

    // OpenSSL 1.0 wrote seconds for each operation where later versions write rates.
    let kind_is_in_1_0 = matches!(fields[0], "2" | "3" | "4" | "5");
    if kind_is_in_1_0 && rates.last().is_some_and(|last| *last < 1.0) {
        for seconds in rates.iter_mut().filter(|seconds| **seconds > 0.0) {
            *seconds = seconds.recip();
        }
    }

    let columns = operations.iter().copied().map(Some).collect();
    Ok(Row {
        name,
        columns,
        rates,
        times: Vec::new(),
    })
}

/// A curve's name as the tables print it. The first six in OpenSSL's list are NIST's prime curves.
fn curve(scheme: &str, index: &str, bits: &str) -> String {
    match (bits, index.parse::<u32>()) {
        ("253", _) if scheme == "ecdsa" => "Ed25519".into(),
        ("456", _) => "Ed448".into(),
        ("253", _) => "X25519".into(),
        ("448", _) => "X448".into(),
        ("192" | "224" | "256" | "384" | "521", Ok(..=5)) => {
            format!("{bits} bits {scheme} (nistp{bits})")
        }
        _ => format!("{bits} bits {scheme} (curve {index})"),
    }
}
