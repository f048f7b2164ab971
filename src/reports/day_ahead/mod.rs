//! The day-ahead desk's offers, summary and ledger. Each figure is that of all plants together.

mod paper;

use super::Backtested;
use crate::book::Line;
use crate::desks::day_ahead::{Outlook, total};
use crate::error::Result;
use crate::forecast::Context;
use crate::forecast::depth::Depth;
use crate::market::{Day, Days, Market, Money, Mwh};
use crate::note::Note;
use crate::output::{Cell, Report, Table};
use crate::risk::{Check, coverage_cells};
use crate::settings::Strategy;
use crate::stats::coverage::Coverage;
use crate::trading::day_ahead::{self, DayOffers, Performance};

fn offer_cells(outlook: &Outlook, offer: Mwh, market: &Market) -> Vec<(&'static str, Cell)> {
    vec![
        ("time", market.start(outlook.period).into()),
        ("offer_mwh", offer.into()),
        ("forecast_mwh", (outlook.production.mean * market.period).into()),
        ("p_short", outlook.p_short.into()),
        ("cost_loss_ratio", Cell::Number(outlook.prices.cost_loss_ratio(), 3)),
    ]
}

/// The offers, as `offer` prints and the workstation exports them. Of several plants, each has its own columns too.
pub fn offer_table(day: &DayOffers, market: &Market) -> Table {
    let outlooks = total(&day.plants);
    let mut table = Table::of(
        outlooks.iter().enumerate().map(|(place, outlook)| offer_cells(outlook, day.offers.total(place), market)),
    );
    let shared =
        day.limits.first().copied().flatten().filter(|limit| day.limits.iter().all(|own| *own == Some(*limit)));
    if let Some(limit) = shared {
        table.add_column("limit_price", std::iter::repeat(limit.into()));
    }
    for ((plant, volumes), limit) in
        day.plants.iter().zip(&day.offers.0).zip(&day.limits).filter(|_| day.plants.len() > 1)
    {
        table.add_column(format!("{}.offer_mwh", plant.name), volumes.iter().map(|volume| (*volume).into()));
        if let Some(limit) = limit.filter(|_| shared.is_none()) {
            table.add_column(format!("{}.limit_price", plant.name), std::iter::repeat(limit.into()));
        }
    }
    table
}

pub(super) fn offers(context: Context<'_>, day: Day) -> Result<(Table, Vec<Note>)> {
    let (market, offered) =
        (context.view.market(), day_ahead::prepare(context, Days::single(day), false)?.offers(context)?);
    let position = offered.offers.largest_position(&offered.plants, market.period);
    let breach = Check::position(position, &context.settings.risk.limits).and_then(|check| check.breach());
    Ok((offer_table(&offered, market), offered.notes.into_iter().chain(breach.map(Note::warning)).collect()))
}

fn performance_cells(result: &Performance) -> [(&'static str, Cell); 6] {
    [
        ("revenue", result.revenue.into()),
        ("revenue_per_mwh", result.per_mwh().into()),
        ("var", Money(result.tail.var).into()),
        ("cvar", Money(result.tail.cvar).into()),
        ("mean_absolute_imbalance_mwh", result.imbalance.into()),
        ("imbalance_percent", Cell::Number(100.0 * result.imbalance_share, 1)),
    ]
}

pub(super) fn backtest(context: Context<'_>, days: Days, tables: bool) -> Result<Backtested> {
    let (market, setup) = (context.view.market(), day_ahead::prepare(context, days, tables)?);
    let (record, terms) = (setup.run(context).record()?, setup.terms(context));
    let (totals, earnings) = (Vec::from_iter(record.statement.by_period()), record.earnings());
    let (hedged, unhedged) = (setup.measure(context, &totals), setup.performance_at(context, Strategy::Forecast, 0.0)?);
    let (depth, breaches) = (Depth::before(context.view, days.last), earnings.breaches(&record.var));
    let warning = depth
        .as_ref()
        .zip(record.largest_position)
        .and_then(|(depth, position)| depth.warning(position, terms.price_impact));
    let mut report = Report::default()
        .figures([("strategy", terms.dials.strategy.to_string().into())])
        .figures(performance_cells(&hedged))
        .figures([
            ("unhedged_revenue", unhedged.revenue.into()),
            ("unhedged_revenue_per_mwh", unhedged.per_mwh().into()),
            ("unhedged_var", Money(unhedged.tail.var).into()),
            ("unhedged_cvar", Money(unhedged.tail.cvar).into()),
            ("unhedged_mean_absolute_imbalance_mwh", unhedged.imbalance.into()),
        ])
        .figures(earnings.less(&setup.unhedged_earnings(context)?).gain_cells(market))
        .figures([("estimated_price_impact", depth.map(|depth| Cell::Number(depth.slope, 4)).into())])
        .notes(record.notes.iter().cloned().chain(warning.map(Note::warning)));
    if !breaches.is_empty() {
        report = report
            .figures(coverage_cells(&Coverage::of(breaches.iter().map(|(_, breached)| *breached), terms.risk_level)));
    }
    report = report.figures([("gain_at_estimated_impact", setup.gain_at_estimated_impact(context, &totals)?.into())]);
    if tables {
        report = report
            .table("table_2", "Table 2: revenue per MWh by quality of forecast", paper::table_2(context, days)?)
            .table("table_3", "Table 3: the risk-constrained strategies", paper::table_3(context, &setup)?);
    }
    let plants = || setup.mandate.plants().map(|(.., plant)| plant);
    let (has_limit, can_stop) =
        (plants().any(|plant| terms.limit(plant).is_some()), plants().any(|plant| plant.curtailable));
    let row = |outlook: &Outlook, offer: Mwh, line: &Line| {
        let (mut cells, outturn) = (offer_cells(outlook, offer, market), setup.outturns.at(outlook.period));
        cells.extend([
            ("production_mwh", line.metered.into()),
            ("day_ahead_price", outturn.auction().into()),
            ("imbalance_price", outturn.imbalance.published.for_surplus(line.imbalance).into()),
            ("revenue", line.profit().into()),
        ]);
        cells.extend(has_limit.then(|| ("accepted_mwh", line.day_ahead.into())));
        cells.extend(can_stop.then(|| ("curtailed_mwh", line.curtailed.into())));
        cells
    };
    let rows = setup.by_day(context, &record.orders).flat_map(|(plants, offers)| {
        let settled = |(place, outlook): (usize, Outlook)| {
            let line = &totals[totals.binary_search_by_key(&outlook.period, |(period, _)| *period).ok()?].1;
            Some(row(&outlook, offers.total(place), line))
        };
        Vec::from_iter(total(plants).into_iter().enumerate().filter_map(settled))
    });
    Ok(Backtested::new(report, Table::of(rows)))
}
