//! A series with its whole publication history.

use std::ops::Range;

use xxhash_rust::xxh3::xxh3_64;

use super::{Ladder, Time};

/// One published value.
#[derive(Clone, Debug, PartialEq)]
pub struct Entry<T> {
    pub known: Time,
    pub value: T,
}

/// A value that can be part of a fingerprint.
pub trait Digest {
    fn digest(&self) -> u64;
}

impl Digest for f64 {
    fn digest(&self) -> u64 {
        self.to_bits()
    }
}

impl Digest for Ladder {
    fn digest(&self) -> u64 {
        self.rungs().iter().fold(0, |sum, (volume, price)| mix([sum, volume.0.to_bits(), price.0.to_bits()]))
    }
}

fn mix(words: [u64; 3]) -> u64 {
    xxh3_64(words.map(u64::to_le_bytes).as_flattened())
}

/// Steps that share one summary, which lets a fingerprint skip most of the history.
const BLOCK: usize = 128;

#[derive(Clone, Debug)]
struct Block {
    digest: u64,
    first_known: Time,
    last_known: Time,
}

/// Values on a regular grid of steps, each step with every issue it has had.
#[derive(Clone, Debug)]
pub struct Series<T = f64> {
    first: i64,
    /// Step `first + i` owns `entries[offsets[i]..offsets[i + 1]]`, oldest first.
    offsets: Vec<u32>,
    entries: Vec<Entry<T>>,
    blocks: Vec<Block>,
}

impl<T: Digest> Series<T> {
    /// Builds from entries in order of step, then of publication. `None` if there are none.
    pub fn new(sorted: impl IntoIterator<Item = (i64, Entry<T>)>) -> Option<Self> {
        let mut sorted = sorted.into_iter().peekable();
        let first = sorted.peek()?.0;
        let mut series = Self { first, offsets: Vec::new(), entries: Vec::new(), blocks: Vec::new() };
        for (step, entry) in sorted {
            let index = (step - first) as usize;
            debug_assert!(index + 1 >= series.offsets.len(), "entries must come in order");
            series.offsets.resize(index + 1, series.entries.len() as u32);
            series.blocks.resize(index / BLOCK + 1, Block { digest: 0, first_known: Time::END, last_known: Time(0) });
            let block = &mut series.blocks[index / BLOCK];
            block.digest = block.digest.wrapping_add(Self::digest(step, &entry));
            block.first_known = block.first_known.min(entry.known);
            block.last_known = block.last_known.max(entry.known);
            series.entries.push(entry);
        }
        series.offsets.push(series.entries.len() as u32);
        series.entries.shrink_to_fit();
        Some(series)
    }

    fn digest(step: i64, entry: &Entry<T>) -> u64 {
        mix([step as u64, entry.known.0 as u64, entry.value.digest()])
    }

    fn issues(&self, step: i64) -> &[Entry<T>] {
        match usize::try_from(step - self.first).ok().and_then(|i| self.offsets.get(i..i + 2)) {
            Some(&[from, to]) => &self.entries[from as usize..to as usize],
            _ => &[],
        }
    }

    /// The newest issue for `step` that was known at `as_of`.
    pub fn at(&self, step: i64, as_of: Time) -> Option<&T> {
        self.issues(step).iter().rev().find(|entry| entry.known <= as_of).map(|entry| &entry.value)
    }

    /// The blocks that hold something known at `as_of`, each with its part of `steps`.
    fn known_blocks(&self, steps: Range<i64>, as_of: Time) -> impl DoubleEndedIterator<Item = (&Block, Range<i64>)> {
        self.blocks.iter().enumerate().filter_map(move |(i, block)| {
            let start = self.first + (i * BLOCK) as i64;
            let part = start.max(steps.start)..(start + BLOCK as i64).min(steps.end);
            (block.first_known <= as_of && !part.is_empty()).then_some((block, part))
        })
    }

    /// The part of `steps` from the first to the last that had a value at `as_of`.
    pub fn known_steps(&self, steps: Range<i64>, as_of: Time) -> Option<Range<i64>> {
        let known = || {
            self.known_blocks(steps.clone(), as_of).flat_map(|(_, part)| part).filter(|&s| self.at(s, as_of).is_some())
        };
        Some(known().next()?..known().next_back()? + 1)
    }

