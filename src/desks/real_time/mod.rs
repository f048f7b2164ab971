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

use crate::error::{Result, bail};
use crate::forecast::ladders::Curve;
use crate::forecast::lead::Lead;
use crate::forecast::{Context, imbalance, ladders};
use crate::market::{Column, Day, Days, Minutes, Mw, Mwh, Period, Periods, Price, PricePair, View};
use crate::settings::{Battery, Settings};
use crate::stats::Fan;
use crate::stats::describe::{finite_or, mean};

/// Everything about one period.
#[derive(Clone, Debug)]
pub struct Moment {
    pub day: Day,
    pub period: Period,
    pub fan: Fan,
    pub curve: Curve,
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
        for (day, forecast) in fans.joined(&ladders, |fan, curve| (*fan, curve.clone())).days() {
            let before = lead.first_view(view, day).imbalance_prices();
            let usual = mean(
                market
                    .span(Days::before(day, 7))
                    .iter()
                    .filter_map(|period| before.marginal(period))
                    .map(|price| price.0),
            );
            moments.extend(forecast.iter().map(|(period, (fan, curve))| Moment {
                day,
                period,
                fan: *fan,
                curve: curve.clone(),
                reference: Price(finite_or(usual, mean([1.0, -1.0].map(|short| curve.price(Mw(short), Mw::ZERO).0)))),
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

/// The period whose position the lead fixes while `live` is under way.
pub fn fixed_period(settings: &Settings, live: Period) -> Period {
    live + (i64::from(settings.real_time.lead) - 1)
}

/// Where the trading behind an offer begins, and what is known of the charge.
#[derive(Clone, Copy, Debug)]
pub struct Outset {
    start: Period,
    pub charge: Option<(Period, Mwh)>,
}

impl Outset {
    /// The start of `day`, or of the day of the `live` period. A reading from just before then begins it that much earlier.
    pub fn new(settings: &Settings, view: View<'_>, day: Day, live: Option<Period>) -> Self {
        let (market, charge) = (view.market(), live.and_then(|period| live_charge(settings, view, period)));
        let start = market.periods(live.map_or(day, |period| market.day_of(period))).start;
        Self { start: charge.map_or(start, |(period, _)| period.min(start)), charge }
    }

    pub fn run(self, book: &Book, end: Period, settings: &Settings) -> Run {
        book.run(Periods { start: self.start, end }, &settings.real_time, self.charge)
    }
}

/// The position that is fixed during the `live` period, or else those of `day` from the initial charge, with notes.
pub fn offer(context: Context<'_>, day: Day, live: Option<Period>) -> Result<(Run, Vec<String>)> {
    let (market, settings) = (context.view.market(), context.settings);
    let fixed = live.map(|period| fixed_period(settings, period));
    let outset = Outset::new(settings, context.view, day, live);
    let days = Days { first: market.day_of(outset.start), last: fixed.map_or(day, |period| market.day_of(period)) };
    let book = Book::new(context, days)?;
    let mut run = outset.run(&book, fixed.map_or(market.span(days).end, |period| period + 1), settings);
    run.trades.retain(|trade| fixed.is_none_or(|period| trade.period == period));
    if run.trades.is_empty() {
        bail!(
            "the real-time desk needs system_short_mw and imbalance_price from the 24 hours before; for {} there are none",
            days.first
        );
    }
    let doubt = match (live, outset.charge) {
        (Some(_), None) => Some(
            "the charge is simulated from the start of the day; give the real one with --stored or the column battery_stored_mwh".into(),
        ),
        (Some(live), Some((known, _))) => (known < live).then(|| {
            let age = market.start(live) - market.start(known);
            format!("battery_stored_mwh is {age} old, so the desk's positions since are taken to have been kept; give the charge now with --stored")
        }),
        (None, _) => settings.real_time.stored_mwh.map(|_| STORED_IS_LIVE.into()),
    };
    let notes = book
        .notes
        .into_iter()
        .chain(run.note(market))
        .chain(doubt)
        .chain(live.and_then(|now| blindness(context.view, now)))
        .collect();
    Ok((run, notes))
}

/// Says so if the imbalance is older than the models can make up for, though not yet stale by the settings.
pub fn blindness(view: View<'_>, now: Period) -> Option<String> {
    let (market, newest) = (view.market(), view.span(&Column::SYSTEM_SHORT)?.end);
    (now.0 - newest.0 >= imbalance::BRIDGED_PERIODS).then(|| {
        format!(
            "system_short_mw is {} old, so the forecast is little more than the usual",
            market.start(now) - market.start(newest)
        )
    })
}

pub const STORED_IS_LIVE: &str =
    "--stored is the charge now, and is not used here; whole days start from battery.initial_mwh";

/// The main battery's newest real charge, if the user has typed it or a file gives it for the hour before `now`.
/// It comes with the period at whose start it stood.
fn live_charge(settings: &Settings, view: View<'_>, now: Period) -> Option<(Period, Mwh)> {
    let (meter, hour) = (view.series(&Column::BATTERY_STORED), view.market().periods_per_hour());
    let metered = || (0..hour).find_map(|age| Some((now - age, Mwh(meter.get(now - (age + 1))?))));
    let (period, stored) = settings.real_time.stored_mwh.map(|typed| (now, typed)).or_else(metered)?;
    Some((period, stored.within(Mwh::ZERO, settings.battery.energy_mwh)))
}
