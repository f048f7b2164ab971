//! Running the program.

use std::process::{Child, Command, Stdio};

use super::Csv;

/// The program with none of the caller's environment: no cache, proxy, token or user settings.
/// Each service's address is one that cannot be called, until a mock replaces it.
pub fn tradewind() -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_tradewind"));
    command.env_clear().envs(environment()).stdin(Stdio::null());
    command
}

pub fn environment() -> Vec<(String, String)> {
    let own = [("TRADEWIND_CACHE", "off"), ("HOME", env!("CARGO_TARGET_TMPDIR")), ("LANG", "C.UTF-8")];
    let services = super::mock::SERVICES.map(|(variable, _)| (variable, "no address"));
    let needed = std::env::vars().filter(|(name, _)| name.eq_ignore_ascii_case("SystemRoot"));
    own.into_iter().chain(services).map(|(name, value)| (name.into(), value.into())).chain(needed).collect()
}

/// A finished command.
#[derive(Debug)]
pub struct Run {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Run {
    pub fn of(command: &mut Command) -> Self {
        let output = command.output().unwrap();
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Self { status: output.status.code(), stdout: text(&output.stdout), stderr: text(&output.stderr) }
    }

    /// The output of a command that must have succeeded.
    #[track_caller]
    pub fn ok(&self) -> &str {
        assert_eq!(self.status, Some(0), "{}", self.stderr);
        &self.stdout
    }

    /// The messages of a command that must have ended with `status`.
    #[track_caller]
    pub fn fails(&self, status: i32) -> &str {
        assert_eq!(self.status, Some(status), "{}{}", self.stdout, self.stderr);
        &self.stderr
    }

    #[track_caller]
    pub fn csv(&self) -> Csv {
        Csv::parse(self.ok())
    }

    #[track_caller]
    pub fn json(&self) -> serde_json::Value {
        serde_json::from_str(self.ok()).unwrap()
    }
}

/// A command in the background, killed when dropped.
pub struct Running(Child);

impl Running {
    pub fn start(command: &mut Command) -> Self {
        Self(command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap())
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}