    /// A hash of everything in `steps` that was known at `as_of`, and of nothing else.
    pub fn fingerprint(&self, steps: Range<i64>, as_of: Time) -> u64 {
        let digests = self.known_blocks(steps, as_of).map(|(block, part)| {
            if block.last_known <= as_of && part.end - part.start == BLOCK as i64 {
                return block.digest;
            }
            let entries = part.flat_map(|step| self.issues(step).iter().map(move |entry| (step, entry)));
            entries
                .filter(|(_, entry)| entry.known <= as_of)
                .map(|(step, entry)| Self::digest(step, entry))
                .fold(0, u64::wrapping_add)
        });
        digests.fold(0, u64::wrapping_add)
    }
}

impl Series {
    /// Their sum wherever all have a value, issued anew whenever one of them is.
    pub fn total(parts: &[&Self]) -> Option<Self> {
        Self::combined(parts, |step, known| parts.iter().map(|part| part.at(step, known)).sum())
    }

    /// The lowest of those that have a value.
    pub fn lowest(parts: &[&Self]) -> Option<Self> {
        Self::combined(parts, |step, known| {
            parts.iter().filter_map(|part| part.at(step, known).copied()).reduce(f64::min)
        })
    }

    fn combined(parts: &[&Self], value: impl Fn(i64, Time) -> Option<f64>) -> Option<Self> {
        let (first, end) =
            (parts.iter().map(|it| it.first).min()?, parts.iter().map(|it| it.first + it.offsets.len() as i64).max()?);
        let value = &value;
        let of_step = |step: i64| {
            let mut times = Vec::from_iter(parts.iter().flat_map(|part| part.issues(step)).map(|entry| entry.known));
            times.sort_unstable();
            times.dedup();
            times.into_iter().filter_map(move |known| Some((step, Entry { known, value: value(step, known)? })))
        };
        Self::new((first..end).flat_map(of_step))
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    fn series(rows: impl IntoIterator<Item = (i64, i64, f64)>) -> Option<Series> {
        Series::new(rows.into_iter().map(|(step, known, value)| (step, Entry { known: Time(known), value })))
    }

    #[test]
    fn the_newest_issue_known_at_the_time_wins() {
        let series = series([(5, 10, 1.0), (5, 20, 2.0), (7, 30, 3.0)]).unwrap();
        assert_eq!([9, 10, 19, 20].map(|t| series.at(5, Time(t)).copied()), [None, Some(1.0), Some(1.0), Some(2.0)]);
        assert_eq!([4, 6, 8].map(|step| series.at(step, Time::END)), [None; 3]);
        assert_eq!(series.known_steps(0..99, Time(29)), Some(5..6));
    }

    #[test]
    fn a_total_is_known_once_all_its_parts_are() {
        let parts = [series([(5, 10, 1.0), (5, 30, 2.0), (6, 10, 9.0)]).unwrap(), series([(5, 20, 4.0)]).unwrap()];
        let total = Series::total(&parts.each_ref()).unwrap();
        assert_eq!([19, 20, 30].map(|t| total.at(5, Time(t)).copied()), [None, Some(5.0), Some(6.0)]);
        assert_eq!(total.at(6, Time::END), None);
    }

    proptest! {
        #![proptest_config(seeded(100))]
        #[test]
        fn a_fingerprint_depends_on_exactly_what_is_visible(from in 0i64..300, as_of in 310i64..700, changed in 0i64..700) {
            let rows = |odd: i64| (0..700).map(move |step| (step, step + 1, f64::from(u8::from(step == odd))));
            let print = |series: Option<Series>| series.unwrap().fingerprint(from..i64::MAX, Time(as_of));
            let visible = changed >= from && changed < as_of;
            prop_assert_eq!(print(series(rows(-1))) != print(series(rows(changed))), visible);
            prop_assert_eq!(print(series(rows(-1))), print(series(rows(-1).filter(|row| row.0 >= from && row.0 < as_of))));
        }
    }
}
