//! The position as rows.

use crate::market::Market;
use crate::output::Table;
use crate::trading::standing::Standing;

pub fn table(standing: &Standing, market: &Market) -> Table {
    Table::of(standing.held.iter().map(|held| {
        [
            ("time", market.start(held.period).into()),
            ("asset", standing.mandate.assets[held.asset.0].label.as_str().into()),
            ("forecast_mwh", (held.forecast * market.period).into()),
            ("sold_mwh", (held.sold() * market.period).into()),
            ("open_mwh", (held.open() * market.period).into()),
            ("day_ahead_mwh", (held.day_ahead * market.period).into()),
            ("intraday_mwh", (held.intraday * market.period).into()),
            ("tied_up_mw", held.tied[0].into()),
            ("tied_down_mw", held.tied[1].into()),
            ("metered_mwh", (held.metered * market.period).into()),
            ("assumed", held.assumed.into()),
        ]
    }))
}
