//! The confirmed trades of a workspace: each once, with its names resolved, and held against what is plausible.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::sync::Arc;

use crate::book::{Asset, Good};
use crate::error::{Error, Result, bail};
use crate::market::{Account, AssetName, Column, Market, Minutes, Mw, Period, Periods, Price, Time, VenueId, View};
use crate::read::Reading;
use crate::read::trades::TradeRow;
use crate::settings::Settings;
use crate::text::{count, nearest, quoted};

/// Each kind of doubt names this many rows.
const NAMED: usize = 5;

#[derive(Clone, Debug)]
pub struct Trade {
    /// Its file and row.
    pub place: String,
    /// Without one, it is the whole book's.
    pub asset: Option<AssetName>,
    pub venue: VenueId,
    pub good: Good,
    pub delivery: Periods,
    pub volume: Mw,
    pub price: Price,
    pub known: Time,
}

impl Trade {
    /// One that does not say when it was made counts from its venue's results, or from `now`, since it is there.
    pub fn new(row: &TradeRow, place: String, market: &Market, settings: &Settings, now: Time) -> Result<Self> {
        let names = || market.venues.iter().filter(|it| it.account != Account::Imbalance).map(|it| it.name.as_str());
        let wanted = row.venue.to_lowercase().replace(['_', ' '], "-");
        let Some(venue) =
            market.venues.iter().find(|it| it.name.to_lowercase() == wanted && it.account != Account::Imbalance)
        else {
            let advice = nearest(&wanted, names()).map_or_else(
                || format!("use {}", Vec::from_iter(names()).join(", ")),
                |name| format!("did you mean `{name}`?"),
            );
            bail!("{} is not a venue for trades; {advice}", quoted(&row.venue));
        };
        let product = row.product.as_deref().filter(|_| venue.account.is_capacity());
        let Some(good) = Good::named(product, venue) else {
            let products = Vec::from_iter(Good::all_at(venue).into_iter().map(|(name, _)| name)).join(", ");
            bail!("a trade at {} needs the column product, with one of {products}", venue.name);
        };
        row.asset.as_deref().map_or(Ok(()), |name| settings.require_asset(name))?;
        let (start, period) = (market.period_at(row.start), market.period);
        if market.start(start) != row.start || row.length.0 % period.0 != 0 {
            bail!(
                "{} minutes from {} is off the grid of {period} periods; correct its time or its minutes",
                row.length.0,
                row.start
            );
        }
        if venue.account.is_capacity() && row.volume < Mw::ZERO {
            bail!("capacity is sold, so its volume_mw is positive, also downward; correct the sign");
        }
        if let Some(other) = row.currency.as_ref().filter(|it| !it.eq_ignore_ascii_case(&market.currency)) {
            bail!(
                "its price is in {}, and the market's are in {}; export the trades in that",
                quoted(other),
                market.currency
            );
        }
        Ok(Self {
            place,
            asset: row.asset.as_deref().map(AssetName::new),
            venue: venue.id,
            good,
            delivery: Periods { start, end: start + i64::from(row.length.0 / period.0) },
            volume: row.volume,
            price: row.price,
            known: row.issued.unwrap_or(market.gate_for(venue.id, start) + venue.results).min(now),
        })
    }

    fn is_same(&self, other: &Self) -> bool {
        let content = |it: &Self| (it.asset.clone(), it.venue, it.good, it.delivery, it.volume, it.price);
        content(self) == content(other)
    }
}

/// Whether a row is this book's, where its file also holds other portfolios or areas.
fn is_ours(row: &TradeRow, market: &Market, settings: &Settings) -> bool {
    let is_among = |theirs: &Option<String>, ours: &[String]| {
        ours.is_empty() || theirs.as_ref().is_none_or(|theirs| ours.iter().any(|it| it.eq_ignore_ascii_case(theirs)))
    };
    let listed = market.nord_pool().map_or(&[][..], |listing| &listing.areas);
    is_among(&row.portfolio, settings.exchange.portfolio.as_slice())
        && is_among(&row.area, settings.exchange.area.as_ref().map_or(listed, std::slice::from_ref))
}

/// All trades in order of delivery, or every row that is at fault. Also adds to `warnings`.
pub(super) fn confirm(
    readings: &[Arc<Reading>],
    view: View<'_>,
    settings: &Settings,
    warnings: &mut Vec<String>,
) -> Result<Vec<Trade>, Vec<Error>> {
    let (market, now) = (view.market(), Time::now());
    let (mut by_id, mut errors) = (BTreeMap::<&str, Trade>::new(), Vec::new());
    for reading in readings {
        let (ours, others): (Vec<_>, Vec<_>) = reading.trades.iter().partition(|row| is_ours(row, market, settings));
        warnings.extend(others.first().map(|first| {
            let (file, place, trades) = (&reading.name, &first.place, count(others.len(), "trade"));
            format!("{file}, {place}: left out, as {trades} of another portfolio or area than [exchange] names")
        }));
        for row in ours {
            let place = format!("{}, {}", reading.name, row.place);
            match (Trade::new(row, place.clone(), market, settings, now), by_id.entry(&row.id)) {
                (Err(error), _) => errors.push(error.within(place)),
                (Ok(trade), Entry::Vacant(entry)) => drop(entry.insert(trade)),
                (Ok(trade), Entry::Occupied(mut first)) if first.get().is_same(&trade) => {
                    first.get_mut().known = trade.known.min(first.get().known);
                }
                (Ok(_), Entry::Occupied(first)) => errors.push(Error::new(format!(
                    "{place}: the trade {} differs from the one of that id in {}; correct one, or give it an id of its own",
                    quoted(&row.id),
                    first.get().place
                ))),
            }
        }
    }
    if !errors.is_empty() {
        errors.truncate(NAMED);
        return Err(errors);
    }
    let mut trades = Vec::from_iter(by_id.into_values());
    trades.sort_by_key(|trade| trade.delivery.start);
    warnings.extend(beyond_the_asset(&trades, settings));
    warnings.extend(as_if_energy(&trades, settings, market, |plant, period| given_output(view, plant, period)));
    Ok(trades)
}

