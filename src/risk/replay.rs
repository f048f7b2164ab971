//! The book's past days: what was stated at each gate, and what came of it. A day with trades is taken as it was traded.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::calibration::{Calibration, Lesson, Stated};
use super::exposure::{Exposure, Gains, gains, is_by_the_gate, order_of};
use super::worlds::{Source, World};
use crate::book::{Order, Statement};
use crate::desks::{Mandate, within};
use crate::error::{Fault, Result};
use crate::forecast::Context;
use crate::market::{Column, Day, Days, Money, Period};
use crate::note::{Note, Severity};
use crate::output::{Cell, Table};
use crate::stats::coverage::Coverage;
use crate::text::count;
use crate::trading::actual::Actual;
use crate::trading::book::{Desks, backtest};
use crate::trading::{Earnings, Outturns, Record, Setup};
use crate::workspace::Blotter;

pub struct PastDay {
    pub day: Day,
    pub stated: Option<Stated>,
    /// Of the periods that have settled.
    outcome: Option<Gains>,
    /// Whether nine tenths of its assets' periods have.
    pub is_whole: bool,
    /// Otherwise it is replayed at the present dials.
    pub is_traded: bool,
    /// The gate's orders in its scenarios, with their past days, and as the day turned out.
    scenarios: Vec<Gains>,
    origins: Vec<[usize; 2]>,
    at_gate: Option<Gains>,
    earnings: Earnings,
}

pub struct Replay {
    /// With the days before those asked for, from which the first learn.
    all: Vec<PastDay>,
    first: Day,
    level: f64,
    pub mandate: Mandate,
    pub notes: Vec<Note>,
}

impl PastDay {
    pub fn profit(&self) -> Option<Money> {
        self.outcome.map(|[profit, _]| Money(profit))
    }

    pub fn imbalance_cost(&self) -> Option<Money> {
        self.outcome.map(|[_, kept]| Money(-kept))
    }

    /// Whether it lost more than its VaR of profit, and whether its imbalance cost more than its own.
    pub fn breaches(&self) -> Option<[bool; 2]> {
        let (stated, [profit, kept]) = self.stated.zip(self.outcome).filter(|_| self.is_whole)?;
        // Half a cent keeps a book without any imbalance from breaching by a rounding.
        Some([-profit > stated.profit.var.0 + 0.005, -kept > stated.imbalance_cost.var.0 + 0.005])
    }

    fn lesson(&self) -> Option<Lesson<'_>> {
        let (at_gate, outcome) =
            self.at_gate.zip(self.outcome).filter(|(at_gate, _)| (at_gate[0] + at_gate[1]).is_finite())?;
        let is_valued = self.is_whole && self.scenarios.iter().any(|gains| gains[0].is_finite());
        is_valued.then_some(Lesson { scenarios: &self.scenarios, at_gate, outcome })
    }
}

/// Where one day's orders and lines come from.
struct Books<'a> {
    mandate: &'a Mandate,
    orders: Vec<Order>,
    record: Option<&'a Record>,
    statement: &'a Statement,
    outturns: &'a Outturns,
}

fn past_day(context: Context<'_>, source: &Source, day: Day, books: Books<'_>) -> (PastDay, Vec<Note>) {
    let (market, Books { mandate, orders, record, statement, outturns }) = (context.view.market(), books);
    let (span, trades_later) =
        (market.periods(day), orders.iter().any(|order| !is_by_the_gate(order.venue, day, market)));
    let lines = within(&statement.0, span, |line| line.0);
    let each = lines.iter().map(|(period, _, line)| gains(line, outturns.at(*period)));
    let outcome = each.reduce(|a, b| [a[0] + b[0], a[1] + b[1]]);
    let exposure =
        Exposure::new(context, mandate, day, orders.into_iter(), |asset| record?.openings.get(&(day, asset)).copied());
    let (scenarios, origins, notes) = match source.worlds(context, mandate, day) {
        Ok(worlds) => (exposure.in_scenarios(&worlds), worlds.scenarios.origins, worlds.scenarios.notes),
        Err(_) => Default::default(),
    };
    let by_period =
        lines.chunk_by(|a, b| a.0 == b.0).map(|lines| (lines[0].0, lines.iter().map(|line| line.2.profit()).sum()));
    let past = PastDay {
        day,
        stated: None,
        outcome,
        is_whole: 10 * lines.len() >= 9 * span.len() * mandate.assets.len(),
        is_traded: record.is_none(),
        scenarios,
        origins,
        at_gate: if trades_later { Some(exposure.in_world(World::real(outturns, span))) } else { outcome },
        earnings: by_period.collect(),
    };
    (past, notes)
}

