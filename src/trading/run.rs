//! The step, and the run that takes it at every gate in time order.
//!
//! Before each gate, the results that have been published are booked and the periods that have ended are delivered and
//! settled. A trader therefore sees the book exactly as it stood at its gate.

use std::cmp::Reverse;

use super::Outturns;
use super::outside::{Briefing, Outside};
use super::reliability::Records;
use crate::book::{AssetId, AssetKind, Book, Deal, Delivery, ImbalancePrice, Line, Order, Outturn, clear, settle};
use crate::desks::{Charge, Decision, DeliveryRecord, Gate, Mandate, Trader};
use crate::error::{Error, Result, bail};
use crate::forecast::Context;
use crate::market::{Day, Days, GateRule, Money, Mwh, Period, Periods, Price, Time, VenueId};
use crate::note::Note;
use crate::progress::Progress;
use crate::settings::Sides;

#[derive(Clone)]
pub struct Run<'a> {
    pub(super) context: Context<'a>,
    pub(super) mandate: &'a Mandate,
    pub(super) traders: Vec<&'a dyn Trader>,
    /// The periods that are traded, all within the outturns.
    pub(super) span: Periods,
    pub(super) outturns: &'a Outturns,
    pub(super) outside: Outside,
    pub(super) live: bool,
    /// By asset, how the days before the run were delivered. Empty if no strategy asks.
    pub(super) records: &'a [DeliveryRecord],
    /// What was really traded, in the order in which it became known. It replaces the run's own fills at that auction.
    pub(super) deals: &'a [Deal],
}

/// One period after delivery.
pub struct Delivered<'a> {
    pub period: Period,
    /// A plant without a meter reading has no line. Nor has an asset for which a desk alone placed no order.
    pub assets: &'a [AssetId],
    pub lines: &'a [Line],
    pub outturn: &'a Outturn,
    /// Whether it has any lines, and every price that they need.
    pub settled: bool,
}

/// What a run found besides orders and lines.
#[derive(Default)]
pub struct Log {
    pub notes: Vec<(Day, Note)>,
    pub failures: Vec<(Day, AssetId, Error)>,
    pub var: Vec<(Period, Money)>,
    pub positions: Vec<Mwh>,
    pub openings: Vec<((Day, AssetId), Mwh)>,
    /// By asset, with the run's own days added.
    pub records: Vec<DeliveryRecord>,
}

/// One trader's turn at one gate.
#[derive(Clone, Copy)]
struct Turn {
    time: Time,
    venue: VenueId,
    trader: usize,
    day: Day,
    delivery: Periods,
}

/// Orders for one venue, and when it publishes their results.
struct Pending {
    results: Time,
    first: Period,
    orders: Vec<Order>,
}

/// A run under way.
struct State<'a> {
    run: &'a Run<'a>,
    terms: Delivery,
    book: Book,
    pending: Vec<Pending>,
    /// The deals that are not booked yet.
    deals: &'a [Deal],
    /// The first period that is not delivered yet.
    next: Period,
    /// By asset: the simulated charge as that period starts, and any reading that is to replace it.
    stored: Vec<Mwh>,
    readings: Vec<Option<Charge>>,
    records: Records,
    assets: Vec<AssetId>,
    lines: Vec<Line>,
}

impl<'a> Run<'a> {
    /// For orders that are to be submitted: what the trader typed applies, and batteries start from their meters.
    pub fn live(self) -> Self {
        let size = if self.mandate.alone { self.context.settings.storage.size } else { 1.0 };
        Self { outside: Outside::Meters(size), live: true, ..self }
    }

    pub fn within(self, span: Periods) -> Self {
        let known = self.outturns.span;
        let start = span.start.clamp(known.start, known.end);
        Self { span: Periods { start, end: span.end.clamp(start, known.end) }, ..self }
    }

