//! What each desk needs of the data.

use super::Desk;
use crate::error::{Result, bail};
use crate::forecast::{Context, production};
use crate::market::{Column, View};
use crate::settings::Settings;

/// The columns that a desk cannot run without and the workspace lacks.
pub fn needs(desk: Desk, view: View<'_>, settings: &Settings) -> Vec<Column> {
    let maker = !settings.storage.rivals.is_empty();
    let wanted: &[Column] = match desk {
        Desk::DayAhead => {
            &[Column::DAY_AHEAD_PRICE, Column::IMBALANCE_PRICE, Column::SYSTEM_SHORT, Column::PRODUCTION_OUTTURN]
        }
        Desk::RealTime => &[Column::IMBALANCE_PRICE],
        Desk::Storage if maker => &[Column::LOAD_FORECAST, Column::AFRR_UP_ACTIVATED, Column::AFRR_DOWN_ACTIVATED],
        Desk::Storage => &[Column::DAY_AHEAD_PRICE],
        Desk::Reserve => &[
            Column::DAY_AHEAD_PRICE,
            Column::IMBALANCE_PRICE,
            Column::PRODUCTION_OUTTURN,
            Column::AFRR_UP_CAPACITY_PRICE,
            Column::AFRR_UP_ENERGY_PRICE,
            Column::AFRR_UP_PROCURED,
            Column::AFRR_UP_ACTIVATED,
            Column::AFRR_DOWN_CAPACITY_PRICE,
            Column::AFRR_DOWN_ENERGY_PRICE,
            Column::AFRR_DOWN_PROCURED,
            Column::AFRR_DOWN_ACTIVATED,
        ],
    };
    lacking(wanted, view)
}

/// Those of the `wanted` columns for which the workspace has nothing that would do.
pub fn lacking(wanted: &[Column], view: View<'_>) -> Vec<Column> {
    let has = |column: &Column| {
        let paired = *column == Column::IMBALANCE_PRICE
            && view.has(&Column::IMBALANCE_PRICE_LONG)
            && view.has(&Column::IMBALANCE_PRICE_SHORT);
        let from_vendor = *column == Column::PRODUCTION_OUTTURN
            && view.columns().iter().any(|column| production::is_input(column) && column.weather().is_none());
        view.has(column) || paired || from_vendor
    };
    wanted.iter().filter(|column| !has(column)).cloned().collect()
}

/// Fails, naming the columns, unless the desk has what it needs.
pub fn require(desk: Desk, context: Context<'_>) -> Result<()> {
    match needs(desk, context.view, context.settings) {
        lacking if lacking.is_empty() => Ok(()),
        lacking => bail!("the {desk} desk needs {}", Vec::from_iter(lacking.iter().map(Column::name)).join(", ")),
    }
}
