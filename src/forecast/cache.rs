//! Results by the hash of their inputs, in memory and on disk.
//!
//! The cache is disposable. An entry that is damaged, missing or from another build
//! is computed again, and a folder that cannot be written only costs time.

use std::collections::HashMap;
use std::hash::Hash;
use std::io::Write;
use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use serde::Serialize;
use serde::de::DeserializeOwned;
use xxhash_rust::xxh3::{Xxh3, xxh3_64_with_seed};

const MEMORY_BYTES: usize = 48 << 20;
const DISK_BYTES: u64 = 512 << 20;
const EXTENSION: &str = "tradewind";

/// The identity of a computation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Key(u128);

impl Key {
    /// Hashes the inputs together with the stamp of the code that will use them.
    pub fn of(inputs: impl Hash) -> Self {
        let mut hasher = Xxh3::new();
        (env!("TRADEWIND_MODEL_STAMP"), inputs).hash(&mut hasher);
        Self(hasher.digest128())
    }
}

/// Two generations: when the young one is full it becomes the old, and what was not used since is dropped.
#[derive(Default)]
struct Memory {
    young: HashMap<Key, Arc<[u8]>>,
    old: HashMap<Key, Arc<[u8]>>,
    young_bytes: usize,
}

impl Memory {
    fn get(&mut self, key: Key) -> Option<Arc<[u8]>> {
        if let Some(bytes) = self.old.remove(&key) {
            self.insert(key, bytes);
        }
        self.young.get(&key).cloned()
    }

    fn insert(&mut self, key: Key, bytes: Arc<[u8]>) {
        if self.young_bytes + bytes.len() > MEMORY_BYTES / 2 {
            (self.old, self.young_bytes) = (std::mem::take(&mut self.young), 0);
        }
        self.young_bytes += bytes.len();
        self.young.insert(key, bytes);
    }
}

/// A bounded store shared by all threads, and by all processes of one user.
#[derive(Default)]
pub struct Cache {
    folder: Option<PathBuf>,
    disk_limit: u64,
    memory: Mutex<Memory>,
    /// Bytes written by this process, which decides when the folder is pruned.
    written: AtomicU64,
}

impl Cache {
    /// The user's cache: `TRADEWIND_CACHE`, or the system's cache folder. `off` keeps it in memory.
    pub fn of_user() -> Self {
        let folder = match std::env::var_os("TRADEWIND_CACHE") {
            Some(path) if path == "off" => None,
            Some(path) if !path.is_empty() => Some(PathBuf::from(path)),
            _ => dirs::cache_dir().map(|folder| folder.join("tradewind")),
        };
        Self { folder, disk_limit: DISK_BYTES, ..Self::default() }
    }

    fn memory(&self) -> MutexGuard<'_, Memory> {
        self.memory.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn path(&self, key: Key) -> Option<PathBuf> {
        Some(self.folder.as_ref()?.join(format!("{:032x}.{EXTENSION}", key.0)))
    }

    pub fn get<T: DeserializeOwned>(&self, key: Key) -> Option<T> {
        let held = self.memory().get(key);
        let bytes = held.or_else(|| {
            let file = std::fs::read(self.path(key)?).ok()?;
            let (check, body) = file.split_first_chunk()?;
            let body: Arc<[u8]> =
                (u64::from_le_bytes(*check) == xxh3_64_with_seed(body, key.0 as u64)).then(|| body.into())?;
            self.memory().insert(key, body.clone());
            Some(body)
        })?;
        postcard::from_bytes(&bytes).ok()
    }

    pub fn put<T: Serialize>(&self, key: Key, value: &T) {
        let Ok(bytes) = postcard::to_stdvec(value) else { return };
        let _ = self.store(key, &bytes);
        self.memory().insert(key, bytes.into());
    }

    /// The cached value, or else the computed one, stored.
    pub fn or_compute<T: Serialize + DeserializeOwned>(&self, key: Key, compute: impl FnOnce() -> T) -> T {
        self.get(key).unwrap_or_else(|| {
            let value = compute();
            self.put(key, &value);
            value
        })
    }

    /// A torn write fails its checksum, so neither a rename nor a sync is needed.
    fn store(&self, key: Key, bytes: &[u8]) -> std::io::Result<()> {
        let (Some(folder), Some(path)) = (&self.folder, self.path(key)) else { return Ok(()) };
        let (size, stride) = (bytes.len() as u64 + 4096, self.disk_limit / 8);
        let before = self.written.fetch_add(size, Relaxed);
        if before == 0 || before / stride != (before + size) / stride {
            std::fs::create_dir_all(folder)?;
            self.prune()?;
        }
        let mut file = std::fs::File::create(path)?;
        file.write_all(&[&xxh3_64_with_seed(bytes, key.0 as u64).to_le_bytes(), bytes].concat())
    }

    /// Removes our oldest files until the rest leave room for what is written before the next pruning.
    fn prune(&self) -> std::io::Result<()> {
        let entries = self.folder.iter().flat_map(std::fs::read_dir).flatten().flatten();
        let ours = entries.filter(|entry| entry.path().extension().is_some_and(|extension| extension == EXTENSION));
        let mut files: Vec<_> = ours
            .filter_map(|entry| entry.metadata().ok().map(|about| (about.modified().ok(), about.len(), entry.path())))
            .collect();
        files.sort_unstable();
        let mut kept = 0;
        for (_, size, path) in files.iter().rev() {
            kept += size + 4096;
            if kept > self.disk_limit / 4 * 3 {
                std::fs::remove_file(path)?;
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn cache_in(folder: &tempfile::TempDir) -> Cache {
        Cache { folder: Some(folder.path().into()), disk_limit: 1 << 20, ..Cache::default() }
    }

    #[test]
    fn a_damaged_entry_is_computed_again() {
        let (folder, key) = (tempfile::tempdir().unwrap(), Key::of("a"));
        cache_in(&folder).put(key, &1.5f64);
        assert_eq!(cache_in(&folder).or_compute(key, || 2.5f64), 1.5);
        let path = cache_in(&folder).path(key).unwrap();
        let mut bytes = std::fs::read(&path).unwrap();
        bytes[10] ^= 1;
        std::fs::write(&path, bytes).unwrap();
        assert_eq!(cache_in(&folder).or_compute(key, || 2.5f64), 2.5);
        assert_eq!(cache_in(&folder).get(key), Some(2.5f64));
    }

    #[test]
    fn the_folder_stays_within_its_limit_and_others_files_are_spared() {
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join("notes.txt"), "mine").unwrap();
        let cache = cache_in(&folder);
        (0..200).for_each(|i| cache.put(Key::of(i), &vec![0u8; 20_000]));
        let bytes: u64 =
            std::fs::read_dir(folder.path()).unwrap().map(|entry| entry.unwrap().metadata().unwrap().len()).sum();
        assert!((1 << 19..=1 << 20).contains(&bytes), "{bytes}");
        assert!(folder.path().join("notes.txt").exists());
    }
}
