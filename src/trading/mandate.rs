//! Which assets trade where, from the settings and the data. Whatever is left out is named.

use crate::book::{Asset, AssetKind, Battery};
use crate::desks::{Desk, Mandate, lacking};
use crate::error::{Error, Result, bail};
use crate::forecast::{Context, production};
use crate::market::{Account, Column, Unit, Venue, VenueId, View};
use crate::note::{Note, Severity};
use crate::settings::{BatterySettings, Settings};
use crate::text::quoted;

/// Those of `assets` that are selected and have their data.
fn usable(view: View<'_>, settings: &Settings, assets: Vec<Asset>, notes: &mut Vec<Note>) -> Vec<Asset> {
    let is_usable = |asset: &Asset| {
        let Asset { name, label, .. } = asset;
        let fault = if !view.has_asset(name) {
            "one of its files cannot be read".to_owned()
        } else if asset.plant().is_some() && !production::has_data(view.of(name)) {
            format!(
                "it has no data; add the column {name}.production_mw or {name}.production_forecast_mw, or remove [assets.{label}]"
            )
        } else {
            return true;
        };
        // Without [assets], a workspace that has no production simply has no plant.
        notes.extend((!settings.assets.is_empty()).then(|| Note::error(format!("{label} is left out: {fault}"))));
        false
    };
    assets.into_iter().filter(|asset| settings.selects(&asset.name)).filter(is_usable).collect()
}

/// The plants that can be forecast. Without `[assets]` the one plant is there even so, for a forecast to say what it needs.
pub fn plants(view: View<'_>, settings: &Settings) -> (Vec<Asset>, Vec<Note>) {
    let mut notes = Vec::new();
    let plants = usable(view, settings, settings.plants(), &mut notes);
    (if plants.is_empty() && settings.assets.is_empty() { settings.plants() } else { plants }, notes)
}

/// One desk with its assets to itself.
pub fn alone(desk: Desk, context: Context<'_>) -> Result<Mandate> {
    let (settings, market) = (context.settings, context.view.market());
    let (mut assets, mut notes) =
        if desk.trades_the_battery() { Default::default() } else { plants(context.view, settings) };
    if desk.trades_the_battery() {
        // The real-time paper's battery neither tapers nor degrades, and the storage paper's has a dial for its size.
        let asset = |(name, keys): (&str, &BatterySettings)| {
            let battery = match desk {
                Desk::Storage => keys.model(&settings.storage, settings.storage.size),
                _ => Battery { taper: None, degradation: None, ..keys.model(&settings.storage, 1.0) },
            };
            Asset::new(name, AssetKind::Battery(battery))
        };
        assets =
            usable(context.view, settings, settings.battery_sections().into_iter().map(asset).collect(), &mut notes);
        if desk == Desk::Storage && assets.len() > 1 {
            assets.truncate(1);
            notes.push(Note::remark(format!(
                "the storage desk alone schedules {}; --assets picks another, and `book` trades all",
                assets[0].label
            )));
        }
    }
    if assets.is_empty() {
        let kind = if desk.trades_the_battery() { "battery" } else { "wind or solar plant" };
        bail!("the {desk} desk has no {kind} to trade{}", reasons(&notes));
    }
    let venues = match desk {
        Desk::DayAhead => vec![VenueId::DAY_AHEAD],
        Desk::RealTime => {
            notes.extend((!market.venue(VenueId::IMBALANCE).allowed).then(|| {
                Note::warning(format!(
                    "the rules of {} FORBID a deliberate imbalance, so this money cannot be had there",
                    market.name
                ))
            }));
            vec![VenueId::IMBALANCE]
        }
        Desk::Storage if settings.storage.rivals.is_empty() => {
            // A user who sets a capacity price asks to try reserve on assumed prices.
            let is_assumed =
                |column: &Column| settings.storage.capacity_price.is_some() && column.unit() != Unit::Power;
            let needed =
                Vec::from_iter(settled_by(market.venue(VenueId::AFRR)).into_iter().filter(|it| !is_assumed(it)));
            let lack = not_traded(market.venue(VenueId::AFRR), &needed, context.view);
            let venues = lack.is_none().then_some(VenueId::AFRR).into_iter().chain([VenueId::DAY_AHEAD]).collect();
            notes.extend(lack.map(|lack| Note::warning(format!("{lack}; this is day-ahead arbitrage alone"))));
            venues
        }
        Desk::Reserve | Desk::Storage => vec![VenueId::AFRR, VenueId::DAY_AHEAD],
    };
    Ok(Mandate { assets, venues, alone: true, notes })
}

