//! Tables 2 and 3 of Browell (2018).

use super::performance_cells;
use crate::desks::day_ahead::{DayAhead, Forecasts};
use crate::error::Result;
use crate::forecast::{Context, Walked, length, prices};
use crate::market::Days;
use crate::output::{Cell, Table};
use crate::settings::Strategy;
use crate::trading::{Setup, day_ahead, yardstick};

/// The three hedging rules with the dial settings of Table 3.
const TABLE_3: [(Strategy, &[f64]); 3] = [
    (Strategy::Additive, &[0.0, 0.1, 0.5, 1.0]),
    (Strategy::Multiplicative, &[0.0, 0.1, 0.5, 1.0, 5.0, 10.0]),
    (Strategy::Quantile, &[0.55, 0.65, 0.75, 0.95, 0.99]),
];

pub fn table_3(context: Context<'_>, setup: &Setup<DayAhead>) -> Result<Table> {
    let settings = TABLE_3.iter().flat_map(|&(strategy, values)| values.iter().map(move |&value| (strategy, value)));
    let rows = settings.map(|(strategy, value)| {
        let name = [("strategy", strategy.to_string().into()), ("dial", Cell::Number(value, 2))];
        Ok(name.into_iter().chain(performance_cells(&setup.performance_at(context, strategy, value)?)))
    });
    Ok(Table::of(rows.collect::<Result<Vec<_>>>()?))
}

/// Revenue per MWh of the rules without a risk limit, with perfect, simple and our forecasts.
pub fn table_2(context: Context<'_>, days: Days) -> Result<Table> {
    let (view, (setup, forecasts)) = (context.view, day_ahead::prepare_rules(context, days)?);
    let empirical = length::forecast_with(context, length::Model::Empirical, days)?;
    let logistic = length::forecast_with(context, length::Model::Logistic, days)?;
    let simple = prices::with_sides(view, &prices::forecast_with(context, prices::Model::Simple, days)?, days);
    let desk = |length: &Walked<_>, prices: &Walked<_>| {
        let mixed =
            Forecasts { production: forecasts.production.clone(), length: length.clone(), prices: prices.clone() };
        DayAhead::new(&mixed, &setup.mandate, days)
    };
    let earned = |trader: DayAhead, strategy| {
        Ok(Cell::from(Setup { trader, ..setup.clone() }.performance_at(context, strategy, 0.0)?.per_mwh()))
    };
    let row = |name: &str, [perfect, simple, advanced]: [Result<Cell>; 3]| {
        Ok([("strategy", name.into()), ("perfect", perfect?), ("simple", simple?), ("advanced", advanced?)])
    };
    let zero_max = |name: &str, length| {
        let ours = desk(length, &forecasts.prices);
        row(
            name,
            [yardstick::true_prices(&ours, view), desk(length, &simple), ours]
                .map(|desk| earned(desk, Strategy::ZeroMax)),
        )
    };
    let ours = &setup.trader;
    let rows: [Result<_>; _] = [
        row(
            "minimise imbalance",
            [
                earned(yardstick::true_production(ours, view), Strategy::Forecast),
                Ok(Cell::MISSING),
                earned(ours.clone(), Strategy::Forecast),
            ],
        ),
        row(
            "categorical",
            [yardstick::true_length(ours, view), desk(&empirical, &simple), ours.clone()]
                .map(|desk| earned(desk, Strategy::Categorical)),
        ),
        zero_max("zero-max, empirical φ", &empirical),
        zero_max("zero-max, logistic φ", &logistic),
        zero_max("zero-max, our φ", &forecasts.length),
    ];
    Ok(Table::of(rows.into_iter().collect::<Result<Vec<_>>>()?))
}
