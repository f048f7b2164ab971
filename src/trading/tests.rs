//! The book as a whole, on simulated markets.

use proptest::prelude::*;

use super::{Record, Setup, book, day_ahead, mandate};
use crate::book::{AssetId, Book, Line, Order, Step};
use crate::choice::Choice;
use crate::demo;
use crate::desks::{Decision, Gate, Trader};
use crate::error::Result;
use crate::forecast::Context;
use crate::market::{Column, Day, Days, Mw, VenueId};
use crate::note::Note;
use crate::settings::Strategy;
use crate::testing::{Desktop, assert_all_close, assert_close, day, gb, seeded};

const QUICK: &str = "forecast = { production = 'climatology', prices = 'simple', length = 'empirical', \
                     reserve_prices = 'persistence', imbalance = 'persistence' }\nstorage.levels = 2\n";
const FARM: &str = "assets.farm = { kind = 'wind', capacity_mw = 120, curtailable = true, running_cost = 55 }\n";
const FIELD: &str = "assets.field = { kind = 'solar', capacity_mw = 60, support = { scheme = 'cfd', strike = 70 } }\n";
const CELL: &str = "assets.cell = { kind = 'battery', power_mw = 20, energy_mwh = 40, wear_cost = 2 }\n";
const FEES: &str = "fees = { day_ahead = 0.1, imbalance = 0.5 }\n";

/// 24 days from 1 July 2024.
fn simulated(seed: u64, settings: &[&str]) -> Desktop {
    Desktop::of(&format!("{QUICK}{}", settings.concat()), demo::simulate(seed, 24))
}

fn days() -> Days {
    Days { first: day("2024-07-21"), last: day("2024-07-23") }
}

fn for_day(record: &Record, day: Day, wanted: impl Fn(&Order) -> bool) -> Vec<Order> {
    record
        .orders
        .iter()
        .filter(|order| gb().periods(day).contains(order.delivery.start) && wanted(order))
        .cloned()
        .collect()
}

proptest! {
    #![proptest_config(seeded(6))]

    #[test]
    fn the_assets_statements_add_up_to_the_book_s(seed in 0..1000u64, impact in 0.0..0.3f64) {
        let desktop = simulated(seed, &[FARM, FIELD, CELL, FEES, &format!("portfolio.price_impact = {impact}")]);
        let (context, (_, record)) = (desktop.context(), book::backtest(desktop.context(), days()).unwrap());
        let price = |column, period| context.view.series(column).get(period).unwrap();
        prop_assert_eq!(record.statement.0.len(), 3 * 3 * 48);
        for (lines, (period, whole)) in record.statement.0.chunks(3).zip(record.statement.by_period()) {
            // The book's figures, worked out from its volumes as if it were one asset.
            let surplus = (whole.metered - whole.day_ahead - whole.activated).0;
            let traded: f64 = lines.iter().map(|(.., line)| line.day_ahead.0.abs()).sum();
            let expected = [
                whole.day_ahead.0 * price(&Column::DAY_AHEAD_PRICE, period),
                surplus * (price(&Column::IMBALANCE_PRICE, period) - impact * surplus),
                -0.1 * traded - 0.5 * surplus.abs(),
            ];
            assert_all_close(&[whole.day_ahead_revenue.0, whole.imbalance_revenue.0, whole.fees.0], &expected, 1e-5);
        }
        let by_asset: Line = record.statement.by_asset(3).into_iter().sum();
        assert_close(by_asset.profit().0, record.earnings().total().0, 1e-5);
    }

    /// The live book starts flat. So does a backtest's on its first day, and its plants' on every day.
    #[test]
    fn live_orders_are_the_backtest_s_at_the_same_gate_and_book(seed in 0..1000u64, strategy in 0..8usize) {
        let strategy = format!("day_ahead.strategy = '{}'\nday_ahead.scenarios = 100\n", Strategy::NAMES[strategy]);
        let desktop = simulated(seed, &[FARM, FIELD, CELL, FEES, &strategy]);
        let (context, (setup, backtest)) = (desktop.context(), book::backtest(desktop.context(), days()).unwrap());
        for day in [days().first, days().last] {
            let now = gb().gate(day);
            let (_, live) = book::orders(Context { view: context.view.at(now), now, ..context }, day, &Default::default()).unwrap();
            let is_flat = |order: &Order| day == days().first || setup.mandate.assets[order.asset.0].plant().is_some();
            let compared = |record| for_day(record, day, |order| order.venue != VenueId::IMBALANCE && is_flat(order));
            prop_assert!(compared(&live).len() >= 96);
            prop_assert_eq!(compared(&live), compared(&backtest));
        }
    }

    #[test]
    fn a_book_of_one_plant_is_the_day_ahead_desk(seed in 0..1000u64, eta in 0.0..2.0f64, hourly: bool) {
        let dials = format!("day_ahead = {{ eta = {eta}, product = '{}' }}\n", if hourly { "hour" } else { "period" });
        let desktop = simulated(seed, &[FARM, FEES, &dials, "book.venues = ['day-ahead']\nportfolio.price_impact = 0.1"]);
        let (context, (_, whole)) = (desktop.context(), book::backtest(desktop.context(), days()).unwrap());
        let alone = day_ahead::prepare(context, days(), false).unwrap().run(context).record().unwrap();
        prop_assert_eq!(whole.statement.0.len(), 3 * 48);
        prop_assert_eq!((whole.orders, whole.statement.0), (alone.orders, alone.statement.0));
    }

    /// In GB the reserve auction's results come after the day-ahead gate; the other two cases swap that, and the gates.
    #[test]
    fn nothing_is_sold_twice_whatever_the_order_of_the_gates(seed in 0..1000u64, gate in "(07|09|11):00") {
        let dials = format!("market.reserve_gate = '{gate}'\nreserve = {{ strategy = 'reliability', risk_quantile = 0.4 }}\nday_ahead.eta = 0.0\n");
        let desktop = simulated(seed, &[FIELD, CELL, &dials]);
        let (context, (setup, record)) = (desktop.context(), book::backtest(desktop.context(), days()).unwrap());
        let forecasts = day_ahead::prepare(context, days(), false).unwrap();
        let mut positions = Book::new(2, gb().span(days()).start);
        record.orders.iter().for_each(|order| positions.place(order, gb().venue(order.venue).account));
        let (plant, mut held) = (setup.mandate.plants().next().unwrap().0, Mw::ZERO);
        for outlook in days().iter().flat_map(|day| forecasts.trader.plants(day)[0].outlooks.iter()) {
            let (field, cell) = (positions.position(plant, outlook.period), positions.position(AssetId(1), outlook.period));
            let most = Mw(outlook.production.fan.median()).max(outlook.production.mean);
            prop_assert!(field.sold() + field.reserve()[0] <= most + Mw(1e-6));
            prop_assert!(cell.scheduled() + cell.reserve()[0] <= Mw(20.01) && cell.reserve()[1] - cell.scheduled() <= Mw(20.01));
            held += field.reserve()[0] + cell.reserve()[0];
        }
        prop_assert!(held > Mw(1.0));
    }
}