/// The notes as the end of an error's sentence.
pub fn reasons(notes: &[Note]) -> String {
    notes.iter().map(|note| format!("; {note}")).collect()
}

/// The whole book. For `orders` that are to be submitted, a venue that closes period by period must be asked for by name.
pub fn book(context: Context<'_>, orders: bool) -> Result<Mandate> {
    let (settings, market, mut notes) = (context.settings, context.view.market(), Vec::new());
    let batteries = settings.batteries().into_iter().skip(usize::from(!settings.owns_main_battery()));
    let assets = usable(context.view, settings, settings.plants().into_iter().chain(batteries).collect(), &mut notes);
    if assets.is_empty() {
        bail!(
            "the book has no asset: it needs production data, power_mw under [battery], or [assets]{}",
            reasons(&notes)
        );
    }
    let chosen = &settings.book.venues;
    if let Some(unknown) = chosen.iter().find(|name| market.venues.iter().all(|venue| venue.name != **name)) {
        let names = Vec::from_iter(market.venues.iter().map(|venue| venue.name.as_str())).join(", ");
        return Err(Error::usage(format!(
            "book.venues: {} is not a venue of {}; use {names}",
            quoted(unknown),
            market.name
        )));
    }
    let mut venues = Vec::new();
    for venue in &market.venues {
        let (named, name) = (chosen.contains(&venue.name), &venue.name);
        let by_default = venue.allowed && (!orders || venue.is_auction());
        if !(named || (chosen.is_empty() && by_default)) {
            continue;
        }
        if !venue.allowed {
            notes.push(Note::error(format!("{name} is not traded: the rules of {} forbid it", market.name)));
            continue;
        }
        // Only a battery can hold response, and each product that has a price can be sold without the others.
        let (is_response, is_intraday) = (venue.account == Account::Response, venue.account == Account::Intraday);
        let is_of_use = |asset: &Asset| if asset.battery().is_some() { !is_intraday } else { !is_response };
        if !named && !assets.iter().any(is_of_use) {
            continue;
        }
        // Only a backtest needs a price to stand in for the order book.
        let wanted = if orders && is_intraday { Vec::new() } else { settled_by(venue) };
        match not_traded(venue, &wanted, context.view) {
            Some(lack) if !is_response || lacking(&wanted, context.view) == wanted => {
                notes.extend(if named { Some(Note::error(lack)) } else { venue.offered.then(|| Note::remark(lack)) })
            }
            _ => venues.push(venue.id),
        }
    }
    Ok(Mandate { assets, venues, alone: false, notes })
}

/// Every asset at every venue, whatever the settings select: for what was really traded.
pub fn whole(context: Context<'_>) -> Result<Mandate> {
    let mut mandate = context.turned(|settings| settings.book = Default::default(), |context| book(context, true))?;
    mandate.notes.retain(|note| note.severity == Severity::Error);
    Ok(Mandate { venues: context.view.market().venues.iter().map(|venue| venue.id).collect(), ..mandate })
}

/// Says so if the data lacks any of the `wanted` columns.
fn not_traded(venue: &Venue, wanted: &[Column], view: View<'_>) -> Option<String> {
    let needed = Vec::from_iter(lacking(wanted, view).iter().map(Column::to_string));
    (!needed.is_empty()).then(|| format!("{} is not traded: it needs {}", venue.name, needed.join(", ")))
}

/// The columns without which a venue's trades cannot be settled.
fn settled_by(venue: &Venue) -> Vec<Column> {
    let besides: &[Column] = match venue.account {
        Account::DayAhead | Account::Intraday | Account::Response => &[],
        Account::Imbalance => &[Column::IMBALANCE_PRICE],
        Account::Reserve => &[
            Column::AFRR_UP_ENERGY_PRICE,
            Column::AFRR_DOWN_ENERGY_PRICE,
            Column::AFRR_UP_ACTIVATED,
            Column::AFRR_DOWN_ACTIVATED,
        ],
    };
    venue.prices.iter().chain(venue.products.iter().map(|product| &product.price)).chain(besides).cloned().collect()
}
