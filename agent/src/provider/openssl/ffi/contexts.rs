//! libcrypto's keys, and the contexts that make and use them.

use std::ffi::{CString, c_int};
use std::ptr::{null, null_mut};

use super::library::{Library, Names, Object, c_string};
use crate::provider::Result;
use crate::provider::standard::Kind;

/// Spares OpenSSL a copy of the context that would let a signed message be extended.
const EVP_MD_CTX_FLAG_FINALISE: c_int = 0x0200;

/// One reference to an object of libcrypto's. It is never null.
struct Owned {
    library: &'static Library,
    object: Object,
    free: unsafe extern "C" fn(Object),
}

// SAFETY: libcrypto's objects may move between threads, and `Owned` is not `Sync`.
unsafe impl Send for Owned {}

impl Owned {
    /// # Safety
    /// `object` must be null, or a reference that `free` releases.
    unsafe fn new(
        library: &'static Library,
        object: Object,
        free: unsafe extern "C" fn(Object),
    ) -> Result<Self> {
        library.check(c_int::from(!object.is_null()), "make a key or a context")?;
        Ok(Self {
            library,
            object,
            free,
        })
    }
}

impl Drop for Owned {
    fn drop(&mut self) {
        // SAFETY: the reference is released once, here.
        unsafe { (self.free)(self.object) }
    }
}

/// Which half of an algorithm a context does.
#[derive(Clone, Copy)]
pub(crate) enum Direction {
    /// Signing or encapsulation.
    Produce,
    /// Verification or decapsulation.
    Check,
}

/// An `EVP_PKEY_CTX` that makes key pairs.
pub(crate) struct Generator(Owned);

impl Generator {
    pub(crate) fn new(library: &'static Library, names: &Names, kind: Kind) -> Result<Self> {
        // SAFETY: the name is a C string, and null means the default.
        let context = unsafe {
            let object =
                (library.EVP_PKEY_CTX_new_from_name)(null_mut(), names.key.as_ptr(), null());
            Owned::new(library, object, library.EVP_PKEY_CTX_free)?
        };

        // SAFETY: the context is live.
        let status = unsafe { (library.EVP_PKEY_keygen_init)(context.object) };
        library.check(status, "set up key generation")?;

        let status = match kind {
            Kind::Ecdsa { bits } => {
                let curve = c_string(&format!("P-{bits}"));
                // SAFETY: the context is live, and copies the name.
                unsafe { (library.EVP_PKEY_CTX_set_group_name)(context.object, curve.as_ptr()) }
            }
            // SAFETY: the context is live.
            Kind::Rsa { bits } => unsafe {
                (library.EVP_PKEY_CTX_set_rsa_keygen_bits)(context.object, bits as c_int)
            },
            _ => 1,
        };
        library.check(status, "make keys of that size")?;
        Ok(Self(context))
    }

    pub(crate) fn generate(&mut self) -> Result<Key> {
        let library = self.0.library;
        let mut key = null_mut();

        // SAFETY: the context is live, and on success `key` is a new reference.
        unsafe {
            let status = (library.EVP_PKEY_keygen)(self.0.object, &mut key);
            library.check(status, "make a key pair")?;
            Owned::new(library, key, library.EVP_PKEY_free).map(Key)
        }
    }
}

/// An `EVP_PKEY`.
pub(crate) struct Key(Owned);

impl Key {
    /// Another reference to the same key.
    pub(crate) fn share(&self) -> Self {
        // SAFETY: the key is live, and the new reference is released by its own drop.
        unsafe { (self.0.library.EVP_PKEY_up_ref)(self.0.object) };
        Self(Owned { ..self.0 })
    }

    /// Its SubjectPublicKeyInfo.
    pub(crate) fn to_der(&self) -> Result<Vec<u8>> {
        let library = self.0.library;
        // SAFETY: the first call gives the length that the second writes.
        unsafe {
            let length = (library.i2d_PUBKEY)(self.0.object, null_mut());
            library.check(length.min(1), "encode a public key")?;

            let mut der = vec![0; length as usize];
            (library.i2d_PUBKEY)(self.0.object, &mut der.as_mut_ptr());
            Ok(der)
        }
    }

    /// The key in that SubjectPublicKeyInfo, in the same library.
    pub(crate) fn parse_another(&self, der: &[u8]) -> Result<Self> {
        let library = self.0.library;
        // SAFETY: it reads only that many bytes, and returns null or a new reference.
        unsafe {
            let key = (library.d2i_PUBKEY)(null_mut(), &mut der.as_ptr(), der.len() as _);
            Owned::new(library, key, library.EVP_PKEY_free).map(Self)
        }
    }
}

/// An `EVP_MD_CTX` that signs or verifies with one key.
pub(crate) struct SignatureContext {
    context: Owned,
    key: Key,
    direction: Direction,
    hash: Option<CString>,
}

impl SignatureContext {
    pub(crate) fn new(key: Key, direction: Direction, hash: Option<&str>) -> Result<Self> {
        let library = key.0.library;
        // SAFETY: it returns null or a new context.
        let context =
            unsafe { Owned::new(library, (library.EVP_MD_CTX_new)(), library.EVP_MD_CTX_free)? };

        let mut this = Self {
            context,
            key,
            direction,
            hash: hash.map(c_string),
        };
        this.start_anew()?;
        Ok(this)
    }

