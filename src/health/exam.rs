//! What every test of the inputs is given, and what it finds.

use std::fmt;

use crate::market::{Column, Days, Period, View};

/// The days before a decision that are examined with it.
pub(super) const NEWEST_DAYS: i64 = 14;

/// A test of a whole relation, such as a sign, takes at least this many days, and at most the second.
const RELATION_DAYS: [i64; 2] = [90, 730];

/// Something wrong with a series: a sentence that goes on from its name, and ends with the remedy.
#[derive(Clone, Debug, PartialEq)]
pub struct Doubt {
    pub column: Column,
    pub text: String,
}

impl Doubt {
    pub(super) fn new(column: &Column, text: String) -> Self {
        Self { column: column.clone(), text }
    }
}

impl fmt::Display for Doubt {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.column, self.text)
    }
}

/// Some days of a view, to be held against the history before them and against each other.
#[derive(Clone, Copy)]
pub(super) struct Exam<'a> {
    pub view: View<'a>,
    pub days: Days,
}

impl Exam<'_> {
    /// Its periods, as far as `column` reaches.
    pub fn periods(&self, column: &Column) -> impl DoubleEndedIterator<Item = Period> + Clone + use<> {
        let days = self.view.days(column).map(|known| self.view.market().span(known.overlap(self.days)));
        days.into_iter().flat_map(|span| span.iter())
    }

    /// The same over the last `count` days in which `column` has values.
    pub fn newest(self, column: &Column, count: i64) -> Self {
        let last = self.view.days(column).map_or(self.days.last, |known| known.last.min(self.days.last));
        Self { days: Days::before(last + 1, count), ..self }
    }

    /// Over enough days to judge a relation between `column` and another.
    pub fn widened(self, column: &Column) -> Self {
        self.newest(column, (self.days.len() as i64).clamp(RELATION_DAYS[0], RELATION_DAYS[1]))
    }

    pub fn newest_days(self, column: &Column) -> Self {
        self.newest(column, NEWEST_DAYS)
    }
}