impl Replay {
    /// Runs the book over `days` first.
    pub fn new(context: Context<'_>, days: Days, blotter: &Blotter) -> Result<Self> {
        let (setup, record) = backtest(context, days)?;
        Self::of(context, (&setup, &record), blotter)
    }

    pub fn of(
        context: Context<'_>,
        run @ (setup, record): (&Setup<Desks>, &Record),
        blotter: &Blotter,
    ) -> Result<Self> {
        let (market, mandate, level) = (context.view.market(), &setup.mandate, context.settings.risk.level);
        let before = Days::before(setup.days.first, i64::from(context.settings.risk.window_days) + 1);
        let earlier = match backtest(context, before) {
            Err(lack) if lack.fault == Fault::Data => None,
            earlier => Some(earlier?),
        };
        let (days, venues) =
            (Days { first: before.first, ..setup.days }, market.venues.iter().map(|it| it.id).collect());
        let actual = Actual::under(Mandate { venues, notes: Vec::new(), ..mandate.clone() }, context, blotter, days);
        let (source, mut orders) = (Source::new(context, mandate, days)?, BTreeMap::<(Day, bool), Vec<Order>>::new());
        let simulated =
            earlier.iter().flat_map(|(_, record)| &record.orders).chain(&record.orders).map(|it| (it.clone(), false));
        for (order, is_real) in simulated.chain(actual.deals.iter().map(|deal| (order_of(deal), true))) {
            orders.entry((market.day_of(order.delivery.start), is_real)).or_default().push(order);
        }
        let books = |day: Day| {
            let is_real = actual.days.contains(&day);
            let orders = orders.remove(&(day, is_real)).unwrap_or_default();
            if is_real {
                return Some((
                    day,
                    Books { mandate, orders, record: None, statement: &actual.statement, outturns: &actual.outturns },
                ));
            }
            let (setup, record) =
                if day < setup.days.first { earlier.as_ref().map(|(setup, record)| (setup, record))? } else { run };
            Some((
                day,
                Books {
                    mandate,
                    orders,
                    record: Some(record),
                    statement: &record.statement,
                    outturns: &setup.outturns,
                },
            ))
        };
        let books = Vec::from_iter(days.iter().filter_map(books));
        context.progress.begin("daily risk", books.len());
        let valued = books
            .into_par_iter()
            .map(|(day, books)| context.progress.step().map(|()| past_day(context, &source, day, books)));
        let (all, own): (Vec<PastDay>, Vec<Vec<Note>>) = valued.collect::<Result<Vec<_>>>()?.into_iter().unzip();
        let mut replay =
            Self { all, first: setup.days.first, level, mandate: mandate.clone(), notes: record.notes.clone() };
        let state = |past: &PastDay| {
            let is_asked = past.day >= replay.first;
            is_asked.then(|| replay.calibration(context, past.day).state(&past.scenarios, &past.origins, level))?
        };
        let stated: Vec<_> = replay.all.par_iter().map(state).collect();
        replay.all.iter_mut().zip(stated).for_each(|(past, stated)| past.stated = stated);
        let real = actual.notes.into_iter().filter(|note| note.severity > Severity::Remark);
        replay.notes.extend(own.into_iter().next_back().into_iter().flatten().chain(real));
        Ok(replay)
    }