    /// `key` is this context's key, or null to keep the one that it has.
    fn initialise(&mut self, key: Object) -> c_int {
        let library = self.context.library;
        let context = self.context.object;
        let initialise = match self.direction {
            Direction::Produce => library.EVP_DigestSignInit_ex,
            Direction::Check => library.EVP_DigestVerifyInit_ex,
        };
        let hash = match &self.hash {
            Some(hash) if !key.is_null() => hash.as_ptr(),
            _ => null(),
        };

        // SAFETY: the context and the key are live, and every null means a default.
        unsafe {
            let status = initialise(context, null_mut(), hash, null_mut(), null(), key, null());
            (library.EVP_MD_CTX_set_flags)(context, EVP_MD_CTX_FLAG_FINALISE);
            status
        }
    }

    fn start_anew(&mut self) -> Result<()> {
        let library = self.context.library;
        // SAFETY: the context is live.
        unsafe {
            (library.ERR_clear_error)();
            (library.EVP_MD_CTX_reset)(self.context.object);
        }

        let status = self.initialise(self.key.0.object);
        library.check(status, "set up a signature")
    }

    /// Gets ready for the next message. Not every provider can do that without starting anew.
    fn restart(&mut self) -> Result<()> {
        if self.initialise(null_mut()) > 0 {
            return Ok(());
        }
        self.start_anew()
    }

    /// The name and version of the provider that does its work.
    pub(crate) fn server(&self) -> String {
        let library = self.context.library;
        // SAFETY: an initialised context has a key context, which keeps its provider loaded.
        unsafe {
            let key_context = (library.EVP_MD_CTX_get_pkey_ctx)(self.context.object);
            library.describe_provider((library.EVP_PKEY_CTX_get0_provider)(key_context))
        }
    }

    pub(crate) fn max_signature_bytes(&self) -> usize {
        // SAFETY: the key is live.
        let size = unsafe { (self.context.library.EVP_PKEY_get_size)(self.key.0.object) };
        size.max(0) as usize
    }

    /// Signs into `signature`, and returns the length.
    pub(crate) fn sign(&mut self, message: &[u8], signature: &mut [u8]) -> Result<usize> {
        let library = self.context.library;
        let mut length = signature.len();
        self.restart()?;

        // SAFETY: the context is live, and each buffer goes with its length.
        let status = unsafe {
            (library.EVP_DigestSign)(
                self.context.object,
                signature.as_mut_ptr(),
                &mut length,
                message.as_ptr(),
                message.len(),
            )
        };
        library.check(status, "sign")?;
        Ok(length)
    }

    pub(crate) fn verify(&mut self, message: &[u8], signature: &[u8]) -> Result<bool> {
        let library = self.context.library;
        self.restart()?;

        // SAFETY: the context is live, and each buffer goes with its length.
        let status = unsafe {
            (library.EVP_DigestVerify)(
                self.context.object,
                signature.as_ptr(),
                signature.len(),
                message.as_ptr(),
                message.len(),
            )
        };
        Ok(library.check(status, "verify").is_ok())
    }

    pub(crate) fn key(&self) -> &Key {
        &self.key
    }
}

/// An `EVP_PKEY_CTX` that encapsulates or decapsulates with one key.
pub(crate) struct KemContext(Owned);

impl KemContext {
    pub(crate) fn new(key: &Key, direction: Direction) -> Result<Self> {
        let library = key.0.library;
        let initialise = match direction {
            Direction::Produce => library.EVP_PKEY_encapsulate_init,
            Direction::Check => library.EVP_PKEY_decapsulate_init,
        };

        // SAFETY: the key is live, and the context takes a reference of its own to it.
        unsafe {
            let object = (library.EVP_PKEY_CTX_new_from_pkey)(null_mut(), key.0.object, null());
            let context = Owned::new(library, object, library.EVP_PKEY_CTX_free)?;
            library.check(initialise(object, null()), "set up a key exchange")?;
            Ok(Self(context))
        }
    }

    /// The name and version of the provider that does its work.
    pub(crate) fn server(&self) -> String {
        let library = self.0.library;
        // SAFETY: the context is live, and keeps its provider loaded.
        unsafe { library.describe_provider((library.EVP_PKEY_CTX_get0_provider)(self.0.object)) }
    }

    pub(crate) fn encapsulate(&mut self, ciphertext: &mut [u8], secret: &mut [u8]) -> Result<()> {
        // SAFETY: the context is live, and each buffer goes with its length.
        let status = unsafe {
            (self.0.library.EVP_PKEY_encapsulate)(
                self.0.object,
                ciphertext.as_mut_ptr(),
                &mut ciphertext.len(),
                secret.as_mut_ptr(),
                &mut secret.len(),
            )
        };
        self.0.library.check(status, "encapsulate")
    }

    pub(crate) fn decapsulate(&mut self, ciphertext: &[u8], secret: &mut [u8]) -> Result<()> {
        // SAFETY: the context is live, and each buffer goes with its length.
        let status = unsafe {
            (self.0.library.EVP_PKEY_decapsulate)(
                self.0.object,
                secret.as_mut_ptr(),
                &mut secret.len(),
                ciphertext.as_ptr(),
                ciphertext.len(),
            )
        };
        self.0.library.check(status, "decapsulate")
    }
}
