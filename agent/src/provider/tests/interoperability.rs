//! A signature made by one provider verifies under every other.

use std::ffi::CString;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::ptr::NonNull;

use cryptoki::context::{CInitializeArgs, CInitializeFlags, Pkcs11};
use cryptoki::object::{Attribute, MlDsaParameterSetType};
use cryptoki::session::UserType;
use cryptoki::types::AuthPin;
use pqmesh_measurement::Algorithm;

use crate::provider::standard::{Kind, Standard};
use crate::provider::{Config, KeyPair, Selection, jdk};
use crate::stopwatch::Stopwatch;

const PIN: &str = "gqzx-7391";

/// Algorithms, with the providers that must have them.
const EXPECTED: [(&str, &str); 4] = [
    (
        "ML-DSA-44 ML-DSA-65 ML-DSA-87",
        "liboqs aws-lc-rs openssl-3.5 openssl-4.0 jdk pkcs11",
    ),
    (
        "ECDSA-P256 ECDSA-P384 ECDSA-P521 RSA-2048",
        "aws-lc-rs openssl-3.5 openssl-4.0 jdk pkcs11",
    ),
    ("Ed25519", "aws-lc-rs openssl-3.5 openssl-4.0 jdk"),
    (
        "SLH-DSA-SHA2-128f SLH-DSA-SHAKE-128f",
        "fips205 openssl-3.5 openssl-4.0 pkcs11",
    ),
];

/// A file that scripts/install-providers puts in place.
fn installed(name: &str) -> PathBuf {
    let providers = Path::new(env!("CARGO_MANIFEST_DIR")).join("../target/providers");
    providers.join(name)
}

/// Starts kryoptic on a new token in `folder`, with a stored ML-DSA-87 key named `test`. Its
/// configuration is given here, since a test cannot safely set a variable.
#[allow(unsafe_code)]
fn start_kryoptic(folder: &Path) -> Pkcs11 {
    let module = Pkcs11::new(installed("kryoptic.so")).unwrap();
    let database = CString::new(format!("{}/token.sql", folder.display())).unwrap();
    let reserved = NonNull::new(database.as_ptr().cast_mut().cast()).unwrap();
    let flags = CInitializeFlags::OS_LOCKING_OK;
    // SAFETY: kryoptic reads the reserved argument as a C string, which outlives the call.
    let arguments = unsafe { CInitializeArgs::new_with_reserved(flags, reserved) };
    module.initialize(arguments).unwrap();

    let pin = AuthPin::from(PIN);
    let slot = module.get_all_slots().unwrap()[0];
    module.init_token(slot, &pin, "payments").unwrap();
    let session = module.open_rw_session(slot).unwrap();
    session.login(UserType::So, Some(&pin)).unwrap();
    session.init_pin(&pin).unwrap();
    session.logout().unwrap();

    session.login(UserType::User, Some(&pin)).unwrap();
    let stored = [Attribute::Token(true), Attribute::Label("test".into())];
    let set = Attribute::ParameterSet(MlDsaParameterSetType::ML_DSA_87.into());
    let public = [&stored[..], &[set, Attribute::Verify(true)]].concat();
    let secret = [&stored[..], &[Attribute::Sign(true)]].concat();
    let mechanism = cryptoki::mechanism::Mechanism::MlDsaKeyPairGen;
    session
        .generate_key_pair(&mechanism, &public, &secret)
        .unwrap();
    session.logout().unwrap();
    module
}

fn config() -> Config {
    let mut config = Config {
        pkcs11: Some(installed("kryoptic.so")),
        pin: Some(PIN.into()),
        ..Config::default()
    };
    config.java.program = Some(installed("jdk-25/bin/java"));
    config
}

fn generate(provider: &str, algorithm: &Algorithm, config: &Config) -> Box<dyn KeyPair> {
    let selection = Selection::of(algorithm, Some(provider), config).unwrap();
    (selection.scheme().unwrap().keygen)(&mut Stopwatch::default()).unwrap()
}

fn key(provider: &str, algorithm: &Algorithm) -> Box<dyn KeyPair> {
    let mut config = config();
    if provider == "jdk" {
        return jdk::cold_key(&config, algorithm);
    }
    if provider.starts_with("openssl") {
        config.openssl = Some(installed(provider).join("lib/libcrypto.so"));
        return generate("openssl", algorithm, &config);
    }
    generate(provider, algorithm, &config)
}

