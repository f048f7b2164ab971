//! The paper's Tables 2 and 3 and its curves of revenue against risk, walking forward.

use super::{Book, Forecasts, Outlook, Performance, Terms, decide};
use crate::error::Result;
use crate::forecast::{Context, length, prices};
use crate::market::{Days, Probability, Side};
use crate::output::{Cell, Table};
use crate::settings::Strategy;

/// The three hedging rules with the dial settings of Table 3.
const TABLE_3: [(Strategy, &[f64]); 3] = [
    (Strategy::Additive, &[0.0, 0.1, 0.5, 1.0]),
    (Strategy::Multiplicative, &[0.0, 0.1, 0.5, 1.0, 5.0, 10.0]),
    (Strategy::Quantile, &[0.55, 0.65, 0.75, 0.95, 0.99]),
];

/// Finer settings, dense where traders work, for the curves on screen.
const CURVES: [(Strategy, &[f64]); 3] = [
    (Strategy::Additive, &[0.0, 0.02, 0.05, 0.1, 0.15, 0.2, 0.3, 0.5, 1.0]),
    (Strategy::Multiplicative, &[0.0, 0.1, 0.2, 0.35, 0.5, 0.75, 1.0, 2.0, 5.0, 10.0]),
    (Strategy::Quantile, &[0.5, 0.65, 0.75, 0.85, 0.9, 0.95, 0.99]),
];

impl Terms {
    /// These terms with another strategy, and its dial at `value`.
    pub fn turned(&self, strategy: Strategy, value: f64) -> Self {
        let mut terms = self.clone();
        terms.dials.strategy = strategy;
        match strategy {
            Strategy::Additive => terms.dials.nu = value,
            Strategy::Multiplicative => terms.dials.eta = value,
            Strategy::Quantile => terms.dials.alpha = value,
            Strategy::Optimal => terms.dials.risk_weight = value,
            Strategy::Forecast | Strategy::Categorical | Strategy::ZeroMax | Strategy::Adaptive => {}
        }
        terms
    }

    /// These terms without a hedge: offer the forecast.
    pub fn unhedged(&self) -> Self {
        self.turned(Strategy::Forecast, 0.0)
    }
}

/// Decides and settles.
pub fn run(outlooks: &[Outlook], terms: &Terms) -> Performance {
    Performance::of(outlooks, &decide(outlooks, terms), terms)
}

/// One curve for each hedging rule.
pub fn curves(outlooks: &[Outlook], terms: &Terms) -> Vec<(Strategy, Vec<Performance>)> {
    CURVES
        .iter()
        .map(|&(strategy, values)| {
            (strategy, values.iter().map(|&value| run(outlooks, &terms.turned(strategy, value))).collect())
        })
        .collect()
}

pub fn table_3(outlooks: &[Outlook], terms: &Terms) -> Table {
    let settings = TABLE_3.iter().flat_map(|&(strategy, values)| values.iter().map(move |&value| (strategy, value)));
    Table::of(settings.map(|(strategy, value)| {
        [("strategy", strategy.to_string().into()), ("dial", Cell::Number(value, 2))]
            .into_iter()
            .chain(run(outlooks, &terms.turned(strategy, value)).cells())
    }))
}

/// Revenue per MWh of the rules without a risk limit, with perfect, simple and our forecasts.
/// The perfect column reads the outturn on purpose: it is a bound, not a strategy.
pub fn table_2(context: Context<'_>, forecasts: &Forecasts, days: Days, terms: &Terms) -> Result<Table> {
    let (view, span) = (context.view, context.view.market().span(days));
    let empirical = length::forecast_with(context, length::Model::Empirical, days)?;
    let logistic = length::forecast_with(context, length::Model::Logistic, days)?;
    let simple = prices::forecast_with(context, prices::Model::Simple, days)?;
    let book = |length: &_, prices: &_| {
        let forecasts = Forecasts {
            production: forecasts.production.clone(),
            length: Clone::clone(length),
            prices: Clone::clone(prices),
        };
        Book::new(&forecasts, view).within(span).to_vec()
    };
    let earned = |outlooks: &[Outlook], strategy| Cell::from(run(outlooks, &terms.turned(strategy, 0.0)).per_mwh());
    let changed = |outlooks: &[Outlook], change: &dyn Fn(&mut Outlook)| {
        let mut outlooks = outlooks.to_vec();
        outlooks.iter_mut().for_each(change);
        outlooks
    };
    let with_true_prices = |outlooks: &[Outlook]| {
        let mut outlooks = outlooks.to_vec();
        for day in outlooks.chunk_by_mut(|a, b| a.day == b.day) {
            let seen = prices::observed(view, day[0].day);
            for (outlook, seen) in day.iter_mut().zip(seen) {
                // A side that the day never saw keeps its forecast.
                let known = seen.filter(|seen| seen.expected_spread(outlook.p_short).0.is_finite());
                outlook.prices = known.unwrap_or(outlook.prices);
            }
        }
        outlooks
    };
    let row = |name: &str, cells: [Cell; 3]| {
        [("strategy", name.into())]
            .into_iter()
            .chain(["perfect", "simple", "advanced"].into_iter().zip(cells))
            .collect::<Vec<_>>()
    };
    let zero_max = |name: &str, length| {
        let ours = book(length, &forecasts.prices);
        row(
            name,
            [with_true_prices(&ours), book(length, &simple), ours].map(|outlooks| earned(&outlooks, Strategy::ZeroMax)),
        )
    };

    let (ours, sides) = (book(&forecasts.length, &forecasts.prices), view.imbalance_prices());
    let true_production = changed(&ours, &|o| {
        o.production.mean = o.outturn.map_or(o.production.mean, |outturn| outturn.production / terms.period)
    });
    let true_length = changed(&ours, &|o| {
        o.p_short = sides.side(o.period).map_or(o.p_short, |side| Probability::new(f64::from(side == Side::Short)))
    });
    Ok(Table::of([
        row(
            "minimise imbalance",
            [earned(&true_production, Strategy::Forecast), Cell::MISSING, earned(&ours, Strategy::Forecast)],
        ),
        row(
            "categorical",
            [&true_length, &book(&empirical, &simple), &ours].map(|outlooks| earned(outlooks, Strategy::Categorical)),
        ),
        zero_max("zero-max, empirical φ", &empirical),
        zero_max("zero-max, logistic φ", &logistic),
        zero_max("zero-max, our φ", &forecasts.length),
    ]))
}
