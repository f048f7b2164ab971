//! Positions, and the book that keeps them.
//!
//! An order counts in full from when it is placed until its fill is known, so a pending order blocks the capacity that
//! it could take. Fills are booked only once their venue has published them, so a book never holds the future.

use std::collections::VecDeque;

use super::{AssetId, Bid, Deal, Fees, Fill, Line, Order, ReserveBid, ResponseBid};
use crate::market::{Account, Market, Minutes, Money, Mw, Period, Price};

/// Energy traded under one account.
#[derive(Clone, Copy, Debug)]
struct Traded {
    net: Mw,
    /// Bought and sold together, on which fees are due.
    turnover: Mw,
    revenue_per_hour: Money,
}

/// Capacity that is sold, or offered and not yet cleared.
#[derive(Clone, Copy, Debug)]
pub struct Award<B = ReserveBid> {
    pub bid: B,
    /// For holding a MW an hour.
    pub price: Price,
}

/// All that one asset has promised for one period.
#[derive(Clone, Debug)]
pub struct Position {
    day_ahead: Traded,
    intraday: Traded,
    /// A schedule that was sold outside the book, at a price that it does not know.
    pub declared: Mw,
    /// A deliberate departure from all that is sold, which settles as imbalance.
    pub deviation: Mw,
    pub awards: Vec<Award>,
    pub response: Vec<Award<ResponseBid>>,
    pub has_energy_order: bool,
    /// Whether the day-ahead auction cleared below its limit.
    pub priced_out: bool,
}

/// A bid for capacity wins or loses as a whole.
fn decide<B: PartialEq>(awards: &mut Vec<Award<B>>, bid: &B, fill: &Fill) {
    match awards.iter().position(|award| award.bid == *bid && award.price.0.is_nan()) {
        Some(place) if fill.priced_out => drop(awards.remove(place)),
        Some(place) => awards[place].price = fill.price,
        None => {}
    }
}

const NOT_TRADED: Traded = Traded { net: Mw::ZERO, turnover: Mw::ZERO, revenue_per_hour: Money::ZERO };

static FLAT: Position = Position::FLAT;

impl Position {
    pub const FLAT: Self = Self {
        day_ahead: NOT_TRADED,
        intraday: NOT_TRADED,
        declared: Mw::ZERO,
        deviation: Mw::ZERO,
        awards: Vec::new(),
        response: Vec::new(),
        has_energy_order: false,
        priced_out: false,
    };

    /// One that has cleared already.
    pub fn sold_at(energy: Mw, price: Price, awards: Vec<Award>) -> Self {
        let day_ahead =
            Traded { net: energy, turnover: energy.abs(), revenue_per_hour: (energy * Minutes::HOUR).at(price) };
        Self { day_ahead, awards, has_energy_order: true, ..Self::FLAT }
    }

    /// Becomes a copy of `other` without allocating, as each scenario needs one.
    #[inline]
    pub fn reset_to(&mut self, other: &Self) {
        (self.day_ahead, self.intraday, self.priced_out) = (other.day_ahead, other.intraday, other.priced_out);
        (self.declared, self.deviation, self.has_energy_order) =
            (other.declared, other.deviation, other.has_energy_order);
        self.awards.clone_from(&other.awards);
        self.response.clone_from(&other.response);
    }

    /// The energy sold in the book's own venues.
    pub fn sold(&self) -> Mw {
        self.day_ahead.net + self.intraday.net
    }

    /// The part of that which was sold after the day-ahead auction.
    pub fn sold_intraday(&self) -> Mw {
        self.intraday.net
    }

    /// The output that it aims at when no reserve is called.
    pub fn scheduled(&self) -> Mw {
        self.sold() + self.declared + self.deviation
    }

    /// Upward and downward.
    pub fn reserve(&self) -> [Mw; 2] {
        let mut held = [Mw::ZERO; 2];
        self.awards.iter().for_each(|award| held[award.bid.direction as usize] += award.bid.power);
        held
    }

    /// The power that response keeps free, upward and downward.
    pub fn kept_free(&self) -> [Mw; 2] {
        [0, 1].map(|side| self.response.iter().map(|award| award.bid.power * award.bid.obligation.power[side]).sum())
    }

    /// The same with its reserve.
    pub fn tied(&self) -> [Mw; 2] {
        let (reserve, response) = (self.reserve(), self.kept_free());
        [0, 1].map(|side| reserve[side] + response[side])
    }

    pub fn holds_capacity(&self) -> bool {
        !self.awards.is_empty() || !self.response.is_empty()
    }

    /// The price that its day-ahead energy was sold at.
    pub fn day_ahead_price(&self) -> Price {
        Price(self.day_ahead.revenue_per_hour.0 / self.day_ahead.net.0)
    }

    fn traded(&mut self, account: Account) -> &mut Traded {
        if account == Account::Intraday { &mut self.intraday } else { &mut self.day_ahead }
    }

