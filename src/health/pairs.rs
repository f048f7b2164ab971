//! Series held against each other: they should agree in size, in sign and in time, and never be the same.

use super::exam::{Doubt, Exam};
use super::plant::Behaviour;
use crate::market::{Column, Day, Minutes, Period, View};
use crate::stats::describe::{correlation, mean, median, quantile, rank_correlation, ranks, sorted};
use crate::text::count;

/// What a series is held against.
struct Other<'a> {
    name: &'a str,
    value: &'a dyn Fn(Period) -> Option<f64>,
}

pub(super) fn of_market(exam: Exam<'_>) -> Vec<Doubt> {
    let (view, prices) = (exam.view, exam.view.imbalance_prices());
    let value = |period| Some(prices.marginal(period).or(prices.pair(period).map(|pair| pair.short))?.0);
    let (imbalance, auction) = (Other { name: "imbalance_price", value: &value }, &Column::DAY_AHEAD_PRICE);
    let fix = "check that both are in the market's currency, per MWh";
    let mut found = Vec::from_iter(sign(exam.widened(&Column::SYSTEM_SHORT), &imbalance));
    found.extend(unlike(exam, auction, &imbalance, 4.0, fix));
    found.extend(shift(exam.widened(auction), auction, &imbalance, false));
    for (forecast, outturn, factor) in [
        (Column::LOAD_FORECAST, Column::LOAD_OUTTURN, 1.6),
        (Column::SOLAR_FORECAST, Column::SOLAR_OUTTURN, 3.0),
        (Column::WIND_FORECAST, Column::WIND_OUTTURN, 3.0),
    ] {
        let known = view.series(&outturn);
        let other = Other { name: outturn.name(), value: &|period| known.get(period) };
        found.extend(unlike(exam, &forecast, &other, factor, UNITS));
        found.extend(shifted(exam, &forecast, &other, false).into_iter().chain(copied(exam, &forecast, &outturn)));
    }
    found
}

const UNITS: &str = "check that both are in MW, not kW or MWh per period";

/// A plant that `has_changed` differs from its vendor's forecast for that reason.
pub(super) fn of_plant(exam: Exam<'_>, behaviour: Option<&Behaviour>, has_changed: bool) -> Vec<Doubt> {
    let (view, meter) = (exam.view, &Column::PRODUCTION_OUTTURN);
    let vendors =
        view.columns().into_iter().filter(|it| *it == Column::PRODUCTION_FORECAST || it.quantile_level() == Some(0.5));
    let (vendors, mut found) = (Vec::from_iter(vendors), Vec::new());
    found.extend(vendors.iter().filter_map(|forecast| copied(exam, forecast, meter)));
    if let Some(forecast) = vendors.first() {
        let (known, metered) = (view.series(forecast), super::plant::undisturbed(view));
        let other = Other { name: meter.name(), value: &metered };
        found.extend((!has_changed).then(|| scale(exam.widened(forecast), forecast, &other)).flatten());
        found.extend(shifted(exam, meter, &Other { name: forecast.name(), value: &|period| known.get(period) }, true));
    } else if let Some(behaviour) = behaviour {
        let expected = behaviour.expected(view);
        found.extend(shifted(exam, meter, &Other { name: "the weather", value: &expected }, false));
    }
    found
}

/// A short system is an expensive one.
fn sign(exam: Exam<'_>, imbalance: &Other<'_>) -> Option<Doubt> {
    let (short, auction) = (exam.view.series(&Column::SYSTEM_SHORT), exam.view.series(&Column::DAY_AHEAD_PRICE));
    let without = auction.span().is_none().then_some(0.0);
    let pair = |at| Some((short.get(at)?, (imbalance.value)(at)? - auction.get(at).or(without)?));
    let judge = |exam: Exam<'_>| {
        let pairs = Vec::from_iter(exam.periods(&Column::SYSTEM_SHORT).step_by(3).filter_map(pair));
        let (fit, since) =
            (rank_correlation(&pairs), exam.view.market().day_of(exam.periods(&Column::SYSTEM_SHORT).next()?));
        (fit < -(3.0 / (pairs.len() as f64).sqrt()).max(0.1)).then_some((fit, since))
    };
    let (fit, since) =
        judge(exam).or_else(|| judge(exam.newest(&Column::SYSTEM_SHORT, 3)).filter(|(fit, _)| *fit < -0.4))?;
    let text = format!(
        "may have the wrong sign since {since}: prices fall as it rises (correlation {fit:.2}). It must be positive when the system is short; map it with sign = -1"
    );
    Some(Doubt::new(&Column::SYSTEM_SHORT, text))
}