    /// What the whole days teach that had settled by the gate of `day`, as far back as the window goes.
    pub fn calibration(&self, context: Context<'_>, day: Day) -> Calibration {
        let (view, market) = (context.view.day_ahead(day), context.view.market());
        let meters =
            self.mandate.plants().filter_map(|(_, asset, _)| view.of(&asset.name).span(&Column::PRODUCTION_OUTTURN));
        let prices = Column::IMBALANCE_PRICES.iter().filter_map(|column| view.span(column)).map(|span| span.end).max();
        // A battery's book may settle without imbalance prices.
        let prices = prices.filter(|_| self.mandate.plants().next().is_some());
        let settled: Option<Period> = meters.map(|span| span.end).chain(prices).min();
        let Days { first, last } = Days::before(day - 1, context.settings.risk.window_days.into());
        let last = settled.map_or(last, |end| last.min(market.day_of(end) - 1));
        let known = self.all.iter().filter(|past| (first..=last).contains(&past.day));
        Calibration::learn(&Vec::from_iter(known.filter_map(PastDay::lesson)), self.level)
    }

    /// Those that were asked for.
    pub fn days(&self) -> &[PastDay] {
        &self.all[self.all.partition_point(|past| past.day < self.first)..]
    }

    pub fn earnings(&self) -> Earnings {
        self.days().iter().flat_map(|past| &past.earnings.0).copied().collect()
    }

    /// Whether the daily VaR of profit has held, and that of the imbalance cost.
    pub fn coverage(&self) -> [Coverage; 2] {
        [0, 1].map(|measure| {
            Coverage::of(self.days().iter().filter_map(PastDay::breaches).map(|both| both[measure]), self.level)
        })
    }

    /// Which days are real, in a sentence.
    pub fn provenance(&self) -> String {
        let traded = Vec::from_iter(self.days().iter().filter(|past| past.is_traded).map(|past| past.day));
        let replayed = count(self.days().len() - traded.len(), "day");
        match (traded.first(), traded.last()) {
            (Some(&first), Some(&last)) => format!(
                "the book is as it was traded on {} ({}), and REPLAYED at the present dials on the other {replayed}",
                count(traded.len(), "day"),
                Days { first, last }
            ),
            _ => format!("no trades are known, so the book is REPLAYED at the present dials on all {replayed}"),
        }
    }

    /// A row for each day, from which anyone can count the breaches again.
    pub fn table(&self) -> Table {
        Table::of(self.days().iter().map(|past| {
            let stated = |part: fn(&Stated) -> Money| past.stated.as_ref().map(part).into();
            [
                ("day", past.day.into()),
                ("expected_profit", stated(|it| it.expected)),
                ("var", stated(|it| it.profit.var)),
                ("cvar", stated(|it| it.profit.cvar)),
                ("profit", past.profit().into()),
                ("imbalance_cost", past.imbalance_cost().into()),
                ("imbalance_cost_var", stated(|it| it.imbalance_cost.var)),
                ("imbalance_cost_cvar", stated(|it| it.imbalance_cost.cvar)),
                ("var_error", stated(|it| it.profit.var_error)),
                ("cvar_error", stated(|it| it.profit.cvar_error)),
                ("imbalance_cost_var_error", stated(|it| it.imbalance_cost.var_error)),
                ("imbalance_cost_cvar_error", stated(|it| it.imbalance_cost.cvar_error)),
                ("whole", past.is_whole.into()),
                ("source", if past.is_traded { "traded" } else { "replayed" }.into()),
            ]
        }))
    }

    pub fn verdict_table(&self) -> Table {
        Table::of(["profit", "imbalance cost"].into_iter().zip(self.coverage()).map(|(measure, coverage)| {
            let counts = [
                ("var_of", measure.into()),
                ("days", coverage.periods.into()),
                ("breaches", coverage.breaches.into()),
                ("expected", Cell::Number(coverage.expected, 1)),
            ];
            counts.into_iter().chain(super::coverage_cells(&coverage)).chain([("verdict", coverage.verdict().into())])
        }))
    }
}
