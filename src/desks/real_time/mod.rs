//! The real-time desk: a battery's deliberate imbalance, period by period (Bottieau 2020).

pub mod dispatch;
pub mod fleet;
#[cfg(test)]
mod kkt;
mod run;
pub mod study;
mod value;

pub use dispatch::Band;
use fleet::Flexibility;
pub use run::{Run, Trade};

use crate::error::Result;
use crate::forecast::lead::Lead;
use crate::forecast::{Context, imbalance, ladders};
use crate::market::{Column, Day, Days, Ladder, Minutes, Mw, Mwh, Period, Periods, Price, PricePair};
use crate::stats::Fan;
use crate::stats::describe::{finite_or, mean};
use crate::workspace::settings::{Battery, Settings};

/// Everything about one period.
#[derive(Clone, Debug)]
pub struct Moment {
    pub day: Day,
    pub period: Period,
    pub fan: Fan,
    pub ladder: Ladder,
    /// What energy has lately been worth: the mean imbalance price of the last week.
    pub reference: Price,
    /// The main battery's existing schedule.
    pub schedule: Option<Mw>,
    /// The imbalance and its prices. For settling and for `perfect` alone.
    pub outturn: Option<(Mw, PricePair)>,
}

/// The forecasts of a span of days, with all that follows from them and from no dial.
pub struct Book {
    moments: Vec<Moment>,
    /// One for each moment.
    values: Vec<value::Valuation>,
    units: Vec<Battery>,
    period: Minutes,
    pub notes: Vec<String>,
}

/// The main battery, then the others.
fn units(settings: &Settings) -> Vec<Battery> {
    [&settings.battery].into_iter().chain(settings.units.values()).cloned().collect()
}

impl Book {
    pub fn new(context: Context<'_>, days: Days) -> Result<Self> {
        let (view, market, lead) = (context.view, context.view.market(), Lead(context.settings.real_time.lead.into()));
        super::require(super::Desk::RealTime, context)?;
        let learnt = Days { first: days.first - value::SAMPLE_DAYS, ..days };
        let (fans, ladders) = (
            imbalance::forecast(context, lead, learnt)?.required()?,
            ladders::forecast(context, lead, learnt)?.required()?,
        );
        let (short, prices) = (view.series(&Column::SYSTEM_SHORT), view.imbalance_prices());
        let mut moments = Vec::new();
        for (day, forecast) in fans.joined(&ladders, |fan, ladder| (*fan, ladder.clone())).days() {
            let before = lead.first_view(view, day).imbalance_prices();
            let usual = mean(
                market
                    .span(Days::before(day, 7))
                    .iter()
                    .filter_map(|period| before.marginal(period))
                    .map(|price| price.0),
            );
            moments.extend(forecast.iter().map(|(period, (fan, ladder))| Moment {
                day,
                period,
                fan: *fan,
                ladder: ladder.clone(),
                reference: Price(finite_or(usual, (ladder.price(Mw(1.0)) + ladder.price(Mw(-1.0))).0 / 2.0)),
                schedule: lead.view(view, period).series(&Column::BATTERY_SCHEDULE).get(period).map(Mw),
                outturn: short.get(period).map(Mw).zip(prices.pair(period)),
            }));
        }
        let (units, first) = (units(context.settings), moments.partition_point(|moment| moment.day < days.first));
        let values = value::valuations(&moments, first, &units, view, lead);
        Ok(Self {
            moments: moments.split_off(first),
            values,
            units,
            period: market.period,
            notes: [fans.notes(days), ladders.notes(days)].concat(),
        })
    }

    fn range(&self, span: Periods) -> std::ops::Range<usize> {
        let place = |period: Period| self.moments.partition_point(|moment| moment.period < period);
        place(span.start)..place(span.end)
    }

    pub fn moment(&self, period: Period) -> Option<&Moment> {
        self.moments[self.range(Periods::before(period + 1, 1))].first()
    }

    pub fn capacity(&self) -> Mwh {
        self.units.iter().map(|unit| unit.energy_mwh).sum()
    }
}

/// The main battery's real charge at the start of `period`, if the user has typed it or a file gives it.
pub fn live_charge(settings: &Settings, view: crate::market::View<'_>, period: Period) -> Option<Mwh> {
    let metered = || {
        view.series(&Column::BATTERY_STORED)
            .values(Periods::before(period, view.market().periods_per_hour()))
            .next_back()
            .map(Mwh)
    };
    settings.real_time.stored_mwh.or_else(metered).map(|stored| stored.within(Mwh::ZERO, settings.battery.energy_mwh))
}