/// A token's ECDSA signature, which is two bare numbers, as DER.
fn to_der(bare: &[u8]) -> Vec<u8> {
    let mut numbers = Vec::new();
    for number in bare.chunks(bare.len() / 2) {
        let mut digits: Vec<u8> = number.iter().copied().skip_while(|&it| it == 0).collect();
        if digits[0] >= 0x80 {
            digits.insert(0, 0);
        }
        numbers.extend([0x02, digits.len() as u8]);
        numbers.extend(digits);
    }

    let long_form: &[u8] = if numbers.len() < 128 { &[] } else { &[0x81] };
    [&[0x30], long_form, &[numbers.len() as u8], &numbers].concat()
}

/// The reverse of [`to_der`], for numbers of `width` bytes.
fn to_bare(der: &[u8], width: usize) -> Vec<u8> {
    let mut rest = &der[if der[1] == 0x81 { 3 } else { 2 }..];
    let mut bare = Vec::new();
    while let [0x02, length, tail @ ..] = rest {
        let (digits, next) = tail.split_at(usize::from(*length));
        let padded = [&vec![0; width], digits].concat();
        bare.extend(&padded[padded.len() - width..]);
        rest = next;
    }
    bare
}

/// A signature of `signer`'s, encoded as `verifier` expects it.
fn recode(signature: &[u8], algorithm: &Algorithm, signer: &str, verifier: &str) -> Vec<u8> {
    let Kind::Ecdsa { bits } = Standard::of(algorithm).unwrap().kind else {
        return signature.to_vec();
    };
    match (signer == "pkcs11", verifier == "pkcs11") {
        (true, false) => to_der(signature),
        (false, true) => to_bare(signature, bits.div_ceil(8)),
        _ => signature.to_vec(),
    }
}

fn check_every_pair(algorithm: &Algorithm, providers: &str) {
    let watch = &mut Stopwatch::default();
    let mut keys = Vec::new();
    let mut signed = Vec::new();
    for provider in providers.split(' ') {
        let mut key = key(provider, algorithm);
        let mut signature = Vec::new();
        // The second signature is from a context that has been used before.
        key.produce(b"pay 99", &mut Vec::new(), watch).unwrap();
        key.produce(b"pay 10", &mut signature, watch).unwrap();

        signed.push((provider, key.public_key().unwrap(), signature));
        keys.push((provider, key));
    }

    for (verifier, key) in &mut keys {
        for (signer, public_key, signature) in &signed {
            let pair = format!("{algorithm} from {signer} to {verifier}");
            let signature = recode(signature, algorithm, signer, verifier);
            let mut verify = key.verifier(public_key).expect(&pair);

            assert!(
                !verify(b"pay 99", &signature, watch).expect(&pair),
                "{pair}"
            );
            assert!(verify(b"pay 10", &signature, watch).expect(&pair), "{pair}");
        }
    }
}

/// The token tells a stored key's parameter set, and what that key signs is ML-DSA.
fn check_stored_key() {
    let watch = &mut Stopwatch::default();
    let algorithm = Algorithm::named("ML-DSA-87");
    let config = Config {
        keys: vec!["test".into()],
        ..config()
    };
    let offered = crate::provider::open("pkcs11", &config)
        .unwrap()
        .algorithms();
    assert_eq!(offered, std::slice::from_ref(&algorithm));

    let mut stored = generate("pkcs11", &algorithm, &config);
    let mut signature = Vec::new();
    stored.produce(b"pay 10", &mut signature, watch).unwrap();

    let public_key = stored.public_key().unwrap();
    let mut verify = key("liboqs", &algorithm).verifier(&public_key).unwrap();
    assert!(verify(b"pay 10", &signature, watch).unwrap());
}

#[test]
fn a_signature_made_by_one_provider_verifies_under_every_other() {
    // The script installs this last.
    if !installed("kryoptic.so").exists() {
        let needs = "needs the libraries of scripts/install-providers";
        assert_ne!(std::env::var("CI").as_deref(), Ok("true"), "this {needs}");
        // The test harness would capture `eprintln!`.
        writeln!(std::io::stderr(), "\n*** SKIPPED a test that {needs} ***").unwrap();
        return;
    }
    let folder = tempfile::tempdir().unwrap();
    let _module = start_kryoptic(folder.path());
    let _keeps_the_login = crate::provider::open("pkcs11", &config()).unwrap();

    for (algorithms, providers) in EXPECTED {
        for name in algorithms.split(' ') {
            check_every_pair(&Algorithm::named(name), providers);
        }
    }
    check_stored_key();
}
