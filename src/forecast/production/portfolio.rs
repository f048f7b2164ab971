//! Several plants' output together, with the dependence that their errors have lately had.

use super::{Production, forecast};
use crate::book::Asset;
use crate::error::{Error, Result};
use crate::forecast::walk::{Context, DayForecast, Lack, Walked};
use crate::market::{Column, Day, Days, Period, VenueId, View};
use crate::stats::Fan;
use crate::stats::describe::{mean, sorted};
use crate::stats::fan::{LEVELS, Rank};

/// The past days whose errors show how the plants move together.
const MEMORY: i64 = 28;

/// The past periods that a total's fan is drawn from: at most, and at least.
const MOST_CASES: usize = 400;
const FEWEST_CASES: usize = 100;

/// Reads the sum of these plants' meters, where all have a value.
pub fn metered<'a>(view: View<'a>, plants: &[Asset]) -> impl Fn(Period) -> Option<f64> + use<'a> {
    let meters = Vec::from_iter(plants.iter().map(|plant| view.of(&plant.name).series(&Column::PRODUCTION_OUTTURN)));
    move |period| meters.iter().map(|meter| meter.get(period)).sum()
}

/// The forecast of these plants together, at the day-ahead gate.
pub fn portfolio(context: Context<'_>, plants: &[Asset], days: Days) -> Result<Walked<Production>> {
    let each = |days| {
        plants.iter().map(|plant| forecast(context, plant, VenueId::DAY_AHEAD, days)).collect::<Result<Vec<_>>>()
    };
    let mut wanted = each(days)?;
    match wanted.len() {
        0 => Err(Error::new("there is no wind or solar plant; describe one under [assets]")),
        1 => Ok(wanted.remove(0)),
        _ => {
            let known = each(Days { first: days.first - MEMORY, ..days })?;
            Ok(wanted[0].made(days, |day| total(context.view, plants, &known, day)))
        }
    }
}

fn total(
    view: View<'_>,
    plants: &[Asset],
    walked: &[Walked<Production>],
    day: Day,
) -> Result<DayForecast<Production>, Lack> {
    let of_plant = |(plant, walked): (&Asset, &'_ Walked<Production>)| {
        walked.day(day).cloned().map_err(|lack| format!("{lack} for {}", plant.name))
    };
    let today = plants.iter().zip(walked).map(of_plant).collect::<Result<Vec<_>, _>>()?;
    let ranks = past_ranks(view.day_ahead(day), plants, walked, day);
    let together = |place: usize| {
        let parts = today.iter().map(|forecast| &forecast.values[place]);
        let in_step = Production::in_step(parts.clone());
        let drawn = |ranks: &Vec<Rank>| parts.clone().zip(ranks).map(|(part, rank)| part.fan.at(*rank)).sum();
        let fan = (ranks.len() >= FEWEST_CASES).then(|| Fan::of_sample(&sorted(ranks.iter().map(drawn))));
        Production { fan: fan.unwrap_or(in_step.fan), ..in_step }
    };
    let values = (0..today[0].values.len()).map(together).collect();
    let notes =
        plants.iter().zip(&today).filter_map(|(plant, own)| Some(format!("of {} {}", plant.name, own.note.as_ref()?)));
    let thin =
        (ranks.len() < FEWEST_CASES).then(|| "takes the plants to err alike: too little joint history".to_owned());
    Ok(notes.fold(DayForecast::new(view, day, values, thin), |forecast, note| forecast.noting(Some(note))))
}

/// For past periods, where each plant's outturn stood among its own past outturns, measured by the level of the fan that
/// it reached. A fan without width says nothing, and its plant takes the others' mean level.
fn past_ranks(view: View<'_>, plants: &[Asset], walked: &[Walked<Production>], day: Day) -> Vec<Vec<Rank>> {
    let meters = Vec::from_iter(plants.iter().map(|plant| view.of(&plant.name).series(&Column::PRODUCTION_OUTTURN)));
    let levels = |(past, period): (Day, Period)| {
        let level = |(meter, walked): (&crate::market::Known<'_>, &Walked<Production>)| {
            let (fan, made) = (walked.day(past).ok()?.get(period)?.fan, meter.get(period)?);
            Some(if fan.quantiles()[0] < fan.quantiles()[LEVELS.len() - 1] { fan.level_of(made) } else { f64::NAN })
        };
        meters.iter().zip(walked).map(level).collect::<Option<Vec<f64>>>()
    };
    let periods = Days::before(day, MEMORY)
        .iter()
        .flat_map(|past| view.market().periods(past).iter().map(move |period| (past, period)));
    let all = Vec::from_iter(periods.filter_map(levels).filter(|levels| levels.iter().any(|level| level.is_finite())));
    let cases = Vec::from_iter(all.iter().step_by(all.len().div_ceil(MOST_CASES).max(1)));
    let own = Vec::from_iter((0..plants.len()).map(|plant| sorted(cases.iter().map(|levels| levels[plant]))));
    let ranks = |levels: &&Vec<f64>| {
        let share = |(level, own): (&f64, &Vec<f64>)| {
            let (below, up_to) = (own.partition_point(|it| it < level), own.partition_point(|it| it <= level));
            if level.is_nan() { f64::NAN } else { (below + up_to) as f64 / (2 * own.len()) as f64 }
        };
        let shares = Vec::from_iter(levels.iter().zip(&own).map(share));
        let usual = mean(shares.iter().copied());
        shares.iter().map(|share| Rank::of(if share.is_nan() { usual } else { *share })).collect()
    };
    cases.iter().map(ranks).collect()
}
