//! The algorithm and the operation in names that people and benchmarks write.

mod words;

use std::collections::HashMap;
use std::sync::LazyLock;

use pqmesh_measurement::{Algorithm, Family, Operation};

use self::words::Words;
use crate::pattern::pattern;
use crate::unit::{bytes_in, normalise};

/// Longer texts are no names, and are not searched.
const MAX_NAME_BYTES: usize = 300;

/// An algorithm, with what its name had besides.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Decorated {
    pub(crate) algorithm: Algorithm,
    /// Such as `AVX2` in `ML-DSA-65 (AVX2)`.
    pub(crate) remark: String,
}

/// What the name of a benchmark says.
#[derive(Debug, PartialEq)]
pub(crate) struct Named {
    pub(crate) algorithm: Option<Algorithm>,
    /// Each operation that it names.
    pub(crate) operations: Vec<Operation>,
    pub(crate) message_bytes: Option<u32>,
    /// Its other words, which tell it from benchmarks of the same operation.
    pub(crate) variant: String,
}

/// Text without the emphasis, links and footnote marks of Markdown, HTML and LaTeX.
pub(crate) fn without_markup(text: &str) -> String {
    let unlinked = pattern!(r"\[([^\]]+)\]\([^)]*\)|\\\w+\{([^}]*)\}").replace_all(text, "$1$2");
    let marks = pattern!(r"<sup>.*?</sup>|</?[a-z]+ ?/?>|\[\^?\d{1,2}\]|[*`†‡¹²³\\]");
    let plain = marks.replace_all(&unlinked, "");
    plain.trim().trim_matches('_').to_owned()
}

/// The algorithm in a table's cell. Only what stands in brackets, or names an implementation, is
/// taken as a remark: another addition, as in `Dilithium2-AES`, may make it another algorithm.
pub(crate) fn algorithm(cell: &str) -> Decorated {
    let plain = without_markup(cell);
    let whole = known(cell).or_else(|| known(&plain));
    if whole.is_none()
        && let Some(decorated) = bracketed(&plain).or_else(|| with_implementation(&plain))
    {
        return decorated;
    }

    Decorated {
        algorithm: whole.unwrap_or_else(|| Algorithm::named(&plain)),
        remark: String::new(),
    }
}

/// Reads `NAME (REMARK)`, `REMARK (NAME)` or `NA (ME)`.
fn bracketed(text: &str) -> Option<Decorated> {
    let found = pattern!(r"^([^(\[]+)[(\[](.*)[)\]]$").captures(text)?;
    let outside = found[1].trim();
    let inside = found[2].trim();
    if pattern!(r"hybrid|composite|\bwith\b|\bw/|(?:^|[^s])\+").is_match(inside) {
        return None;
    }

    let (algorithm, remark) = match known(outside) {
        Some(algorithm) => (algorithm, inside),
        None if is_key_agreement(outside) => (known(inside).filter(is_kem)?, outside),
        None if outside.contains(char::is_numeric) && !inside.contains(char::is_numeric) => {
            (Algorithm::named(outside), inside)
        }
        None => (known(inside)?, outside),
    };
    Some(Decorated {
        algorithm,
        remark: remark.to_owned(),
    })
}

/// Reads a name such as `ML-DSA-65_avx2` or `liboqs ML-DSA-65`.
fn with_implementation(text: &str) -> Option<Decorated> {
    let remarks = pattern!(
        r"^(?:(?:avx\d*|ref|reference|clean|opt|optimi[sz]ed|neon|aarch64|portable|native|pure|pss",
        r"|liboqs|oqs|openssl|pqclean|nist|fips ?\d+|l\d)(?: |$))+$",
    );
    let (algorithm, remark) = split_off_algorithm(text)?;
    remarks
        .is_match(&remark)
        .then_some(Decorated { algorithm, remark })
}

/// The one known algorithm in a text, and the other words.
pub(crate) fn split_off_algorithm(text: &str) -> Option<(Algorithm, String)> {
    let mut words = Words::of(text.get(..text.len().min(MAX_NAME_BYTES))?);
    let algorithm = take_algorithm(&mut words).filter(|found| found.family().is_some())?;
    Some((algorithm, words.join(" ")))
}

