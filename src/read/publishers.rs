//! The layouts of the publishers' files, which are built into the program.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use crate::settings::layout::Layout;

/// The publishers' layouts by name, in the order in which they are tried.
pub static PUBLISHERS: LazyLock<Vec<(String, Layout)>> = LazyLock::new(|| {
    let texts: &[&str] = &include!(concat!(env!("OUT_DIR"), "/layouts.rs"));
    let parse = |text: &&str| {
        let layouts: BTreeMap<String, Layout> = toml::from_str(text).expect("embedded layouts are valid");
        let mut layouts = Vec::from_iter(layouts);
        layouts.sort_by_key(|(name, _)| text.find(&format!("[\"{name}\"]")));
        layouts
    };
    texts.iter().flat_map(parse).collect()
});
