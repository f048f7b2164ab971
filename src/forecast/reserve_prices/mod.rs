//! The prices and activation probabilities of tomorrow's reserve market (Camal 2018, appendix B).

mod conditions;
mod fit;
mod hourly;

pub use conditions::{Conditions, Quantity, Spreads};
use fit::Fit;
use hourly::Recent;
use rayon::prelude::*;

use super::history::{self, SYSTEM_FORECASTS};
use super::walk::{Context, DayForecast, Forecaster, Lack, Timing, Walked, needs, walk};
use super::{auction, model};
use crate::choice::{Choice, choice};
use crate::error::Result;
use crate::market::{Column, Day, Days, Price, VenueId, View};
use crate::output::{Cell, Table};
use crate::stats::describe::{finite_or, mean};
use crate::stats::errors::Errors;

choice! {
    /// The models of the reserve market.
    Model {
        /// Like `combined`, around the median of the `day-ahead-price` fan.
        Fan = "fan",
        /// The paper's models, with the noisy ones drawn towards the last two weeks.
        Combined = "combined",
        /// Seasonal ARIMAX, Markov switching, random forests and SVR.
        Paper = "paper",
        /// The newest known value at that time of day.
        Persistence = "persistence",
    }
}

/// The days that the models learn from, as in the paper.
const TRAINING_DAYS: i64 = 150;

/// Walks forward with the workspace's model.
pub fn forecast(context: Context<'_>, days: Days) -> Result<Walked<Conditions>> {
    forecast_with(context, model("reserve_prices", &context.settings.forecast.reserve_prices)?, days)
}

pub fn forecast_with(context: Context<'_>, model: Model, days: Days) -> Result<Walked<Conditions>> {
    let own = walk(context, &model, days)?;
    if model != Model::Fan {
        return Ok(own);
    }
    let fans = auction::forecast(context, VenueId::AFRR, days)?;
    Ok(own.joined(&fans, |usual, fan| usual.around(Price(fan.median()))))
}

pub(super) fn reads(column: &Column) -> bool {
    let others = [Column::DAY_AHEAD_PRICE, Column::SYSTEM_SHORT];
    column.name().starts_with("afrr")
        || [&others[..], &Column::IMBALANCE_PRICES, &SYSTEM_FORECASTS].iter().any(|group| group.contains(column))
}

impl Model {
    /// Where `fan` has no model of a quantity, it gives its usual value.
    fn learns(self, quantity: Quantity) -> bool {
        self != Self::Persistence && (self != Self::Fan || quantity != Quantity::DayAhead)
    }
}

impl Forecaster for Model {
    type Variant = Vec<Column>;
    type Fit = (Vec<Column>, Vec<Option<Fit>>);
    type Value = Conditions;
    const NAME: &'static str = "reserve price";
    const LOOKBACK: i64 = TRAINING_DAYS + 15;

    fn reads(column: &Column) -> bool {
        reads(column)
    }

    fn target(&self) -> Column {
        Column::DAY_AHEAD_PRICE
    }

    fn refit_days(&self) -> i64 {
        14
    }

    fn timing(&self) -> Timing {
        Timing::Gate(VenueId::AFRR)
    }

    fn variant(&self, view: View<'_>, day: Day) -> Vec<Column> {
        history::present(view, day, SYSTEM_FORECASTS)
    }

    fn fit(&self, view: View<'_>, day: Day, inputs: &Vec<Column>) -> Self::Fit {
        let days = history::training_days(view, &self.target(), day, TRAINING_DAYS);
        let fits = Quantity::ALL
            .par_iter()
            .map(|quantity| self.learns(*quantity).then(|| Fit::new(view, days, *quantity, inputs)).flatten());
        (inputs.clone(), fits.collect())
    }

    fn predict(&self, (inputs, fits): &Self::Fit, view: View<'_>, day: Day) -> Result<DayForecast<Conditions>, Lack> {
        let market = view.market();
        let (hour, mut simpler) = (market.periods_per_hour() as usize, false);
        let by_quantity = Quantity::ALL.iter().zip(fits).map(|(&quantity, fit)| {
            let recent = Recent::new(view, day, quantity);
            let (newest, usual, means) = (recent.newest(), recent.usual(), recent.means());
            let Some(hours) = fit.as_ref().map(|fit| fit.predict(view, day, quantity, inputs)) else {
                simpler |= self.learns(quantity) && !newest[0].is_nan();
                let is_steady = *self == Self::Fan || (*self == Self::Combined && quantity != Quantity::DayAhead);
                return if is_steady { usual } else { newest };
            };
            let of_slot = |slot: usize| {
                // Within the hour, each period keeps the place that it has lately had.
                let learnt =
                    hours[slot / hour] + usual[slot] - mean(usual[slot / hour * hour..][..hour].iter().copied());
                let value = match quantity {
                    _ if *self == Self::Paper => learnt,
                    Quantity::DayAhead | Quantity::UpEnergy | Quantity::DownEnergy => learnt,
                    Quantity::UpCapacity | Quantity::DownCapacity => (learnt + newest[slot]) / 2.0,
                    Quantity::Imbalance => (2.0 * learnt + usual[slot]) / 3.0,
                    // The SVR finds a median, and activation is so skewed that its mean lies well above.
                    Quantity::UpActivation | Quantity::DownActivation => {
                        (learnt + finite_or(means[slot], learnt)) / 2.0
                    }
                };
                let lowest =
                    if quantity.is_probability() || quantity.name().contains("capacity") { 0.0 } else { f64::MIN };
                finite_or(value + 0.0 * newest[slot], newest[slot])
                    .clamp(lowest, if quantity.is_probability() { 1.0 } else { f64::MAX })
            };
            (0..market.slots()).map(of_slot).collect()
        });
        let by_quantity: Vec<Vec<f64>> = by_quantity.collect();
        if by_quantity[0][0].is_nan() {
            return Err(format!("{} within the last 14 days", needs(&Column::DAY_AHEAD_PRICE)));
        }
        let slots: Vec<Conditions> =
            (0..market.slots()).map(|slot| Conditions(std::array::from_fn(|i| by_quantity[i][slot]))).collect();
        let note =
            simpler.then(|| "uses recent values for some prices: too little history for their models".to_owned());
        let lapsed = history::lapsed(view, VenueId::AFRR, day, SYSTEM_FORECASTS).filter(|_| *self != Self::Persistence);
        Ok(DayForecast::new(view, day, history::by_period(market, day, &slots), note).noting(lapsed))
    }
}

/// Each quantity's errors over those of daily persistence: below 1 is better than it.
pub fn scores(context: Context<'_>, forecasts: &Walked<Conditions>, days: Days) -> Result<Table> {
    let pairs = forecasts.joined(&forecast_with(context, Model::Persistence, days)?, |ours, naive| [*ours, *naive]);
    Ok(Table::of(Quantity::ALL.iter().map(|&quantity| {
        let read = quantity.reader(context.view);
        let [ours, naive] = [0, 1].map(|which| {
            Errors::of(pairs.iter().filter_map(|(period, both)| Some((both[which][quantity], read(period)?))))
        });
        [
            ("quantity", quantity.name().into()),
            ("periods", ours.count.into()),
            ("mae", Cell::Number(ours.mae, 3)),
            ("mase", Cell::Number(ours.mae / naive.mae, 3)),
            ("rmsse", Cell::Number(ours.rmse / naive.rmse, 3)),
        ]
    })))
}
