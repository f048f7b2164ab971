//! Why the real profit is what it is: the same meters and prices, settled against one book after another.
//!
//! Only the plants' energy differs between those books. Capacity and the batteries' trades are the real ones in all.

use std::collections::BTreeSet;

use super::actual::Actual;
use super::deals::{cleared, submissions};
use super::{Setup, day_ahead};
use crate::book::{AssetId, Deal, Fill, Good, Step};
use crate::desks::day_ahead::DayAhead;
use crate::error::{Fault, Result};
use crate::forecast::Context;
use crate::market::{Account, Day, Days, Money, Time, VenueId};
use crate::note::Note;
use crate::settings::DayAheadSettings;
use crate::text::count;
use crate::workspace::Blotter;

/// They add up to the line's profit.
#[derive(Clone, Copy, Debug, Default)]
pub struct Causes {
    /// Had the plants sold exactly their metered output in the auction.
    pub at_auction_price: Money,
    /// From there to selling the forecast of the gate.
    pub forecast_error: Money,
    /// From there to the model's orders.
    pub hedge: Money,
    /// From there to what was really sold in the auction.
    pub overrides: Money,
    /// From there to all that was traded.
    pub intraday_gain: Money,
}

impl Causes {
    pub fn named(&self) -> [(&'static str, Money); 5] {
        let Self { at_auction_price, forecast_error, hedge, overrides, intraday_gain } = *self;
        [
            ("at_auction_price", at_auction_price),
            ("forecast_error", forecast_error),
            ("hedge", hedge),
            ("overrides", overrides),
            ("intraday_gain", intraday_gain),
        ]
    }
}

/// The model's day-ahead deals for the plants on `days`, beside the capacity that was really sold.
fn modelled(actual: &Actual, context: Context<'_>, days: &[Day], dials: DayAheadSettings) -> Result<Vec<Deal>> {
    let (market, span) = (context.view.market(), Days { first: days[0], last: days[days.len() - 1] });
    day_ahead::turned(context, dials, |context| {
        let desk = match DayAhead::prepare(context, &actual.mandate, span, false) {
            Err(lack) if lack.fault == Fault::Data => return Ok(Vec::new()),
            desk => desk?,
        };
        let deals =
            actual.deals.iter().filter(|deal| market.venue(deal.venue).account.is_capacity()).cloned().collect();
        let setup = Setup { deals, ..Setup::new(context, actual.mandate.clone(), desk, span) };
        let mut orders = setup.run(context).record()?.orders;
        orders.retain(|order| days.binary_search(&market.day_of(order.delivery.start)).is_ok());
        let venue = market.venue(VenueId::DAY_AHEAD);
        Ok(orders.iter().flat_map(|order| cleared(order, venue, &actual.outturns, Time::END)).collect())
    })
}

/// The traded days by the dials of their last export, or by today's where there was none.
fn by_dials(actual: &Actual, context: Context<'_>, blotter: &Blotter) -> Vec<(DayAheadSettings, Vec<Day>)> {
    let (venue, mut groups) =
        (context.view.market().venue(VenueId::DAY_AHEAD), Vec::<(DayAheadSettings, Vec<Day>)>::new());
    for day in &actual.days {
        let recorded = submissions(blotter, *day, venue, context).into_iter().find_map(|entry| entry.day_ahead_dials());
        let dials = recorded.unwrap_or_else(|| context.settings.day_ahead.clone());
        let dials = DayAheadSettings { manual: Default::default(), ..dials };
        match groups.iter_mut().find(|(others, _)| *others == dials) {
            Some((_, days)) => days.push(*day),
            None => groups.push((dials, vec![*day])),
        }
    }
    groups
}

/// One for each line of the statement.
/// Where each line's profit came from, and what to bear in mind of that.
pub fn causes(actual: &Actual, context: Context<'_>, blotter: &Blotter) -> Result<(Vec<Causes>, Vec<Note>)> {
    let (market, mut forecast, mut model) = (context.view.market(), Vec::new(), Vec::new());
    if actual.mandate.plants().next().is_some() {
        for (dials, days) in by_dials(actual, context, blotter) {
            forecast.extend(modelled(actual, context, &days, dials.turned(crate::settings::Strategy::Forecast, 0.0))?);
            model.extend(modelled(actual, context, &days, dials)?);
        }
    }
    let is_plant = |asset: AssetId| actual.mandate.assets[asset.0].plant().is_some();
    let is_of = |deal: &Deal, account| is_plant(deal.asset) && market.venue(deal.venue).account == account;
    let before_intraday = Vec::from_iter(actual.deals.iter().filter(|deal| !is_of(deal, Account::Intraday)));
    let (sold, fixed): (Vec<&Deal>, Vec<&Deal>) =
        before_intraday.iter().partition(|deal| is_of(deal, Account::DayAhead));
    // Where the model has no orders, what was sold stands in for them.
    let covered = BTreeSet::from_iter(model.iter().map(|deal| (deal.asset, deal.fill.period)));
    let uncovered = Vec::from_iter(sold.into_iter().filter(|deal| !covered.contains(&(deal.asset, deal.fill.period))));
    let perfect = actual.statement.0.iter().filter(|(_, asset, _)| is_plant(*asset)).map(|&(period, asset, line)| {
        let (accepted, price) = ((line.metered - line.activated) / market.period, actual.outturns.at(period).auction());
        let (bid, fill) = (
            Good::Energy.bid(Step { volume: accepted, limit: None }),
            Fill { period, accepted, price, priced_out: false },
        );
        Deal { asset, venue: VenueId::DAY_AHEAD, bid, fill, known: Time::END, assumed: true }
    });
    let (perfect, beside) = (Vec::from_iter(perfect), || fixed.iter().chain(&uncovered).copied());
    let books = [
        actual.settle(fixed.iter().copied().chain(&perfect), context),
        actual.settle(beside().chain(&forecast), context),
        actual.settle(beside().chain(&model), context),
        actual.settle(before_intraday, context),
    ];
    let of_line = |&(period, asset, line): &(_, AssetId, crate::book::Line)| {
        // A book that cannot be settled for want of a price explains nothing, so it takes the next one's profit.
        let mut profits = [line.profit(); 5];
        for (step, book) in books.iter().enumerate().rev() {
            let found = book.0.binary_search_by_key(&(period, asset), |it| (it.0, it.1));
            profits[step] = found.map_or(profits[step + 1], |at| book.0[at].2.profit());
        }
        let [forecast_error, hedge, overrides, intraday_gain] =
            [0, 1, 2, 3].map(|step| profits[step + 1] - profits[step]);
        Causes { at_auction_price: profits[0], forecast_error, hedge, overrides, intraday_gain }
    };
    let blind = BTreeSet::from_iter(uncovered.iter().map(|deal| market.day_of(deal.fill.period))).len();
    let note = (blind > 0).then(|| {
        Note::remark(format!(
            "the model has no orders for {}, so there what was sold counts as the forecast",
            count(blind, "day")
        ))
    });
    Ok((actual.statement.0.iter().map(of_line).collect(), Vec::from_iter(note)))
}
