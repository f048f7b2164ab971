//! The quantities that get mixed up in this trade, each as its own type.

use std::iter::Sum;
use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub};

use serde::{Deserialize, Serialize};

use super::Minutes;

macro_rules! quantity {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd, Serialize, Deserialize)]
        pub struct $name(pub f64);

        #[allow(dead_code, reason = "not every quantity needs every operation")]
        impl $name {
            pub const ZERO: Self = Self(0.0);
            pub const UNKNOWN: Self = Self(f64::NAN);
            pub fn min(self, other: Self) -> Self { Self(self.0.min(other.0)) }
            pub fn max(self, other: Self) -> Self { Self(self.0.max(other.0)) }
            pub fn abs(self) -> Self { Self(self.0.abs()) }
            /// Kept between two bounds; the upper one wins if they cross.
            pub fn within(self, low: Self, high: Self) -> Self { self.max(low).min(high) }
        }
        impl Add for $name { type Output = Self; fn add(self, other: Self) -> Self { Self(self.0 + other.0) } }
        impl Sub for $name { type Output = Self; fn sub(self, other: Self) -> Self { Self(self.0 - other.0) } }
        impl Neg for $name { type Output = Self; fn neg(self) -> Self { Self(-self.0) } }
        impl AddAssign for $name { fn add_assign(&mut self, other: Self) { self.0 += other.0; } }
        impl Mul<f64> for $name { type Output = Self; fn mul(self, by: f64) -> Self { Self(self.0 * by) } }
        impl Div for $name { type Output = f64; fn div(self, by: Self) -> f64 { self.0 / by.0 } }
        impl Sum for $name { fn sum<I: Iterator<Item = Self>>(all: I) -> Self { all.fold(Self::ZERO, Add::add) } }
    };
}

quantity! {
    /// Mean power over a period.
    Mw
}
quantity! {
    /// Energy.
    Mwh
}
quantity! {
    /// Money per MWh, or per MW and hour for reserve capacity.
    Price
}
quantity! {
    /// An amount in the market's currency.
    Money
}

impl Mwh {
    /// Its worth at a price, which need not be known if there is no energy.
    #[inline]
    pub fn at(self, price: Price) -> Money {
        if self.0 == 0.0 { Money::ZERO } else { self * price }
    }
}

impl Mul<Minutes> for Mw {
    type Output = Mwh;
    fn mul(self, span: Minutes) -> Mwh {
        Mwh(self.0 * span.hours())
    }
}

impl Div<Minutes> for Mwh {
    type Output = Mw;
    fn div(self, span: Minutes) -> Mw {
        Mw(self.0 / span.hours())
    }
}

impl Mul<Price> for Mwh {
    type Output = Money;
    fn mul(self, price: Price) -> Money {
        Money(self.0 * price.0)
    }
}

impl Div<Mwh> for Money {
    type Output = Price;
    fn div(self, energy: Mwh) -> Price {
        Price(self.0 / energy.0)
    }
}

/// A chance, from 0 to 1.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd, Serialize, Deserialize)]
pub struct Probability(f64);

impl Probability {
    /// Rounding errors beyond 0 and 1 are cut off.
    pub const fn new(value: f64) -> Self {
        Self(value.clamp(0.0, 1.0))
    }

    pub const fn get(self) -> f64 {
        self.0
    }
}

/// Whether the system lacks energy or has too much.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Side {
    Short,
    Long,
}

impl Side {
    /// A system in exact balance counts as long, as in Browell (2018), equation 5.
    pub fn of(system_short: Mw) -> Self {
        if system_short > Mw::ZERO { Self::Short } else { Self::Long }
    }
}

/// The direction of reserve: up adds power to the system.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Direction {
    Up,
    Down,
}

impl Direction {
    pub const BOTH: [Self; 2] = [Self::Up, Self::Down];

    /// As a product of reserve.
    pub fn name(self) -> &'static str {
        if self == Self::Up { "up" } else { "down" }
    }

    pub fn sign(self) -> f64 {
        if self == Self::Up { 1.0 } else { -1.0 }
    }
}
