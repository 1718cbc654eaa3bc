//! The public-key lines of wolfCrypt's `benchmark`. Its `-csv` output is read as a table.
//!
//! ```text
//! ML-DSA    65     sign      3200 ops took 1.024 sec, avg 0.320 ms, 3125.000 ops/sec
//! ECDSA [      SECP256R1]   256   verify   34900 ops took 1.001 sec, avg 0.029 ms, ...
//! ```

use pqmesh_measurement::Error;

use crate::builder::ImportBuilder;
use crate::harness::Benchmark;
use crate::imported::Trace;
use crate::log::Log;
use crate::number;
use crate::pattern::pattern;
use crate::text_lines::{Line, lines};

pub(crate) const LOG: Log = Log {
    name: "wolfSSL benchmark",
    is_in,
    read,
};

fn is_in(text: &str) -> bool {
    pattern!(r"\d ops took +[\d.,]+ sec|wolfcrypt benchmark").is_match(text)
}

fn read(text: &str, import: &mut ImportBuilder) -> Result<(), Error> {
    let mut version = "";
    for line in lines(text) {
        if let Some(found) = pattern!(r"wolfssl version (\d\S*)").captures(line.text) {
            version = found.extract::<1>().1[0];
            import.mark_understood(line.number);
        } else if line.text.contains("ops took") {
            read_result(line, version, import)?;
        } else if pattern!(r"[KM]i?B/s|bytes/s").is_match(line.text) {
            import.skip(line.number, line.text, "a cipher or a digest");
        } else if pattern!(r"^(?:wolfcrypt benchmark|benchmark complete|-+$)").is_match(line.text) {
            import.mark_understood(line.number);
        }
    }
    Ok(())
}

fn read_result(line: Line, version: &str, import: &mut ImportBuilder) -> Result<(), Error> {
    // A board's console may put a time or a tag before each line.
    let result = pattern!(
        r"^(?:\[[^\]]*\] *|[IW] \(\d+\) \S+: )*(?<algorithm>.*\S) +(?<strength>\d+) +",
        r"(?<operation>[a-z][a-z -]*?) +(?<count>\d+) ops took +[\d.,]+ sec, ",
        r"avg +(?<ms>[\d.,]+) ms, +(?<rate>[\d.,]+) ops/sec",
    );
    let Some(found) = result.captures(line.text) else {
        let reason = if line.is_last {
            "cut short"
        } else {
            "not a result"
        };
        import.skip(line.number, line.text, reason);
        return Ok(());
    };
    let Some([ms, rate]) = number::all_printed(&[&found["ms"], &found["rate"]])
        .and_then(|figures| <[f64; 2]>::try_from(figures).ok())
    else {
        return Err(import.error(line.number, "its time or its rate is not a number"));
    };

    // Both have as many decimals, so the larger has more digits.
    let (mean_ns, trace) = if rate > ms {
        (1e9 / rate, Trace::new(line.number, "ops/sec", "ops/s"))
    } else {
        (
            number::scaled(ms, 1e6),
            Trace::new(line.number, "avg", "ms"),
        )
    };

    let algorithm = algorithm(&found["algorithm"], &found["strength"]);
    let operation = operation(&algorithm, &found["operation"]);
    let name = format!("{algorithm} {operation}");
    let count = number::count(&found["count"]);

    let mut benchmark = Benchmark::new("wolfssl", &name, mean_ns, count, trace);
    benchmark.build = version;
    benchmark.add_to(import)
}

/// The number after the name is a parameter set, a security level or a count of bits.
fn algorithm(name: &str, strength: &str) -> String {
    let words = Vec::from_iter(name.split([' ', '[', ']']).filter(|word| !word.is_empty()));
    match (&words[..], strength) {
        (["ECC" | "ECDSA", curve], _) => format!("ECDSA-{curve}"),
        (["ECC" | "ECDSA"], bits) => format!("ECDSA-P{bits}"),
        (["ECDHE", curve], _) => format!("ECDH-{curve}"),
        (["CURVE"], bits) => format!("X{bits}"),
        (["FALCON"], "1") => "Falcon-512".into(),
        (["FALCON"], "5") => "Falcon-1024".into(),
        (["SLH-DSA-S"], bits) => format!("SLH-DSA-SHAKE-{bits}s"),
        (["SLH-DSA-F"], bits) => format!("SLH-DSA-SHAKE-{bits}f"),
        // As in "ML-KEM 768  192" and "KYBER768  192".
        _ if pattern!(r"(?:512|768|1024|\d[sf])$").is_match(name) => words.join("-"),
        _ => format!("{}-{strength}", words.join("-")),
    }
}

/// RSA's operation with the private key is signing, and that with the public key verifying. One key
/// agreement is what the receiver of a Diffie-Hellman KEM does.
fn operation<'a>(algorithm: &str, name: &'a str) -> &'a str {
    match name {
        "private" if algorithm.starts_with("RSA") => "sign",
        "public" if algorithm.starts_with("RSA") => "verify",
        "agree" => "decaps",
        "gen" => "keygen",
        _ => name,
    }
}
