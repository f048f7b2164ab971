//! Which asset each series belongs to.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::Reading;
use crate::book::Asset;
use crate::error::Error;
use crate::market::{AssetName, Column, Dataset, Scope, Time};
use crate::settings::{BATTERY, PORTFOLIO, Settings};

/// The asset that gets the series of a `scope` that name no owner: the one with the default name, or else the only
/// one, unless that has such series under its own name.
fn heir<'a>(assets: &'a [Asset], scope: Scope, columns: &[Column]) -> Option<&'a AssetName> {
    let default = if scope == Scope::Plant { PORTFOLIO } else { BATTERY };
    let has_own =
        |asset: &Asset| columns.iter().any(|column| column.scope() == scope && column.owner() == Some(&asset.name));
    let only = || assets.first().filter(|only| assets.len() == 1 && !has_own(only));
    assets.iter().find(|asset| asset.name.as_str() == default).or_else(only).map(|asset| &asset.name)
}

fn by_scope(settings: &Settings) -> [(Scope, Vec<Asset>); 2] {
    [(Scope::Battery, settings.batteries()), (Scope::Plant, settings.plants())]
}

/// The asset that a column is about, among all the workspace's `columns`.
pub fn asset_of(column: &Column, columns: &[Column], settings: &Settings) -> Option<Asset> {
    let (scope, assets) = by_scope(settings).into_iter().find(|(scope, _)| *scope == column.scope())?;
    let name = column.owner().or_else(|| heir(&assets, scope, columns))?;
    assets.iter().find(|asset| asset.name == *name).cloned()
}

/// Gives each asset its view, and makes the plain production columns those of all plants together.
pub fn share_out(data: &mut Dataset, settings: &Settings) {
    let columns = data.as_of(Time::END).columns();
    for (scope, assets) in by_scope(settings) {
        let heir = heir(&assets, scope, &columns);
        assets.iter().for_each(|asset| data.add_asset(&asset.name, scope, heir == Some(&asset.name)));
    }
    let plants = Vec::from_iter(settings.plants().into_iter().map(|plant| plant.name));
    [Column::PRODUCTION_OUTTURN, Column::PRODUCTION_FORECAST].iter().for_each(|column| data.add_total(column, &plants));
}

/// Errors and warnings for the series that no asset takes. A workspace without `[assets]` gets only warnings, since a
/// header with a dot in it need not have been meant for an asset.
pub fn unclaimed(readings: &[Arc<Reading>], settings: &Settings) -> (Vec<Error>, Vec<String>) {
    let columns = Vec::from_iter(super::merge::columns(readings));
    let (mut errors, mut warnings, scopes) = (Vec::new(), settings.superseded(), by_scope(settings));
    let takes = |owner: &AssetName, scope: Scope| {
        let wanted = if scope == Scope::Weather { Scope::Plant } else { scope };
        scopes.iter().any(|(scope, assets)| *scope == wanted && assets.iter().any(|asset| asset.name == *owner))
    };
    for reading in readings {
        let mut told = BTreeSet::new();
        for column in reading.series.keys() {
            let place = format!("{}, {column}", reading.name);
            match column.owner() {
                Some(owner) if !takes(owner, column.scope()) && told.insert(Some(owner)) => {
                    let problem = match settings.require_asset(owner.as_str()) {
                        Ok(()) => format!("{owner} is another kind of asset; correct the column, or its `kind`"),
                        Err(unknown) => {
                            format!("correct the name or add [assets.{owner}] to the settings, since {unknown}")
                        }
                    };
                    let error = Error::new(problem).within(place);
                    if settings.assets.is_empty() {
                        warnings.push(error.to_string());
                    } else {
                        errors.push(error.of_assets([owner.to_string()]));
                    }
                }
                None => {
                    let lacks_an_heir = |(scope, assets): &(Scope, Vec<Asset>)| {
                        *scope == column.scope() && heir(assets, *scope, &columns).is_none()
                    };
                    if scopes.iter().any(lacks_an_heir) && told.insert(None) {
                        warnings.push(format!(
                            "{place}: no asset uses it; call it NAME.{column}, or add an `asset` column"
                        ));
                    }
                }
                Some(_) => {}
            }
        }
    }
    (errors, warnings)
}