    pub fn place(&mut self, bid: &Bid, account: Account) {
        match bid {
            Bid::Reserve(bid) => self.awards.push(Award { bid: *bid, price: Price::UNKNOWN }),
            Bid::Response(bid) => self.response.push(Award { bid: *bid, price: Price::UNKNOWN }),
            Bid::Energy(steps) => {
                let volume = steps.iter().map(|step| step.volume).sum();
                *(if account == Account::Imbalance { &mut self.deviation } else { &mut self.traded(account).net }) +=
                    volume;
                self.has_energy_order = true;
            }
        }
    }

    /// Replaces a pending bid by what became of it.
    pub fn fill(&mut self, bid: &Bid, account: Account, fill: &Fill) {
        match bid {
            Bid::Reserve(bid) => decide(&mut self.awards, bid, fill),
            Bid::Response(bid) => decide(&mut self.response, bid, fill),
            Bid::Energy(_) if account == Account::Imbalance => {}
            Bid::Energy(steps) => {
                self.priced_out |= fill.priced_out && account == Account::DayAhead;
                let traded = self.traded(account);
                traded.net += fill.accepted - steps.iter().map(|step| step.volume).sum();
                traded.turnover += fill.accepted.abs();
                traded.revenue_per_hour += (fill.accepted * Minutes::HOUR).at(fill.price);
            }
        }
    }

    /// Its trades as the start of a statement's line. Response is paid once it has been held.
    #[inline]
    pub fn line(&self, period: Minutes, fees: &Fees) -> Line {
        Line {
            day_ahead: (self.day_ahead.net + self.declared) * period,
            intraday: self.intraday.net * period,
            day_ahead_revenue: self.day_ahead.revenue_per_hour * period.hours(),
            intraday_revenue: self.intraday.revenue_per_hour * period.hours(),
            capacity_revenue: self.awards.iter().map(|award| (award.bid.power * period).at(award.price)).sum(),
            fees: -(self.day_ahead.turnover * period * fees.day_ahead
                + self.intraday.turnover * period * fees.intraday),
            ..Line::default()
        }
    }
}

/// The positions of all assets in the periods that are still open, in one dense array.
#[derive(Debug)]
pub struct Book {
    assets: usize,
    first: Period,
    positions: VecDeque<Position>,
}

impl Book {
    /// It takes orders for `first` and later.
    pub fn new(assets: usize, first: Period) -> Self {
        Self { assets, first, positions: VecDeque::new() }
    }

    fn index(&self, asset: AssetId, period: Period) -> Option<usize> {
        Some(usize::try_from(period.0 - self.first.0).ok()? * self.assets + asset.0)
    }

    pub fn position(&self, asset: AssetId, period: Period) -> &Position {
        self.index(asset, period).and_then(|index| self.positions.get(index)).unwrap_or(&FLAT)
    }

    /// `None` for a period that is closed.
    fn open_position(&mut self, asset: AssetId, period: Period) -> Option<&mut Position> {
        let index = self.index(asset, period)?;
        if index >= self.positions.len() {
            self.positions.resize(index - asset.0 + self.assets, Position::FLAT);
        }
        self.positions.get_mut(index)
    }

    /// The period after the last in which anything is promised.
    pub fn end(&self) -> Period {
        self.first + (self.positions.len() / self.assets.max(1)) as i64
    }

    pub fn declare(&mut self, asset: AssetId, period: Period, output: Mw) {
        self.open_position(asset, period).into_iter().for_each(|position| position.declared = output);
    }

    pub fn place(&mut self, order: &Order, account: Account) {
        for period in order.delivery.iter() {
            self.open_position(order.asset, period)
                .into_iter()
                .for_each(|position| position.place(&order.bid, account));
        }
    }

    pub fn fill(&mut self, order: &Order, account: Account, fill: &Fill) {
        self.open_position(order.asset, fill.period)
            .into_iter()
            .for_each(|position| position.fill(&order.bid, account, fill));
    }

    /// Books a trade that is made already.
    pub fn enter(&mut self, deal: &Deal, market: &Market) {
        let account = market.venue(deal.venue).account;
        if let Some(position) = self.open_position(deal.asset, deal.fill.period) {
            position.place(&deal.bid, account);
            position.fill(&deal.bid, account, &deal.fill);
        }
    }

    /// Holds these deals, from `first` on.
    pub fn of<'a>(deals: impl IntoIterator<Item = &'a Deal>, assets: usize, first: Period, market: &Market) -> Self {
        let mut book = Self::new(assets, first);
        deals.into_iter().for_each(|deal| book.enter(deal, market));
        book
    }

    /// Forgets the periods before `period`, so that a backtest of any length needs the memory of a few days.
    pub fn close_before(&mut self, period: Period) {
        let closed = self.index(AssetId(0), period).unwrap_or(0).min(self.positions.len());
        self.positions.drain(..closed);
        self.first = self.first.max(period);
    }
}
