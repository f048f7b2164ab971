//! The figures of a run, and the paper's Tables III and IV.

use super::{Book, Run};
use crate::market::{Minutes, Money, Mw, Mwh, Periods};
use crate::output::{Cell, Table};
use crate::settings::{Dispatch, RealTimeSettings};

/// What a run comes to, beside the net profit of perfect foresight.
pub fn cells(run: &Run, perfect: Money, period: Minutes) -> [(&'static str, Cell); 8] {
    let settled = || run.trades.iter().filter(|trade| trade.settled.is_some());
    let offers = settled().filter(|trade| trade.position.abs() > Mw(1e-6)).count();
    [
        ("profit", run.profit().into()),
        ("expected_profit", settled().map(|trade| trade.expected).sum::<Money>().into()),
        ("stored_energy_value", run.stored_value.into()),
        ("net_profit", run.net().into()),
        ("percent_of_perfect", Cell::Number(100.0 * (run.net() / perfect), 1)),
        ("energy_traded_mwh", Cell::Number(settled().map(|trade| trade.position.abs() * period).sum::<Mwh>().0, 0)),
        ("offers", offers.into()),
        (
            "wrong_way_percent",
            Cell::Number(100.0 * settled().filter(|trade| trade.wrong_way).count() as f64 / offers as f64, 1),
        ),
    ]
}

impl Book {
    fn run_as(&self, span: Periods, strategy: Dispatch, risk_quantile: f64) -> Run {
        self.run(span, &RealTimeSettings { strategy, risk_quantile, ..RealTimeSettings::default() }, None)
    }

    /// The net profit of perfect foresight.
    pub fn perfect(&self, span: Periods) -> Money {
        self.run_as(span, Dispatch::Perfect, 0.5).net()
    }

    /// The price maker and the price taker in each band, then the strategies that have none.
    pub fn by_band(&self, span: Periods) -> Table {
        let perfect = self.perfect(span);
        let banded = [Dispatch::Robust, Dispatch::PriceTaker]
            .into_iter()
            .flat_map(|strategy| [0.05, 0.15, 0.25, 0.35, 0.45, 0.5].map(|quantile| (strategy, Some(quantile))));
        Table::of(banded.chain([(Dispatch::Optimal, None), (Dispatch::Perfect, None)]).map(|(strategy, quantile)| {
            let band = quantile.map_or_else(String::new, |quantile| {
                format!("q{:02.0} to q{:02.0}", 100.0 * quantile, 100.0 * (1.0 - quantile))
            });
            [("strategy", strategy.to_string().into()), ("band", band.into())].into_iter().chain(cells(
                &self.run_as(span, strategy, quantile.unwrap_or(0.5)),
                perfect,
                self.period,
            ))
        }))
    }
}
