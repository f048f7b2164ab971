//! The real-time desk: a battery's deliberate imbalance, period by period (Bottieau 2020).

pub mod dispatch;
pub mod fleet;
#[cfg(test)]
mod kkt;
mod position;
mod value;

pub use dispatch::Band;
use fleet::Flexibility;

use super::{Decision, Desk, Gate, Mandate, Trader};
use crate::book::Battery;
use crate::error::Result;
use crate::forecast::ladders::Curve;
use crate::forecast::lead::Lead;
use crate::forecast::{Context, imbalance, ladders};
use crate::market::{Day, Days, Minutes, Mw, Period, Price, VenueId, View};
use crate::note::Note;
use crate::settings::Settings;
use crate::stats::Fan;
use crate::stats::describe::{finite_or, mean};

/// One period's forecasts.
#[derive(Clone, Debug)]
pub struct Outlook {
    pub day: Day,
    pub period: Period,
    pub fan: Fan,
    pub curve: Curve,
    /// What energy has lately been worth: the mean imbalance price of the last week.
    pub reference: Price,
}

/// The forecasts of a span of days, with all that follows from them and from no dial.
#[derive(Clone)]
pub struct RealTime {
    pub outlooks: Vec<Outlook>,
    /// One for each outlook.
    values: Vec<value::Valuation>,
    notes: Vec<Note>,
}

impl RealTime {
    pub fn prepare(context: Context<'_>, mandate: &Mandate, days: Days) -> Result<Self> {
        let (view, market, lead) = (context.view, context.view.market(), Lead(context.settings.real_time.lead.into()));
        super::require(Desk::RealTime, context)?;
        let learnt = Days { first: days.first - value::SAMPLE_DAYS, ..days };
        let fans = imbalance::forecast(context, lead, learnt)?.required()?;
        let ladders = ladders::forecast(context, lead, learnt)?.required()?;
        let mut outlooks = Vec::new();
        for (day, forecast) in fans.joined(&ladders, |fan, curve| (*fan, curve.clone())).days() {
            let before = lead.first_view(view, day).imbalance_prices();
            let week = market.span(Days::before(day, 7)).iter();
            let usual = mean(week.filter_map(|period| before.marginal(period)).map(|price| price.0));
            outlooks.extend(forecast.iter().map(|(period, (fan, curve))| Outlook {
                day,
                period,
                fan: *fan,
                curve: curve.clone(),
                reference: Price(finite_or(usual, mean([1.0, -1.0].map(|short| curve.price(Mw(short), Mw::ZERO).0)))),
            }));
        }
        let notes = [fans.notes(days), ladders.notes(days)].concat().into_iter().map(Note::warning).collect();
        Ok(Self { notes, ..Self::new(outlooks, days.first, mandate, view, lead) })
    }

    /// The outlooks before the `first` day only show what stored energy is worth.
    pub fn new(mut outlooks: Vec<Outlook>, first: Day, mandate: &Mandate, view: View<'_>, lead: Lead) -> Self {
        let batteries: Vec<Battery> = mandate.batteries().map(|(.., battery)| *battery).collect();
        let first = outlooks.partition_point(|outlook| outlook.day < first);
        let values = value::valuations(&outlooks, first, &batteries, view, lead);
        Self { outlooks: outlooks.split_off(first), values, notes: Vec::new() }
    }

    fn place(&self, period: Period) -> Option<usize> {
        self.outlooks.binary_search_by_key(&period, |outlook| outlook.period).ok()
    }

    pub fn outlook(&self, period: Period) -> Option<&Outlook> {
        self.place(period).map(|place| &self.outlooks[place])
    }
}

/// The period whose position the lead fixes while `live` is under way.
pub fn fixed_period(settings: &Settings, live: Period) -> Period {
    live + (i64::from(settings.real_time.lead) - 1)
}

impl Trader for RealTime {
    fn venues(&self) -> Vec<VenueId> {
        vec![VenueId::IMBALANCE]
    }

    fn notice(&self, settings: &Settings, period: Minutes) -> Minutes {
        Minutes(period.0 * (i32::from(settings.real_time.lead) - 1))
    }

    fn notes(&self) -> &[Note] {
        &self.notes
    }

    fn orders(&self, gate: &Gate<'_>, decision: &mut Decision) -> Result<()> {
        if let Some(place) = self.place(gate.delivery.start) {
            position::orders(gate, &self.outlooks[place], &self.values[place], &mut decision.orders);
        }
        Ok(())
    }
}
