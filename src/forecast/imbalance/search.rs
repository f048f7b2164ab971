//! Comparing imbalance models: with each other, and over their hyper-parameters.

use rand::seq::IndexedRandom;

use super::{Model, PAPER_LEVELS, forecast, forecast_with};
use crate::choice::Choice;
use crate::error::Result;
use crate::forecast::lead::Lead;
use crate::forecast::{Context, skill};
use crate::market::Days;
use crate::models::random;
use crate::output::{Cell, Table};
use crate::settings::Tuning;
use crate::stats::pinball::Verified;

/// Every model's scores over `days`, best first.
pub fn league(context: Context<'_>, lead: Lead, days: Days) -> Result<Table> {
    let entry = |model: &Model| {
        Ok((model.name(), skill::imbalance(context.view, &forecast_with(context, *model, lead, days)?)))
    };
    // How often the outcome fell below some of the quantiles.
    let below = |_: &str, fans: &Verified| {
        let shares = fans.calibration();
        let places = [("below_q05", 1), ("below_q25", 5), ("below_q50", 10), ("below_q75", 15), ("below_q95", 19)];
        places.map(|(key, place)| (key, Cell::Number(shares[place].1, 3))).to_vec()
    };
    Ok(skill::league(Model::ALL.iter().map(entry).collect::<Result<_>>()?, &PAPER_LEVELS, below))
}

/// Scores the workspace's tuning and `trials` − 1 others over the validation `days`, best first.
/// Each trial changes the best so far at random, so the search closes in as it goes.
pub fn search(context: Context<'_>, lead: Lead, days: Days, trials: usize) -> Result<Table> {
    let (mut tried, mut random): (Vec<(Tuning, f64)>, _) = (Vec::new(), random(5));
    let mut tuning = context.settings.forecast.tuning;
    for _ in 0..trials {
        let mut settings = context.settings.clone();
        settings.forecast.tuning = tuning;
        let walked = forecast(Context { settings: &settings, ..context }, lead, days)?.required()?;
        tried.push((tuning, skill::pooled(&skill::imbalance(context.view, &walked)).pinball(&PAPER_LEVELS)));
        tried.sort_by(|a, b| a.1.total_cmp(&b.1));
        let mut factor = || [0.5, 1.0, 2.0].choose(&mut random).copied().unwrap_or(1.0);
        let best = tried[0].0;
        let near = |_| Tuning {
            size: (best.size * factor()).clamp(0.125, 8.0),
            rate: (best.rate * factor()).clamp(0.125, 8.0),
            past: ((best.past as f64 * factor()) as usize).clamp(3, 96),
        };
        let Some(next) = (0..100).map(near).find(|next| tried.iter().all(|(old, _)| old != next)) else { break };
        tuning = next;
    }
    Ok(Table::of(tried.into_iter().map(|(tuning, pinball)| {
        [
            ("size", Cell::Exact(tuning.size)),
            ("rate", Cell::Exact(tuning.rate)),
            ("past", tuning.past.into()),
            ("pinball", Cell::Number(pinball, 3)),
        ]
    })))
}
