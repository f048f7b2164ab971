//! The Reserve screen: how much of tomorrow's uncertain output to promise as aFRR.

mod panels;

use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::Rect;

use super::{NOT_READY, Screen, has_failed};
use crate::choice::Choice;
use crate::desks::Desk;
use crate::desks::reserve::{Outlook, ReserveOffer};
use crate::error::{Error, Result, bail};
use crate::forecast::cache::Key;
use crate::forecast::reserve_prices::Spreads;
use crate::forecast::spreads::{self, CopulaFit};
use crate::market::{Days, Direction, Mw, Time, VenueId};
use crate::note::Note;
use crate::progress::Progress;
use crate::reports;
use crate::settings::{ReserveSettings, ReserveStrategy, Sides};
use crate::trading::Setup;
use crate::trading::reserve::{self, Performance, Traders};
use crate::tui::background::Background;
use crate::tui::dial::{Dial, PRODUCT_HOURS, RISK_LEVEL, Stops, WINDOW};
use crate::tui::scene::Scene;
use crate::tui::screens::Export;
use crate::tui::ui::{Ui, columns, rows};

const DIALS: &[Dial] = &[
    Dial::new("reserve.strategy", "", "rule", Stops::Names(ReserveStrategy::NAMES)),
    Dial::new(
        "reserve.risk_quantile",
        "α",
        "risk quantile",
        Stops::Numbers(&[0.001, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.3]),
    )
    .of_strategy("reliability"),
    Dial::new("reserve.product_hours", "", "product, hours", PRODUCT_HOURS),
    Dial::new("reserve.penalty_factor", "", "penalty factor", Stops::Steps(&[(0.0, 1.0), (10.0, 5.0)], 50.0)),
    Dial::new("reserve.sides", "", "sides", Stops::Names(Sides::NAMES)),
    RISK_LEVEL,
    WINDOW,
];

#[derive(Default)]
pub struct Reserve {
    today: Background<(Setup<Traders>, Vec<CopulaFit>)>,
    history: Background<Setup<Traders>>,
    /// The chosen day, for the plants on show.
    outlooks: Vec<Outlook>,
    offers: Vec<ReserveOffer>,
    /// Every strategy over the window, and the inputs that they were settled for.
    results: Option<(Key, Vec<Performance>)>,
}

impl Reserve {
    fn outlooks(&self, scene: &Scene) -> Result<&[Outlook], String> {
        self.today.shown()?;
        Some(&self.outlooks[..])
            .filter(|outlooks| outlooks.first().is_some_and(|first| first.day == scene.day))
            .ok_or_else(|| "working…".into())
    }
}

impl Screen for Reserve {
    fn sync(&mut self, scene: &Scene) {
        let (day, window) = (scene.day, scene.window());
        self.today.request(scene, (), move |context| {
            let fits = spreads::copula_fits(context.view.before(VenueId::AFRR, day), day);
            Ok((reserve::prepare(context, Days::single(day), true)?, fits))
        });
        if self.today.is_fresh() {
            self.history.request(scene, window, move |context| reserve::prepare(context, window, true));
        }
        let shown =
            self.today.value().map(|today| scene.at_once(|context| today.0.shown(context, scene.plant.as_ref())));
        (self.outlooks, self.offers) = shown.and_then(Result::ok).unwrap_or_default();
        let dials = ReserveSettings { strategy: ReserveStrategy::EnergyOnly, ..scene.settings.reserve.clone() };
        let key = Key::of((self.history.version(), format!("{dials:?}")));
        if self.results.as_ref().is_none_or(|(settled, _)| *settled != key) {
            self.results = self
                .history
                .value()
                .and_then(|setup| Some((key, scene.at_once(|context| setup.strategies(context)).ok()?)));
        }
    }

    fn progress(&self) -> Option<&Progress> {
        self.today.progress().or(self.history.progress())
    }

