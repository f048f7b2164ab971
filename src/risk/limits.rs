//! The limits, each held against the figure that it binds.

use super::{Account, Tomorrow};
use crate::market::Mwh;
use crate::output::Cell;
use crate::settings::{Limits, RiskSettings};
use crate::stats::tail::Tail;
use crate::text::grouped;

pub struct Check {
    name: &'static str,
    limit: f64,
    /// NaN if the data cannot give it.
    value: f64,
}

impl Check {
    fn of(name: &'static str, limit: Option<f64>, value: f64) -> Option<Self> {
        Some(Self { name, limit: limit?, value })
    }

    pub fn position(position: Mwh, limits: &Limits) -> Option<Self> {
        Self::of("position_mwh", limits.position_mwh, position.0)
    }

    /// What was exported before does not count against the orders that replace it.
    pub fn binds_new_orders(&self) -> bool {
        !self.name.starts_with("recorded")
    }

    /// A limit that cannot be checked has not been shown to hold.
    fn is_breached(&self) -> bool {
        self.value.is_nan() || self.value > self.limit
    }

    /// The fewest that tell the value from its limit.
    fn decimals(&self) -> usize {
        let least = usize::from(self.name.ends_with("_mwh"));
        (least..4).find(|&places| grouped(self.value, places) != grouped(self.limit, places)).unwrap_or(least)
    }

    pub fn breach(&self) -> Option<String> {
        let (name, [value, limit]) = (self.name, [self.value, self.limit].map(|it| grouped(it, self.decimals())));
        self.is_breached().then(|| {
            if self.value.is_nan() {
                format!("{name} cannot be checked")
            } else {
                format!("{name} {value} is over its limit of {limit}")
            }
        })
    }

    pub fn cells(&self) -> [(&'static str, Cell); 4] {
        [
            ("name", self.name.into()),
            ("breached", self.is_breached().into()),
            ("value", Cell::Number(self.value, self.decimals() as _)),
            ("limit", Cell::Number(self.limit, self.decimals() as _)),
        ]
    }
}

/// Tomorrow's limits bind the model's offers, and those in the journal if there are any.
pub fn checks(risk: &RiskSettings, book: &Account, tomorrow: Option<&Tomorrow>) -> Vec<Check> {
    let (limits, level) = (&risk.limits, risk.limit_level());
    let (tail, daily) = (book.earnings.tail(level), Tail::of(book.daily.values().map(|money| money.0), level));
    let cvar = |totals: &[f64]| super::calibration::tail(totals.iter().copied(), level).cvar;
    let recorded = tomorrow.and_then(|it| it.recorded.as_ref());
    let all = [
        Check::of("var", limits.var, tail.var),
        Check::of("cvar", limits.cvar, tail.cvar),
        Check::of("daily_var", limits.daily_var, daily.var),
        Check::of("daily_cvar", limits.daily_cvar, daily.cvar),
        Check::of("drawdown", limits.drawdown, book.earnings.drawdown().0),
        Check::of("tomorrow_cvar", limits.tomorrow_cvar, tomorrow.map_or(f64::NAN, |it| cvar(&it.profits))),
        Check::position(tomorrow.map_or(Mwh(f64::NAN), |it| it.position), limits),
        recorded.and_then(|(profits, _)| Check::of("recorded_cvar", limits.tomorrow_cvar, cvar(profits))),
        recorded.and_then(|(_, position)| Check::of("recorded_position_mwh", limits.position_mwh, position.0)),
    ];
    all.into_iter().flatten().collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_narrow_breach_shows_enough_decimals() {
        let breach = |value| Check { name: "cvar", limit: 500.0, value }.breach();
        assert_eq!(breach(500.04).unwrap(), "cvar 500.04 is over its limit of 500.00");
        assert_eq!(breach(500.0), None);
    }
}