    pub(super) fn days(&self) -> Days {
        let market = self.context.view.market();
        Days { first: market.day_of(self.span.start), last: market.day_of(self.span.end - 1) }
    }

    /// In time order. Of two gates at one instant, reserve comes before energy.
    fn turns(&self) -> Vec<Turn> {
        let (market, mut turns) = (self.context.view.market(), Vec::new());
        for (trader, desk) in self.traders.iter().enumerate() {
            let notice = desk.notice(self.context.settings, market.period);
            for (venue, day) in
                desk.venues().into_iter().flat_map(|venue| self.days().iter().map(move |day| (venue, day)))
            {
                let turn = |gate: Time, delivery| Turn { time: gate - notice, venue, trader, day, delivery };
                match market.venue(venue).gate {
                    GateRule::DayBefore(_) => turns.push(turn(market.gate_of(venue, day), market.periods(day))),
                    GateRule::BeforeDelivery(before) => {
                        let periods = market.periods(day).iter().filter(|period| self.span.contains(*period));
                        turns
                            .extend(periods.map(|period| turn(market.start(period) - before, Periods::single(period))));
                    }
                }
            }
        }
        // A trade that was not made by its gate is not made, and no later proposal may count on it.
        let is_real = self.live && (!self.deals.is_empty() || self.context.now < market.start(self.span.end));
        turns.retain(|turn| !(is_real && turn.venue == VenueId::INTRADAY && turn.time < self.context.now));
        turns.sort_by_key(|turn| (turn.time, Reverse(turn.venue.0)));
        turns
    }

