//! Simpler fans for the periods that the trained model cannot serve.

use super::signal::{quantile_columns, vendor_quantiles};
use crate::forecast::history;
use crate::forecast::walk::{Lack, needs};
use crate::health;
use crate::market::{Column, Day, Days, Period, View};
use crate::stats::describe::{deviation, interpolate, sorted};
use crate::stats::{Fan, normal};
use crate::text::count;

/// Fills the gaps in a day's fans, and says with what. Without `inputs`, climatology is what was asked for.
/// `meter` gives what the whole plant would have made.
pub fn fill(
    fans: &mut [Option<Fan>],
    view: View<'_>,
    day: Day,
    inputs: bool,
    meter: &dyn Fn(Period) -> Option<f64>,
) -> Result<Option<String>, Lack> {
    if fans.iter().all(Option::is_some) {
        return Ok(None);
    }
    let (market, point) = (view.market(), view.series(&Column::PRODUCTION_FORECAST));
    let quantiles = quantile_columns(&view.columns());
    let last_metered = view.days(&Column::PRODUCTION_OUTTURN).map_or(day, |days| day.min(days.last + 1));
    let past = Vec::from_iter(Days::before(last_metered, 60).iter().map(|past| history::by_slot(market, past, meter)));
    let is_copied =
        |past: &Day| health::is_copied(view, &Column::PRODUCTION_FORECAST, &Column::PRODUCTION_OUTTURN, *past);
    let (copied, honest): (Vec<Day>, Vec<Day>) = Days::before(day, 60).iter().partition(is_copied);
    let periods = honest.iter().flat_map(|past| market.periods(*past).iter());
    let errors = sorted(periods.filter_map(|period| Some(meter(period)? - point.get(period)?)));
    // A day-ahead forecast of wind or sun leaves about half of the output's own deviation.
    let assumed = 0.5 * deviation(past.iter().flatten().copied());
    let reach = market.periods_per_hour() as usize;

    let mut ways: Vec<(&str, usize)> = Vec::new();
    for (fan, (slot, period)) in fans.iter_mut().zip(market.slotted(day)).filter(|(fan, _)| fan.is_none()) {
        let from_vendor = || match (from_quantiles(view, &quantiles, period), point.get(period)) {
            (Some(fan), _) => Some((fan, "uses the vendor's quantiles as they are: too little history")),
            (None, Some(point)) if errors.len() < 4 * market.slots() && !copied.is_empty() => Some((
                Fan::from_fn(|level| point + assumed * normal::quantile(level)),
                "uses the vendor's forecast with an ASSUMED spread: its past values are copies of the meter",
            )),
            (None, Some(point)) if errors.len() >= 24 => Some((
                Fan::of_sample(&errors).map(|error| point + error),
                "uses the vendor's forecast with its past errors: too little history",
            )),
            (None, Some(point)) => Some((
                Fan::from_fn(|_| point),
                "uses the vendor's forecast with no spread: no production_mw to learn from",
            )),
            (None, None) => None,
        };
        let climatology = || {
            let near = sorted(
                past.iter()
                    .flat_map(|day| &day[slot.saturating_sub(reach)..(slot + reach + 1).min(day.len())])
                    .copied(),
            );
            let all = if near.is_empty() { sorted(past.iter().flatten().copied()) } else { near };
            (!all.is_empty()).then(|| {
                (
                    Fan::of_sample(&all),
                    "uses climatology: no production_forecast_mw or weather with history for these periods",
                )
            })
        };
        let (made, how) = inputs
            .then(from_vendor)
            .flatten()
            .or_else(climatology)
            .ok_or_else(|| needs(&Column::PRODUCTION_OUTTURN))?;
        *fan = Some(made);
        match ways.iter_mut().find(|(known, _)| *known == how) {
            Some((_, periods)) => *periods += 1,
            None => ways.push((how, 1)),
        }
    }
    let told = ways.iter().map(|&(how, periods)| {
        if periods == fans.len() { how.to_owned() } else { format!("in {} {how}", count(periods, "period")) }
    });
    Ok(inputs.then(|| Vec::from_iter(told).join("; and ")))
}

/// Reads a vendor's levels at ours, continuing its tails as a normal distribution's.
/// Its point forecast stands in for a median that it does not give.
fn from_quantiles(view: View<'_>, columns: &[(f64, Column)], period: Period) -> Option<Fan> {
    let (mut levels, mut values) = vendor_quantiles(view, columns, period);
    let (point, middle) = (view.series(&Column::PRODUCTION_FORECAST).get(period), levels.partition_point(|l| *l < 0.5));
    if levels.is_empty() || (levels.len() == 1 && point.is_some()) {
        return None;
    }
    if let Some(point) = point.filter(|_| middle > 0 && levels.get(middle).is_some_and(|level| *level > 0.5)) {
        levels.insert(middle, 0.5);
        values.insert(middle, point.clamp(values[middle - 1], values[middle]));
    }
    let scores: Vec<f64> = levels.into_iter().map(normal::quantile).collect();
    let last = scores.len() - 1;
    let slope = if last == 0 { 0.0 } else { (values[last] - values[0]) / (scores[last] - scores[0]) };
    Some(Fan::from_fn(|level| {
        let z = normal::quantile(level);
        interpolate(&scores, &values, z) + slope * (z - z.clamp(scores[0], scores[last]))
    }))
}
