//! What the past had taught by one day's gate, and the strategies that learn from it.

use rayon::prelude::*;

use super::{Book, Forecasts, Outlook, Outturn, Scenarios, Terms, decide, optimal, study};
use crate::error::Result;
use crate::forecast::{Context, Lack};
use crate::market::{Day, Days, Money, Mwh, Period, View};
use crate::settings::Strategy;

/// How many past days are looked at.
const MEMORY: i64 = 90;

/// What `adaptive` chooses from, besides the forecast itself.
const CANDIDATES: [(Strategy, &[f64]); 3] = [
    (Strategy::Multiplicative, &[0.02, 0.05, 0.1, 0.2, 0.5]),
    (Strategy::Additive, &[0.01, 0.02, 0.05, 0.1]),
    (Strategy::Quantile, &[0.55, 0.65, 0.75, 0.85]),
];

pub struct Evidence {
    pub today: Vec<Outlook>,
    /// Settled periods up to the day before the gate, as they stood at the gate.
    past: Vec<Outlook>,
    pub scenarios: Result<Scenarios, Lack>,
}

/// The days whose forecasts the evidence for `days` is drawn from.
pub fn with_memory(days: Days) -> Days {
    Days { first: days.first - (MEMORY + 1), ..days }
}

impl Evidence {
    pub fn new(book: &Book, view: View<'_>, day: Day, terms: &Terms) -> Self {
        let (market, view) = (view.market(), view.day_ahead(day));
        let (outturn, today) = (Outturn::reader(view), book.within(market.periods(day)).to_vec());
        let settled = |outlook: &Outlook| Some(Outlook { outturn: Some(outturn(outlook.period)?), ..*outlook });
        let past: Vec<Outlook> =
            book.within(market.span(Days::before(day - 1, MEMORY))).iter().filter_map(settled).collect();
        Self { scenarios: Scenarios::new(&past, &today, view, terms.dials.scenarios.into()), today, past }
    }

    /// The day's offers under any strategy, with a note if one that learns chose a rule or could not run.
    pub fn decide(&self, terms: &Terms) -> (Vec<Mwh>, Option<String>) {
        match (terms.dials.strategy, &self.scenarios) {
            (Strategy::Optimal, Ok(scenarios)) => (optimal::offers(&self.today, scenarios, terms), None),
            (Strategy::Adaptive, Ok(_)) => {
                let (chosen, name) = self.adapted(terms);
                (decide(&self.today, &chosen), Some(format!("adaptive chose {name}")))
            }
            (strategy, Err(lack)) if strategy.learns() => {
                (decide(&self.today, &terms.unhedged()), Some(format!("{strategy} {lack}, so it offers the forecast")))
            }
            _ => (decide(&self.today, terms), None),
        }
    }

    /// The rule that earned most within the CVaR budget, or else the one that came nearest to it.
    fn adapted(&self, terms: &Terms) -> (Terms, String) {
        let unhedged = study::run(&self.past, &terms.unhedged());
        let budget = terms.dials.cvar_budget.map_or(unhedged.tail.cvar, |budget| budget.0);
        let merit = |result: super::Performance| (-(result.tail.cvar - budget).max(0.0), result.revenue.0);
        let mut best = (merit(unhedged), terms.unhedged(), "the forecast".to_owned());
        for (strategy, value) in CANDIDATES.iter().flat_map(|(rule, values)| values.iter().map(|value| (*rule, *value)))
        {
            let turned = terms.turned(strategy, value);
            let merit = merit(study::run(&self.past, &turned));
            if merit > best.0 {
                best = (merit, turned, format!("{strategy} at {value}"));
            }
        }
        (best.1, best.2)
    }
}

/// The offers for a run of days, each decided at its own gate.
#[derive(Default)]
pub struct Plan {
    pub offers: Vec<Mwh>,
    /// The VaR that the scenarios gave for each period that had them.
    pub foreseen: Vec<(Period, Money)>,
    pub notes: Vec<String>,
}

impl Plan {
    /// The outlooks of `days` with the model's offers. Scenarios need 90 more days of forecasts,
    /// so the paper's rules go without them unless a VaR is `wanted`.
    pub fn with_outlooks(
        context: Context<'_>,
        forecasts: &Forecasts,
        days: Days,
        terms: &Terms,
        wanted: bool,
    ) -> Result<(Vec<Outlook>, Self)> {
        let outlooks = Book::new(forecasts, context.view).within(context.view.market().span(days)).to_vec();
        let mut plan = if wanted || terms.dials.strategy.learns() {
            Self::new(&Book::with_memory(context, days)?, context, days, terms)?
        } else {
            Self { offers: decide(&outlooks, terms), ..Self::default() }
        };
        plan.notes.extend(forecasts.notes(days));
        Ok((outlooks, plan))
    }

    /// `book` must cover [`with_memory`] of `days`.
    pub fn new(book: &Book, context: Context<'_>, days: Days, terms: &Terms) -> Result<Self> {
        let one = |day: Day| {
            context.progress.check()?;
            let evidence = Evidence::new(book, context.view, day, terms);
            let (offers, note) = evidence.decide(terms);
            let tails = evidence.scenarios.as_ref().map(|scenarios| scenarios.prospect(&offers, terms).by_period);
            let told = days.len() == 1 || (tails.is_err() && !offers.is_empty());
            let foreseen = evidence.today.iter().zip(tails.unwrap_or_default());
            Ok(Self {
                foreseen: foreseen.map(|(outlook, tail)| (outlook.period, Money(tail.var))).collect(),
                notes: Vec::from_iter(note.filter(|_| told).map(|note| format!("{day}: {note}"))),
                offers,
            })
        };
        let mut whole = Self::default();
        for day in Vec::from_iter(days.iter()).into_par_iter().map(one).collect::<Result<Vec<_>>>()? {
            whole.offers.extend(day.offers);
            whole.foreseen.extend(day.foreseen);
            whole.notes.extend(day.notes);
        }
        Ok(whole)
    }
}
