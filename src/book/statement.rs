//! Volumes and money, by asset and period.

use std::iter::Sum;
use std::ops::Add;

use super::AssetId;
use crate::market::{Money, Mwh, Period, Price};

macro_rules! line {
    ($($(#[$doc:meta])* $field:ident: $type:ty,)*) => {
        /// One asset in one period, or a sum of such lines.
        #[derive(Clone, Copy, Debug, Default, PartialEq)]
        pub struct Line { $($(#[$doc])* pub $field: $type,)* }

        impl Add for Line {
            type Output = Self;
            fn add(self, other: Self) -> Self {
                Self { $($field: self.$field + other.$field,)* }
            }
        }
    };
}

line! {
    day_ahead: Mwh,
    intraday: Mwh,
    /// Reserve energy that was delivered, which is no imbalance.
    activated: Mwh,
    metered: Mwh,
    /// What a plant could have made, and did not.
    curtailed: Mwh,
    imbalance: Mwh,
    /// A battery's charge as the period ends.
    stored: Mwh,
    /// Reserve that a plant could not hold, energy that a battery could not give or take, or response that it could not back.
    undelivered: Mwh,
    day_ahead_revenue: Money,
    intraday_revenue: Money,
    capacity_revenue: Money,
    activation_revenue: Money,
    imbalance_revenue: Money,
    support: Money,
    fees: Money,
    running_cost: Money,
    wear: Money,
    penalties: Money,
}

impl Line {
    #[inline]
    pub fn profit(&self) -> Money {
        let energy = self.day_ahead_revenue + self.imbalance_revenue + self.fees + self.support + self.running_cost;
        energy + (self.intraday_revenue + self.capacity_revenue + self.activation_revenue + self.wear + self.penalties)
    }

    /// What its energy lost against being sold at the auction price as it was metered. Reserve energy has its own price.
    #[inline]
    pub fn imbalance_cost(&self, auction: Price) -> Money {
        (self.metered - self.activated).at(auction)
            - self.day_ahead_revenue
            - self.intraday_revenue
            - self.imbalance_revenue
    }
}

impl Sum for Line {
    fn sum<I: Iterator<Item = Self>>(lines: I) -> Self {
        lines.fold(Self::default(), Add::add)
    }
}

/// The lines of the settled periods, by period and then by asset.
#[derive(Clone, Debug, Default)]
pub struct Statement(pub Vec<(Period, AssetId, Line)>);

impl Statement {
    /// The whole book's line in each period.
    pub fn by_period(&self) -> impl Iterator<Item = (Period, Line)> {
        self.0.chunk_by(|a, b| a.0 == b.0).map(|lines| (lines[0].0, lines.iter().map(|(.., line)| *line).sum()))
    }

    /// The total of each of `assets` assets.
    pub fn by_asset(&self, assets: usize) -> Vec<Line> {
        let mut totals = vec![Line::default(); assets];
        for (_, asset, line) in &self.0 {
            totals[asset.0] = totals[asset.0] + *line;
        }
        totals
    }
}
