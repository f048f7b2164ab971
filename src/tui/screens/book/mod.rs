//! The Book screen: two delivery days on one axis, with their gates, the position, and the profit so far.

mod panels;

use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::Rect;

use super::{NOT_READY, Screen};
use crate::book::Order;
use crate::error::{Error, Result, bail};
use crate::forecast::{Context, horizon};
use crate::market::{Days, Mw, Period, Periods, Time, VenueId};
use crate::note::Note;
use crate::output::Table;
use crate::progress::Progress;
use crate::reports::exchange::CurveOrder;
use crate::reports::orders::{self, Orders};
use crate::risk::pretrade;
use crate::settings::BookSettings;
use crate::trading;
use crate::trading::actual::Actual;
use crate::trading::standing::{Held, Standing};
use crate::tui::background::Background;
use crate::tui::scene::Scene;
use crate::tui::screens::Export;
use crate::tui::ui::{Ui, columns, rows};
use crate::workspace::journal::Entry;
use crate::workspace::{Blotter, Workspace};

/// All that follows from the trades.
struct Traded {
    days: Days,
    standing: Standing,
    actual: Actual,
    /// The intraday desk's, for the days that have trades.
    proposals: Vec<Order>,
}

/// The later day's orders, checked.
struct Planned {
    orders: Orders,
    /// How they differ from the book's last export for that day, and that export.
    last: Option<(Table, Entry)>,
}

#[derive(Default)]
pub struct Book {
    traded: Background<Traded>,
    planned: Background<Planned>,
}

/// Today with tomorrow, and any other day with the one before it.
fn days(scene: &Scene) -> Days {
    let last = scene.day + i64::from(scene.day == scene.market().day_at(scene.now));
    Days { first: last - 1, last }
}

fn traded(context: Context<'_>, blotter: &Blotter, days: Days) -> Result<Traded> {
    let (market, standing, mut proposals) = (context.view.market(), Standing::of(context, blotter, days)?, Vec::new());
    let (actual, name) = (Actual::of(context, blotter, days)?, &market.venue(VenueId::INTRADAY).name);
    for day in actual
        .days
        .iter()
        .filter(|day| market.day_start(**day + 1) > context.now && standing.mandate.plants().next().is_some())
    {
        let within = |context: Context<'_>| trading::book::orders(context, *day, blotter);
        let only = BookSettings { venues: vec![name.clone()], assets: Vec::new() };
        proposals.extend(context.turned(|settings| settings.book = only, within)?.1.orders);
    }
    Ok(Traded { days, standing, actual, proposals })
}

fn planned(context: Context<'_>, workspace: &Workspace, days: Days) -> Result<Planned> {
    let (blotter, day) = (workspace.blotter(context.view.time())?, days.last);
    let mut orders = Orders::of(context, day, &blotter, false)?.required()?;
    orders.refusals.extend(pretrade::of_risk(context, day, &blotter)?);
    let now =
        Entry::new("book", day, &orders.table(context.view.market()), context.view, context.settings, context.now)?;
    let last = blotter.entries.into_iter().rfind(|entry| (&entry.desk, &entry.day) == (&now.desk, &now.day));
    Ok(Planned { orders, last: last.map(|last| (orders::changes(&last, &now), last)) })
}

impl Traded {
    /// The assets on show in one period.
    fn at(&self, period: Period, scene: &Scene) -> impl Iterator<Item = &Held> + Clone {
        let (assets, plant) = (&self.standing.mandate.assets, scene.plant.clone());
        let held = crate::desks::within(&self.standing.held, Periods::single(period), |held| held.period);
        held.iter().filter(move |held| plant.as_ref().is_none_or(|name| assets[held.asset.0].name == *name))
    }

    fn proposed(&self, held: &Held) -> Mw {
        let own =
            self.proposals.iter().filter(|order| order.asset == held.asset && order.delivery.contains(held.period));
        own.map(Order::volume).sum()
    }
}

impl Book {
    fn traded(&self, scene: &Scene) -> Result<&Traded, String> {
        Some(self.traded.shown()?).filter(|it| it.days == days(scene)).ok_or_else(|| "working…".into())
    }

    fn planned(&self, scene: &Scene) -> Result<&Planned, String> {
        Some(self.planned.shown()?).filter(|it| it.orders.day == days(scene).last).ok_or_else(|| "working…".into())
    }
}

impl Screen for Book {
    fn sync(&mut self, scene: &Scene) {
        let (days, journal, workspace) = (days(scene), scene.journal_size(), scene.workspace.clone());
        self.traded.request(scene, (journal, &scene.settings.intraday), move |context| {
            traded(context, &workspace.blotter(context.view.time())?, days)
        });
        if self.traded.is_fresh() {
            let workspace = scene.workspace.clone();
            self.planned.request(scene, (journal, scene.dials()), move |context| planned(context, &workspace, days));
        }
    }

    fn progress(&self) -> Option<&Progress> {
        self.traded.progress().or(self.planned.progress())
    }

