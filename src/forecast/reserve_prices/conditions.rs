//! The eight quantities that make up the reserve market's conditions.

use std::ops::Index;

use serde::{Deserialize, Serialize};

use crate::choice::{Choice, choice};
use crate::market::{Column, Direction, Period, Price, View};

choice! {
    /// One price or probability.
    Quantity {
        DayAhead = "day_ahead_price",
        Imbalance = "imbalance_price",
        UpCapacity = "afrr_up_capacity_price",
        DownCapacity = "afrr_down_capacity_price",
        UpEnergy = "afrr_up_energy_price",
        DownEnergy = "afrr_down_energy_price",
        UpActivation = "afrr_up_activation_probability",
        DownActivation = "afrr_down_activation_probability",
    }
}

impl Quantity {
    /// The columns that it is made of.
    pub fn columns(self) -> Vec<Column> {
        match self {
            Self::UpActivation => vec![Column::AFRR_UP_ACTIVATED, Column::AFRR_UP_PROCURED],
            Self::DownActivation => vec![Column::AFRR_DOWN_ACTIVATED, Column::AFRR_DOWN_PROCURED],
            _ => Vec::from_iter(Column::parse(self.name())),
        }
    }

    pub fn is_probability(self) -> bool {
        matches!(self, Self::UpActivation | Self::DownActivation)
    }

    /// Reads what it turned out to be. The activation probability is activated over procured (equation 7).
    pub fn reader(self, view: View<'_>) -> impl Fn(Period) -> Option<f64> + Copy {
        let (columns, prices) = (self.columns(), view.imbalance_prices());
        let (first, last) = (view.series(&columns[0]), view.series(&columns[columns.len() - 1]));
        move |period| match self {
            Self::Imbalance => prices.marginal(period).map(|price| price.0),
            _ if self.is_probability() => {
                Some((first.get(period)? / last.get(period).filter(|procured| *procured > 0.0)?).clamp(0.0, 1.0))
            }
            _ => first.get(period),
        }
    }
}

/// A value for each [`Quantity`]; NaN where the workspace lacks it.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Conditions(pub [f64; 8]);

impl Index<Quantity> for Conditions {
    type Output = f64;
    fn index(&self, quantity: Quantity) -> &f64 {
        &self.0[quantity as usize]
    }
}

/// What a MW of reserve gains over energy if it is delivered, and costs over energy if it is not (equation 6).
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Spreads {
    pub revenue: Price,
    pub penalty: Price,
}

impl Conditions {
    pub fn reader(view: View<'_>) -> impl Fn(Period) -> Self {
        let readers: [_; 8] = std::array::from_fn(|i| Quantity::ALL[i].reader(view));
        move |period| Self(readers.map(|read| read(period).unwrap_or(f64::NAN)))
    }

    /// With another auction price, which the imbalance price follows.
    pub fn around(mut self, auction: Price) -> Self {
        self.0[Quantity::Imbalance as usize] += auction.0 - self[Quantity::DayAhead];
        self.0[Quantity::DayAhead as usize] = auction.0;
        self
    }

    /// Whether it has every price that reserve and energy are settled at.
    pub fn is_whole(&self) -> bool {
        self.symmetric_spreads(1.0).revenue.0.is_finite()
    }

    pub fn capacity_price(&self, direction: Direction) -> Price {
        Price(self[if direction == Direction::Up { Quantity::UpCapacity } else { Quantity::DownCapacity }])
    }

    pub fn energy_price(&self, direction: Direction) -> Price {
        Price(self[if direction == Direction::Up { Quantity::UpEnergy } else { Quantity::DownEnergy }])
    }

    /// What activation pays a MW for an hour; downward, the provider pays. With none there is no price, and no need of one.
    pub fn activation_pay(&self, direction: Direction) -> Price {
        let share =
            if direction == Direction::Up { self[Quantity::UpActivation] } else { -self[Quantity::DownActivation] };
        if share == 0.0 { Price::ZERO } else { self.energy_price(direction) * share }
    }

    /// The spreads of one direction. Only upward reserve takes energy off the market.
    pub fn spreads(&self, direction: Direction, penalty_factor: f64) -> Spreads {
        let [sold, bought] = [Quantity::DayAhead, Quantity::Imbalance]
            .map(|quantity| Price(if direction == Direction::Up { self[quantity] } else { 0.0 }));
        Spreads {
            revenue: self.capacity_price(direction) + self.activation_pay(direction) - sold,
            penalty: self.capacity_price(direction) * penalty_factor - bought,
        }
    }

    /// The spreads of a symmetric offer.
    pub fn symmetric_spreads(&self, penalty_factor: f64) -> Spreads {
        let [up, down] = Direction::BOTH.map(|direction| self.spreads(direction, penalty_factor));
        Spreads { revenue: up.revenue + down.revenue, penalty: up.penalty + down.penalty }
    }
}
