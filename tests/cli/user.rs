//! Runs the built binary as a user would, in a temporary working directory.

use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use serde_json::Value;
use tempfile::TempDir;

use crate::output::table;

/// The path of the built binary.
pub(crate) const PQMESH: &str = env!("CARGO_BIN_EXE_pqmesh");

/// The absolute path of a file in the repository.
pub(crate) fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// Splits a command line at each space. There is no quoting.
pub(crate) fn words(line: &str) -> Vec<&str> {
    line.split(' ').collect()
}

/// Runs a command that must succeed, and returns its standard output.
#[track_caller]
pub(crate) fn stdout_of(command: &mut Command) -> String {
    Outcome::of(command).success()
}

/// How a command ended, and what it printed.
#[derive(Debug)]
pub(crate) struct Outcome {
    /// The exit code, or `None` if a signal ended the process.
    pub(crate) status: Option<i32>,
    pub(crate) stdout: String,
    pub(crate) stderr: String,
}

impl Outcome {
    /// Runs a command to its end.
    pub(crate) fn of(command: &mut Command) -> Self {
        let output = command
            .output()
            .unwrap_or_else(|error| panic!("cannot run {command:?}: {error}"));

        Self {
            status: output.status.code(),
            stdout: String::from_utf8_lossy(&output.stdout).into_owned(),
            stderr: String::from_utf8_lossy(&output.stderr).into_owned(),
        }
    }

    /// Standard output of a command that must have succeeded.
    #[track_caller]
    pub(crate) fn success(self) -> String {
        assert_eq!(self.status, Some(0), "{}{}", self.stdout, self.stderr);
        self.stdout
    }

    /// Standard error of a command that must have ended with `status`.
    #[track_caller]
    pub(crate) fn failure(self, status: i32) -> String {
        assert_eq!(self.status, Some(status), "{self:#?}");
        self.stderr
    }

    /// Standard output, parsed as JSON, of a command that must have succeeded.
    #[track_caller]
    pub(crate) fn json(self) -> Value {
        serde_json::from_str(&self.success()).unwrap()
    }
}

/// Someone at a shell, in a working directory that is deleted when this is dropped.
pub(crate) struct User {
    home: TempDir,
}

impl User {
    /// A user whose working directory is empty.
    pub(crate) fn new() -> Self {
        Self {
            home: TempDir::new().unwrap(),
        }
    }

    /// A path in the working directory. The data directory is `pqmesh-data` there.
    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.home.path().join(name)
    }

    /// The text of a file in the working directory.
    #[track_caller]
    pub(crate) fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// Writes a file in the working directory, and creates the folders above it.
    pub(crate) fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, content).unwrap();
    }

    /// Writes an executable file in the working directory.
    pub(crate) fn write_program(&self, name: &str, script: &str) {
        self.write(name, script);
        fs::set_permissions(self.path(name), Permissions::from_mode(0o755)).unwrap();
    }

    /// `pqmesh` with these arguments, ready to run.
    pub(crate) fn command(&self, args: &[&str]) -> Command {
        self.command_under(&[], args)
    }

    /// `pqmesh` with these arguments, under a wrapper such as `ip netns exec NAME`.
    pub(crate) fn command_under(&self, wrapper: &[&str], args: &[&str]) -> Command {
        let line = [wrapper, &[PQMESH], args].concat();

        let mut command = Command::new(line[0]);
        command
            .args(&line[1..])
            .current_dir(self.home.path())
            .env_remove("PQMESH_DIR")
            .env_remove("HTTPS_PROXY")
            .env_remove("https_proxy")
            .env_remove("COLUMNS")
            .stdin(Stdio::null());
        command
    }

    /// [`Self::command`] on a system without Java. `doctor` and `algorithms` start any JVM that is
    /// on the `PATH`, and that takes seconds.
    pub(crate) fn command_without_java(&self, args: &[&str]) -> Command {
        let mut command = self.command(args);
        command.env("PATH", "");
        command
    }

    /// Runs `pqmesh` to its end, whether or not it succeeds.
    pub(crate) fn run(&self, args: &[&str]) -> Outcome {
        Outcome::of(&mut self.command(args))
    }

    /// Standard output of a command that must succeed.
    #[track_caller]
    pub(crate) fn ok(&self, args: &[&str]) -> String {
        self.run(args).success()
    }

    /// Standard error of a command that must end with `status`.
    #[track_caller]
    pub(crate) fn fails(&self, status: i32, args: &[&str]) -> String {
        self.run(args).failure(status)
    }

    /// What a command prints with `--format json`. It must succeed.
    #[track_caller]
    pub(crate) fn json(&self, args: &[&str]) -> Value {
        self.run(&[args, &["--format", "json"]].concat()).json()
    }

    /// The rows of the table `name` in a command's JSON.
    #[track_caller]
    pub(crate) fn rows(&self, args: &[&str], name: &str) -> Vec<Value> {
        table(&self.json(args), name).to_vec()
    }
}
