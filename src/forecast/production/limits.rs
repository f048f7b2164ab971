//! What a trained model cannot know: the dark, inputs beyond its experience, and whether a vendor allows for outages.

use serde::{Deserialize, Serialize};

use super::fallback;
use crate::health::plant;
use crate::market::{Column, Day, Days, Mw, Period, View};
use crate::stats::Fan;

/// A time of day is dark if the plant made nothing then on each of this many newest days on which it ran.
const DARK_DAYS: usize = 14;

/// Whether a period of `day` is one in which the plant never makes anything, as a solar park at night.
pub fn darkness<'a>(
    view: View<'a>,
    day: Day,
    capacity: Mw,
    meter: &'a dyn Fn(Period) -> Option<f64>,
) -> impl Fn(Period) -> bool + use<'a> {
    let (market, slots) = (view.market(), view.market().slots() as i64);
    let ran = |back: &i64| market.periods(day - *back).iter().filter_map(meter).any(|made| made > 0.02 * capacity.0);
    let days = Vec::from_iter((1..=45).filter(ran).take(DARK_DAYS + 1));
    move |period| {
        // The sun keeps to UTC, whatever the clocks do.
        let seen = || days.iter().filter_map(|back| meter(period - back * slots));
        seen().all(|made| made <= 5e-4 * capacity.0) && 2 * seen().count() >= DARK_DAYS
    }
}

/// Whether the vendor's forecast came nearer as it is than scaled, in the past periods with part of the plant away.
pub fn vendor_knows(view: View<'_>, vendors: &[&Column], days: Days, capacity: Option<Mw>) -> bool {
    let Some(vendor) = vendors.get(vendors.len() / 2).filter(|_| view.has(&Column::AVAILABLE)) else { return false };
    let (forecast, meter, share) =
        (view.series(vendor), view.series(&Column::PRODUCTION_OUTTURN), plant::share(view, capacity));
    let nearer = |period: Period| {
        let (forecast, made) = forecast.get(period).zip(meter.get(period))?;
        Some((made - forecast * share(period)).abs() - (made - forecast).abs())
    };
    view.market().span(days).iter().filter_map(nearer).sum::<f64>() > 0.0
}

/// The values of each input that a model has met, with a quarter of their range to spare on each side.
#[derive(Serialize, Deserialize)]
pub struct Experience(Vec<(Column, f64, f64)>);

impl Experience {
    pub fn of(view: View<'_>, inputs: &[Column], days: Days) -> Self {
        let range = |column: &Column| {
            let values = view.series(column).values(view.market().span(days));
            let (low, high) = values.fold((f64::MAX, f64::MIN), |(low, high), value| (low.min(value), high.max(value)));
            (high > low).then(|| (column.clone(), low - (high - low) / 4.0, high + (high - low) / 4.0))
        };
        Self(inputs.iter().filter_map(range).collect())
    }

    /// If an input lies beyond it for a quarter of the day, gives the usual output an even chance all day, and says so.
    pub fn widen(
        &self,
        fans: &mut [Option<Fan>],
        view: View<'_>,
        day: Day,
        meter: &dyn Fn(Period) -> Option<f64>,
    ) -> Option<String> {
        let beyond = |(column, low, high): &&(Column, f64, f64)| {
            4 * view.series(column).values(view.market().periods(day)).filter(|it| !(*low..=*high).contains(it)).count()
                >= fans.len()
        };
        let ((column, ..), mut usual) = (self.0.iter().find(beyond)?, vec![None; fans.len()]);
        fallback::fill(&mut usual, view, day, false, meter).ok()?;
        fans.iter_mut()
            .zip(usual)
            .for_each(|(fan, usual)| *fan = fan.zip(usual).map(|(fan, usual)| fan.mixed(&usual, 0.5)));
        Some(format!("is widened, since {column} lies beyond all that its model has seen"))
    }
}
