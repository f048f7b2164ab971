//! An outage typed on screen. It goes straight into the settings file, from which the forecasts follow.

use super::scene::Scene;
use crate::book::Asset;
use crate::error::{Error, Result, bail};
use crate::market::{Minutes, Mw};
use crate::settings::{Config, Moment, Outage, Override, PORTFOLIO};

pub const HINT: &str = "the MW left, then for how long or its last day: `0 6h`, `20 3d`, `0 2025-07-20`. `end` ends it";

/// The plant that an outage would be for.
pub fn plant(scene: &Scene) -> Result<Asset> {
    scene.folder()?;
    match &scene.plants()[..] {
        [only] => Ok(only.clone()),
        _ => bail!("an outage is for one plant; step to it first"),
    }
}

/// Adds the outage from the cursor on, or ends those under way there.
pub fn declare(scene: &Scene, typed: &str) -> Result<()> {
    let (plant, market) = (plant(scene)?, scene.market());
    let (start, mut outages) = (market.start(scene.cursor), scene.workspace.settings.outages_of(&plant).to_vec());
    let moment = |time: crate::market::Time| Moment(time.to_string());
    match Vec::from_iter(typed.split_whitespace())[..] {
        ["end"] => {
            let lasts = |outage: &Outage| {
                outage.to.as_ref().is_none_or(|to| to.bounds(market).is_ok_and(|[_, end]| end > start))
            };
            outages.retain(|outage| !outage.from.bounds(market).is_ok_and(|[from, _]| from == start));
            let has_begun = |outage: &Outage| outage.from.bounds(market).is_ok_and(|[from, _]| from < start);
            outages
                .iter_mut()
                .filter(|outage| has_begun(outage) && lasts(outage))
                .for_each(|it| it.to = Some(moment(start)));
        }
        [left, ref until @ ..] if until.len() < 2 => {
            let left = left.parse().map_err(|_| Error::new(format!("type {HINT}")))?;
            let span = |text: &str, unit: char, minutes: i32| {
                Some(Minutes(i32::from(text.strip_suffix(unit)?.parse::<u16>().ok()?) * minutes))
            };
            let end = |text: &&str| {
                span(text, 'h', 60).or(span(text, 'd', 1440)).map_or(Moment((*text).into()), |it| moment(start + it))
            };
            let announced = Some(moment(scene.now));
            outages.push(Outage { from: moment(start), to: until.first().map(end), available_mw: Mw(left), announced });
        }
        _ => bail!("type {HINT}"),
    }
    let section = if plant.label == PORTFOLIO {
        PORTFOLIO.into()
    } else {
        format!("assets.{}", toml_edit::Key::new(&plant.label))
    };
    let list = toml::Value::try_from(outages).map_err(|error| Error::new(error.to_string()))?;
    Config::save(scene.folder()?, &[Override::new(&format!("{section}.outages"), &list)])
}
