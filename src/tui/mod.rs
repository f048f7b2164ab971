pub struct Launch { pub workspace: Option<std::path::PathBuf>, pub seed: u64, pub overrides: Vec<crate::workspace::settings::Override>, pub as_of: Option<String> }
pub fn run(_: Launch) -> crate::error::Result<()> { Ok(()) }