/// Over all the days, or else over the newest, as after a clock change.
fn shifted(exam: Exam<'_>, column: &Column, other: &Other<'_>, by_period: bool) -> Option<Doubt> {
    shift(exam.widened(column), column, other, by_period)
        .or_else(|| shift(exam.newest_days(column), column, other, by_period))
}

/// Compares changes over an hour, which a shift disturbs far more than it does levels. Unless `by_period`, only whole hours
/// are tried, since within one the imbalance price runs against the auction's ramp, and weather is often hourly.
fn shift(exam: Exam<'_>, column: &Column, other: &Other<'_>, by_period: bool) -> Option<Doubt> {
    let (market, known) = (exam.view.market(), exam.view.series(column));
    let (hour, first) =
        (market.periods_per_hour() as usize, exam.periods(column).find(|it| it.0 % market.periods_per_hour() == 0)?);
    let rises = |value: &dyn Fn(Period) -> Option<f64>| {
        let values =
            Vec::from_iter(exam.periods(column).filter(|it| *it >= first).map(|it| value(it).unwrap_or(f64::NAN)));
        Vec::from_iter(
            values.windows(2 * hour).map(|two| two[hour..].iter().sum::<f64>() - two[..hour].iter().sum::<f64>()),
        )
    };
    let (ours, theirs) = (rises(&|period| known.get(period)), rises(other.value));
    let lags = [0, -2, -1, 1, 2].map(|hours| hours * hour as isize).into_iter();
    let halves = [-1, 1].map(|way| way * hour as isize / 2).into_iter().filter(|_| by_period && hour > 1);
    let lags = Vec::from_iter(lags.chain(halves));
    let at = |place: usize, lag: isize| ours.get(place.checked_add_signed(lag)?).copied().filter(|it| !it.is_nan());
    let is_whole = |place: &usize| !theirs[*place].is_nan() && lags.iter().all(|lag| at(*place, *lag).is_some());
    let places = Vec::from_iter((0..theirs.len()).step_by(hour).filter(is_whole));
    let theirs = ranks(&Vec::from_iter(places.iter().map(|place| theirs[*place])));
    let fit = |lag: &isize| {
        let ours = ranks(&Vec::from_iter(places.iter().filter_map(|place| at(*place, *lag))));
        (*lag, correlation(&Vec::from_iter(ours.into_iter().zip(theirs.iter().copied()))))
    };
    let fits = Vec::from_iter(lags.iter().map(fit));
    let (as_is, &(lag, best)) =
        (fits[0].1, fits.iter().filter(|it| it.1.is_finite()).max_by(|a, b| a.1.total_cmp(&b.1))?);
    let noise = (1.0 - best * best) * 2.5 / (places.len() as f64).sqrt();
    (places.len() >= 40 && best > 0.15 && best > as_is + noise.max(0.02)).then(|| {
        let (way, by) = (if lag > 0 { "earlier" } else { "later" }, Minutes(lag.unsigned_abs() as i32 * market.period.0));
        let text = format!(
            "may be stamped {by} off: shifted {way} it fits {} better since {} (correlation {best:.2} against {as_is:.2}). Check its time zone, and whether it marks the start or the end",
            other.name,
            market.day_of(first)
        );
        Doubt::new(column, text)
    })
}

