//! Local clock times to instants, through the hour that is skipped and the hour that is repeated.

use std::collections::{BTreeMap, HashSet};

use chrono::{MappedLocalTime, NaiveDateTime, TimeDelta, TimeZone};
use chrono_tz::Tz;

use crate::market::Time;

/// What a clock time turns out to be.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Resolved {
    At(Time),
    /// The clocks jumped over it.
    Skipped,
    /// It came twice, and the order of the rows does not say which this is.
    Unclear,
}

/// Resolves the clock times of a file's rows. The two passes of a repeated hour are told apart by order.
pub fn resolve(clocks: &[NaiveDateTime], zone: Tz) -> Vec<Resolved> {
    let mut repeated: Vec<(usize, [Time; 2])> = Vec::new();
    let first_look = clocks.iter().enumerate().map(|(row, clock)| match zone.from_local_datetime(clock) {
        MappedLocalTime::Single(time) => Resolved::At(time.into()),
        MappedLocalTime::None => Resolved::Skipped,
        MappedLocalTime::Ambiguous(first, second) => {
            repeated.push((row, [first.into(), second.into()]));
            Resolved::Unclear
        }
    });
    let mut resolved: Vec<Resolved> = first_look.collect();
    // Run by run, since each issue of a forecast goes through the hour anew.
    for rows in repeated.chunk_by_mut(|a, b| a.0 + 1 == b.0 && clocks[a.0].date() == clocks[b.0].date()) {
        let (first, last) = (rows[0].0, rows[rows.len() - 1].0);
        let near = |row: &usize| (clocks[*row] - clocks[first]).abs() <= TimeDelta::hours(2);
        let (before, after) = (first.checked_sub(1), Some(last + 1).filter(|&row| row < clocks.len()));
        let newest_first = match (before.filter(near), after.filter(near)) {
            (Some(before), _) => clocks[before] > clocks[first],
            (None, Some(after)) => clocks[last] > clocks[after],
            (None, None) => clocks[first] > clocks[last],
        };
        if newest_first {
            rows.reverse();
        }
        let (earlier, later) = if newest_first { (after, before) } else { (before, after) };
        let earlier = earlier.filter(|&row| clocks[row] < clocks[first]);
        let later = later.filter(|&row| clocks[row] > clocks[first]);
        let neighbour = earlier.filter(near).or(later.filter(near));
        let rows_per_time = neighbour.map_or(1, |row| {
            let same = |clock: &&NaiveDateTime| **clock == clocks[row];
            clocks[..row].iter().rev().take_while(same).count() + clocks[row..].iter().take_while(same).count()
        });
        let times: Vec<NaiveDateTime> = rows.iter().map(|(row, _)| clocks[*row]).collect();
        let [preceded, followed] = [earlier, later].map(|row| row.is_some() && neighbour.is_some());
        for ((row, instants), pass) in rows.iter().zip(passes(&times, rows_per_time, preceded, followed)) {
            resolved[*row] = pass.map_or(Resolved::Unclear, |pass| Resolved::At(instants[pass]));
        }
    }
    resolved
}

/// Resolves times that mark ends. A period that ends as the clocks change may be stamped by the new
/// clock or by the old one; the reading that tells more rows apart is the file's.
pub fn resolve_ends(clocks: &[NaiveDateTime], zone: Tz) -> Vec<Resolved> {
    let just_before: Vec<NaiveDateTime> = clocks.iter().map(|clock| *clock - TimeDelta::seconds(1)).collect();
    let restore = |resolved| match resolved {
        Resolved::At(time) => Resolved::At(Time(time.0 + 1)),
        other => other,
    };
    let (by_new, by_old) =
        (resolve(clocks, zone), Vec::from_iter(resolve(&just_before, zone).into_iter().map(restore)));
    let distinct = |all: &[Resolved]| {
        let instants = all.iter().filter_map(|one| if let Resolved::At(time) = one { Some(time.0) } else { None });
        instants.collect::<HashSet<_>>().len()
    };
    if by_old != by_new && distinct(&by_old) > distinct(&by_new) { by_old } else { by_new }
}

/// Which pass of the repeated hour each of its rows, oldest first, belongs to.
fn passes(times: &[NaiveDateTime], rows_per_time: usize, preceded: bool, followed: bool) -> Vec<Option<usize>> {
    let steps_back: Vec<usize> = (1..times.len()).filter(|&i| times[i] < times[i - 1]).collect();
    if let [turn] = steps_back[..] {
        return (0..times.len()).map(|i| Some(usize::from(i >= turn))).collect();
    }
    let mut tally: BTreeMap<NaiveDateTime, (usize, usize)> = BTreeMap::new();
    times.iter().for_each(|time| tally.entry(*time).or_default().0 += 1);
    let pass = |time: &NaiveDateTime| {
        let (total, seen) = tally.get_mut(time)?;
        *seen += 1;
        match (preceded, followed) {
            _ if *total == 2 * rows_per_time && steps_back.is_empty() => Some(usize::from(*seen > rows_per_time)),
            (true, false) if steps_back.is_empty() => Some(0),
            (false, true) if steps_back.is_empty() => Some(1),
            _ => None,
        }
    };
    times.iter().map(pass).collect()
}

/// Whether clock times show a clock change of `zone`, which proves that they are local:
/// a repeated hour given twice, or a skipped hour left out between its neighbours.
pub fn shows_clock_change(clocks: &[NaiveDateTime], zone: Tz) -> bool {
    let present: HashSet<NaiveDateTime> = clocks.iter().copied().collect();
    let count = |time: NaiveDateTime| clocks.iter().filter(|clock| **clock == time).count();
    let hour = TimeDelta::hours(1);
    let skipped = |time: &NaiveDateTime| zone.from_local_datetime(time) == MappedLocalTime::None;
    !present.iter().any(skipped)
        && present.iter().any(|&time| match zone.from_local_datetime(&time) {
            MappedLocalTime::Ambiguous(..) => count(time) == 2 * count(time - hour).max(count(time + hour)).max(1),
            _ => skipped(&(time + hour)) && present.contains(&(time + hour + hour)),
        })
}