    /// Takes every step, and shows each decision's orders and each period as they come.
    pub fn go(&self, mut ordered: impl FnMut(&[Order]), mut delivered: impl FnMut(&Delivered<'_>)) -> Result<Log> {
        let (mut state, mut log, mut decision) = (State::new(self), Log::default(), Decision::default());
        // A desk that looks up a forecast must not take over the progress bar.
        let (turns, unwatched) = (self.turns(), Progress::default());
        let is_slow = |turn: &Turn| turn.delivery.len() > 1 && self.mandate.batteries().next().is_some();
        if turns.iter().any(is_slow) {
            self.context.progress.begin("battery schedule", turns.iter().filter(|turn| is_slow(turn)).count());
        }
        for turn in turns {
            if is_slow(&turn) {
                self.context.progress.step()?
            } else {
                self.context.progress.check()?
            }
            state.advance(turn.time.min(self.context.view.time()), &mut delivered);
            let context = Context { progress: &unwatched, ..self.context };
            let trader = self.traders[turn.trader];
            let mut notes = Vec::new();
            state.at_gate(turn, context, &mut notes, |gate| {
                if is_slow(&turn) && turn.time <= context.view.market().gate(turn.day) {
                    let opening =
                        |(id, _, battery)| ((turn.day, id), gate.charge_at(id, battery, turn.delivery.start).0);
                    log.openings.extend(self.mandate.batteries().map(opening));
                }
                trader.orders(gate, &mut decision)
            })?;
            ordered(&decision.orders);
            state.place(turn, std::mem::take(&mut decision.orders))?;
            log.notes.extend(notes.into_iter().chain(decision.notes.drain(..)).map(|note| (turn.day, note)));
            log.failures.extend(decision.failures.drain(..).map(|(asset, error)| (turn.day, asset, error)));
            log.var.append(&mut decision.var);
            log.positions.extend(decision.largest_position.take());
        }
        state.advance(Time::END, &mut delivered);
        Ok(Log { records: state.records.closed, ..log })
    }

    /// Shows the run's first gate to `look`, for a screen that needs more of a desk than its orders.
    pub fn first_gate<T>(&self, look: impl FnOnce(&Gate<'_>) -> Result<T>) -> Result<(T, Vec<Note>)> {
        let (Some(turn), mut notes) = (self.turns().into_iter().next(), Vec::new()) else { bail!("no gate is due") };
        Ok((State::new(self).at_gate(turn, self.context, &mut notes, look)?, notes))
    }
}

impl<'a> State<'a> {
    fn new(run: &'a Run<'a>) -> Self {
        let (assets, slots) = (&run.mandate.assets, run.context.view.market().slots() as i64);
        // Schedules from outside begin at the first gate, on the day before.
        let earlier = if matches!(run.outside, Outside::Meters(_)) && run.mandate.batteries().next().is_some() {
            4 * slots
        } else {
            0
        };
        let (settings, period) = (run.context.settings, run.context.view.market().period);
        let mut terms = Delivery { is_owed: !run.outturns.buys_back, ..settings.delivery(period) };
        terms.reserve.overlapping = run.mandate.alone && settings.reserve.sides == Sides::Symmetric;
        // The real-time desk alone has promised nothing to anyone.
        if matches!(run.outside, Outside::Schedules(_)) {
            terms.penalty = Price::ZERO;
        }
        Self {
            run,
            terms,
            book: Book::new(assets.len(), run.span.start - earlier),
            pending: Vec::new(),
            deals: run.deals,
            next: run.span.start,
            stored: assets.iter().map(|asset| asset.battery().map_or(Mwh::ZERO, |battery| battery.initial)).collect(),
            readings: vec![None; assets.len()],
            records: Records::new(run.records, assets.len()),
            assets: Vec::new(),
            lines: Vec::new(),
        }
    }

    /// The step's first half: the view, the positions and the charges at a gate.
    fn at_gate<T>(
        &mut self,
        turn: Turn,
        context: Context<'_>,
        notes: &mut Vec<Note>,
        decide: impl FnOnce(&Gate<'_>) -> T,
    ) -> T {
        let Run { mandate, outside, live, .. } = *self.run;
        let venue = context.view.market().venue(turn.venue);
        let view = match venue.gate {
            GateRule::DayBefore(_) => context.view.at(turn.time).before(turn.venue, turn.day),
            GateRule::BeforeDelivery(_) => context.view.at(turn.time),
        };
        let context = Context { view, ..context };
        outside.brief(
            context,
            mandate,
            turn.delivery,
            Briefing { book: &mut self.book, readings: &mut self.readings, notes },
        );
        let charge =
            |(stored, reading): (&Mwh, &Option<Charge>)| reading.unwrap_or(Charge { at: self.next, stored: *stored });
        let charges = Vec::from_iter(self.stored.iter().zip(&self.readings).map(charge));
        decide(&Gate {
            context,
            mandate,
            venue,
            day: turn.day,
            delivery: turn.delivery,
            book: &self.book,
            charges: &charges,
            records: &self.records.closed,
            live,
        })
    }

    /// The step's second half: the orders are booked as pending, and held against the assets' limits.
    fn place(&mut self, turn: Turn, mut orders: Vec<Order>) -> Result<()> {
        let (market, deals) = (self.run.context.view.market(), self.run.deals);
        let is_dealt = |order: &Order| {
            let is_of_its_day = |deal: &Deal| deal.venue == order.venue && turn.delivery.contains(deal.fill.period);
            market.venue(order.venue).is_auction() && deals.iter().any(is_of_its_day)
        };
        orders.retain(|order| !is_dealt(order));
        orders.iter().for_each(|order| self.book.place(order, market.venue(order.venue).account));
        // Real trades may have oversold an asset already, which the checks before an export then say.
        for order in orders.iter().filter(|_| deals.is_empty()) {
            let asset = &self.run.mandate.assets[order.asset.0];
            if let Some(period) =
                order.delivery.iter().find(|period| !asset.covers(self.book.position(order.asset, *period)))
            {
                let (venue, time) = (&market.venue(order.venue).name, market.start(period));
                bail!("the {venue} order for {time} would sell more than {} has; please report this", asset.label);
            }
        }
        while let Some(venue) = orders.first().map(|order| market.venue(order.venue)) {
            let others = orders.extract_if(.., |order| order.venue != venue.id).collect();
            let gate = market.gate_for(venue.id, turn.delivery.start);
            let orders = std::mem::replace(&mut orders, others);
            self.pending.push(Pending { results: gate + venue.results, first: turn.delivery.start, orders });
        }
        Ok(())
    }

    /// Books the results that are out by `time`, and delivers the periods that have ended by then.
    fn advance(&mut self, time: Time, delivered: &mut impl FnMut(&Delivered<'_>)) {
        let Run { context, outturns, span, .. } = *self.run;
        let (market, slots) = (context.view.market(), context.view.market().slots() as i64);
        let end = market.period_at(time).min(span.end);
        let due = self.deals.split_off(..self.deals.partition_point(|deal| deal.known <= time)).unwrap_or_default();
        due.iter().for_each(|deal| self.book.enter(deal, market));
        for pending in self.pending.extract_if(.., |pending| pending.results <= time || pending.first < end) {
            for order in &pending.orders {
                let venue = market.venue(order.venue);
                clear(order, venue, outturns.of(order.delivery), outturns.clearing)
                    .for_each(|fill| self.book.fill(order, venue.account, &fill));
            }
        }
        while self.next < end {
            self.deliver(self.next, delivered);
            self.next = self.next + 1;
            self.records.close_day_before(self.next, market);
        }
        // A battery's cycles are counted over its whole day, which may have an hour more.
        if self.next > span.start {
            self.book.close_before(self.next - (slots + market.periods_per_hour()));
        }
    }

    fn deliver(&mut self, period: Period, delivered: &mut impl FnMut(&Delivered<'_>)) {
        let Run { mandate, outturns, .. } = *self.run;
        let (length, outturn, terms) = (self.terms.period, outturns.at(period), &self.terms);
        self.assets.clear();
        self.lines.clear();
        for (id, asset) in (0..).map(AssetId).zip(&mandate.assets) {
            if let (Some(battery), Some(reading)) = (asset.battery(), self.readings[id.0].take_if(|it| it.at <= period))
            {
                self.stored[id.0] = reading.stored;
                let since = Periods { start: reading.at, end: period }.iter();
                battery.follow(&mut self.stored[id.0], since.map(|at| self.book.position(id, at).scheduled()), length);
            }
            let position = self.book.position(id, period);
            if mandate.alone && !position.has_energy_order {
                continue;
            }
            let line = match &asset.kind {
                AssetKind::Plant(plant) => match outturns.available[id.0][outturns.place(period)] {
                    available if available.0.is_nan() => continue,
                    available => terms.of_plant(plant, position, available, outturn),
                },
                AssetKind::Battery(battery) => {
                    let line = terms.of_battery(battery, position, self.stored[id.0], outturn);
                    if position.holds_capacity() {
                        if outturn.called_by_step.is_some() || position.awards.is_empty() {
                            self.records.note(id, line.undelivered == Mwh::ZERO);
                        }
                    } else if line.undelivered > Mwh::ZERO && mandate.trades(VenueId::AFRR) {
                        self.records.note(id, false);
                    }
                    self.stored[id.0] = line.stored;
                    line
                }
            };
            self.assets.push(id);
            self.lines.push(line);
        }
        let own = self.assets.first().filter(|_| outturns.buys_back);
        let own = own.map(|asset| ImbalancePrice::single(self.book.position(*asset, period).day_ahead_price()));
        settle(&mut self.lines, own.as_ref().unwrap_or(&outturn.imbalance), &terms.fees);
        let priced = self.lines.iter().all(|line| line.profit().0.is_finite());
        let settled = priced && !self.lines.is_empty() && !outturns.is_withheld(period);
        delivered(&Delivered { period, assets: &self.assets, lines: &self.lines, outturn, settled });
    }
}
