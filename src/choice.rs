//! Enums that users name in settings, on the command line and on dials.

use crate::error::{Error, Result};
use crate::text::quoted;

/// An enum whose variants have names.
pub trait Choice: Copy + PartialEq + 'static {
    const ALL: &'static [Self];
    const NAMES: &'static [&'static str];

    fn name(self) -> &'static str {
        Self::NAMES[Self::ALL.iter().position(|choice| *choice == self).unwrap_or(0)]
    }

    fn named(name: &str) -> Result<Self> {
        let wanted = name.trim().replace(['_', ' '], "-");
        let found = Self::NAMES.iter().position(|known| known.eq_ignore_ascii_case(&wanted));
        found
            .map(|index| Self::ALL[index])
            .ok_or_else(|| Error::new(format!("{} is not one of {}", quoted(name), Self::NAMES.join(", "))))
    }
}

/// Declares a [`Choice`] whose first variant is its default.
macro_rules! choice {
    ($(#[$doc:meta])* $name:ident { $($(#[$variant_doc:meta])* $variant:ident = $text:literal,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum $name { $($(#[$variant_doc])* $variant,)* }

        impl $crate::choice::Choice for $name {
            const ALL: &'static [Self] = &[$(Self::$variant),*];
            const NAMES: &'static [&'static str] = &[$($text),*];
        }

        impl Default for $name {
            fn default() -> Self {
                <Self as $crate::choice::Choice>::ALL[0]
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.pad($crate::choice::Choice::name(*self))
            }
        }

        impl serde::Serialize for $name {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.collect_str(self)
            }
        }

        impl<'de> serde::Deserialize<'de> for $name {
            fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                $crate::choice::Choice::named(&String::deserialize(deserializer)?).map_err(serde::de::Error::custom)
            }
        }
    };
}
pub(crate) use choice;
