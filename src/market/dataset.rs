//! Everything a workspace holds, on the market's grid.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::{AssetName, Column, Ladder, Market, Minutes, Scope, Series, Time, View};

pub(super) type Columns = BTreeMap<Column, Arc<Series>>;

/// All series of one market. Models never get this, only a [`View`] of it.
#[derive(Clone, Debug)]
pub struct Dataset {
    pub market: Market,
    pub(super) series: Columns,
    /// What each asset sees: the market's columns, and its own under their plain names.
    pub(super) by_asset: BTreeMap<AssetName, Columns>,
    /// Columns that are also kept at a step shorter than a period.
    pub(super) fine: BTreeMap<Column, (Minutes, Arc<Series>)>,
    pub(super) ladders: Option<Arc<Series<Ladder>>>,
}

impl Dataset {
    pub fn new(market: Market) -> Self {
        Self { market, series: BTreeMap::new(), by_asset: BTreeMap::new(), fine: BTreeMap::new(), ladders: None }
    }

    /// Adds a series whose steps are the market's periods.
    pub fn insert(&mut self, column: Column, series: Series) {
        self.series.insert(column, Arc::new(series));
    }

    /// Adds the same column at a finer step.
    pub fn insert_fine(&mut self, column: Column, step: Minutes, series: Series) {
        self.fine.insert(column, (step, Arc::new(series)));
    }

    pub fn insert_ladders(&mut self, series: Series<Ladder>) {
        self.ladders = Some(Arc::new(series));
    }

    /// Gives an asset its view of the series so far. `scope` says what it is, and an `heir` also gets the columns of that
    /// scope that name no owner. A plant with weather of its own, or at a site of its name, sees no other.
    pub fn add_asset(&mut self, name: &AssetName, scope: Scope, heir: bool) {
        let is_own = |column: &Column| match column.owner() {
            Some(owner) => owner == name,
            None => column.weather().is_some_and(|(site, _)| Column::grid_site(site).unwrap_or(site) == name.as_str()),
        };
        let has_weather = self.series.keys().any(|column| column.scope() == Scope::Weather && is_own(column));
        let is_national =
            |column: &Column| column.weather().is_some_and(|(site, _)| site.starts_with(Column::MARKET_SITE));
        let is_local = |column: &Column| column.scope() == Scope::Weather && !is_national(column);
        let has_local = has_weather || self.series.keys().any(|column| column.owner().is_none() && is_local(column));
        let is_shared = |column: &Column| match column.scope() {
            Scope::Market => true,
            Scope::Weather if is_national(column) => !has_local,
            Scope::Weather => !has_weather || heir,
            other => other == scope && heir,
        };
        // Owned columns sort last, so they replace those without an owner.
        let seen =
            self.series.iter().filter(|(column, _)| is_own(column) || (column.owner().is_none() && is_shared(column)));
        let mut columns = Columns::new();
        columns.extend(seen.map(|(column, series)| (column.unowned(), series.clone())));
        self.by_asset.insert(name.clone(), columns);
    }

    /// Lowers one of an asset's own columns to `limits`, where those have a value.
    pub fn limit(&mut self, asset: &AssetName, column: &Column, limits: &[Series]) {
        let Some(columns) = self.by_asset.get_mut(asset).filter(|_| !limits.is_empty()) else { return };
        let parts = Vec::from_iter(limits.iter().chain(columns.get(column).map(|own| &**own)));
        let lowest = Series::lowest(&parts);
        columns.extend(lowest.map(|series| (column.clone(), Arc::new(series))));
    }

    /// Takes an asset's view away, so that nothing is decided on part of its data.
    pub fn remove_asset(&mut self, name: &AssetName) {
        self.by_asset.remove(name);
    }

    /// Makes the plain `column` the sum over those of these assets that have it.
    pub fn add_total(&mut self, column: &Column, assets: &[AssetName]) {
        let parts = Vec::from_iter(assets.iter().filter_map(|name| self.by_asset.get(name)?.get(column)));
        let total = match parts[..] {
            [only] => Some(only.clone()),
            _ => Series::total(&Vec::from_iter(parts.iter().map(|part| &***part))).map(Arc::new),
        };
        self.series.extend(total.map(|total| (column.clone(), total)));
    }

    /// The data as it stood at an instant.
    pub fn as_of(&self, time: Time) -> View<'_> {
        View::new(self, time)
    }
}
