//! The name under which an asset's settings and its series find each other.

use std::fmt;
use std::sync::Arc;

use crate::text::plain;

/// Names that differ only in letter case, or in the spaces around them, are one name.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct AssetName(Arc<str>);

impl AssetName {
    pub fn new(text: &str) -> Self {
        Self(plain(text.trim()).to_lowercase().into())
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl fmt::Display for AssetName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.0)
    }
}
