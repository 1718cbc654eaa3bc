//! Loads a libcrypto, and asks it what it is and what it has.

use std::ffi::{CStr, CString, c_char, c_int, c_uint, c_ulong, c_void};
use std::ops::RangeInclusive;
use std::path::Path;
use std::ptr::{null, null_mut};

use pqmesh_measurement::Family;

use crate::provider::{Fault, Result};

const KNOWN_MAJOR_VERSIONS: RangeInclusive<u32> = 3..=4;
const REMEDY: &str = "install OpenSSL 3.5 or later, and give --openssl the path of its libcrypto";

/// The system's library, newest first. The last is loaded only to say that it is too old.
const SYSTEM_LIBRARIES: &[&str] = if cfg!(target_os = "macos") {
    &["libcrypto.4.dylib", "libcrypto.3.dylib"]
} else {
    &["libcrypto.so.4", "libcrypto.so.3", "libcrypto.so.1.1"]
};

// What `OpenSSL_version` can tell.
const OPENSSL_VERSION: c_int = 0;
const OPENSSL_CFLAGS: c_int = 1;
const OPENSSL_CPU_INFO: c_int = 9;

const OSSL_PARAM_UTF8_PTR: c_uint = 6;

/// A pointer to one of OpenSSL's opaque types.
pub(super) type Object = *mut c_void;
type Text = *const c_char;

/// `OSSL_PARAM`. One with a null key ends a list.
#[repr(C)]
#[derive(Default)]
pub(super) struct Param {
    key: Text,
    data_type: c_uint,
    data: *mut c_void,
    data_size: usize,
    return_size: usize,
}

/// From one list of prototypes: the table of function pointers, and `resolve`, which fills it.
macro_rules! functions {
    ($($name:ident($($argument:ty),*) $(-> $result:ty)?;)*) => {
        /// One libcrypto. It is never unloaded.
        pub(crate) struct Library {
            $(pub(super) $name:
                unsafe extern "C" fn($($argument),*) $(-> $result)?,)*
        }

        /// # Safety
        /// `file` must be a libcrypto of a known version.
        unsafe fn resolve(
            file: &'static libloading::Library,
        ) -> std::result::Result<Library, libloading::Error> {
            // SAFETY: each type is the prototype of that name in the known versions.
            unsafe { Ok(Library { $($name: *file.get(stringify!($name))?,)* }) }
        }
    };
}

functions! {
    OpenSSL_version(c_int) -> Text;
    OPENSSL_version_major() -> c_uint;
    OPENSSL_version_minor() -> c_uint;
    ERR_get_error() -> c_ulong;
    ERR_reason_error_string(c_ulong) -> Text;
    ERR_clear_error();
    OSSL_PROVIDER_get0_name(Object) -> Text;
    OSSL_PROVIDER_get_params(Object, *mut Param) -> c_int;
    EVP_KEYMGMT_fetch(Object, Text, Text) -> Object;
    EVP_KEYMGMT_free(Object);
    EVP_SIGNATURE_fetch(Object, Text, Text) -> Object;
    EVP_SIGNATURE_get0_provider(Object) -> Object;
    EVP_SIGNATURE_free(Object);
    EVP_KEM_fetch(Object, Text, Text) -> Object;
    EVP_KEM_get0_provider(Object) -> Object;
    EVP_KEM_free(Object);
    EVP_PKEY_CTX_new_from_name(Object, Text, Text) -> Object;
    EVP_PKEY_CTX_new_from_pkey(Object, Object, Text) -> Object;
    EVP_PKEY_CTX_set_group_name(Object, Text) -> c_int;
    EVP_PKEY_CTX_set_rsa_keygen_bits(Object, c_int) -> c_int;
    EVP_PKEY_CTX_get0_provider(Object) -> Object;
    EVP_PKEY_CTX_free(Object);
    EVP_PKEY_keygen_init(Object) -> c_int;
    EVP_PKEY_keygen(Object, *mut Object) -> c_int;
    EVP_PKEY_get_size(Object) -> c_int;
    EVP_PKEY_up_ref(Object) -> c_int;
    EVP_PKEY_free(Object);
    EVP_MD_CTX_new() -> Object;
    EVP_MD_CTX_reset(Object) -> c_int;
    EVP_MD_CTX_set_flags(Object, c_int);
    EVP_MD_CTX_get_pkey_ctx(Object) -> Object;
    EVP_MD_CTX_free(Object);
    EVP_DigestSignInit_ex(Object, *mut Object, Text, Object, Text, Object, *const Param) -> c_int;
    EVP_DigestSign(Object, *mut u8, *mut usize, *const u8, usize) -> c_int;
    EVP_DigestVerifyInit_ex(Object, *mut Object, Text, Object, Text, Object, *const Param) -> c_int;
    EVP_DigestVerify(Object, *const u8, usize, *const u8, usize) -> c_int;
    EVP_PKEY_encapsulate_init(Object, *const Param) -> c_int;
    EVP_PKEY_encapsulate(Object, *mut u8, *mut usize, *mut u8, *mut usize) -> c_int;
    EVP_PKEY_decapsulate_init(Object, *const Param) -> c_int;
    EVP_PKEY_decapsulate(Object, *mut u8, *mut usize, *const u8, usize) -> c_int;
    i2d_PUBKEY(Object, *mut *mut u8) -> c_int;
    d2i_PUBKEY(*mut Object, *mut *const u8, std::ffi::c_long) -> Object;
}

