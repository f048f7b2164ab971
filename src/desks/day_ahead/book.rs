//! The three forecasts joined period by period, with the outturn where it is known.

use super::settle::Outturn;
use crate::error::Result;
use crate::forecast::prices::{self, Prices};
use crate::forecast::production::{self, Production};
use crate::forecast::{Context, Walked, length};
use crate::market::{Day, Days, Period, Periods, Probability, View};

/// The forecasts that an offer rests on.
#[derive(Clone, Debug)]
pub struct Forecasts {
    pub production: Walked<Production>,
    pub length: Walked<Probability>,
    pub prices: Walked<Prices>,
}

impl Forecasts {
    pub fn walk(context: Context<'_>, days: Days) -> Result<Self> {
        Ok(Self {
            production: production::forecast(context, days)?,
            length: length::forecast(context, days)?,
            prices: prices::forecast(context, days)?,
        })
    }

    /// Fails, naming what is needed, unless each forecast exists for some day.
    pub fn required(self) -> Result<Self> {
        Ok(Self {
            production: self.production.required()?,
            length: self.length.required()?,
            prices: self.prices.required()?,
        })
    }

    pub fn notes(&self, days: Days) -> Vec<String> {
        [self.production.notes(days), self.length.notes(days), self.prices.notes(days)].concat()
    }
}

/// Everything about one period.
#[derive(Clone, Copy, Debug)]
pub struct Outlook {
    pub day: Day,
    pub period: Period,
    pub production: Production,
    pub p_short: Probability,
    pub prices: Prices,
    /// For settling alone: no strategy may read it for the period that it decides.
    pub outturn: Option<Outturn>,
}

/// The outlooks of the days that have all three forecasts, in order.
#[derive(Clone, Debug, Default)]
pub struct Book(Vec<Outlook>);

impl Book {
    pub fn new(forecasts: &Forecasts, view: View<'_>) -> Self {
        let (mut outlooks, outturn) = (Vec::new(), Outturn::reader(view));
        for (day, production) in forecasts.production.days() {
            let (Ok(length), Ok(prices)) = (forecasts.length.day(day), forecasts.prices.day(day)) else { continue };
            for (((period, &production), &p_short), &prices) in
                production.iter().zip(&length.values).zip(&prices.values)
            {
                outlooks.push(Outlook { day, period, production, p_short, prices, outturn: outturn(period) });
            }
        }
        Self(outlooks)
    }

    /// The outlooks of `days`, and of the days that strategies learn from.
    pub fn with_memory(context: Context<'_>, days: Days) -> Result<Self> {
        Ok(Self::new(&Forecasts::walk(context, super::evidence::with_memory(days))?, context.view))
    }

    pub fn within(&self, span: Periods) -> &[Outlook] {
        crate::desks::within(&self.0, span, |outlook| outlook.period)
    }
}