    fn layout(&self, area: Rect, roomy: bool) -> Vec<Rect> {
        if !roomy {
            let [position, bottom] = rows(area, [Fill(1), Length(8)]);
            let [gates, profit] = columns(bottom, [Fill(1), Length(30)]);
            return vec![position, Rect::ZERO, gates, Rect::ZERO, profit, Rect::ZERO];
        }
        let [position, open, middle, bottom] = rows(area, [Fill(3), Fill(2), Length(8), Length(7)]);
        let [[gates, profit], [assets, orders]] = [middle, bottom].map(|row| columns(row, [Fill(3), Fill(2)]));
        vec![position, open, gates, assets, profit, orders]
    }

    fn draw(&self, panel: usize, ui: &mut Ui<'_>) {
        [panels::position, panels::open, panels::gates, panels::assets, panels::profit, panels::orders][panel](
            self, ui,
        );
    }

    fn explain(&self, scene: &Scene) -> String {
        let Ok(traded) = self.traded(scene) else { return String::new() };
        let (market, held) = (scene.market(), traded.at(scene.cursor, scene));
        let [forecast, sold, open, proposed] = [
            |_: &Traded, it: &Held| it.forecast,
            |_: &Traded, it: &Held| it.sold(),
            |_: &Traded, it: &Held| it.open(),
            Traded::proposed,
        ]
        .map(|part: fn(&Traded, &Held) -> Mw| held.clone().map(|held| part(traded, held)).sum::<Mw>().0);
        let when = format!("{} {}", scene.day.short(), market.clock(scene.cursor));
        if forecast.is_nan() {
            return format!("{when}: {sold:.1} MW is sold, and there is no forecast to hold it against.");
        }
        let advice = match proposed {
            _ if market.gate_for(VenueId::INTRADAY, scene.cursor) < scene.now => " Its gate has closed.".into(),
            _ if !traded.actual.days.contains(&scene.day) => String::new(),
            0.0 => " Keep it.".into(),
            _ => format!(" {} {:.1} MW intraday.", if proposed > 0.0 { "Sell" } else { "Buy" }, proposed.abs()),
        };
        let state = match open {
            _ if open.abs() < 0.05 => "nothing is open.".into(),
            _ => format!("you are {:.1} MW {}.{advice}", open.abs(), if open < 0.0 { "short" } else { "long" }),
        };
        format!("{when}: {sold:.1} MW is sold against a forecast of {forecast:.1}, so {state}")
    }

    fn notes(&self, scene: &Scene) -> Vec<Note> {
        let traded = self.traded(scene).into_iter().flat_map(|it| it.standing.notes.iter().chain(&it.actual.notes));
        traded.chain(self.planned(scene).into_iter().flat_map(|it| &it.orders.notes)).cloned().collect()
    }

    fn glossary(&self) -> &'static [(&'static str, &'static str)] {
        &[
            ("sold", "confirmed trades; where an auction has none, the last export, ASSUMED to have cleared"),
            ("forecast", "the newest, corrected by the latest meter readings; a battery's is its schedule"),
            ("open", "the forecast less what is sold: long above zero, short below"),
            ("orders", "what the model would send to the day-ahead auction now, if every step were met"),
            ("▲ ▼", "the intraday desk proposes to sell, or to buy"),
            ("up, down", "the MW that capacity ties up"),
            ("provisional", "a meter or a price may still be revised, or a trade confirmed"),
        ]
    }

    fn trades(&self) -> bool {
        true
    }

    fn gate(&self, scene: &Scene) -> Option<Time> {
        let (market, day) = (scene.market(), days(scene).last);
        let venues = self.planned(scene).map_or(&[VenueId::DAY_AHEAD][..], |it| &it.orders.mandate.venues);
        let gates = venues.iter().map(|venue| market.gate_of(*venue, day));
        gates.clone().filter(|gate| *gate >= scene.now).min().or(gates.max())
    }

    fn home(&self, scene: &Scene) -> Option<Period> {
        let end = horizon::old_data_end(scene.workspace.data.as_of(Time::END), Time::now());
        end.is_none_or(|end| scene.now <= end).then(|| scene.market().first_open(VenueId::INTRADAY, scene.now))
    }

    fn export(&self, scene: &Scene) -> Result<Export> {
        if !self.traded.is_fresh() || !self.planned.is_fresh() {
            bail!("{NOT_READY}");
        }
        let (market, settings, orders) =
            (scene.market(), &scene.settings, &self.planned(scene).map_err(Error::new)?.orders);
        let (mut forms, mut sent) =
            (vec![("-sheet.csv", orders.sheet(market, settings.exchange.lot_mw).to_csv())], orders.clone());
        if settings.exchange.portfolio.is_some() && orders.mandate.trades(VenueId::DAY_AHEAD) {
            forms.push(("-nord-pool.json", CurveOrder::of(&mut sent, market, settings)?.json()?));
        }
        Ok(Export { desk: None, day: orders.day, rows: orders.table(market), forms, refusals: sent.refusals })
    }
}
