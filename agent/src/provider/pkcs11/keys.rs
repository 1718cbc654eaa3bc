//! A key pair on a token, as one session uses it.

use cryptoki::error::{Error, RvError};
use cryptoki::object::{Attribute, AttributeType, ObjectHandle};
use cryptoki::session::Session;
use pqmesh_measurement::Sizes;

use super::mechanisms::Spec;
use super::session::SharedSession;
use super::stored::StoredPair;
use super::token::Token;
use super::{cause, public_keys};
use crate::provider::{Fault, KeyPair, Result, Verifier, lock};
use crate::stopwatch::Stopwatch;

const SECRET_TEMPLATE: [Attribute; 4] = [
    Attribute::Token(false),
    Attribute::Private(true),
    Attribute::Sensitive(true),
    Attribute::Sign(true),
];
const USE_A_STORED_KEY: &str = "give --pkcs11-key the label of a test key that the token has";

/// The token's handles for both keys.
pub(super) struct Keys {
    session: SharedSession,
    spec: Spec,
    public: ObjectHandle,
    secret: ObjectHandle,
    /// Whether pqmesh made them, and so may destroy them.
    is_ours: bool,
}

/// The public key and the secret key.
fn generate_pair(session: &Session, spec: Spec) -> std::result::Result<[ObjectHandle; 2], Error> {
    let mechanism = spec.keygen_mechanism();
    let pair = session.generate_key_pair(&mechanism, &spec.public_template(), &SECRET_TEMPLATE)?;
    Ok(pair.into())
}

/// Makes and destroys one pair, to learn whether the token makes session keys, and in which kind
/// of session.
pub(super) fn try_generating(token: &Token, spec: Spec) -> Result<()> {
    let mut session = token.session()?;
    let mut generated = generate_pair(&session, spec);
    if let Err(Error::Pkcs11(RvError::SessionReadOnly, _)) = generated {
        token.use_read_write_sessions();
        session = token.session()?;
        generated = generate_pair(&session, spec);
    }
    let pair = generated.map_err(|error| generation_fault(&error, spec))?;

    let mut is_persistent = false;
    for key in pair {
        let storage = session.get_attributes(key, &[AttributeType::Token]);
        is_persistent |= storage.is_ok_and(|storage| storage == [Attribute::Token(true)]);
        let _ = session.destroy_object(key);
    }
    if is_persistent {
        let reason = "the token stored a key that was asked for as a session key";
        return Err(Fault::new(reason, USE_A_STORED_KEY));
    }
    Ok(())
}

fn generation_fault(error: &Error, spec: Spec) -> Fault {
    let name = spec.standard.name;
    let cause = cause(error);
    let lacks_parameters = match error {
        Error::Pkcs11(RvError::CurveNotSupported | RvError::KeySizeRange, _) => true,
        Error::Pkcs11(RvError::UnknownErrorCode(code), _) => {
            *code == cryptoki_sys::CKR_PARAMETER_SET_NOT_SUPPORTED
        }
        _ => false,
    };

    if lacks_parameters {
        Fault::unsupported(format!("the token lacks {name} ({cause})"))
    } else {
        let reason = format!("the token made no session key for {name} ({cause})");
        Fault::new(reason, USE_A_STORED_KEY)
    }
}

impl Keys {
    /// Makes session keys.
    pub(super) fn generate(
        session: &SharedSession,
        spec: Spec,
        watch: &mut Stopwatch,
    ) -> Result<Self> {
        let locked = lock(session);
        let [public, secret] = watch.time(|| generate_pair(&locked.session, spec))?;

        Ok(Self {
            session: session.clone(),
            spec,
            public,
            secret,
            is_ours: true,
        })
    }

    pub(super) fn stored(session: &SharedSession, spec: Spec, pair: &StoredPair) -> Self {
        Self {
            session: session.clone(),
            spec,
            public: pair.public,
            secret: pair.secret,
            is_ours: false,
        }
    }
}

impl KeyPair for Keys {
    fn sizes(&self) -> Sizes {
        self.spec.sizes()
    }

    fn produce(
        &mut self,
        message: &[u8],
        output: &mut Vec<u8>,
        watch: &mut Stopwatch,
    ) -> Result<()> {
        let session = &mut *lock(&self.session);
        let signature = watch.time(|| session.sign(self.spec, self.secret, message))?;

        output.extend_from_slice(signature);
        Ok(())
    }

    fn check(&mut self, message: &[u8], output: &[u8], watch: &mut Stopwatch) -> Result<bool> {
        let session = lock(&self.session);
        watch.time(|| session.verify(self.spec, self.public, message, output))
    }

    fn public_key(&mut self) -> Result<Vec<u8>> {
        public_keys::export(&lock(&self.session).session, self.spec, self.public)
    }

    /// The key is a session object, which goes with the session.
    fn verifier(&mut self, public_key: &[u8]) -> Result<Verifier> {
        let session = self.session.clone();
        let spec = self.spec;
        let public = public_keys::import(&lock(&session).session, spec, public_key)?;

        Ok(Box::new(move |message, signature, watch| {
            let session = lock(&session);
            watch.time(|| session.verify(spec, public, message, signature))
        }))
    }
}

/// A token has room for few keys. One that cannot be destroyed here goes with its session.
impl Drop for Keys {
    fn drop(&mut self) {
        if self.is_ours {
            for key in [self.public, self.secret] {
                let _ = lock(&self.session).session.destroy_object(key);
            }
        }
    }
}