    fn layout(&self, area: Rect, roomy: bool) -> Vec<Rect> {
        let [charts, bottom] = rows(area, [Fill(1), Length(9)]);
        let [dials, table] = columns(bottom, [Length(28), Fill(1)]);
        if !roomy || has_failed(&self.today) {
            return vec![charts, Rect::ZERO, Rect::ZERO, Rect::ZERO, dials, table];
        }
        let [left, right] = columns(charts, [Fill(3), Fill(2)]);
        let ([fan, level], [spreads, copula]) = (rows(left, [Fill(2), Fill(1)]), rows(right, [Fill(1); 2]));
        vec![fan, spreads, level, copula, dials, table]
    }

    fn draw(&self, panel: usize, ui: &mut Ui<'_>) {
        let dials = |_: &Self, ui: &mut Ui<'_>| ui.dials("Offer", DIALS);
        [panels::fan, panels::spreads, panels::level, panels::copula, dials, panels::strategies][panel](self, ui);
    }

    fn explain(&self, scene: &Scene) -> String {
        let Some((outlook, offer)) =
            self.outlooks(scene).ok().and_then(|outlooks| outlooks.iter().zip(&self.offers).nth(scene.place()))
        else {
            return String::new();
        };
        let dials = &scene.settings.reserve;
        let reserve = if offer.up.max(offer.down) == Mw::ZERO {
            "no reserve".into()
        } else {
            format!(
                "{:.1} MW up and {:.1} down, {}the product's lowest {:.1}% quantile,",
                offer.up.0,
                offer.down.0,
                if dials.sides == Sides::Symmetric { "" } else { "together " },
                100.0 * offer.level
            )
        };
        let gain = |spreads: Spreads| {
            let spread = spreads.revenue.0;
            format!("{}{:.1}/MWh {}", scene.currency(), spread.abs(), if spread < 0.0 { "less" } else { "more" })
        };
        let pay = if dials.sides == Sides::Separate {
            let [up, down] = Direction::BOTH.map(|way| gain(outlook.prices.spreads(way, dials.penalty_factor)));
            format!("Upward reserve should pay {up} than energy, and downward {down} than none")
        } else {
            let both = gain(outlook.prices.symmetric_spreads(dials.penalty_factor));
            format!("Reserve both ways should pay {both} than energy")
        };
        let clock = scene.market().clock(scene.cursor);
        format!("{clock}: offer {reserve} and {:.1} MW of energy. {pay}.", offer.energy.0)
    }

    fn notes(&self, scene: &Scene) -> Vec<Note> {
        self.today.value().map(|today| scene.at_once(|context| today.0.notes(context))).unwrap_or_default()
    }

    fn glossary(&self) -> &'static [(&'static str, &'static str)] {
        &[
            ("α", "the quantile of production that is sold as reserve: the chance of falling short"),
            ("Δ revenue", "what a MW of reserve earns over selling it as energy"),
            ("Δ penalty", "what a MW not held costs, over the imbalance price"),
            ("optimal α", "Δ revenue / (Δ revenue + Δ penalty), or 0 where reserve does not pay"),
            ("copula", "how the revenue spread (up) goes with production (across); strong is common"),
            ("misfit", "the distance from the data of the copula drawn, then of the best named family"),
            ("product", "the hours for which one amount of reserve is sold"),
            ("penalty", "reserve not held costs this factor times its price"),
            ("sides", "symmetric needs production of the offer, strict twice that; separate sells each way apart"),
            ("failed", "the share of periods in which reserve was not held in full"),
            ("gain, MW", "revenue over selling energy only; the mean reserve sold"),
        ]
    }

    fn dials(&self) -> &'static [Dial] {
        DIALS
    }

    fn desk(&self) -> Option<Desk> {
        Some(Desk::Reserve)
    }

    fn gate(&self, scene: &Scene) -> Option<Time> {
        Some(scene.market().reserve_gate(scene.day))
    }

    fn export(&self, scene: &Scene) -> Result<Export> {
        if !self.today.is_fresh() {
            bail!("{NOT_READY}");
        }
        self.outlooks(scene).map_err(Error::new)?;
        let sold = scene.at_once(|context| self.today.shown().map_err(Error::new)?.0.sold(context, None))?;
        Ok(Export::of(Desk::Reserve, scene.day, reports::reserve::offer_table(&sold, scene.market())))
    }
}
