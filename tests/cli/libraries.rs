//! Libraries and tokens for a user to name: a shared build of the bundled liboqs, SoftHSM2, and
//! faulty ones.

use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;

use crate::output::{row_where, text};
use crate::prerequisites::needs;
use crate::user::{Outcome, User, repository, stdout_of, words};

/// The user PIN of every token made here.
pub(crate) const PIN: &str = "gqzx-7391";
/// Without its optimising compiler a JVM settles much sooner.
pub(crate) const QUICK_COMPILER: &str = "-XX:TieredStopAtLevel=1";

/// The path of something that scripts/install-providers puts in place, if it is there.
pub(crate) fn installed(name: &str) -> Option<String> {
    let path = repository("target/providers").join(name);
    let what = format!("{name}, which `make test` installs where there is micromamba");
    needs(&what, path.exists()).then(|| path.display().to_string())
}

/// The path of a shared liboqs with three algorithms. It is built once, from the source that the
/// `oqs-sys` crate bundles.
pub(crate) fn shared_liboqs() -> String {
    let package = oqs_sys_package();
    let source = Path::new(text(&package, "manifest_path")).with_file_name("liboqs");
    let version = text(&package, "version");
    let build = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("liboqs-{version}"));
    let library = build.join(format!("lib/liboqs{}", std::env::consts::DLL_SUFFIX));

    if !library.exists() {
        build_liboqs(&source, &build);
    }
    library.display().to_string()
}

/// What `cargo metadata` says of the `oqs-sys` crate.
fn oqs_sys_package() -> Value {
    let mut cargo = Command::new(env!("CARGO"));
    cargo
        .args(["metadata", "--format-version=1", "--locked"])
        .arg("--filter-platform=host-tuple")
        .current_dir(repository(""));
    let metadata = Outcome::of(&mut cargo).json();

    let packages = metadata["packages"].as_array().unwrap();
    row_where(packages, "name", "oqs-sys").clone()
}

fn build_liboqs(source: &Path, build: &Path) {
    let options = [
        "-DBUILD_SHARED_LIBS=ON",
        "-DOQS_BUILD_ONLY_LIB=ON",
        "-DOQS_USE_OPENSSL=OFF",
        "-DOQS_MINIMAL_BUILD=SIG_ml_dsa_44;SIG_mayo_1;KEM_ml_kem_512",
        "-DCMAKE_BUILD_TYPE=Debug",
    ];

    stdout_of(
        Command::new("cmake")
            .args(options)
            .arg("-S")
            .arg(source)
            .arg("-B")
            .arg(build),
    );
    stdout_of(
        Command::new("cmake")
            .arg("--build")
            .arg(build)
            .args(["--parallel", "2"]),
    );
}

/// Compiles `NAME.c` of the fixtures to `NAME.so` in the user's working directory.
pub(crate) fn compile(user: &User, name: &str) {
    let source = repository(&format!("tests/fixtures/providers/{name}.c"));
    let library = user.path(&format!("{name}.so"));

    stdout_of(
        Command::new("cc")
            .args(["-shared", "-fPIC"])
            .arg(source)
            .args(["-ldl", "-o"])
            .arg(library),
    );
}

/// SoftHSM2 with its tokens in the user's working directory, behind `counting_pkcs11.so` there.
pub(crate) struct Hsm<'a> {
    user: &'a User,
    /// SoftHSM2's own library, to which the counting one passes each call.
    module: PathBuf,
    /// How the counting library departs from SoftHSM2; its source lists the ways.
    quirk: &'static str,
}

impl<'a> Hsm<'a> {
    /// An HSM with one token, `payments`, or `None` if SoftHSM2 is not installed.
    pub(crate) fn of(user: &'a User) -> Option<Self> {
        let folders = [
            "/usr/lib/softhsm",
            "/usr/lib64/pkcs11",
            "/usr/local/lib/softhsm",
            "/opt/homebrew/lib/softhsm",
        ];
        let module = folders
            .iter()
            .map(|folder| Path::new(folder).join("libsofthsm2.so"))
            .find(|path| path.exists());
        needs("SoftHSM2", module.is_some());
        let hsm = Self {
            user,
            module: module?,
            quirk: "",
        };

        std::fs::create_dir(user.path("tokens")).unwrap();
        user.write(
            "softhsm2.conf",
            format!("directories.tokendir = {}\n", user.path("tokens").display()),
        );
        compile(user, "counting_pkcs11");

        hsm.add_token("payments");
        Some(hsm)
    }

    /// Creates a token whose PIN is [`PIN`].
    pub(crate) fn add_token(&self, label: &str) {
        stdout_of(
            Command::new("softhsm2-util")
                .args(["--init-token", "--free", "--label", label])
                .args(["--pin", PIN, "--so-pin", "officer"])
                .env("SOFTHSM2_CONF", self.user.path("softhsm2.conf")),
        );
    }

    /// Stores a key pair that `openssl genpkey` makes with these options.
    pub(crate) fn add_key(&self, label: &str, id: &str, options: &str) {
        let file = self.user.path("key.pem");
        stdout_of(
            Command::new("openssl")
                .arg("genpkey")
                .args(words(options))
                .arg("-out")
                .arg(&file),
        );

        stdout_of(
            Command::new("softhsm2-util")
                .args([
                    "--token", "payments", "--pin", PIN, "--label", label, "--id", id,
                ])
                .arg("--import")
                .arg(file)
                .env("SOFTHSM2_CONF", self.user.path("softhsm2.conf")),
        );
    }

    /// The same HSM, made fussy in that way.
    pub(crate) fn with_quirk(self, quirk: &'static str) -> Self {
        Self { quirk, ..self }
    }

    /// `pqmesh` with these arguments and this HSM.
    pub(crate) fn command(&self, args: &[&str]) -> Command {
        let mut command = self
            .user
            .command(&[args, &["--pkcs11", "counting_pkcs11.so"]].concat());
        command
            .env("SOFTHSM2_CONF", self.user.path("softhsm2.conf"))
            .env("QUIRK", self.quirk)
            .env("REAL_MODULE", &self.module);
        command
    }

    /// How often a PIN has been tried.
    pub(crate) fn logins(&self) -> usize {
        self.calls("login")
    }

    /// How often the module has noted that call. Its file does not exist before the first.
    pub(crate) fn calls(&self, name: &str) -> usize {
        let calls = std::fs::read_to_string(self.user.path("calls")).unwrap_or_default();
        calls.lines().filter(|call| *call == name).count()
    }
}
