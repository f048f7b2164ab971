//! Faults that leave a file readable: a flipped sign, a wrong unit, a shifted hour, a stuck meter.

use crate::book::Asset;
use crate::market::{Column, Minutes, Mw, Period, Periods, View};
use crate::settings::{PORTFOLIO, Settings};
use crate::stats::describe::{deviation, mean, quantile, rank_correlation, sorted};
use crate::text::{count, grouped};

/// How much recent history is examined.
const DAYS: i64 = 730;

/// One sentence for each suspicion.
pub fn suspects(view: View<'_>, plants: &[Asset]) -> Vec<String> {
    let prices = view.imbalance_prices();
    let imbalance = |period| prices.marginal(period).map(|price| price.0);
    let mut found = Vec::from_iter(sign(view, &imbalance));
    found.extend(shift(view, &Column::DAY_AHEAD_PRICE, "the imbalance price", &imbalance));
    for (forecast, outturn) in
        [(Column::LOAD_FORECAST, Column::LOAD_OUTTURN), (Column::SOLAR_FORECAST, Column::SOLAR_OUTTURN)]
    {
        let known = view.series(&outturn);
        found.extend(shift(view, &forecast, outturn.name(), &|period| known.get(period)));
        found.extend(scale(view, &forecast, &outturn));
    }
    found.extend(of_each(view, plants, |view, plant| {
        let (metered, capacity) =
            (view.series(&Column::PRODUCTION_OUTTURN), plant.plant().and_then(|plant| plant.capacity));
        let shifted = shift(view, &Column::PRODUCTION_FORECAST, "production_mw", &|period| metered.get(period));
        shifted.into_iter().chain(stuck(view, &Column::PRODUCTION_OUTTURN, capacity)).collect()
    }));
    found.extend(production_units(view, plants));
    found.extend(reserve_signs(view));
    for column in [Column::SYSTEM_SHORT, Column::LOAD_OUTTURN, Column::IMBALANCE_PRICE] {
        found.extend(stuck(view, &column, None));
    }
    found
}

/// What `examine` finds in each plant's own view. Each sentence starts with a column, which gets the plant's name.
fn of_each(view: View<'_>, plants: &[Asset], examine: impl Fn(View<'_>, &Asset) -> Vec<String>) -> Vec<String> {
    let of_plant = |plant: &Asset| {
        let owner = if plant.label == PORTFOLIO { String::new() } else { format!("{}.", plant.name) };
        examine(view.of(&plant.name), plant).into_iter().map(move |found| format!("{owner}{found}"))
    };
    plants.iter().flat_map(of_plant).collect()
}

/// The suspicions that would make an offer wrong by a factor.
pub fn production_units(view: View<'_>, plants: &[Asset]) -> Vec<String> {
    let (forecast, outturn) = (Column::PRODUCTION_FORECAST, Column::PRODUCTION_OUTTURN);
    of_each(view, plants, |view, plant| {
        let units = [&outturn, &forecast].map(|column| unit(view, column, plant));
        [scale(view, &forecast, &outturn)].into_iter().chain(units).flatten().collect()
    })
}

/// Reserve volumes that are signed by their direction, which the desks would take for none.
pub fn reserve_signs(view: View<'_>) -> Vec<String> {
    let negative = |column: Column| {
        let known = view.series(&column);
        let mut below = recent(view, &column).filter(|period| known.get(*period).is_some_and(|power| power < 0.0));
        let first = view.market().start(below.next()?);
        Some(format!(
            "{column} is negative in {} from {first}, which counts as none; volumes are positive both ways, so map it with sign = -1",
            count(1 + below.count(), "period")
        ))
    };
    [Column::AFRR_UP_ACTIVATED, Column::AFRR_DOWN_ACTIVATED, Column::AFRR_UP_PROCURED, Column::AFRR_DOWN_PROCURED]
        .into_iter()
        .filter_map(negative)
        .collect()
}

