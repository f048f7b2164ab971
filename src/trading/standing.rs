//! The position: what each asset has sold, against the newest forecast of what it will deliver.

use super::deals::Deals;
use super::mandate;
use crate::book::{Asset, AssetId, AssetKind, Book};
use crate::desks::Mandate;
use crate::error::Result;
use crate::forecast::Context;
use crate::forecast::intraday::Nowcast;
use crate::market::{Column, Days, Mw, Period, Price};
use crate::note::Note;
use crate::workspace::{Blotter, trades};

/// One asset in one period.
#[derive(Clone, Copy, Debug)]
pub struct Held {
    pub period: Period,
    pub asset: AssetId,
    /// A plant's is less the reserve that it holds, and none if it is to stop. A battery's is its schedule.
    pub forecast: Mw,
    pub day_ahead: Mw,
    pub intraday: Mw,
    /// The power that capacity ties up, upward and downward.
    pub tied: [Mw; 2],
    pub metered: Mw,
    pub assumed: bool,
}

impl Held {
    pub fn sold(&self) -> Mw {
        self.day_ahead + self.intraday
    }

    /// Positive is still to be sold.
    pub fn open(&self) -> Mw {
        self.forecast - self.sold()
    }
}

pub struct Standing {
    pub mandate: Mandate,
    pub deals: Vec<crate::book::Deal>,
    /// By period, and then by asset.
    pub held: Vec<Held>,
    pub notes: Vec<Note>,
}

/// What the weather lets a plant make in each period of `days`; unknown on a day that cannot be forecast.
fn available(context: Context<'_>, plant: &Asset, days: Days, notes: &mut Vec<Note>) -> Result<Vec<Mw>> {
    let (nowcast, mut all) = (Nowcast::prepare(context, plant, days)?, Vec::new());
    for day in days.iter() {
        let periods = context.view.market().periods(day);
        let forecast = nowcast.of(context, day, periods)?;
        notes.extend(
            nowcast.remark(day).map(|remark| Note::warning(format!("production {remark}")).about(&plant.label)),
        );
        all.extend(forecast.unwrap_or_else(|| vec![Mw::UNKNOWN; periods.len()]));
    }
    Ok(all)
}

impl Standing {
    pub fn of(context: Context<'_>, blotter: &Blotter, days: Days) -> Result<Self> {
        let (view, market, mandate) = (context.view, context.view.market(), mandate::whole(context)?);
        let (span, Deals { all: deals, notes }) = (market.span(days), Deals::of(context, &mandate, blotter, days));
        let (book, assets) = (Book::of(&deals, mandate.assets.len(), span.start, market), mandate.assets.len());
        let (mut held, mut notes) = (Vec::new(), [&mandate.notes[..], &blotter.notes, &notes].concat());
        for (id, asset) in mandate.numbered() {
            let available =
                asset.plant().map(|_| available(context, asset, days, &mut notes)).transpose()?.unwrap_or_default();
            let meter = if asset.plant().is_some() { Column::PRODUCTION_OUTTURN } else { Column::BATTERY_OUTPUT };
            let (meter, auction) = (view.of(&asset.name).series(&meter), view.series(&Column::DAY_AHEAD_PRICE));
            held.extend(span.iter().enumerate().map(|(place, period)| {
                let (position, metered) = (book.position(id, period), Mw(meter.or_nan(period)));
                let forecast = match &asset.kind {
                    AssetKind::Plant(_) if available[place].0.is_nan() => Mw::UNKNOWN,
                    AssetKind::Plant(plant) => plant.output(position, available[place], Price(auction.or_nan(period))),
                    AssetKind::Battery(battery) => position.sold().within(-battery.charge, battery.discharge),
                };
                let (intraday, tied) = (position.sold_intraday(), position.tied());
                Held {
                    period,
                    asset: id,
                    forecast,
                    day_ahead: position.sold() - intraday,
                    intraday,
                    tied,
                    metered,
                    assumed: false,
                }
            }));
        }
        held.sort_by_key(|held| (held.period, held.asset));
        let place = |period: Period, asset: AssetId| (period.0 - span.start.0) as usize * assets + asset.0;
        deals.iter().for_each(|deal| held[place(deal.fill.period, deal.asset)].assumed |= deal.assumed);
        // Where the files give the output, reading them has raised this doubt already.
        let forecast = |plant: &Asset, period: Period| {
            let is_new = span.contains(period) && trades::given_output(view, plant, period).is_none();
            Some(held[place(period, mandate.id_of(&plant.name).filter(|_| is_new)?)].forecast)
        };
        notes.extend(
            trades::as_if_energy(&blotter.trades, context.settings, market, forecast).into_iter().map(Note::warning),
        );
        let idle = days.iter().filter(|day| deals.iter().all(|deal| !market.periods(*day).contains(deal.fill.period)));
        notes.extend(idle.map(|day| Note::remark(format!("nothing is traded for {day} yet"))));
        Ok(Self { mandate, deals, held, notes })
    }
}