/// OpenSSL's names for an algorithm.
pub(crate) struct Names {
    /// Of its type of key, such as `EC`.
    pub(super) key: CString,
    /// Of its signature or KEM, such as `ECDSA`.
    operation: CString,
}

impl Names {
    pub(crate) fn new(key: &str, operation: &str) -> Self {
        Self {
            key: c_string(key),
            operation: c_string(operation),
        }
    }
}

/// One of pqmesh's own names, for C.
pub(super) fn c_string(name: &str) -> CString {
    CString::new(name).expect("a name has no NUL")
}

/// # Safety
/// `text` must be null or a C string.
unsafe fn copy_text(text: Text) -> String {
    if text.is_null() {
        return String::new();
    }
    // SAFETY: it is not null, so it is a C string.
    let text = unsafe { CStr::from_ptr(text) };
    text.to_string_lossy().into_owned()
}

fn load_fault(error: libloading::Error) -> Fault {
    let cause = std::error::Error::source(&error).unwrap_or(&error);
    Fault::new(format!("cannot load OpenSSL: {cause}"), REMEDY)
}

fn open_file(path: Option<&Path>) -> Result<libloading::Library> {
    if let Some(path) = path {
        // SAFETY: the node's owner vouches for the file by naming it, and only a worker process is
        // at stake.
        return unsafe { libloading::Library::new(path) }.map_err(load_fault);
    }

    SYSTEM_LIBRARIES
        .iter()
        // SAFETY: these are the system's own libraries.
        .find_map(|&name| unsafe { libloading::Library::new(name) }.ok())
        .ok_or_else(|| Fault::new("this system has no libcrypto of OpenSSL 3 or 4", REMEDY))
}

/// `version` is such as `OpenSSL 3.5.1 1 Jul 2025`. LibreSSL and others give their own names.
fn check_version(version: &str) -> Result<()> {
    let major = version
        .strip_prefix("OpenSSL ")
        .and_then(|rest| rest.split('.').next()?.parse().ok());
    if major.is_some_and(|major| KNOWN_MAJOR_VERSIONS.contains(&major)) {
        return Ok(());
    }

    let reason = format!("pqmesh needs OpenSSL 3 or 4, and this library is {version:?}");
    Err(Fault::new(reason, REMEDY))
}

impl Library {
    /// Loads that library, or else the system's.
    pub(crate) fn load(path: Option<&Path>) -> Result<&'static Self> {
        let file: &'static libloading::Library = Box::leak(Box::new(open_file(path)?));

        // SAFETY: `OpenSSL_version` has returned a static string in every release that has it.
        let version = unsafe {
            let function = file.get::<unsafe extern "C" fn(c_int) -> Text>("OpenSSL_version");
            copy_text(function.map_err(load_fault)?(OPENSSL_VERSION))
        };
        check_version(&version)?;

