//! What a user should know about a result.

use std::fmt;

/// How much a note matters, the least first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Severity {
    /// How the result was made.
    Remark,
    /// The result stands, but rests on something assumed, estimated or late.
    Warning,
    /// Part of the result is missing.
    Error,
}

impl Severity {
    /// The word in front of a message on standard error.
    pub fn label(self) -> &'static str {
        match self {
            Self::Remark => "note",
            Self::Warning => "warning",
            Self::Error => "error",
        }
    }
}

/// One sentence, without its full stop.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Note {
    pub severity: Severity,
    pub text: String,
}

impl Note {
    pub fn remark(text: impl Into<String>) -> Self {
        Self { severity: Severity::Remark, text: text.into() }
    }

    pub fn warning(text: impl Into<String>) -> Self {
        Self { severity: Severity::Warning, text: text.into() }
    }

    pub fn error(text: impl Into<String>) -> Self {
        Self { severity: Severity::Error, text: text.into() }
    }

    /// Puts whom it concerns, such as an asset, in front.
    pub fn about(self, subject: impl fmt::Display) -> Self {
        Self { text: format!("{subject}: {}", self.text), ..self }
    }

    /// Each note once, the gravest first.
    pub fn ranked(notes: impl IntoIterator<Item = Self>) -> Vec<Self> {
        let mut once: Vec<Self> = Vec::new();
        for note in notes {
            if !once.contains(&note) {
                once.push(note);
            }
        }
        once.sort_by_key(|note| std::cmp::Reverse(note.severity));
        once
    }
}

impl fmt::Display for Note {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}
