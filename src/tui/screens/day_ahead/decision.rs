//! The chosen day's offers at the dials, and what they may earn.

use crate::desks::day_ahead::{DayAhead, Outlook, Prospect, total, typed_key};
use crate::desks::within;
use crate::forecast::Context;
use crate::market::{Money, Mwh, Periods, Price};
use crate::note::Note;
use crate::settings::DayAheadSettings;
use crate::trading::Setup;
use crate::trading::day_ahead::{self, DayOffers};
use crate::tui::scene::Scene;

pub struct Decision {
    pub day: DayOffers,
    /// Each period, for the plants on show.
    pub rows: Vec<Row>,
    /// Of all plants, with the hedge and without it.
    pub prospects: Result<[Prospect; 2], String>,
    /// Why the typed offers cannot stand. The model's are shown instead, and cannot be exported.
    pub fault: Option<String>,
}

pub struct Row {
    pub outlook: Outlook,
    pub offer: Mwh,
    /// The limit price, if the plants have the same one.
    pub limit: Option<Price>,
    pub by_hand: bool,
    /// What was metered and earned, once the period has settled.
    pub result: Option<(Mwh, Money)>,
}

impl Decision {
    /// The prospects need a `setup` with scenarios; without them, `lack` says why.
    pub fn new(setup: &Setup<DayAhead>, lack: Option<String>, context: Context<'_>, scene: &Scene) -> Option<Self> {
        let untyped = DayAheadSettings { manual: Default::default(), ..context.settings.day_ahead.clone() };
        let (mut day, fault) = match setup.offers(context) {
            Ok(day) => (day, None),
            Err(error) => {
                (day_ahead::turned(context, untyped, |context| setup.offers(context)).ok()?, Some(error.to_string()))
            }
        };
        day.notes.extend(fault.iter().map(Note::error));
        let prospects = lack.map_or_else(|| setup.trader.scenarios(), Err).and_then(|scenarios| {
            let unhedged = day_ahead::turned(context, day_ahead::unhedged(context), |context| setup.offers(context));
            let terms = setup.terms(context);
            Ok([&day, &unhedged.map_err(|error| error.to_string())?].map(|day| scenarios.prospect(&day.offers, &terms)))
        });
        Some(Self { rows: rows(&day, scene), day, prospects, fault })
    }
}

fn rows(day: &DayOffers, scene: &Scene) -> Vec<Row> {
    let shown = Vec::from_iter(
        (0..day.plants.len()).filter(|&i| scene.plant.as_ref().is_none_or(|name| day.plants[i].name == *name)),
    );
    let plants = Vec::from_iter(shown.iter().map(|&i| day.plants[i].clone()));
    let limit = shown
        .first()
        .and_then(|&first| day.limits[first].filter(|_| shown.iter().all(|&i| day.limits[i] == day.limits[first])));
    let is_typed = |outlook: &Outlook| {
        let mut owners = [None].into_iter().chain(plants.iter().map(|plant| Some(&plant.name)));
        owners.any(|owner| typed_key(owner, outlook.period, &scene.settings.day_ahead, scene.market()).is_some())
    };
    let row = |(place, outlook): (usize, Outlook)| {
        let lines = within(&day.statement.0, Periods::single(outlook.period), |line| line.0);
        let own = lines.iter().filter(|(_, asset, _)| plants.iter().any(|plant| plant.asset == *asset));
        let result = own.map(|(.., line)| *line).reduce(|a, b| a + b).map(|line| (line.metered, line.profit()));
        Row {
            offer: shown.iter().map(|&i| day.offers.0[i][place]).sum(),
            limit,
            by_hand: is_typed(&outlook),
            result,
            outlook,
        }
    };
    total(&plants).into_iter().enumerate().map(row).collect()
}

impl Row {
    /// Why the offer is what it is, in a sentence.
    pub fn explain(&self, scene: &Scene) -> String {
        let (market, money, outlook) = (scene.market(), scene.currency(), &self.outlook);
        let against = match (self.offer - outlook.production.mean * market.period).0 {
            gap if gap.abs() < 0.05 => "the forecast".to_owned(),
            gap => format!("{:.1} {} the forecast", gap.abs(), if gap > 0.0 { "above" } else { "below" }),
        };
        let limit = self.limit.map_or_else(String::new, |limit| format!(" at {money}{} or more", limit.0));
        let spread = outlook.prices.expected_spread(outlook.p_short).0;
        format!(
            "{}: offer {:.1} MWh{}{limit}, {against}. With φ {:.2} against break-even Φ {:.2}, imbalance should pay {money}{:.1}/MWh {} than the auction.",
            market.clock(outlook.period),
            self.offer.0,
            if self.by_hand { " set by hand" } else { "" },
            outlook.p_short.get(),
            outlook.prices.cost_loss_ratio(),
            spread.abs(),
            if spread < 0.0 { "less" } else { "more" }
        )
    }
}