/// A plant's output as the files give it: metered, or else its vendor's forecast.
pub fn given_output(view: View<'_>, plant: &Asset, period: Period) -> Option<Mw> {
    let own = view.of(&plant.name);
    [Column::PRODUCTION_OUTTURN, Column::PRODUCTION_FORECAST].iter().find_map(|it| own.series(it).get(period)).map(Mw)
}

fn is_of(trade: &Trade, asset: &Asset, settings: &Settings) -> bool {
    trade.asset.as_ref().map_or(settings.assets.len() < 2 && !settings.owns_main_battery(), |name| *name == asset.name)
}

/// The trades that leave a plant a buyer, or any asset with more sold than it has.
fn beyond_the_asset(trades: &[Trade], settings: &Settings) -> Vec<String> {
    let mut doubts = Vec::new();
    for asset in settings.plants().into_iter().chain(settings.batteries()) {
        let own = || {
            let is_own = |it: &&Trade| is_of(it, &asset, settings) && (it.asset.is_some() || asset.plant().is_some());
            trades.iter().filter(|it| it.good == Good::Energy).filter(is_own)
        };
        let (mut net, mut in_auction) = (BTreeMap::<Period, Mw>::new(), BTreeMap::<Period, Mw>::new());
        for (trade, period) in own().flat_map(|trade| trade.delivery.iter().map(move |period| (trade, period))) {
            *net.entry(period).or_default() += trade.volume;
            *in_auction.entry(period).or_default() += trade.volume * f64::from(trade.venue == VenueId::DAY_AHEAD);
        }
        let most = asset.battery().map_or_else(|| asset.plant()?.capacity, |it| Some(it.discharge.max(it.charge)));
        let doubt = |trade: &Trade| {
            let (Trade { place, volume: Mw(volume), .. }, label) = (trade, &asset.label);
            let (net, in_auction) = (net[&trade.delivery.start], in_auction[&trade.delivery.start]);
            // A purchase may undo a sale that is only in the journal, so it is doubted only beside the auction's.
            let buys =
                if trade.venue == VenueId::DAY_AHEAD { in_auction } else { net * f64::from(in_auction > Mw::ZERO) };
            if asset.plant().is_some() && *volume < 0.0 && buys < Mw(-0.1) {
                return Some(format!(
                    "{place}: {volume} MW leaves the plant {label} a buyer; selling is positive, so check the sign"
                ));
            }
            let most = most.filter(|most| net.abs() > *most + Mw(0.1) && net.0 * volume > 0.0)?.0;
            Some(format!(
                "{place}: {volume} MW takes {label} beyond its {most} MW; check that the volume is MW, not MWh or kW"
            ))
        };
        doubts.extend(own().filter_map(doubt).take(NAMED));
    }
    doubts
}

/// The days on which a plant's auction trades are nearly all its `output` times their length: MWh in the place of MW.
pub fn as_if_energy(
    trades: &[Trade],
    settings: &Settings,
    market: &Market,
    output: impl Fn(&Asset, Period) -> Option<Mw>,
) -> Vec<String> {
    let mut doubts = Vec::new();
    for plant in settings.plants() {
        let own = trades.iter().filter(|it| it.venue == VenueId::DAY_AHEAD && is_of(it, &plant, settings));
        let own = Vec::from_iter(own.filter(|it| it.volume > Mw::ZERO));
        let day = |trade: &Trade| market.day_of(trade.delivery.start);
        for trades in own.chunk_by(|a, b| day(a) == day(b)) {
            let judge = |trade: &&Trade| {
                let length = Minutes(market.period.0 * trade.delivery.len() as i32);
                let made = output(&plant, trade.delivery.start).filter(|made| *made > Mw::ZERO)?;
                Some(length != Minutes::HOUR && (trade.volume.0 / (made * length).0 - 1.0).abs() < 0.3)
            };
            let verdicts = Vec::from_iter(trades.iter().filter_map(judge));
            if verdicts.len() >= 4 && 4 * verdicts.iter().filter(|like| **like).count() >= 3 * verdicts.len() {
                doubts.push(format!(
                    "{}: the trades of {} on {} match its output in MWh, but volume_mw is MW; correct them, or map the column with unit = \"MWh\"",
                    trades[0].place,
                    plant.label,
                    day(trades[0])
                ));
            }
        }
    }
    doubts.truncate(NAMED);
    doubts
}
