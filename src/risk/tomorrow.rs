//! The risk of the next day's offers: over the scenarios, and under stress.

use super::recorded;
use crate::desks::day_ahead::{self, Book, Evidence, Outturn, Prospect, Terms};
use crate::forecast::{Context, Lack};
use crate::market::{Day, Money, Mwh, Price, PricePair};
use crate::output::{Cell, Table};
use crate::stats::describe::{quantile, sorted};
use crate::stats::mean;
use crate::workspace::journal::Entry;

pub struct Tomorrow {
    pub prospect: Prospect,
    /// The furthest that an offer stands from its forecast.
    pub position: Mwh,
    /// The same two of the newest offers in the journal.
    pub recorded: Option<(Prospect, Mwh)>,
    /// Each with its name and what happens in it.
    stresses: [(&'static str, &'static str, Money); 4],
    pub notes: Vec<String>,
}

impl Tomorrow {
    pub fn new(book: &Book, context: Context<'_>, day: Day, terms: &Terms, journal: &[Entry]) -> Result<Self, Lack> {
        let (market, evidence) = (context.view.market(), Evidence::new(book, context.view, day, terms));
        if evidence.today.is_empty() {
            return Err("needs forecasts of production, system length and prices".into());
        }
        let (scenarios, (mut offers, note)) =
            (evidence.scenarios.as_ref().map_err(Lack::clone)?, evidence.decide(terms));
        let warning = day_ahead::finalise(&evidence.today, &mut offers, terms, context.view)
            .map_err(|error| format!("fails: {error}"))?;
        let assess = |offers: &[Mwh], terms: &Terms| {
            (scenarios.prospect(offers, terms), day_ahead::largest_position(&evidence.today, offers, terms))
        };
        let (prospect, position) = assess(&offers, terms);
        let recorded =
            recorded::offers(journal, &evidence.today, terms, market).map(|(offers, terms)| assess(&offers, &terms));
        let periods =
            Vec::from_iter(scenarios.periods.iter().zip(&offers).map(|(all, offer)| stressed(all, *offer, terms)));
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
            notes: note.into_iter().chain(warning).chain(thin).collect(),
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

fn stressed(scenarios: &[Outturn], offer: Mwh, terms: &Terms) -> Stressed {
    let made = sorted(scenarios.iter().map(|outturn| outturn.production.0));
    let spreads = |price: fn(&PricePair) -> Price| {
        sorted(scenarios.iter().map(|outturn| (price(&outturn.imbalance) - outturn.day_ahead).0))
    };
    let (if_long, if_short) = (spreads(|pair| pair.long), spreads(|pair| pair.short));
    let revenue = |production: Option<f64>, [long, short]: [f64; 2]| {
        let (long, short) = (Price(quantile(&if_long, long)), Price(quantile(&if_short, short)));
        let production = production.map(|level| Mwh(quantile(&made, level)));
        Money(mean(scenarios.iter().map(|outturn| {
            let imbalance = PricePair { long: outturn.day_ahead + long, short: outturn.day_ahead + short };
            terms
                .revenue(
                    &Outturn { production: production.unwrap_or(outturn.production), imbalance, ..*outturn },
                    offer,
                )
                .0
        })))
    };
    let expected = Money(mean(scenarios.iter().map(|outturn| terms.revenue(outturn, offer).0)));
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
        let outturn = |i: f64| Outturn {
            production: Mwh(i),
            day_ahead: Price(50.0),
            hour_price: Price(50.0),
            imbalance: PricePair { long: Price(i), short: Price(i) },
        };
        let scenarios = Vec::from_iter((0..=100).map(f64::from).map(outturn));
        let it = stressed(&scenarios, Mwh(50.0), &day_ahead::tests::terms());
        let revenues = [it.expected, it.spike, it.wind_drop, it.wrong_way].map(|money| money.0);
        let wrong_way = 2500.0 - 90.0 * 1275.0 / 101.0;
        assert_all_close(&revenues, &[2500.0 + 850.0, 2500.0 - 40.0 * 100.0, 2500.0 - 49.0 * 90.0, wrong_way], 1e-6);
    }

    #[test]
    fn under_dual_prices_a_surplus_is_stressed_at_its_own_price() {
        let outturn = |i: f64| Outturn {
            production: Mwh(10.0),
            day_ahead: Price(50.0),
            hour_price: Price(50.0),
            imbalance: PricePair { long: Price(i.min(50.0)), short: Price(i.max(50.0)) },
        };
        let scenarios = Vec::from_iter((0..=100).map(f64::from).map(outturn));
        let wrong_way = |offer| stressed(&scenarios, Mwh(offer), &day_ahead::tests::terms()).wrong_way.0;
        assert_all_close(&[wrong_way(0.0), wrong_way(20.0)], &[10.0 * 5.0, 1000.0 - 10.0 * 95.0], 1e-6);
    }
}
