//! A trade typed on screen. It goes straight into a file of the workspace, from which the position follows.

use super::scene::Scene;
use crate::book::Good;
use crate::error::{Error, Result, bail};
use crate::forecast::production;
use crate::market::{AssetName, Minutes, Mw, Price, Time, VenueId};
use crate::read::trades::TradeRow;
use crate::text::quoted;
use crate::workspace::trades::Trade;
use crate::workspace::typed;

pub const HINT: &str = "`sell 5 at 61.20` in MW, or `buy`; add any of the asset, a venue other than intraday, its product, and minutes such as `60m`";

fn parse(scene: &Scene, text: &str) -> Result<TradeRow> {
    let (market, words) = (scene.market(), Vec::from_iter(text.split_whitespace()));
    let number = |word: &str| {
        word.parse::<f64>().ok().filter(|number| number.abs() < 1e6).ok_or_else(|| Error::new(format!("type {HINT}")))
    };
    let [side @ ("sell" | "buy"), volume, "at" | "@", price, ref rest @ ..] = words[..] else { bail!("type {HINT}") };
    if number(volume)? <= 0.0 {
        bail!("the volume is positive; `sell` or `buy` gives the direction");
    }
    let names = scene.settings.asset_names();
    let only = Some(scene.plants())
        .filter(|plants| plants.len() == 1 && production::has_data(scene.view().of(&plants[0].name)));
    let mut trade = TradeRow {
        id: format!("typed-{}", chrono::Utc::now().format("%Y%m%dT%H%M%S%.3f")),
        place: String::new(),
        start: market.start(scene.cursor),
        length: market.period,
        issued: Some(scene.now),
        asset: only.map(|plants| plants[0].label.clone()),
        venue: market.venue(VenueId::INTRADAY).name.clone(),
        product: None,
        volume: Mw(number(volume)?) * if side == "sell" { 1.0 } else { -1.0 },
        price: Price(number(price)?),
        currency: None,
        portfolio: None,
        area: None,
    };
    for word in rest {
        let is_product = || market.venues.iter().any(|venue| Good::named(Some(word), venue).is_some());
        match word.strip_suffix('m').and_then(|minutes| minutes.parse::<u16>().ok()).filter(|minutes| *minutes > 0) {
            _ if names.iter().any(|name| AssetName::new(name) == AssetName::new(word)) => {
                trade.asset = Some((*word).into())
            }
            Some(minutes) => trade.length = Minutes(minutes.into()),
            None if market.venues.iter().any(|venue| venue.name == *word) => trade.venue = (*word).into(),
            None if is_product() => trade.product = Some((*word).into()),
            None => {
                bail!("{} is no asset, venue, product or length; the assets are {}", quoted(word), names.join(", "))
            }
        }
    }
    if trade.asset.is_none() && scene.settings.assets.len() > 1 {
        bail!("add the asset: {}", names.join(", "));
    }
    Ok(trade)
}

/// Adds a trade from the cursor on, if it would be read back without fault.
pub fn book(scene: &Scene, text: &str) -> Result<()> {
    let row = parse(scene, text)?;
    Trade::new(&row, String::new(), scene.market(), &scene.settings, Time::now())?;
    typed::add(scene.folder()?, &row)
}
