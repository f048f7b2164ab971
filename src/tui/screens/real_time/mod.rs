//! The Real-time screen: where the system and its price are heading, and the position worth taking.

mod panels;

use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::Rect;

use super::{NOT_READY, Screen};
use crate::choice::Choice;
use crate::desks::Desk;
use crate::desks::real_time::{Band, fixed_period};
use crate::error::{Result, bail};
use crate::forecast::cache::Key;
use crate::forecast::imbalance_price::{self, PriceFan, two_step};
use crate::forecast::lead::Lead;
use crate::forecast::{Context, Walked, imbalance};
use crate::market::{Column, Days, Money, Mw, Period, Periods, Time};
use crate::models::transitions::Transitions;
use crate::progress::Progress;
use crate::reports;
use crate::settings::{Dispatch, Settings};
use crate::stats::Fan;
use crate::trading::Setup;
use crate::trading::real_time::{self, Opening, Trade, Traders, Trades, blindness};
use crate::tui::background::Background;
use crate::tui::dial::{Dial, RISK_LEVEL, Stops, WINDOW};
use crate::tui::scene::Scene;
use crate::tui::screens::Export;
use crate::tui::ui::{Ui, columns, rows};

const DIALS: &[Dial] = &[
    Dial::new(
        "real_time.risk_quantile",
        "q",
        "risk quantile",
        Stops::Numbers(&[0.01, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45, 0.5]),
    ),
    Dial::new("real_time.strategy", "", "rule", Stops::Names(Dispatch::NAMES)),
    Dial::new("real_time.lead", "", "lead", Stops::Numbers(&[1.0, 2.0, 3.0, 4.0, 6.0, 8.0, 12.0, 24.0])),
    Dial::new("forecast.imbalance", "", "model", Stops::Names(imbalance::Model::NAMES)),
    Dial::new(
        "real_time.stored_mwh",
        "",
        "charge now",
        Stops::Steps(&[(0.0, 1.0), (20.0, 5.0), (200.0, 20.0)], 2000.0),
    ),
    RISK_LEVEL,
    WINDOW,
];

/// Fans at several leads around the chosen day.
struct Fans {
    by_lead: Vec<(Lead, Walked<Fan>, Walked<PriceFan>)>,
    transitions: Option<Transitions>,
}

impl Fans {
    fn new(context: Context<'_>, days: Days) -> Result<Self> {
        let (lead, hour) = (Lead(context.settings.real_time.lead.into()), context.view.market().periods_per_hour());
        let leads =
            std::collections::BTreeSet::from([Lead(1), Lead(2), Lead(hour), Lead(2 * hour), Lead(6 * hour), lead]);
        let walk = |lead| {
            Ok((lead, imbalance::forecast(context, lead, days)?, imbalance_price::forecast(context, lead, days)?))
        };
        let transitions = two_step::transitions(
            context.view,
            lead,
            context.view.market().span(Days::before(days.last - 1, 90)).iter(),
        );
        Ok(Self { by_lead: leads.into_iter().map(walk).collect::<Result<_>>()?, transitions })
    }
}

#[derive(Default)]
pub struct RealTime {
    /// The window and the chosen day, with the net profit of perfect foresight over the window.
    setup: Background<(Setup<Traders>, Money)>,
    fans: Background<Fans>,
    /// What the two runs were made from.
    traded: Option<Key>,
    /// The window as `backtest` and `report` trade it, and the chosen day as `offer` does.
    reviewed: Trades,
    today: Trades,
    /// What a live position is less sure for.
    doubts: String,
    /// Without a system length, the price has the charts to itself.
    lacks_system: bool,
}

fn days(scene: &Scene) -> Days {
    Days { last: scene.day, ..scene.window() }
}

/// What the slow work depends on, beyond the data.
fn inputs(settings: &Settings) -> impl std::fmt::Debug {
    (settings.real_time.lead, &settings.forecast)
}

impl RealTime {
    fn trade(&self, period: Period) -> Option<&Trade> {
        [&self.today, &self.reviewed].into_iter().find_map(|Trades { trades, .. }| {
            trades.binary_search_by_key(&period, |trade| trade.period).ok().map(|i| &trades[i])
        })
    }
}

