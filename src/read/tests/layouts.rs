//! Every publisher's layout, against `tests/samples/layouts.toml`.

use std::collections::BTreeMap;

use serde::Deserialize;

use super::*;
use crate::read::publishers::PUBLISHERS;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Case {
    market: Option<String>,
    pub file: String,
    native: String,
}

impl Case {
    pub fn settings(&self) -> String {
        self.market.as_ref().map_or_else(String::new, |market| format!("market.profile = '{market}'"))
    }
}

pub fn cases() -> BTreeMap<String, Case> {
    toml::from_str(&String::from_utf8(sample("layouts.toml")).unwrap()).unwrap()
}

#[test]
fn every_layout_is_valid_and_converts_its_sample() {
    let cases = cases();
    assert_eq!(cases.len(), PUBLISHERS.len(), "each layout needs one sample");
    let mut wrong = Vec::new();
    for (name, layout) in PUBLISHERS.iter() {
        layout.validate().unwrap();
        let case = &cases[name];
        let got = readings(&case.file, &case.settings()).and_then(|read| match &layout.ignore {
            Some(reason)
                if read[0]
                    .not_used
                    .as_ref()
                    .is_some_and(|it| reason.split('{').next().is_some_and(|start| it.starts_with(start))) =>
            {
                Ok((name.clone(), String::new()))
            }
            _ => Ok((read[0].layout.clone(), written(&read)?.trim_end().to_owned())),
        });
        wrong.extend((got != Ok((name.clone(), case.native.clone()))).then(|| format!("{name}: {got:?}")));
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}