fn recent(view: View<'_>, column: &Column) -> impl Iterator<Item = Period> + Clone + use<> {
    let most = DAYS * view.market().slots() as i64;
    view.span(column)
        .into_iter()
        .flat_map(move |span| Periods { start: span.start.max(span.end - most), ..span }.iter())
}

/// A short system is an expensive one.
fn sign(view: View<'_>, imbalance: &dyn Fn(Period) -> Option<f64>) -> Option<String> {
    let (short, auction) = (view.series(&Column::SYSTEM_SHORT), view.series(&Column::DAY_AHEAD_PRICE));
    let base = |period| auction.get(period).or(auction.span().is_none().then_some(0.0));
    let pairs: Vec<(f64, f64)> =
        recent(view, &Column::SYSTEM_SHORT).filter_map(|p| Some((short.get(p)?, imbalance(p)? - base(p)?))).collect();
    let fit = rank_correlation(&pairs);
    (fit < -(3.0 / (pairs.len() as f64).sqrt()).max(0.1)).then(|| {
        format!("system_short_mw may have the wrong sign: prices fall as it rises (correlation {fit:.2}). It must be positive when the system is short; map it with sign = -1")
    })
}

/// Compares changes over an hour, which a shift disturbs far more than it does levels.
fn shift(view: View<'_>, column: &Column, other_name: &str, other: &dyn Fn(Period) -> Option<f64>) -> Option<String> {
    let (known, hour) = (view.series(column), view.market().periods_per_hour());
    // Whole hours, since within one the imbalance price runs against the auction's ramp.
    let total =
        |value: &dyn Fn(Period) -> Option<f64>, start: Period| (0..hour).map(|i| value(start + i)).sum::<Option<f64>>();
    let rise =
        |value: &dyn Fn(Period) -> Option<f64>, start: Period| Some(total(value, start)? - total(value, start - hour)?);
    let fit = |hours: i64| {
        let change = |p: Period| rise(&|period| known.get(period), p + hours * hour).zip(rise(other, p));
        let pairs: Vec<(f64, f64)> =
            recent(view, column).filter(|period| period.0 % hour == 0).filter_map(change).collect();
        (rank_correlation(&pairs), pairs.len())
    };
    let (as_is, count) = fit(0);
    let (hours, best) = [-2, -1, 1, 2]
        .map(|hours| (hours, fit(hours).0))
        .into_iter()
        .filter(|(_, fit)| fit.is_finite())
        .max_by(|a, b| a.1.total_cmp(&b.1))?;
    let noise = (1.0 - best * best) * 2.5 / (count as f64).sqrt();
    (count >= 48 && best > 0.15 && best > as_is + noise.max(0.02)).then(|| {
        let way = if hours > 0 { "earlier" } else { "later" };
        format!(
            "{column} may be stamped {} h off: shifted {way} it fits {other_name} better (correlation {best:.2} against {as_is:.2}). Check its time zone, and whether it marks the start or the end",
            hours.abs()
        )
    })
}

/// A forecast and its outturn should be of one size.
fn scale(view: View<'_>, forecast: &Column, outturn: &Column) -> Option<String> {
    let (expected, actual) = (view.series(forecast), view.series(outturn));
    let pairs: Vec<(f64, f64)> = recent(view, forecast).filter_map(|p| expected.get(p).zip(actual.get(p))).collect();
    let ratio = mean(pairs.iter().map(|pair| pair.1)) / mean(pairs.iter().map(|pair| pair.0));
    (pairs.len() >= 7 * view.market().slots() && ratio.is_finite() && !(0.6..1.67).contains(&ratio)).then(|| {
        format!(
            "{outturn} is {ratio:.3} times {forecast} on average; check that both are in MW, not kW or MWh per period"
        )
    })
}