/// The algorithm that pqmesh knows by this name, in a few more spellings than it prints.
pub(crate) fn known(name: &str) -> Option<Algorithm> {
    // Every known name has a number in it, and most phrases do not.
    if name.len() > MAX_NAME_BYTES || !name.bytes().any(|byte| byte.is_ascii_digit()) {
        return None;
    }
    let algorithm = Algorithm::named(name);
    if algorithm.family().is_some() || algorithm.is_hybrid() {
        return Some(algorithm);
    }

    let spelling = normalise(&name.replace('/', " ")).replace("sphincsplus", "sphincs");
    let spelling = ["crystals", "eddsa", "ecdsa"]
        .iter()
        .fold(spelling.as_str(), |rest, family| {
            rest.strip_prefix(family).unwrap_or(rest)
        });
    Some(Algorithm::named(spelling)).filter(|algorithm| algorithm.family().is_some())
}

/// A cheap test that spares most phrases the search of the catalogue.
fn may_begin_name(phrase: &str) -> bool {
    const BEGINNINGS: [&str; 17] = [
        "ml",
        "ec",
        "ed",
        "es",
        "rsa",
        "p2",
        "p3",
        "p5",
        "prime",
        "nist",
        "secp",
        "x",
        "falcon",
        "dilithium",
        "kyber",
        "slh",
        "sphincs",
    ];
    BEGINNINGS.iter().any(|start| phrase.starts_with(start))
}

fn is_kem(algorithm: &Algorithm) -> bool {
    algorithm.family() == Some(Family::Kem)
}

/// A curve's name alone means ECDSA, but not beside one of these words.
fn is_key_agreement(text: &str) -> bool {
    pattern!(r"ecdh|ecies|kem|\bdh\b").is_match(text)
}

/// The operation that a phrase in lower case is, in any spelling.
fn operation(phrase: &str) -> Option<Operation> {
    static BY_SPELLING: LazyLock<HashMap<&str, Operation>> = LazyLock::new(|| {
        let spellings = OPERATIONS
            .iter()
            .flat_map(|&(operation, names)| names.split(' ').map(move |name| (name, operation)));
        spellings.collect()
    });
    BY_SPELLING.get(phrase).copied()
}

/// Spellings of each operation, without case or punctuation.
pub(crate) const OPERATIONS: [(Operation, &str); 5] = [
    (
        Operation::Keygen,
        "keygen keygens keypair keypairs keygeneration keypairgen keypairgeneration genkey \
         genkeys genkeypair generatekey generatekeys generatekeypair keygenerate makekey \
         cryptosignkeypair generate",
    ),
    (
        Operation::Sign,
        "sign signs signing siggen signgen signaturegen signaturegeneration signaturecreation \
         cryptosign cryptosignsignature",
    ),
    (
        Operation::Verify,
        "verify verifies verifying verification verifications verif vrfy sigver sigverify \
         signatureverify signatureverification verifysignature cryptosignverify cryptosignopen",
    ),
    (
        Operation::Encaps,
        "encaps encap encapsulate encapsulation encapsulations cryptokemenc",
    ),
    (
        Operation::Decaps,
        "decaps decap decapsulate decapsulation decapsulations cryptokemdec",
    ),
];

/// Takes apart a name such as `BenchmarkSign/ML-DSA-65/msg=32B`.
pub(crate) fn benchmark(name: &str) -> Named {
    let name = &name[..name.floor_char_boundary(MAX_NAME_BYTES)];
    let (name, message_bytes) = without_message_size(name);

    let mut words = Words::of(&name);
    let mut operations = words.take_all(operation);
    operations.dedup();
    words.take_all(|word| FILLERS.contains(&word).then_some(()));

    Named {
        algorithm: take_algorithm(&mut words),
        operations,
        message_bytes,
        variant: words.join(" "),
    }
}

fn without_message_size(name: &str) -> (String, Option<u32>) {
    let size = pattern!(
        r"(?:message|msg|payload|data)[_ ]?(?:size|len|length|bytes)?[=:_ ]+",
        r"(\d+ ?(?:[km]i?b?|bytes|b)?)\b|(?:\b|_)(\d+ ?(?:[km]i?b|bytes?|b))\b",
    );
    let bytes = size.captures(name).and_then(|found| {
        let bytes = bytes_in(found.get(1).or(found.get(2))?.as_str())?;
        u32::try_from(bytes).ok()
    });

    match bytes {
        Some(_) => (size.replace(name, " ").into_owned(), bytes),
        None => (name.to_owned(), None),
    }
}