/// A forecast and its outturn should be of one size on average.
fn scale(exam: Exam<'_>, forecast: &Column, outturn: &Other<'_>) -> Option<Doubt> {
    let expected = exam.view.series(forecast);
    let pairs =
        Vec::from_iter(exam.periods(forecast).filter_map(|period| expected.get(period).zip((outturn.value)(period))));
    let ratio = mean(pairs.iter().map(|pair| pair.0)) / mean(pairs.iter().map(|pair| pair.1));
    (pairs.len() >= 7 * exam.view.market().slots() && ratio.is_finite() && !(0.6..1.67).contains(&ratio))
        .then(|| Doubt::new(forecast, format!("is {ratio:.3} times {} on average; {UNITS}", outturn.name)))
}

/// The newest run of days on which the two differ in size by over this `factor`. It takes three days, or one that is far out.
fn unlike(exam: Exam<'_>, column: &Column, other: &Other<'_>, factor: f64, fix: &str) -> Option<Doubt> {
    let (market, known) = (exam.view.market(), exam.view.series(column));
    let ratio = |day: Day| {
        let pairs = Vec::from_iter(
            market.periods(day).iter().filter_map(|period| known.get(period).zip((other.value)(period))),
        );
        let size = |of: fn(&(f64, f64)) -> f64| quantile(&sorted(pairs.iter().map(|pair| of(pair).abs())), 0.85);
        (2 * pairs.len() >= market.slots())
            .then(|| (day, size(|it| it.0) / size(|it| it.1)))
            .filter(|it| it.1.is_finite())
    };
    let ratios = Vec::from_iter(exam.view.days(column)?.overlap(exam.days).iter().filter_map(ratio));
    let side = |(_, ratio): &(Day, f64)| i8::from(*ratio > factor) - i8::from(*ratio < factor.recip());
    let is_far = |(_, ratio): &(Day, f64)| !(0.02 / factor..50.0 * factor).contains(ratio);
    // The imbalance price may dwarf a low auction price for most of a week.
    let fewest = |side: i8| if side < 0 && *column == Column::DAY_AHEAD_PRICE { 7 } else { 3 };
    let run = ratios
        .chunk_by(|a, b| side(a) == side(b))
        .rfind(|run| side(&run[0]) != 0 && (run.len() >= fewest(side(&run[0])) || run.iter().any(is_far)))?;
    let (usual, from, to) = (median(run.iter().map(|it| it.1)), run[0].0, run[run.len() - 1].0);
    let decimals = if usual > 1.0 { 1 } else { 4 };
    Some(Doubt::new(column, format!("is about {usual:.decimals$} times {} from {from} to {to}; {fix}", other.name)))
}

/// Whether a day's forecast is its outturn, to within rounding, wherever that is not at rest.
pub fn is_copied(view: View<'_>, forecast: &Column, outturn: &Column, day: Day) -> bool {
    let (expected, actual) = (view.series(forecast), view.series(outturn));
    let pairs = Vec::from_iter(
        view.market().periods(day).iter().filter_map(|period| expected.get(period).zip(actual.get(period))),
    );
    let moving = || pairs.array_windows().filter(|[before, now]| now.1 != before.1).map(|[_, now]| now);
    let top = pairs.iter().map(|pair| pair.1.abs()).fold(0.0, f64::max);
    let same = moving().filter(|(expected, actual)| (expected - actual).abs() <= 1e-3 * top).count();
    same >= 8 && 10 * same >= 9 * moving().count()
}

fn copied(exam: Exam<'_>, forecast: &Column, outturn: &Column) -> Option<Doubt> {
    let days = exam.view.days(forecast)?.overlap(exam.widened(outturn).days);
    let copies = Vec::from_iter(days.iter().filter(|day| is_copied(exam.view, forecast, outturn, *day)));
    let text = format!(
        "equals {outturn} on {} from {}, so it cannot date from before the gate and backtests flatter it; get the forecasts as they were issued",
        count(copies.len(), "day"),
        copies.first()?
    );
    Some(Doubt::new(forecast, text))
}