fn unit(view: View<'_>, column: &Column, plant: &Asset) -> Option<String> {
    let known = view.series(column);
    let values = sorted(recent(view, column).filter_map(|period| known.get(period)));
    let (low, high) = (quantile(&values, 0.25), quantile(&values, 0.99));
    if low < 0.0 && high < -0.1 * low {
        return Some(format!("{column} is mostly negative; production is positive, so map it with sign = -1"));
    }
    let capacity = plant.plant()?.capacity?.0;
    let fix = match high / capacity {
        20.0.. => "it may be in kW, or in kWh for each period; map it with unit = \"kW\" or \"kWh\"",
        1.1.. => &format!("correct its unit or {}.capacity_mw", Settings::section_of(plant)),
        ..0.02 if values.len() >= 7 * view.market().slots() => "it may be in GW, or the capacity in kW",
        _ => return None,
    };
    Some(format!("{column} often reaches {} beside a capacity of {capacity} MW; {fix}", grouped(high, 1)))
}

/// The longest run of one value, if it is too long to be real. A plant may well rest at zero or at its limit.
fn stuck(view: View<'_>, column: &Column, capacity: Option<Mw>) -> Option<String> {
    let (known, market) = (view.series(column), view.market());
    let values: Vec<(Period, f64)> =
        recent(view, column).filter_map(|period| Some((period, known.get(period)?))).collect();
    let top = capacity.map_or_else(|| values.iter().map(|v| v.1).fold(0.0, f64::max), |capacity| capacity.0);
    let varies = deviation(values.iter().map(|v| v.1)) > 1e-9;
    let too_long = |run: &&[(Period, f64)]| {
        let natural = run[0].1 == 0.0
            || (varies && *column == Column::PRODUCTION_OUTTURN && (run[0].1 - top).abs() <= 0.01 * top);
        run.len() as i64
            >= market.periods_per_hour()
                * if natural {
                    72
                } else if *column == Column::IMBALANCE_PRICE {
                    24
                } else {
                    8
                }
    };
    let run = values.chunk_by(|a, b| a.1 == b.1).filter(too_long).max_by_key(|run| run.len())?;
    let (from, to) = (market.start(run[0].0), market.start(run[run.len() - 1].0));
    Some(format!(
        "{column} is stuck at {} from {from} to {to} ({}); blank those values if the meter had failed",
        run[0].1,
        Minutes(run.len() as i32 * market.period.0)
    ))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::demo;
    use crate::market::Time;
    use crate::read::Observation;

    /// The suspicions about the demo market once one column is spoilt.
    fn after(column: &Column, spoil: impl Fn(usize, &mut Observation)) -> Vec<String> {
        let mut reading = demo::simulate(demo::SEED, 60);
        reading.series.get_mut(column).unwrap().iter_mut().enumerate().for_each(|(i, row)| spoil(i, row));
        let workspace = demo::assemble(reading, demo::config()).unwrap();
        suspects(workspace.data.as_of(Time::END), &workspace.settings.plants())
    }

    #[track_caller]
    fn assert_says(found: &[String], words: &str) {
        assert!(found.iter().any(|warning| warning.contains(words)), "{found:?}");
    }

    #[test]
    fn sound_data_raises_nothing() {
        assert_eq!(after(&Column::SYSTEM_SHORT, |_, _| {}), [""; 0]);
    }

    #[test]
    fn an_auction_price_an_hour_off_is_noticed() {
        let found = after(&Column::DAY_AHEAD_PRICE, |_, row| row.start = row.start - Minutes::HOUR);
        assert_says(&found, "day_ahead_price may be stamped 1 h off: shifted later");
    }

    #[test]
    fn a_flipped_sign_kilowatts_and_a_stuck_meter_are_noticed() {
        let farm = Column::parse("farm.production_mw").unwrap();
        assert_says(&after(&Column::SYSTEM_SHORT, |_, row| row.value = -row.value), "wrong sign");
        assert_says(&after(&farm, |_, row| row.value *= 1e3), "in kW");
        let stuck = after(&farm, |i, row| row.value = if (100..140).contains(&i) { 41.5 } else { row.value });
        assert_says(&stuck, "farm.production_mw is stuck at 41.5 from 2024-07-");
    }
}
