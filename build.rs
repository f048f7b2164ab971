//! Lists the publishers' layouts, and stamps the build so that the cache never
//! serves the results of other code.

use std::error::Error;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};

fn files(folder: &str) -> Result<Vec<PathBuf>, Box<dyn Error>> {
    println!("cargo:rerun-if-changed={folder}");
    let entries = walkdir::WalkDir::new(std::path::absolute(folder)?).sort_by_file_name();
    let entries = entries.into_iter().collect::<Result<Vec<_>, _>>()?;
    Ok(entries.into_iter().filter(|entry| entry.file_type().is_file()).map(walkdir::DirEntry::into_path).collect())
}

fn main() -> Result<(), Box<dyn Error>> {
    let layouts = files("data/layouts")?.into_iter().filter(|path| path.extension().is_some_and(|end| end == "toml"));
    let includes: String = layouts.map(|path| format!("include_str!({path:?}),")).collect();
    std::fs::write(Path::new(&std::env::var("OUT_DIR")?).join("layouts.rs"), format!("[{includes}]"))?;

    let mut hasher = DefaultHasher::new();
    for folder in
        ["Cargo.lock", "src/market", "src/book", "src/stats", "src/models", "src/forecast", "src/desks/storage"]
    {
        for path in files(folder)? {
            std::fs::read(path)?.hash(&mut hasher);
        }
    }
    println!("cargo:rustc-env=TRADEWIND_MODEL_STAMP={:016x}", hasher.finish());
    Ok(())
}
