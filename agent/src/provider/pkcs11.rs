//! An HSM or another PKCS#11 token, with a session for each thread.
//!
//! Nothing is written to the token: keys are session objects, or ones that it already has.

mod keys;
mod mechanisms;
mod public_keys;
mod session;
mod sign_call;
mod stored;
mod token;

use std::sync::{Arc, Mutex, Weak};

use cryptoki::error::{Error, RvError};
use pqmesh_measurement::{Algorithm, Family};

use self::keys::Keys;
use self::mechanisms::Spec;
use self::session::SigningSession;
use self::token::Token;
use super::standard::{STANDARDS, Standard};
use super::{Config, Fault, Provider, Result, Scheme, lock};
use crate::stopwatch::Stopwatch;

/// A module is initialised once in a process, so all of a worker's algorithms share the token.
static TOKEN: Mutex<Weak<Token>> = Mutex::new(Weak::new());

/// cryptoki's own words for a return value are a paragraph of the standard.
fn cause(error: &Error) -> String {
    match error {
        Error::Pkcs11(RvError::UnknownErrorCode(code) | RvError::VendorDefined(code), function) => {
            format!("C_{function:?} returned {code:#x}")
        }
        Error::Pkcs11(value, function) => format!("C_{function:?} returned {value:?}"),
        Error::LibraryLoading(error) => error.to_string(),
        other => other.to_string(),
    }
}

impl From<Error> for Fault {
    fn from(error: Error) -> Self {
        let reason = format!("PKCS#11: {}", cause(&error));
        match error {
            Error::Pkcs11(RvError::SessionCount | RvError::DeviceMemory, _) => Self::new(
                reason,
                "measure fewer algorithms at once, or with a lower --concurrency",
            ),
            _ => Self::internal(reason),
        }
    }
}

/// Loads the module and finds the token. It logs in only when a key is first needed.
pub(super) fn open(config: &Config) -> Result<Box<dyn Provider>> {
    let mut shared = lock(&TOKEN);
    let token = match shared.upgrade() {
        Some(token) => token,
        None => Arc::new(Token::open(config)?),
    };
    *shared = Arc::downgrade(&token);

    Ok(Box::new(Pkcs11 {
        token,
        key_labels: config.keys.clone(),
    }))
}

struct Pkcs11 {
    token: Arc<Token>,
    /// The keys to sign with. If there are none, session keys are made.
    key_labels: Vec<String>,
}

impl Pkcs11 {
    fn with_session_keys(&self, spec: Spec) -> Result<Scheme> {
        keys::try_generating(&self.token, spec)?;

        let session = SigningSession::open(&self.token)?;
        Ok(Scheme::new(Family::Signature, move |watch| {
            Keys::generate(&session, spec, watch)
        }))
    }

    fn with_stored_keys(&self, spec: Spec) -> Result<Scheme> {
        let mut pairs = stored::find(&self.token, &self.key_labels)?;
        pairs.retain(|pair| pair.standard.name == spec.standard.name);
        if pairs.is_empty() {
            let reason = format!("no key that --pkcs11-key names is {}", spec.standard.name);
            return Err(Fault::unsupported(reason));
        }

        let session = SigningSession::open(&self.token)?;
        let mut next = 0;
        let take_next_pair = move |_: &mut Stopwatch| {
            next = (next + 1) % pairs.len();
            Ok(Keys::stored(&session, spec, &pairs[next]))
        };
        Ok(Scheme {
            times_keygen: false,
            ..Scheme::new(Family::Signature, take_next_pair)
        })
    }
}

impl Provider for Pkcs11 {
    fn build(&self) -> String {
        let keys = if self.key_labels.is_empty() {
            "session keys"
        } else {
            "stored keys"
        };
        format!("{}, {keys}", self.token.description())
    }

    fn algorithms(&self) -> Vec<Algorithm> {
        // Stored keys can be seen only after a login. Without one the mechanisms must do, and
        // `scheme` says what is wrong.
        let makes_keys = self.key_labels.is_empty();
        if !makes_keys && let Ok(pairs) = stored::find(&self.token, &self.key_labels) {
            return pairs.iter().map(|pair| pair.standard.algorithm()).collect();
        }

        STANDARDS
            .iter()
            .filter_map(Spec::of)
            .filter(|&spec| self.token.can_sign(spec))
            .filter(|&spec| !makes_keys || self.token.can_generate(spec))
            .map(|spec| spec.standard.algorithm())
            .collect()
    }

    fn explain_lack_of(&self, algorithm: &Algorithm) -> Option<Fault> {
        let spec = Spec::of(Standard::of(algorithm)?)?;
        let remedy = format!("give --pkcs11-key the label of a key of {algorithm} on the token");
        let reason = if self.key_labels.is_empty() {
            format!("the token makes no keys for {algorithm}")
        } else {
            format!("no key that --pkcs11-key names is {algorithm}")
        };

        self.token.can_sign(spec).then(|| Fault {
            remedy,
            ..Fault::unsupported(reason)
        })
    }

    fn scheme(&self, algorithm: &Algorithm) -> Result<Scheme> {
        let Some(spec) = Standard::of(algorithm).and_then(Spec::of) else {
            let reason = format!("pqmesh has no PKCS#11 mechanism for {algorithm}");
            return Err(Fault::unsupported(reason));
        };

        if self.key_labels.is_empty() {
            self.with_session_keys(spec)
        } else {
            self.with_stored_keys(spec)
        }
    }
}