/// Phrases that say nothing of what was timed.
const FILLERS: [&str; 28] = [
    "bm",
    "bench",
    "benches",
    "benchmark",
    "benchmarks",
    "test",
    "tests",
    "speed",
    "perf",
    "crystals",
    "algorithm",
    "alg",
    "algo",
    "scheme",
    "param",
    "params",
    "parameter",
    "parameters",
    "parameterset",
    "paramset",
    "level",
    "keysize",
    "signature",
    "signatures",
    "sig",
    "sigs",
    "pq",
    "pqc",
];

/// Takes the one known algorithm out of the words, or all of them if they name another.
fn take_algorithm(words: &mut Words) -> Option<Algorithm> {
    let all = words.join("-");
    let mut rest = words.clone();
    let mut found = rest.take_all(|phrase| may_begin_name(phrase).then(|| known(phrase))?);
    found.dedup();

    let left = rest.join(" ");
    let is_another = pattern!(r"\b(?:aes|90s|robust|hybrid|composite|hash)\b").is_match(&left)
        || (pattern!(r"ecdh|ecies|mlkem|kyber").is_match(&left) && !found.iter().all(is_kem));
    if let [algorithm] = &found[..]
        && !is_another
    {
        *words = rest;
        return Some(algorithm.clone());
    }

    let other_scheme = pattern!(
        r"(?:mayo|hqc|bike|frodo|ntru|mceliece|saber|sphincs|slh-?dsa|xmss|lms|cross|snova|uov",
        r"|hawk|sqisign|rsa|dsa|ecdh|secp|bls|schnorr|falcon|dilithium|kyber).*\d",
    );
    if found.is_empty() && !other_scheme.is_match(&all) {
        return None;
    }
    *words = Words::default();
    Some(Algorithm::named(&all))
}

/// The one known algorithm that a title or a file's name mentions.
pub(crate) fn algorithm_mentioned_in(text: &str) -> Option<Algorithm> {
    let named = benchmark(text);
    named.algorithm.filter(|found| found.family().is_some())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cell_loses_its_decoration_but_never_becomes_another_algorithm() {
        for (cell, name, remark) in [
            ("**ML-DSA-65**", "ML-DSA-65", ""),
            ("[Falcon-512](https://example.org)[^1]", "Falcon-512", ""),
            ("CRYSTALS-Dilithium3", "Dilithium3", ""),
            ("ML-DSA-65 (Dilithium3)", "ML-DSA-65", "Dilithium3"),
            ("Dilithium (ML-DSA-44)", "ML-DSA-44", "Dilithium"),
            ("ECDSA (prime256v1)", "ECDSA-P256", ""),
            ("ECDH (P-256)", "ECDH (P-256)", ""),
            ("Dilithium2-AES", "Dilithium2-AES", ""),
            ("ML-DSA-65 (+ P-256)", "ML-DSA-65+ECDSA-P256", ""),
            ("ML-DSA-65 (hybrid)", "ML-DSA-65 (hybrid)", ""),
            ("`FN-DSA-512` (Falcon)", "FN-DSA-512", "Falcon"),
            ("ml-dsa-44_avx2", "ML-DSA-44", "avx2"),
        ] {
            let read = algorithm(cell);
            assert_eq!((read.algorithm.name(), &*read.remark), (name, remark));
        }
    }

    #[test]
    fn a_benchmarks_name_comes_apart() {
        use Operation::{Keygen, Sign, Verify};

        for (name, algorithm, operation, variant) in [
            ("BenchmarkMLDSA65Sign", "ML-DSA-65", Sign, ""),
            ("BenchmarkMLDSAVerify/87", "ML-DSA-87", Verify, ""),
            ("BM_Falcon512_KeyGen/7", "Falcon-512", Keygen, "7"),
            (
                "sign/SLH-DSA-SHA2-128s (avx2)",
                "SLH-DSA-SHA2-128s",
                Sign,
                "avx2",
            ),
            ("ECDSA P-256 signing", "ECDSA-P256", Sign, ""),
            ("ECDH P-256 key gen", "ECDH-P-256", Keygen, ""),
            ("p256_mldsa44 sign", "p256-mldsa44", Sign, ""),
            ("Dilithium2-AES sign", "Dilithium2-AES", Sign, ""),
            ("MAYO_1 verify", "MAYO-1", Verify, ""),
        ] {
            let named = benchmark(name);
            assert_eq!(named.algorithm.unwrap().name(), algorithm);
            assert_eq!(named.operations, [operation], "{name}");
            assert_eq!(named.variant, variant);
        }

        let sized = benchmark("Sign/Ed25519/msg=2KB");
        assert_eq!((sized.message_bytes, &*sized.variant), (Some(2048), ""));
    }
}
