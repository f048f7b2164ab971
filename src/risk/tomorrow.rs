//! The risk of the next day's offers: over the scenarios, and under stress.

use super::recorded;
use crate::desks::day_ahead::{Case, DayAhead, Prospect, Scenarios, Terms};
use crate::error::{Error, Result};
use crate::forecast::Context;
use crate::market::{Day, Money, Mwh, Price, PricePair};
use crate::note::Note;
use crate::output::{Cell, Table};
use crate::stats::describe::{quantile, sorted};
use crate::stats::mean;
use crate::trading::{Setup, day_ahead};
use crate::workspace::journal::Entry;

pub struct Tomorrow {
    pub prospect: Prospect,
    /// The furthest that an offer stands from its forecast.
    pub position: Mwh,
    /// The same two of the newest offers in the journal.
    pub recorded: Option<(Prospect, Mwh)>,
    /// Each with its name and what happens in it.
    stresses: [(&'static str, &'static str, Money); 4],
    pub notes: Vec<Note>,
}

fn scenarios(setup: &Setup<DayAhead>) -> Result<&Scenarios> {
    setup.trader.scenarios().map_err(|lack| Error::new(format!("its risk {lack}")))
}

impl Tomorrow {
    pub fn new(context: Context<'_>, day: Day, journal: &[Entry]) -> Result<Self> {
        let (market, setup) = (context.view.market(), day_ahead::prepare_day(context, day)?);
        let (scenarios, terms, offered) = (scenarios(&setup)?, setup.terms(context), setup.offers(context)?);
        let (offers, plants) = (&offered.offers, &offered.plants);
        let (prospect, position) = (scenarios.prospect(offers, &terms), offers.largest_position(plants, market.period));
        let recorded = recorded::submitted(journal, day, plants, context).map(|(offers, dials)| {
            day_ahead::turned(context, dials, |context| {
                let setup = day_ahead::prepare_day(context, day)?;
                Ok((
                    self::scenarios(&setup)?.prospect(&offers, &setup.terms(context)),
                    offers.largest_position(plants, market.period),
                ))
            })
        });
        let recorded = Option::<Result<_>>::transpose(recorded)?;
        let stressed = |(place, cases): (usize, &Vec<Case>)| {
            stressed(cases, &scenarios.merit.sold(|plant| offers.0[plant][place]), &terms)
        };
        let periods = Vec::from_iter(scenarios.periods.iter().enumerate().map(stressed));
        let sum = |case: fn(&Stressed) -> Money| periods.iter().map(case).sum::<Money>();
        let spike = periods
            .windows((2 * market.periods_per_hour() as usize).clamp(1, periods.len()))
            .map(|hours| hours.iter().map(|cases| cases.spike - cases.expected).sum())
            .fold(Money::ZERO, Money::min);
        let worst = prospect.totals.iter().take(scenarios.days).copied().fold(f64::INFINITY, f64::min);
        let stresses = [
            ("price spike", "the two worst hours: highest spread, low output", sum(|it| it.expected) + spike),
            ("wind drop", "all day: output at its 1% quantile, spread at its 90%", sum(|it| it.wind_drop)),
            ("wrong-way day", "all day: the spread is against our imbalance", sum(|it| it.wrong_way)),
            ("worst day", "the errors of the worst past day again", Money(worst)),
        ];
        let thin = prospect.daily.thin.then(|| format!("tomorrow's tail rests on only {} past days", scenarios.days));
        Ok(Self {
            prospect,
            position,
            recorded,
            stresses,
            notes: offered
                .notes
                .into_iter()
                .map(|note| note.about("tomorrow"))
                .chain(thin.map(Note::warning))
                .collect(),
        })
    }

    pub fn cells(&self) -> [(&'static str, Cell); 3] {
        [
            ("tomorrow_revenue", self.prospect.expected.into()),
            ("tomorrow_var", Money(self.prospect.daily.var).into()),
            ("tomorrow_cvar", Money(self.prospect.daily.cvar).into()),
        ]
    }

    pub fn stress_table(&self) -> Table {
        Table::of(self.stresses.map(|(name, _, revenue)| {
            let change = revenue - self.prospect.expected;
            [("stress", name.into()), ("revenue", Cell::Number(revenue.0, 0)), ("change", Cell::Number(change.0, 0))]
        }))
    }

    pub fn stress_meanings(&self) -> Table {
        Table::of(self.stresses.map(|(name, meaning, _)| [("stress", name.into()), ("meaning", meaning.into())]))
    }
}

/// One period's expected revenue, as it is and under each stress.
struct Stressed {
    expected: Money,
    spike: Money,
    wind_drop: Money,
    wrong_way: Money,
}

fn stressed(scenarios: &[Case], sold: &[Mwh], terms: &Terms) -> Stressed {
    let made = sorted(scenarios.iter().map(|case| case.available.0));
    let spreads =
        |price: fn(&PricePair) -> Price| sorted(scenarios.iter().map(|case| (price(&case.imbalance) - case.auction).0));
    let (if_long, if_short) = (spreads(|pair| pair.long), spreads(|pair| pair.short));
    let revenue = |production: Option<f64>, [long, short]: [f64; 2]| {
        let (long, short) = (Price(quantile(&if_long, long)), Price(quantile(&if_short, short)));
        let production = production.map(|level| Mwh(quantile(&made, level)));
        Money(mean(scenarios.iter().map(|case| {
            let imbalance = PricePair { long: case.auction + long, short: case.auction + short };
            Case { available: production.unwrap_or(case.available), imbalance, ..*case }.profit(sold, terms).0
        })))
    };
    let expected = Money(mean(scenarios.iter().map(|case| case.profit(sold, terms).0)));
    Stressed {
        expected,
        spike: revenue(Some(0.1), [1.0, 1.0]),
        wind_drop: revenue(Some(0.01), [0.9, 0.9]),
        wrong_way: revenue(None, [0.05, 0.95]),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_all_close;

    #[test]
    fn stresses_match_a_case_worked_by_hand() {
        // Production runs from 0 to 100 as the spread runs from −50 to 50.
        let case = |i: f64| Case::plain(Mwh(i), Price(50.0), PricePair { long: Price(i), short: Price(i) });
        let scenarios = Vec::from_iter((0..=100).map(f64::from).map(case));
        let it = stressed(&scenarios, &[Mwh::ZERO, Mwh(50.0)], &Terms::hourly());
        let revenues = [it.expected, it.spike, it.wind_drop, it.wrong_way].map(|money| money.0);
        let wrong_way = 2500.0 - 90.0 * 1275.0 / 101.0;
        assert_all_close(&revenues, &[2500.0 + 850.0, 2500.0 - 40.0 * 100.0, 2500.0 - 49.0 * 90.0, wrong_way], 1e-6);
    }

    #[test]
    fn under_dual_prices_a_surplus_is_stressed_at_its_own_price() {
        let case = |i: f64| {
            Case::plain(Mwh(10.0), Price(50.0), PricePair { long: Price(i.min(50.0)), short: Price(i.max(50.0)) })
        };
        let scenarios = Vec::from_iter((0..=100).map(f64::from).map(case));
        let wrong_way = |offer| stressed(&scenarios, &[Mwh::ZERO, Mwh(offer)], &Terms::hourly()).wrong_way.0;
        assert_all_close(&[wrong_way(0.0), wrong_way(20.0)], &[10.0 * 5.0, 1000.0 - 10.0 * 95.0], 1e-6);
    }
}