impl Screen for RealTime {
    fn sync(&mut self, scene: &Scene) {
        let (days, around) = (days(scene), Days { first: scene.day - 1, last: scene.day + 1 });
        let window = scene.market().span(scene.window());
        self.lacks_system = !scene.view().has(&Column::SYSTEM_SHORT);
        self.setup.request(scene, (days, inputs(&scene.settings)), move |context| {
            let setup = real_time::prepare(context, days)?;
            let perfect = setup.perfect(context, window)?;
            // Values the charge now, so that turning the rule to `optimal` answers at once.
            setup.trades_as(context, context.view.market().span(days), Dispatch::Optimal, 0.5)?;
            Ok((setup, perfect))
        });
        if self.setup.is_fresh() {
            self.fans.request(scene, inputs(&scene.settings), move |context| Fans::new(context, around));
        }
        let (settings, now) = (&*scene.settings, scene.market().period_at(scene.now));
        let is_live = [now, fixed_period(settings, now)].iter().any(|at| scene.market().day_of(*at) == scene.day);
        let opening = scene.at_once(|context| Opening::new(context, scene.day, is_live.then_some(now)));
        let simulated = opening.charge.is_none().then(|| "The charge is simulated".to_owned());
        let doubts = simulated.into_iter().chain(blindness(scene.view(), now)).filter(|_| is_live);
        self.doubts = doubts.map(|doubt| format!(" {doubt}.")).collect();
        let key = Some(Key::of((self.setup.version(), scene.day, format!("{:?}", (&settings.real_time, opening)))));
        if std::mem::replace(&mut self.traded, key) != key {
            let trades = |span, charge| {
                let traded =
                    self.setup.value().map(|setup| scene.at_once(|context| setup.0.trades(context, span, charge)));
                traded.and_then(Result::ok).unwrap_or_default()
            };
            let today = Periods { start: opening.start, end: scene.periods().end };
            (self.reviewed, self.today) = (trades(window, None), trades(today, opening.charge));
        }
    }

    fn progress(&self) -> Option<&Progress> {
        self.setup.progress().or(self.fans.progress())
    }

    fn layout(&self, area: Rect, roomy: bool) -> Vec<Rect> {
        let [charts, bottom] = rows(area, [Fill(1), Length(if roomy { (area.height / 4).clamp(9, 12) } else { 9 })]);
        let [dials, result, profit] = columns(
            bottom,
            [Length(29), if roomy { Length(42) } else { Fill(1) }, if roomy { Fill(1) } else { Length(0) }],
        );
        let none = Rect::ZERO;
        if !roomy {
            let [imbalance, price] = if self.lacks_system { [none, charts] } else { [charts, none] };
            return vec![imbalance, price, none, none, none, dials, result, none];
        }
        if self.lacks_system {
            let [price, charge] = rows(charts, [Fill(3), Fill(2)]);
            return vec![none, price, none, none, charge, dials, result, profit];
        }
        let [top, middle] = rows(charts, [Fill(6), Fill(5)]);
        [&columns(top, [Fill(1); 2])[..], &columns(middle, [Fill(5), Fill(3), Fill(4)]), &[dials, result, profit]]
            .concat()
    }

    fn draw(&self, panel: usize, ui: &mut Ui<'_>) {
        let dials = |_: &Self, ui: &mut Ui<'_>| ui.dials("Dispatch", DIALS);
        [
            panels::imbalance,
            panels::price,
            panels::ladder,
            panels::transitions,
            panels::charge,
            dials,
            panels::result,
            panels::profit,
        ][panel](self, ui);
    }