        // SAFETY: the version is a known one.
        let library = unsafe { resolve(file) }.map_err(load_fault)?;
        Ok(Box::leak(Box::new(library)))
    }

    fn fact(&self, which: c_int) -> String {
        // SAFETY: it returns a static string for any number.
        unsafe { copy_text((self.OpenSSL_version)(which)) }
    }

    /// Such as `OpenSSL 3.5.1`.
    pub(crate) fn version(&self) -> String {
        let line = self.fact(OPENSSL_VERSION);
        let without_date: Vec<_> = line.split_whitespace().take(2).collect();
        without_date.join(" ")
    }

    /// The major and the minor version.
    pub(crate) fn release(&self) -> (u32, u32) {
        // SAFETY: they take nothing.
        unsafe {
            (
                (self.OPENSSL_version_major)(),
                (self.OPENSSL_version_minor)(),
            )
        }
    }

    /// The command that compiled it.
    pub(crate) fn compiler_line(&self) -> String {
        self.fact(OPENSSL_CFLAGS)
    }

    /// The CPU extensions that it uses.
    pub(crate) fn cpu_info(&self) -> String {
        self.fact(OPENSSL_CPU_INFO)
    }

    /// The name and version of the provider that serves an algorithm, if any does. The first call
    /// makes OpenSSL read its configuration.
    pub(crate) fn server_of(&self, names: &Names, family: Family) -> Option<String> {
        let (fetch, provider_of, free) = match family {
            Family::Signature => (
                self.EVP_SIGNATURE_fetch,
                self.EVP_SIGNATURE_get0_provider,
                self.EVP_SIGNATURE_free,
            ),
            Family::Kem => (
                self.EVP_KEM_fetch,
                self.EVP_KEM_get0_provider,
                self.EVP_KEM_free,
            ),
        };

        // SAFETY: a null context and null properties mean the defaults. A method is used only if it
        // is not null, and before it is freed. Freeing null does nothing.
        unsafe {
            let key_manager = (self.EVP_KEYMGMT_fetch)(null_mut(), names.key.as_ptr(), null());
            let method = fetch(null_mut(), names.operation.as_ptr(), null());
            let is_offered = !key_manager.is_null() && !method.is_null();
            let server = is_offered.then(|| self.describe_provider(provider_of(method)));

            free(method);
            (self.EVP_KEYMGMT_free)(key_manager);
            (self.ERR_clear_error)();
            server
        }
    }

    /// Such as `fips 3.1.2`.
    ///
    /// # Safety
    /// `provider` must be null or a loaded `OSSL_PROVIDER`.
    pub(super) unsafe fn describe_provider(&self, provider: Object) -> String {
        if provider.is_null() {
            return "an engine".into();
        }

        let mut version: Text = null();
        let request = Param {
            key: c"version".as_ptr(),
            data_type: OSSL_PARAM_UTF8_PTR,
            data: (&raw mut version).cast(),
            ..Param::default()
        };
        let mut requests = [request, Param::default()];

        // SAFETY: the list is terminated, and a provider sets `version` to a string of its own or
        // leaves it null.
        let description = unsafe {
            (self.OSSL_PROVIDER_get_params)(provider, requests.as_mut_ptr());
            let name = copy_text((self.OSSL_PROVIDER_get0_name)(provider));
            format!("{name} {}", copy_text(version))
        };
        description.trim_end().to_owned()
    }

    /// Turns a function's status into a result. `action` completes "OpenSSL cannot".
    pub(super) fn check(&self, status: c_int, action: &str) -> Result<()> {
        if status > 0 {
            return Ok(());
        }

        // SAFETY: the reason is null or a static string. The errors are this thread's own.
        let reason = unsafe {
            let reason = copy_text((self.ERR_reason_error_string)((self.ERR_get_error)()));
            (self.ERR_clear_error)();
            reason
        };
        Err(Fault::internal(format!(
            "OpenSSL cannot {action}: {reason}"
        )))
    }
}
