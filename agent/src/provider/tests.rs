//! The providers against each other and against the standards' sizes.

mod interoperability;

use super::*;

fn key(provider: Option<&str>, algorithm: &str) -> Box<dyn KeyPair> {
    let selection =
        Selection::of(&Algorithm::named(algorithm), provider, &Config::default()).unwrap();
    (selection.scheme().unwrap().keygen)(&mut Stopwatch::default()).unwrap()
}

#[test]
fn every_kind_of_key_accepts_its_own_output_and_refuses_a_damaged_one() {
    let watch = &mut Stopwatch::default();
    let usual = "ECDSA-P256 ECDSA-P384 ECDSA-P521 Ed25519 RSA-2048 X25519 \
        ML-DSA-44 Falcon-512 Falcon-padded-512 \
        SPHINCS+-SHA2-128f SLH-DSA-SHA2-128f ML-KEM-512 \
        ML-DSA-65+ECDSA-P256 ML-KEM-768+X25519";
    let others = ["ML-DSA-65", "ML-KEM-1024"].map(|name| (Some("aws-lc-rs"), name));

    for (provider, name) in usual.split(' ').map(|name| (None, name)).chain(others) {
        let mut key = key(provider, name);
        let mut output = Vec::new();
        key.produce(b"pay 10", &mut output, watch).unwrap();
        assert!(key.check(b"pay 10", &output, watch).unwrap(), "{name}");

        for at in [10, output.len() - 10] {
            let mut damaged = output.clone();
            damaged[at] ^= 1;
            assert!(
                !key.check(b"pay 10", &damaged, watch).unwrap(),
                "{name} damaged at {at}"
            );
        }
    }
}

#[test]
fn a_hybrids_verifier_accepts_only_the_key_that_it_was_made_from() {
    let watch = &mut Stopwatch::default();
    let [mut signer, mut other] = ["Falcon-512+ECDSA-P256"; 2].map(|name| key(None, name));
    let mut verify = other.verifier(&signer.public_key().unwrap()).unwrap();

    for (key, is_accepted) in [(&mut signer, true), (&mut other, false)] {
        let mut signature = Vec::new();
        key.produce(b"pay 10", &mut signature, watch).unwrap();
        assert_eq!(verify(b"pay 10", &signature, watch).unwrap(), is_accepted);
    }
}

#[test]
fn the_table_of_standards_has_the_sizes_that_the_linked_libraries_give() {
    // The other RSA and the slow SLH-DSA sets take long to make a key.
    let is_quick = |name: &str| !name.starts_with("RSA") && !name.ends_with('s');

    for standard in standard::STANDARDS.iter().filter(|it| is_quick(it.name)) {
        let name = standard.name;
        assert_eq!(standard.sizes(), key(None, name).sizes(), "{name}");
    }
}

#[test]
fn sizes_are_those_of_fips_203_204_and_205() {
    for provider in [Some("liboqs"), Some("aws-lc-rs")] {
        assert_eq!(
            key(provider, "ML-KEM-768").sizes(),
            kem_sizes(1184, 2400, 1088)
        );
        assert_eq!(
            key(provider, "ML-DSA-65").sizes(),
            signature_sizes(1952, 4032, 3309)
        );
    }
    assert_eq!(
        key(None, "SLH-DSA-SHA2-128f").sizes(),
        signature_sizes(32, 64, 17088)
    );
    assert_eq!(
        key(None, "ML-DSA-65+ECDSA-P256").sizes(),
        signature_sizes(1952 + 65, 4032 + 32, 3309 + 72)
    );
}

#[test]
fn the_standard_sizes_are_those_of_the_libraries() {
    for name in "ECDSA-P256 Ed25519 RSA-2048 ML-DSA-44 ML-DSA-65 ML-DSA-87 Falcon-512 Falcon-1024 \
                 Falcon-padded-512 SPHINCS+-SHA2-128f SLH-DSA-SHA2-192f ML-DSA-65+ECDSA-P256"
        .split(' ')
    {
        let algorithm = Algorithm::named(name);
        let standard = algorithm.standard_sizes().expect(name);
        let library = library_sizes(&algorithm).expect(name);

        assert_eq!(
            standard.public_key_bytes, library.public_key_bytes,
            "{name}"
        );
        assert_eq!(standard.signature_bytes, library.signature_bytes, "{name}");
    }
}
