//! The scores of the fans, as `forecast --score` prints them.

use std::collections::BTreeMap;

use super::imbalance_price::{self, PriceFan};
use super::lead::Lead;
use super::production::Production;
use super::{Context, Walked, auction, imbalance, skill};
use crate::book::Asset;
use crate::choice::Choice;
use crate::error::Result;
use crate::market::{Days, VenueId, View};
use crate::output::{Cell, Report, Table};
use crate::stats::errors::Errors;
use crate::stats::fan::LEVELS;
use crate::stats::pinball::Verified;
use crate::stats::{Fan, mean};

pub fn production(view: View<'_>, plants: &[Asset], walked: &Walked<Production>, days: Days) -> Report {
    let verified = skill::production(view, plants, walked, days);
    let capacity = mean(walked.days().map(|(_, day)| day.values.iter().map(|it| it.capacity.0).fold(0.0, f64::max)));
    fan_scores(&verified, &LEVELS)
        .figures([
            ("pinball_q10_to_q90", Cell::Number(verified.pinball(&skill::DECILES), 4)),
            ("quantile_score", Cell::Number(verified.pinball(&LEVELS) / capacity, 4)),
        ])
        .table("pit", "PIT histogram: each bin should hold 0.05", pit(&verified))
        .table("horizons", "By hours after the gate", skill::production_by_horizon(view, plants, walked))
}

pub fn auction(view: View<'_>, walked: &Walked<Fan>) -> Report {
    let verified = skill::pooled(&skill::auction(view, walked));
    let errors = verified.median_errors();
    fan_scores(&verified, skill::inner_levels())
        .figures([("mae", Cell::Number(errors.mae, 4)), ("rmse", Cell::Number(errors.rmse, 4))])
}

/// Every model's scores over `days`, best first.
pub fn auction_league(context: Context<'_>, days: Days) -> Result<Table> {
    let (mut entries, mut errors) = (Vec::new(), BTreeMap::new());
    for model in auction::Model::ALL {
        let daily = skill::auction(context.view, &auction::forecast_with(context, *model, VenueId::DAY_AHEAD, days)?);
        errors.insert(model.name(), skill::pooled(&daily).median_errors().mae);
        entries.push((model.name(), daily));
    }
    Ok(skill::league(entries, skill::inner_levels(), |name, _| vec![("mae", Cell::Number(errors[name], 3))]))
}

/// Every model's scores over `days`, best first.
pub fn imbalance_price_league(context: Context<'_>, lead: Lead, days: Days) -> Result<Table> {
    let (mut entries, mut errors) = (Vec::new(), BTreeMap::new());
    for model in imbalance_price::Model::ALL {
        let walked = imbalance_price::forecast_with(context, *model, lead, days)?;
        entries.push((model.name(), skill::imbalance_price(context.view, &walked)));
        errors.insert(model.name(), price_errors(context.view, &walked));
    }
    Ok(skill::league(entries, skill::inner_levels(), |name, _| errors[name].to_vec()))
}

pub fn imbalance(view: View<'_>, walked: &Walked<Fan>) -> Report {
    fan_scores(&skill::pooled(&skill::imbalance(view, walked)), &imbalance::PAPER_LEVELS)
}

pub fn imbalance_price(view: View<'_>, walked: &Walked<PriceFan>) -> Report {
    fan_scores(&skill::pooled(&skill::imbalance_price(view, walked)), skill::inner_levels())
        .figures(price_errors(view, walked))
}

/// The errors of the mean over the mean absolute price, which is the paper's norm.
fn price_errors(view: View<'_>, walked: &Walked<PriceFan>) -> [(&'static str, Cell); 2] {
    let prices = view.imbalance_prices();
    let pairs = || walked.iter().filter_map(|(period, forecast)| Some((forecast.mean.0, prices.marginal(period)?.0)));
    let (errors, norm) = (Errors::of(pairs()), mean(pairs().map(|pair| pair.1.abs())) / 100.0);
    [("nmae_percent", Cell::Number(errors.mae / norm, 1)), ("nrmse_percent", Cell::Number(errors.rmse / norm, 1))]
}

fn pit(verified: &Verified) -> Table {
    let below: Vec<(f64, f64)> =
        [(0.0, 0.0)].into_iter().chain(verified.calibration()[1..20].iter().copied()).chain([(1.0, 1.0)]).collect();
    Table::of(below.windows(2).map(|bin| {
        [
            ("from", Cell::Number(bin[0].0, 2)),
            ("to", Cell::Number(bin[1].0, 2)),
            ("share", Cell::Number(bin[1].1 - bin[0].1, 3)),
        ]
    }))
}

/// The scores that every fan has.
fn fan_scores(verified: &Verified, levels: &[f64]) -> Report {
    let bands = [0.98, 0.9, 0.7, 0.5, 0.3, 0.1].map(|width| {
        [
            ("band", Cell::Number(width, 2)),
            ("coverage", Cell::Number(verified.coverage(width), 3)),
            ("winkler", Cell::Number(verified.winkler(width), 2)),
        ]
    });
    let figures = [
        ("periods", verified.0.len().into()),
        ("pinball", Cell::Number(verified.pinball(levels), 4)),
        ("crps", Cell::Number(verified.crps(), 4)),
        ("coverage_90", Cell::Number(verified.coverage(0.9), 3)),
        (
            "below_q01",
            Cell::Number(mean(verified.0.iter().map(|(fan, outcome)| f64::from(*outcome < fan.quantile(0.01)))), 4),
        ),
    ];
    Report::default().figures(figures).table("bands", "Central bands", Table::of(bands))
}
