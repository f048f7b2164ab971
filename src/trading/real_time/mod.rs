//! The book with only the real-time desk in it. Its batteries keep the user's schedule, whose money is not counted.

use super::outside::Outside;
use super::run::Delivered;
use super::{Earnings, Run, Setup, mandate, yardstick};
use crate::book::{AssetId, Impact, Line, Order};
use crate::desks::real_time::{RealTime, fixed_period};
use crate::desks::{Charge, Desk};
use crate::error::{Result, bail};
use crate::forecast::{Context, imbalance};
use crate::market::{Column, Day, Days, Market, Money, Mw, Mwh, Period, Periods, Price, View};
use crate::note::Note;
use crate::settings::Dispatch;
use crate::text::count;

/// The desk, and beside it the yardstick that knows every price.
pub struct Traders {
    pub desk: RealTime,
    foresight: RealTime,
}

/// One period's decision and, once it is known, its result.
#[derive(Clone, Copy, Debug)]
pub struct Trade {
    pub period: Period,
    /// The departure from the schedule, positive when discharging.
    pub position: Mw,
    /// The part of it that the batteries' limits forced.
    pub forced: Mw,
    /// At the end of the period.
    pub stored: Mwh,
    /// The cash that the decision counted on, less wear.
    pub expected: Money,
    /// The price as our position moved it, and the cash less wear.
    pub settled: Option<(Price, Money)>,
    /// Whether it ended on the side of the system's imbalance, by adding to it or by flipping it.
    pub wrong_way: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Trades {
    pub trades: Vec<Trade>,
    /// The change in stored energy at the last reference price.
    pub stored_value: Money,
}

pub const STORED_IS_LIVE: &str =
    "--stored is the charge now, and is not used here; whole days start from battery.initial_mwh";

pub fn prepare(context: Context<'_>, days: Days) -> Result<Setup<Traders>> {
    let mandate = mandate::alone(Desk::RealTime, context)?;
    let desk = RealTime::prepare(context, &mandate, days)?;
    Ok(setup(context, mandate, desk, days))
}

/// Where the system's imbalance is forecast, the price moves along the ladder from its outturn.
pub(super) fn setup(
    context: Context<'_>,
    mandate: crate::desks::Mandate,
    desk: RealTime,
    days: Days,
) -> Setup<Traders> {
    let traders = Traders { foresight: yardstick::real_time(&desk, &mandate, context.view), desk };
    let (mut setup, short) = (Setup::new(context, mandate, traders, days), context.view.series(&Column::SYSTEM_SHORT));
    setup.outturns.retain(|period, outturn| {
        let Some(outlook) = setup.trader.desk.outlook(period) else { return false };
        if let Some(system) = &outlook.system {
            let Some(short) = short.get(period) else { return false };
            outturn.imbalance.impact = system.moving_from(Mw(short), context.view.market().period);
        }
        outturn.imbalance.published.long.0.is_finite()
    });
    setup
}

impl Setup<Traders> {
    fn run<'a>(&'a self, context: Context<'a>) -> Run<'a> {
        let is_perfect = context.settings.real_time.strategy() == Dispatch::Perfect;
        self.run_of(context, vec![if is_perfect { &self.trader.foresight } else { &self.trader.desk }])
    }

    pub fn notes(&self, context: Context<'_>) -> Vec<Note> {
        let label = (context.settings.real_time.strategy() == Dispatch::Perfect).then(yardstick::label);
        self.run(context).notes(&Default::default()).into_iter().chain(label).collect()
    }

    /// Trades through `span` from the initial charge, which for the first battery a known `charge` replaces.
    pub fn trades(&self, context: Context<'_>, span: Periods, charge: Option<Charge>) -> Result<Trades> {
        let length = context.view.market().period;
        let (mut trades, mut results, mut gained) = (Vec::<Trade>::new(), Vec::new(), Mwh::ZERO);
        let decided = |orders: &[Order]| {
            trades.extend(orders.first().map(|first| Trade {
                period: first.delivery.start,
                position: orders.iter().map(Order::volume).sum(),
                forced: orders.iter().map(|order| order.steps()[0].volume).sum(),
                stored: Mwh::ZERO,
                expected: orders.iter().filter_map(|order| order.expected).sum(),
                settled: None,
                wrong_way: false,
            }))
        };
        let delivered = |done: &Delivered<'_>| {
            let (total, mut scheduled_wear): (Line, _) = (done.lines.iter().copied().sum(), Money::ZERO);
            for (battery, line) in
                done.assets.iter().filter_map(|id| self.mandate.assets[id.0].battery()).zip(done.lines)
            {
                gained += battery.gain(line.metered / length, length) - battery.gain(line.day_ahead / length, length);
                scheduled_wear += battery.wear_of(line.day_ahead);
            }
            let (price, surplus) = (&done.outturn.imbalance, total.imbalance);
            let moved = price.paid_for(surplus);
            let is_wrong = matches!(price.impact, Impact::Ladder { system_short, .. } if (system_short - surplus / length).0 * surplus.0 < 0.0);
            let settled = done.settled.then(|| (moved, total.profit() + scheduled_wear));
            results.extend((!done.lines.is_empty()).then_some((total.stored, settled, is_wrong && done.settled)));
        };
        let outside = Outside::Schedules(charge.map(|charge| (AssetId(0), charge)));
        Run { outside, ..self.run(context).within(span) }.go(decided, delivered)?;
        for (trade, result) in trades.iter_mut().zip(results) {
            (trade.stored, trade.settled, trade.wrong_way) = result;
        }
        let last = trades.last().and_then(|trade| self.trader.desk.outlook(trade.period));
        Ok(Trades { trades, stored_value: last.map_or(Money::ZERO, |last| gained * last.reference) })
    }

