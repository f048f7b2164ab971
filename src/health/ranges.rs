//! Each day of a series against the year before it: a changed unit shows as a day unlike all the others.

use super::exam::{Doubt, Exam};
use crate::market::{Column, Day, Days, Kind, Scope, Time, Unit};
use crate::stats::describe::median;
use crate::text::count;

const HISTORY_DAYS: i64 = 365;

/// With fewer days before it, a day is not judged.
const FEWEST_DAYS: usize = 28;

/// The share of the range seen by which a value must pass it.
const MARGIN: f64 = 0.25;

/// What the days so far were like.
struct Seen {
    days: usize,
    low: f64,
    high: f64,
    /// The smallest of the days' largest sizes, and the largest of their middle ones.
    lowest_peak: f64,
    highest_middle: f64,
    step: f64,
    last: f64,
}

impl Seen {
    /// How a day's values stand out, if they do. A price may spike for hours, but not for most of a day.
    fn oddity(&self, column: &Column, values: &[f64], day: &Self) -> Option<String> {
        let (low, high, margin) = (self.low, self.high, MARGIN * (self.high - self.low));
        let beyond = values.iter().filter(|value| !(low - margin..=high + margin).contains(*value)).count();
        let is_price = column.unit() == Unit::EnergyPrice;
        let is_outside = if is_price {
            day.highest_middle > 4.0 * self.highest_middle
        } else {
            4 * beyond >= values.len() && margin > 0.0
        };
        if is_outside {
            Some(format!(
                "lies far outside the {low:.1} to {high:.1} that it has had, from {:.1} to {:.1}",
                day.low, day.high
            ))
        } else if day.lowest_peak < 0.02 * self.lowest_peak && self.lowest_peak.is_finite() {
            Some(format!(
                "stays within {:.3}, though every day before has reached {:.1}",
                day.lowest_peak, self.lowest_peak
            ))
        } else {
            let jumps = column.kind() == Kind::Forecast && day.step > 2.5 * self.step && self.step > 0.0;
            jumps.then(|| {
                format!("jumps by {:.1} in one period, though it never has by more than {:.1}", day.step, self.step)
            })
        }
    }
}

fn is_judged(column: &Column) -> bool {
    let is_output = [Column::LOAD_OUTTURN, Column::WIND_OUTTURN, Column::SOLAR_OUTTURN].contains(column);
    let is_price = *column == Column::DAY_AHEAD_PRICE || Column::IMBALANCE_PRICES.contains(column);
    is_output || is_price || (super::is_daily_forecast(column) && column.scope() != Scope::Battery)
}

/// The newest odd day, with the number of others.
pub(super) fn doubt(exam: Exam<'_>, column: &Column) -> Option<Doubt> {
    let (market, known) = (exam.view.market(), exam.view.series(column));
    let days = exam.view.days(column).filter(|_| is_judged(column))?;
    let (mut seen, mut odd, mut values) = (None::<Seen>, Vec::<(Day, Time, String)>::new(), Vec::new());
    for day in days.overlap(Days { first: exam.days.first - HISTORY_DAYS, ..exam.days }).iter() {
        let periods = market.periods(day);
        values.clear();
        values.extend(known.values(periods));
        if 2 * values.len() < periods.len() {
            seen.iter_mut().for_each(|seen| seen.last = f64::NAN);
            continue;
        }
        let (low, high) = values.iter().fold((f64::MAX, f64::MIN), |(low, high), it| (low.min(*it), high.max(*it)));
        // A step across a gap is no jump.
        let before = seen.as_ref().map_or(f64::NAN, |seen| seen.last);
        let steps = values.iter().scan(before, |before, value| Some((value - std::mem::replace(before, *value)).abs()));
        let is_whole = values.len() == periods.len();
        let own = Seen {
            days: 1,
            low,
            high,
            lowest_peak: if is_whole { high.max(-low) } else { f64::INFINITY },
            highest_middle: if column.unit() == Unit::EnergyPrice {
                median(values.iter().map(|it| it.abs()))
            } else {
                0.0
            },
            step: if is_whole { steps.fold(0.0, f64::max) } else { 0.0 },
            last: if is_whole { values[values.len() - 1] } else { f64::NAN },
        };
        let judge = seen.as_ref().filter(|seen| seen.days >= FEWEST_DAYS && day >= exam.days.first);
        odd.extend(
            judge
                .and_then(|seen| seen.oddity(column, &values, &own))
                .map(|how| (day, market.start(periods.start), how)),
        );
        seen = Some(match seen {
            None => own,
            Some(seen) => Seen {
                days: seen.days + 1,
                low: seen.low.min(low),
                high: seen.high.max(high),
                lowest_peak: seen.lowest_peak.min(own.lowest_peak),
                highest_middle: seen.highest_middle.max(own.highest_middle),
                step: seen.step.max(own.step),
                last: own.last,
            },
        });
    }
    let ((day, start, how), earlier) = odd.split_last()?;
    let others = earlier.first().map_or_else(String::new, |first| {
        format!(", and is odd on {} from {}", count(earlier.len(), "earlier day"), first.0)
    });
    Some(Doubt::new(
        column,
        format!("on {day}, from {start}, {how}{others}; check its unit, and blank any placeholder"),
    ))
}
