//! The forecast errors known at one day's gate, and the strategies that learn from them.

use std::collections::BTreeMap;

use super::case::MarketCase;
use super::{Case, Merit, Offers, PlantDay, Scenarios, Terms, optimal, products, rules};
use crate::book::negative_runs;
use crate::forecast::Lack;
use crate::market::{Column, Day, Days, Mw, Mwh, Price, Side, View};
use crate::note::Note;
use crate::settings::Strategy;
use crate::stats::mean;
use crate::stats::tail::Tail;

/// How many past days are looked at.
const MEMORY: i64 = 90;

/// What `adaptive` chooses from, besides the forecast itself.
const CANDIDATES: [(Strategy, &[f64]); 3] = [
    (Strategy::Multiplicative, &[0.02, 0.05, 0.1, 0.2, 0.5]),
    (Strategy::Additive, &[0.01, 0.02, 0.05, 0.1]),
    (Strategy::Quantile, &[0.55, 0.65, 0.75, 0.85]),
];

pub struct Evidence {
    /// Up to the day before the gate, as they stood at the gate.
    past: Vec<PastDay>,
    pub scenarios: Result<Scenarios, Lack>,
}

/// An earlier day's forecasts, with those of its periods that have settled.
pub(super) struct PastDay {
    pub day: Day,
    pub plants: Vec<PlantDay>,
    merit: Merit,
    pub settled: Vec<PastPeriod>,
}

pub(super) struct PastPeriod {
    /// Within its day.
    pub place: usize,
    pub side: Option<Side>,
    /// For each of the day's plants. At least one has a value, and in `case` the others made their forecast.
    pub metered: Vec<Option<Mwh>>,
    pub case: Case,
}

/// The days whose forecasts the evidence for `days` is drawn from.
pub fn with_memory(days: Days) -> Days {
    Days { first: days.first - (MEMORY + 1), ..days }
}

impl PastDay {
    fn new(day: Day, plants: &[PlantDay], view: View<'_>, terms: &Terms) -> Self {
        let (outlooks, merit) = (&plants[0].outlooks, Merit::new(plants, terms));
        let (auction, imbalance) = (view.series(&Column::DAY_AHEAD_PRICE), view.imbalance_prices());
        let meters =
            Vec::from_iter(plants.iter().map(|plant| view.of(&plant.name).series(&Column::PRODUCTION_OUTTURN)));
        let prices = Vec::from_iter(outlooks.iter().map(|outlook| Price(auction.or_nan(outlook.period))));
        let runs = Vec::from_iter(negative_runs(&prices, terms.period));
        let mut settled = Vec::with_capacity(outlooks.len());
        for product in products::places(outlooks, terms) {
            let clearing = Price(mean(prices[product.clone()].iter().map(|price| price.0)));
            for place in product.filter(|place| prices[*place].0.is_finite()) {
                let period = outlooks[place].period;
                let metered =
                    Vec::from_iter(meters.iter().map(|meter| meter.get(period).map(|power| Mw(power) * terms.period)));
                let Some(pair) = imbalance.pair(period).filter(|_| metered.iter().any(Option::is_some)) else {
                    continue;
                };
                let market =
                    MarketCase { auction: prices[place], clearing, negative_run: runs[place], imbalance: pair };
                let forecast = |plant: usize| plants[plant].outlooks[place].production.mean * terms.period;
                let case = merit.case(market, |plant| metered[plant].unwrap_or_else(|| forecast(plant)));
                settled.push(PastPeriod { place, side: imbalance.side(period), metered, case });
            }
        }
        Self { day, plants: plants.to_vec(), merit, settled }
    }

    /// What a rule would have earned in each settled period.
    fn profits(&self, terms: &Terms) -> impl Iterator<Item = f64> {
        let offers = rules::offers(&self.plants, terms);
        self.settled
            .iter()
            .map(move |past| past.case.profit(&self.merit.sold(|plant| offers.0[plant][past.place]), terms).0)
    }
}

impl Evidence {
    pub fn new(
        days: &BTreeMap<Day, Vec<PlantDay>>,
        today: &[PlantDay],
        view: View<'_>,
        day: Day,
        terms: &Terms,
    ) -> Self {
        let (view, earlier) = (view.day_ahead(day), Days::before(day - 1, MEMORY));
        let hedged = days.range(earlier.first..=earlier.last).filter(|(_, plants)| plants[0].outlooks[0].has_prices());
        let past = hedged.map(|(day, plants)| PastDay::new(*day, plants, view, terms));
        let past = Vec::from_iter(past.filter(|day| !day.settled.is_empty()));
        Self { scenarios: Scenarios::new(&past, today, view.market(), terms), past }
    }

    /// The day's offers under any strategy, with a note if one that learns chose a rule or could not run.
    pub fn decide(&self, today: &[PlantDay], terms: &Terms, notes: &mut Vec<Note>) -> Offers {
        match (terms.dials.strategy, &self.scenarios) {
            (Strategy::Optimal, Ok(scenarios)) => optimal::offers(today, scenarios, terms),
            (Strategy::Adaptive, Ok(_)) => {
                let (chosen, name) = self.adapted(terms);
                notes.push(Note::remark(format!("adaptive chose {name}")));
                rules::offers(today, &chosen)
            }
            (strategy, Err(lack)) if strategy.learns() => {
                notes.push(Note::warning(format!("{strategy} {lack}, so it offers the forecast")));
                rules::offers(today, terms)
            }
            _ => rules::offers(today, terms),
        }
    }

    /// The rule that earned most within the CVaR budget, or else the one that came nearest to it.
    fn adapted(&self, terms: &Terms) -> (Terms, String) {
        let result = |terms: &Terms| {
            let profits = Vec::from_iter(self.past.iter().flat_map(|day| day.profits(terms)));
            (profits.iter().sum::<f64>(), Tail::of(profits, terms.risk_level).cvar)
        };
        let unhedged = terms.turned(Strategy::Forecast, 0.0);
        let plain = result(&unhedged);
        let budget = terms.dials.cvar_budget.map_or(plain.1, |budget| budget.0);
        let merit = |(revenue, cvar): (f64, f64)| (-(cvar - budget).max(0.0), revenue);
        let mut best = (merit(plain), unhedged, "the forecast".to_owned());
        for (strategy, value) in CANDIDATES.iter().flat_map(|(rule, values)| values.iter().map(|value| (*rule, *value)))
        {
            let turned = terms.turned(strategy, value);
            let merit = merit(result(&turned));
            if merit > best.0 {
                best = (merit, turned, format!("{strategy} at {value}"));
            }
        }
        (best.1, best.2)
    }
}