    /// The same from the initial charge, under another strategy and band.
    pub fn trades_as(
        &self,
        context: Context<'_>,
        span: Periods,
        strategy: Dispatch,
        risk_quantile: f64,
    ) -> Result<Trades> {
        let turn = |settings: &mut crate::settings::Settings| {
            (settings.real_time.strategy, settings.real_time.risk_quantile) = (Some(strategy), risk_quantile)
        };
        context.turned(turn, |context| self.trades(context, span, None))
    }

    /// The net profit of perfect foresight.
    pub fn perfect(&self, context: Context<'_>, span: Periods) -> Result<Money> {
        Ok(self.trades_as(context, span, Dispatch::Perfect, 0.5)?.net())
    }

    pub fn capacity(&self) -> Mwh {
        self.mandate.batteries().map(|(.., battery)| battery.top).sum()
    }
}

impl Trades {
    pub fn earnings(&self) -> Earnings {
        self.trades.iter().filter_map(|trade| Some((trade.period, trade.settled?.1))).collect()
    }

    /// Profit with the change in stored energy valued, so that selling off the initial charge is no gain.
    pub fn net(&self) -> Money {
        self.earnings().total() + self.stored_value
    }

    /// Says so where a battery had to be brought back within its limits.
    pub fn note(&self, market: &Market) -> Option<Note> {
        let forced: Vec<&Trade> = self.trades.iter().filter(|trade| trade.forced.abs() > Mw(1e-6)).collect();
        let (periods, first) = (count(forced.len(), "period"), market.start(forced.first()?.period));
        Some(Note::warning(format!(
            "a unit is below its floor or cannot keep its schedule, so it recovers as fast as it can whatever the price ({periods} from {first})"
        )))
    }
}

/// Where the trading behind an offer begins, and what is known of the charge.
#[derive(Clone, Copy, Debug)]
pub struct Opening {
    pub start: Period,
    pub charge: Option<Charge>,
}

impl Opening {
    /// The start of `day`, or of the day of the `live` period. A reading from just before then begins it that much earlier.
    pub fn new(context: Context<'_>, day: Day, live: Option<Period>) -> Self {
        let (market, charge) = (context.view.market(), live.and_then(|period| live_charge(context, period)));
        let start = market.periods(live.map_or(day, |period| market.day_of(period))).start;
        Self { start: charge.map_or(start, |charge| charge.at.min(start)), charge }
    }
}

/// The first battery's newest real charge, if the user has typed it or a file gives it for the hour before `now`.
fn live_charge(context: Context<'_>, now: Period) -> Option<Charge> {
    let mandate = mandate::alone(Desk::RealTime, context).ok()?;
    let (_, asset, battery) = mandate.batteries().next()?;
    let meter = context.view.of(&asset.name).series(&Column::BATTERY_STORED);
    let metered = || {
        (0..context.view.market().periods_per_hour())
            .find_map(|age| Some((now - age, Mwh(meter.get(now - (age + 1))?))))
    };
    let (at, stored) = context.settings.real_time.stored_mwh.map(|typed| (now, typed)).or_else(metered)?;
    Some(Charge { at, stored: stored.within(Mwh::ZERO, battery.top) })
}

/// The position that is fixed during the `live` period, or else those of `day` from the initial charge.
pub fn offer(context: Context<'_>, day: Day, live: Option<Period>) -> Result<(Trades, Vec<Note>)> {
    let (market, settings, opening) = (context.view.market(), context.settings, Opening::new(context, day, live));
    let fixed = live.map(|period| fixed_period(settings, period));
    let days = Days { first: market.day_of(opening.start), last: fixed.map_or(day, |period| market.day_of(period)) };
    let (setup, end) = (prepare(context, days)?, fixed.map_or(market.span(days).end, |period| period + 1));
    let mut run = setup.trades(context, Periods { start: opening.start, end }, opening.charge)?;
    run.trades.retain(|trade| fixed.is_none_or(|period| trade.period == period));
    if run.trades.is_empty() {
        bail!("the real-time desk needs imbalance_price from the 24 hours before; for {} there is none", days.first);
    }
    let doubt = match (live, opening.charge) {
        (Some(_), None) => Some(
            "the charge is simulated from the start of the day; give the real one with --stored or the column battery_stored_mwh".into(),
        ),
        (Some(live), Some(known)) => (known.at < live).then(|| {
            let age = market.start(live) - market.start(known.at);
            format!("battery_stored_mwh is {age} old, so the desk's positions since are taken to have been kept; give the charge now with --stored")
        }),
        (None, _) => settings.real_time.stored_mwh.map(|_| STORED_IS_LIVE.into()),
    };
    let doubts = doubt.into_iter().chain(live.and_then(|now| blindness(context.view, now))).map(Note::warning);
    let notes = setup.notes(context).into_iter().chain(run.note(market)).chain(doubts).collect();
    Ok((run, notes))
}

/// The column that the desk follows most closely, and the period after its newest value.
pub fn newest_outturn(view: View<'_>) -> Option<(Column, Period)> {
    let mut columns = [Column::SYSTEM_SHORT].into_iter().chain(Column::IMBALANCE_PRICES);
    columns.find_map(|column| view.span(&column).map(|span| (column, span.end)))
}

/// Says so if that is older than the models can make up for, though not yet stale by the settings.
pub fn blindness(view: View<'_>, now: Period) -> Option<String> {
    let (market, (column, newest)) = (view.market(), newest_outturn(view)?);
    (now.0 - newest.0 >= imbalance::BRIDGED_PERIODS).then(|| {
        format!(
            "{column} is {} old, so the forecast is little more than the usual",
            market.start(now) - market.start(newest)
        )
    })
}

#[cfg(test)]
mod tests;
