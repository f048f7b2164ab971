//! Table II of Toubeau (2021) and its study of the number of levels, out of sample, and its Figure 4.

use rayon::prelude::*;

use super::result_cells;
use crate::choice::Choice;
use crate::error::Result;
use crate::forecast::Context;
use crate::forecast::activation::History;
use crate::market::{Day, Days, VenueId};
use crate::output::{Cell, Table};
use crate::settings::{Guarantee, Sharing, StorageSettings};
use crate::trading::storage::Backtest;

fn compare(context: Context<'_>, days: Days, cases: Vec<(String, StorageSettings)>) -> Result<Table> {
    let rows = cases.into_par_iter().map(|(name, storage)| {
        let cells = result_cells(&Backtest::planned_with(context, days, &storage)?, context.settings.risk.level);
        Ok([vec![("case", name.into())], cells].concat())
    });
    Ok(Table::of(rows.collect::<Result<Vec<_>>>()?))
}

/// The guarantees side by side, then the other ways of sharing out activation (Figure 11), and a simple
/// unit's schedule played on the detailed one (Figure 12).
pub fn table_2(context: Context<'_>, days: Days) -> Result<Table> {
    let own = || context.settings.storage.clone();
    let mut cases = Vec::from([10, 50].map(|scenarios| {
        (
            format!("scenarios, N = {scenarios}"),
            StorageSettings { strategy: Some(Guarantee::Scenarios), scenarios, ..own() },
        )
    }));
    cases.push(("worst case".into(), StorageSettings { strategy: Some(Guarantee::WorstCase), ..own() }));
    cases.extend([0.0, 0.05, 0.1, 0.2].map(|epsilon| {
        (format!("chance, ε = {epsilon}"), StorageSettings { strategy: Some(Guarantee::Chance), epsilon, ..own() })
    }));
    cases.push((
        format!("calibrated, ε = {}", own().epsilon),
        StorageSettings { strategy: Some(Guarantee::Calibrated), ..own() },
    ));
    cases.extend([Sharing::ProRata, Sharing::Hourly].map(|sharing| {
        (
            format!("{sharing}, ε = {}", own().epsilon),
            StorageSettings { strategy: Some(Guarantee::Chance), sharing, ..own() },
        )
    }));
    let others = [0.0, 0.2].into_iter().filter(|epsilon| *epsilon != own().epsilon);
    for (epsilon, sharing) in others.flat_map(|epsilon| [(epsilon, Sharing::ProRata), (epsilon, Sharing::Hourly)]) {
        let storage = StorageSettings { strategy: Some(Guarantee::Chance), epsilon, sharing, ..own() };
        cases.push((format!("{sharing}, ε = {epsilon}"), storage));
    }
    if own().taper.is_some() || own().degradation.is_some() {
        let blind = StorageSettings { taper: None, degradation: None, ..own() };
        cases.push(("planned without taper or degradation".into(), blind));
    }
    compare(context, days, cases)
}

/// Expected against actual profit as the merit order is cut finer, at ε = 0 and with whole levels as in the paper.
pub fn by_levels(context: Context<'_>, days: Days) -> Result<Table> {
    let case = |levels| {
        (
            format!("L = {levels}"),
            StorageSettings {
                strategy: Some(Guarantee::Chance),
                epsilon: 0.0,
                levels,
                whole_levels: true,
                ..context.settings.storage.clone()
            },
        )
    };
    compare(context, days, [1, 3, 5, 10].map(case).to_vec())
}

/// How activated energy falls on the levels under each way of sharing it, in the history known at `day`'s gate.
pub fn figure_4(context: Context<'_>, day: Day) -> Result<Table> {
    let (view, storage) = (context.view.before(VenueId::AFRR, day), &context.settings.storage);
    let history = History::new(view, view.market().periods(day), storage.requirement_mw)?;
    Ok(Table::of(Sharing::ALL.iter().flat_map(|sharing| {
        let [up, down] = history.usages(storage.levels, *sharing).energy_shares();
        (0..storage.levels).map(move |level| {
            [
                ("sharing", sharing.name().into()),
                ("level", (level + 1).into()),
                ("up_percent", Cell::Number(100.0 * up[level], 1)),
                ("down_percent", Cell::Number(100.0 * down[level], 1)),
            ]
        })
    })))
}
