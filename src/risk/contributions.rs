//! Who and what the day's CVaR comes from: each part's mean loss in the book's own tail. These add up to the whole.

use super::calibration::{Calibration, tail};
use super::exposure::{Exposure, Gains, gains};
use super::worlds::Worlds;
use crate::book::{Line, settle};
use crate::desks::Mandate;
use crate::market::{Day, Market, Money};
use crate::output::{Cell, Table};
use crate::stats::mean;

type Amount = fn(&Line) -> Money;

/// Where a line's money comes from.
const SOURCES: [(&str, Amount); 5] = [
    ("day-ahead", |line| line.day_ahead_revenue),
    ("imbalance", |line| line.imbalance_revenue),
    ("capacity", |line| line.capacity_revenue + line.penalties),
    ("activation", |line| line.activation_revenue),
    ("support, costs", |line| line.support + line.fees + line.running_cost + line.wear),
];

#[derive(Clone, Debug)]
pub struct Part {
    pub name: String,
    pub expected: Money,
    /// Its part of the CVaR: a loss, so negative if it earns money even in the tail.
    pub cvar: Money,
}

impl Part {
    /// How far it falls below its expected profit in the book's tail.
    pub fn shortfall(&self) -> Money {
        self.expected + self.cvar
    }
}

#[derive(Clone, Debug)]
pub struct Contributions {
    /// The whole, split by asset, by venue and by hour.
    pub splits: [(&'static str, Vec<Part>); 3],
    /// The CVaRs of the assets, each settled alone, less that of them all as one book.
    pub netting: Money,
}

/// The book in each scenario: as a whole, part by part, and with each asset on its own.
pub struct Valued {
    pub gains: Vec<Gains>,
    names: [Vec<String>; 3],
    /// By scenario, the profit of each of those names in turn.
    parts: Vec<Vec<f64>>,
    alone: Vec<Vec<f64>>,
}

impl Valued {
    pub fn new(exposure: &Exposure<'_>, worlds: &Worlds, mandate: &Mandate, market: &Market, day: Day) -> Self {
        let (count, assets, hour) = (worlds.scenarios.len(), mandate.assets.len(), market.periods_per_hour() as usize);
        let names = [
            Vec::from_iter(mandate.assets.iter().map(|asset| asset.label.clone())),
            SOURCES.map(|(name, _)| name.to_owned()).into(),
            market.periods(day).iter().step_by(hour).map(|period| market.clock(period)).collect(),
        ];
        let parts = vec![vec![0.0; names.iter().map(Vec::len).sum()]; count];
        let mut valued = Self { gains: vec![[0.0; 2]; count], names, parts, alone: vec![vec![0.0; count]; assets] };
        exposure.settle(
            worlds.blank(),
            count,
            |scenario, world| worlds.fill(scenario, world),
            |scenario, place, lines, outturn| {
                let (parts, whole) = (&mut valued.parts[scenario], &mut valued.gains[scenario]);
                for (asset, line) in lines.iter().enumerate() {
                    let [profit, kept] = gains(line, outturn);
                    *whole = [whole[0] + profit, whole[1] + kept];
                    parts[asset] += profit;
                    parts[assets..].iter_mut().zip(SOURCES).for_each(|(part, (_, money))| *part += money(line).0);
                    parts[assets + SOURCES.len() + place / hour] += profit;
                    // Settling again would add the fee on its imbalance a second time, so only the price is taken from that.
                    let mut own = [*line];
                    settle(&mut own, &outturn.imbalance, &Default::default());
                    valued.alone[asset][scenario] += own[0].profit().0;
                }
            },
        );
        valued
    }

    pub fn contributions(&self, calibration: &Calibration, level: f64) -> Contributions {
        let (profits, width) = (calibration.outcomes(&self.gains, 0), calibration.widths[0]);
        let mut ranked = Vec::from_iter((0..profits.len()).filter(|scenario| profits[*scenario].is_finite()));
        ranked.sort_by(|a, b| profits[*a].total_cmp(&profits[*b]));
        let mass = level * ranked.len() as f64;
        let weights = Vec::from_iter(
            (0..).map(|rank| (mass - f64::from(rank)).min(1.0) / mass).take_while(|weight| *weight > 0.0),
        );
        let part = |name: &str, profit: &dyn Fn(usize) -> f64, width: f64| {
            let expected = mean(ranked.iter().map(|scenario| profit(*scenario)));
            let in_tail: f64 = ranked.iter().zip(&weights).map(|(scenario, weight)| weight * profit(*scenario)).sum();
            Part { name: name.into(), expected: Money(expected), cvar: Money(width * (expected - in_tail) - expected) }
        };
        let (whole, at_gate) = (part("", &|at| profits[at], 1.0), part("", &|at| self.gains[at][0], width));
        let later = Part {
            name: "later trading".into(),
            expected: whole.expected - at_gate.expected,
            cvar: whole.cvar - at_gate.cvar,
        };
        let mut columns = 0..;
        let splits = [("asset", 0), ("venue", 1), ("hour", 2)].map(|(by, split)| {
            let own = self.names[split]
                .iter()
                .zip(&mut columns)
                .map(|(name, column)| part(name, &|at| self.parts[at][column], width));
            let counts = |part: &Part| {
                split != 1 && part.name != later.name || part.expected.abs() + part.cvar.abs() > Money(0.005)
            };
            (by, own.chain([later.clone()]).filter(counts).collect())
        });
        let cvar = |profits: &mut dyn Iterator<Item = f64>| {
            let profits = Vec::from_iter(profits);
            let expected = mean(profits.iter().copied());
            width * (expected + tail(profits, level).cvar) - expected
        };
        let apart: f64 = self.alone.iter().map(|own| cvar(&mut own.iter().copied())).sum();
        Contributions { splits, netting: Money(apart - cvar(&mut self.gains.iter().map(|gains| gains[0]))) }
    }
}

impl Contributions {
    pub fn table(&self) -> Table {
        let whole = |money: Money| Cell::Number(money.0, 0);
        Table::of(self.splits.iter().flat_map(|(by, parts)| parts.iter().map(move |part| (by, part))).map(
            |(by, part)| {
                [
                    ("by", (*by).into()),
                    ("part", part.name.as_str().into()),
                    ("expected_profit", whole(part.expected)),
                    ("cvar_contribution", whole(part.cvar)),
                    ("shortfall", whole(part.shortfall())),
                ]
            },
        ))
    }
}