/// Sells a fixed volume of the first asset at each gate of a venue.
struct Steady(VenueId, Mw);

impl Trader for Steady {
    fn venues(&self) -> Vec<VenueId> {
        vec![self.0]
    }

    fn notes(&self) -> &[Note] {
        &[]
    }

    fn orders(&self, gate: &Gate<'_>, decision: &mut Decision) -> Result<()> {
        let meter = gate.context.view.series(&Column::PRODUCTION_OUTTURN);
        assert!(
            gate.delivery.iter().all(|period| meter.get(period).is_none()),
            "a gate shows no outturn of its periods"
        );
        let asset = gate.mandate.plants().next().unwrap().0;
        decision.orders.push(Order::energy(asset, self.0, gate.delivery, Step::above(self.1, None, Mw::ZERO)));
        Ok(())
    }
}

fn steadily(settings: &str, venue: &str, volume: Mw) -> Result<Record> {
    let columns = [
        ("production_mw", &[10.0; 48][..]),
        ("imbalance_price", &[30.0; 48]),
        ("day_ahead_price", &[40.0; 48]),
        ("market_index_price", &[50.0; 48]),
    ];
    let desktop = Desktop::new(settings, gb().periods(days().first).start, columns);
    let context = desktop.context();
    let venue = context.view.market().venues.iter().find(|it| it.name == venue).unwrap().id;
    Setup::new(context, mandate::book(context, false)?, Steady(venue, volume), Days::single(days().first))
        .run(context)
        .record()
}

#[test]
fn a_new_venue_is_a_data_entry_and_a_strategy() {
    let entry = "market.venues.late = { account = 'intraday', gate_minutes = 60, prices = ['market_index_price'] }\nfees.intraday = 1";
    let total: Line = steadily(entry, "late", Mw(4.0)).unwrap().statement.by_asset(1)[0];
    assert_all_close(&[total.intraday.0, total.profit().0], &[96.0, 96.0 * (50.0 - 1.0) + 144.0 * 30.0], 1e-9);
}

#[test]
fn an_order_beyond_an_asset_s_power_is_refused() {
    let refusal = steadily("portfolio.capacity_mw = 12", "day-ahead", Mw(13.0)).err().unwrap();
    assert!(refusal.to_string().contains("would sell more than portfolio has"), "{refusal}");
}