    fn explain(&self, scene: &Scene) -> String {
        let (Some(setup), clock) = (self.setup.value(), scene.market().clock(scene.cursor)) else {
            return String::new();
        };
        let Some((outlook, trade)) = setup.0.trader.desk.outlook(scene.cursor).zip(self.trade(scene.cursor)) else {
            let known = self
                .setup
                .is_fresh()
                .then(|| format!("{clock}: no position, as the period is not due yet or lacks a forecast."));
            return known.unwrap_or_default();
        };
        let (dials, money) = (&scene.settings.real_time, scene.currency());
        let band = outlook.system.as_ref().map(|system| Band::of(&system.fan, dials.risk_quantile));
        let action = match trade.position.0 {
            power if power.abs() < 0.05 => "hold".to_owned(),
            power => format!(
                "{} {:.1} MW, counting on {money}{:.0}/MWh",
                if power > 0.0 { "discharge" } else { "charge" },
                power.abs(),
                (trade.expected / (trade.position * scene.market().period)).0
            ),
        };
        let reason = match dials.strategy() {
            _ if trade.forced != Mw::ZERO => "a unit must get back within its limits",
            Dispatch::Optimal => "the whole fan is weighed against what stored energy will be worth",
            Dispatch::Perfect => "this rule reads the outturn, as a yardstick",
            _ if band.is_some_and(|band| band.low <= Mw::ZERO && band.high >= Mw::ZERO) => "that leaves its side open",
            _ if trade.position == Mw::ZERO => "but the price is too poor or the battery has no room",
            _ if band.is_none() => "that pays even at its worse end",
            _ => "its side is clear",
        };
        let side = |power: Mw| format!("{:.0} MW {}", power.0.abs(), if power < Mw::ZERO { "long" } else { "short" });
        let [long, short] = &outlook.prices;
        let (cheapest, dearest) = (long.quantile(dials.risk_quantile), short.quantile(1.0 - dials.risk_quantile));
        let range = band.map_or_else(
            || format!("price should be between {money}{cheapest:.0} and {money}{dearest:.0}"),
            |Band { low, high }| format!("system should be between {} and {}", side(low), side(high)),
        );
        format!("{clock}: {action}. The {range}; {reason}.{}", self.doubts)
    }

    fn glossary(&self) -> &'static [(&'static str, &'static str)] {
        &[
            ("imbalance", "how short the system is, in MW; negative when it is long"),
            ("q, band", "the position must pay anywhere between the q and 1 − q quantiles"),
            ("position", "our departure from the schedule, positive when discharging"),
            ("ladder", "the marginal price at each imbalance; ◆ is where our position moves it to"),
            ("ESTIMATED", "no ladder is published, so it is fitted to past prices"),
            ("lead", "how many periods ahead the position is fixed"),
            ("transitions", "from the regulation volume now (across) to the next (up); strong is likely, and ▲ is now"),
            ("charge now", "the real charge; type `auto` to go back to the file's or the simulated one"),
            ("net", "profit with the change in stored energy valued"),
            ("foresight", "the profit of a battery that knows every outturn"),
            ("wrong way", "positions that added to the system's imbalance"),
        ]
    }

    fn dials(&self) -> &'static [Dial] {
        DIALS
    }

    fn desk(&self) -> Option<Desk> {
        Some(Desk::RealTime)
    }

    /// The period that is being fixed, unless the imbalance stopped arriving long before.
    fn home(&self, scene: &Scene) -> Option<Period> {
        let (now, known) = (scene.market().period_at(scene.now), real_time::newest_outturn(scene.view()));
        let old = crate::forecast::horizon::old_data_end(scene.view(), Time::now()).is_some_and(|end| end < scene.now);
        Some(known.filter(|_| old).map_or(fixed_period(&scene.settings, now), |(_, end)| end - 1))
    }

    fn decided_at(&self, scene: &Scene) -> Time {
        Lead(scene.settings.real_time.lead.into()).due(scene.view(), scene.cursor)
    }

    fn export(&self, scene: &Scene) -> Result<Export> {
        if !self.setup.is_fresh() {
            bail!("{NOT_READY}");
        }
        let Some(trade) = self.trade(scene.cursor) else {
            bail!("{} has no position to export", scene.market().clock(scene.cursor))
        };
        Ok(Export::of(Desk::RealTime, scene.day, reports::real_time::offer_table(&[*trade], scene.market())))
    }
}
