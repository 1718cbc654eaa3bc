//! Moves bare public keys out of a token and into it.

use cryptoki::object::{Attribute, AttributeType, ObjectClass, ObjectHandle};
use cryptoki::session::Session;

use super::mechanisms::Spec;
use crate::provider::standard::Kind;
use crate::provider::{Fault, Result};

/// The exponent 65,537 in DER.
const RSA_TAIL: &[u8] = b"\x02\x03\x01\x00\x01";

/// What DER puts before a modulus of so many bits.
fn rsa_head(bits: usize) -> Vec<u8> {
    let integer = (bits / 8 + 1) as u16;
    let sequence = integer + 4 + RSA_TAIL.len() as u16;
    let parts = [
        [0x30, 0x82],
        sequence.to_be_bytes(),
        [0x02, 0x82],
        integer.to_be_bytes(),
    ];
    [parts.as_flattened(), &[0]].concat()
}

pub(super) fn export(session: &Session, spec: Spec, key: ObjectHandle) -> Result<Vec<u8>> {
    let kind = spec.standard.kind;
    let wanted = match kind {
        Kind::Ecdsa { .. } => AttributeType::EcPoint,
        Kind::Rsa { .. } => AttributeType::Modulus,
        _ => AttributeType::Value,
    };

    match (session.get_attributes(key, &[wanted])?.pop(), kind) {
        (Some(Attribute::EcPoint(der)), _) => spec.standard.bare_key(&der),
        (Some(Attribute::Modulus(modulus)), Kind::Rsa { bits }) => {
            Ok([&rsa_head(bits), &modulus, RSA_TAIL].concat())
        }
        (Some(Attribute::Value(value)), _) => Ok(value),
        _ => Err(Fault::internal("the token does not give out a public key")),
    }
}

pub(super) fn import(session: &Session, spec: Spec, key: &[u8]) -> Result<ObjectHandle> {
    let mut template = spec.public_template();
    template.retain(|attribute| !matches!(attribute, Attribute::ModulusBits(_)));
    template.push(Attribute::Class(ObjectClass::PUBLIC_KEY));
    template.push(Attribute::KeyType(spec.key_type()));

    template.push(match spec.standard.kind {
        Kind::Ecdsa { .. } => {
            let long_form: &[u8] = if key.len() < 128 { &[] } else { &[0x81] };
            Attribute::EcPoint([&[0x04], long_form, &[key.len() as u8], key].concat())
        }
        Kind::Rsa { bits } => {
            let rest = key.strip_prefix(rsa_head(bits).as_slice());
            let modulus = rest.and_then(|rest| rest.strip_suffix(RSA_TAIL));
            Attribute::Modulus(modulus.ok_or_else(Fault::bad_public_key)?.to_vec())
        }
        _ => Attribute::Value(key.to_vec()),
    });
    Ok(session.create_object(&template)?)
}
