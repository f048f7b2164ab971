//! Which inputs a production forecast rests on.

use rand::seq::SliceRandom;

use super::features::{Examples, Features};
use super::{MIN_CASES, Model, is_input};
use crate::error::{Result, bail};
use crate::forecast::history;
use crate::market::{Column, Day, VenueId, View};
use crate::models::{Matrix, random};
use crate::output::{Cell, Table};
use crate::stats::fan::LEVELS;
use crate::stats::pinball::Verified;

/// For each feature, how much the forest's pinball loss rises when it is shuffled. The forest
/// learns from the older four fifths of the history before `day`, and is judged on the rest.
pub fn importance(view: View<'_>, day: Day) -> Result<Table> {
    let view = view.day_ahead(day);
    let inputs = history::present(view, day, view.columns().into_iter().filter(is_input));
    let Some(features) = Features::new(&inputs) else {
        bail!("importance needs production_forecast_mw or weather forecasts for {day}")
    };
    let meter = crate::health::plant::as_if_whole(view, None);
    let days = history::training_days(view, &Column::PRODUCTION_OUTTURN, day, 730);
    let Examples { x, y } = features.examples(view, VenueId::DAY_AHEAD, days, &|_, period| meter(period));
    if y.len() < MIN_CASES {
        bail!(
            "importance needs more production_mw before {day}: there are {} periods with their inputs, and {MIN_CASES} are needed",
            y.len()
        );
    }
    let older = y.len() * 4 / 5;
    let forest = Model::Forest.learner(features.has_vendor(), days).fit(&x.rows().take(older).collect(), &y[..older]);
    let loss =
        |x: &Matrix| Verified(forest.predict(x).into_iter().zip(y[older..].iter().copied()).collect()).pinball(&LEVELS);
    let unseen: Matrix = x.rows().skip(older).collect();
    let intact = loss(&unseen);
    let rise = |feature: usize| {
        let mut values: Vec<f64> = unseen.column(feature).collect();
        values.shuffle(&mut random(6));
        loss(
            &unseen
                .rows()
                .zip(values)
                .map(|(row, value)| [&row[..feature], &[value], &row[feature + 1..]].concat())
                .collect(),
        ) / intact
            - 1.0
    };
    let mut rises: Vec<(String, f64)> =
        features.names().into_iter().enumerate().map(|(feature, name)| (name, rise(feature))).collect();
    rises.sort_by(|a, b| b.1.total_cmp(&a.1));
    Ok(Table::of(
        rises
            .into_iter()
            .map(|(name, rise)| [("feature", name.into()), ("loss_increase_percent", Cell::Number(100.0 * rise, 1))]),
    ))
}
