//! The as-of view: history with everything not yet published taken out.
//!
//! A view can be narrowed but never widened, so code that holds one cannot
//! reach the future. Even the list of columns is that of the time.

use std::hash::{Hash, Hasher};

use xxhash_rust::xxh3::Xxh3;

use super::dataset::Columns;
use super::{
    AssetName, Column, Dataset, Day, Days, Kind, Ladder, Market, Minutes, Mw, Mwh, Period, Periods, Price, Series,
    Side, Time, VenueId,
};

/// Day-ahead decisions leave at least this long for an outturn to be published.
const GATE_DELAY: Minutes = Minutes(30);

/// Beyond any period, yet safe to multiply by a period's length.
const FAR: Period = Period(1 << 40);

/// A [`Dataset`] as of an instant.
#[derive(Clone, Copy)]
pub struct View<'a> {
    data: &'a Dataset,
    /// The whole workspace's, or one asset's.
    series: &'a Columns,
    as_of: Time,
    /// Nothing before this period shows.
    first: Period,
    /// No outturn shows from this period on.
    outturn_end: Period,
    admits: fn(&Column) -> bool,
    narrowed: bool,
}

impl<'a> View<'a> {
    pub(super) fn new(data: &'a Dataset, as_of: Time) -> Self {
        Self {
            data,
            series: &data.series,
            as_of,
            first: Period(0),
            outturn_end: FAR,
            admits: |_| true,
            narrowed: false,
        }
    }

    pub fn market(&self) -> &'a Market {
        &self.data.market
    }

    pub fn time(&self) -> Time {
        self.as_of
    }

    /// The view at `time`, or this one if `time` has not come yet.
    pub fn at(self, time: Time) -> Self {
        Self { as_of: self.as_of.min(time), ..self }
    }

    /// The market's columns with one asset's, under their plain names.
    pub fn of(self, asset: &AssetName) -> Self {
        static NOTHING: Columns = Columns::new();
        Self { series: self.data.by_asset.get(asset).unwrap_or(&NOTHING), ..self }
    }

    /// The whole workspace's columns again.
    pub fn whole(self) -> Self {
        Self { series: &self.data.series, ..self }
    }

    pub fn has_asset(&self, asset: &AssetName) -> bool {
        self.data.by_asset.contains_key(asset)
    }

    /// The view for an auction of `day`'s delivery.
    pub fn before(self, auction: VenueId, day: Day) -> Self {
        let market = self.market();
        let view = self.at(market.gate_of(auction, day));
        Self { outturn_end: view.outturn_end.min(market.period_at(view.as_of - GATE_DELAY)), ..view }
    }

    /// The newest forecasts, beside only those outturns that an auction of `day`'s delivery had.
    pub fn with_outturns_before(self, auction: VenueId, day: Day) -> Self {
        Self { outturn_end: self.before(auction, day).outturn_end, ..self }
    }

    /// The view for `day`'s day-ahead auction.
    pub fn day_ahead(self, day: Day) -> Self {
        self.before(VenueId::DAY_AHEAD, day)
    }

    /// Hides everything before `day`.
    pub fn since(self, day: Day) -> Self {
        Self { first: self.first.max(self.market().periods(day).start), ..self }
    }

    /// Shows only the columns that `admits` accepts. The first choice stands, so that none can be had back.
    pub fn only(self, admits: fn(&Column) -> bool) -> Self {
        if self.narrowed { self } else { Self { admits, narrowed: true, ..self } }
    }

    fn window(&self, column: &Column) -> Periods {
        Periods { start: self.first, end: if column.kind() == Kind::Outturn { self.outturn_end } else { FAR } }
    }

    /// One column. A column that the workspace lacks is simply empty.
    pub fn series(&self, column: &Column) -> Known<'a> {
        let series = self.series.get(column).filter(|_| (self.admits)(column));
        Known { series: series.map(|s| &**s), as_of: self.as_of, window: self.window(column) }
    }

    /// The periods from a column's first known value to its last.
    pub fn span(&self, column: &Column) -> Option<Periods> {
        if *column != Column::LADDER_PRICE {
            return self.series(column).span();
        }
        let steps = self.ladders()?.known_steps(self.first.0..FAR.0, self.as_of)?;
        Some(Periods { start: Period(steps.start), end: Period(steps.end) })
    }

    pub fn has(&self, column: &Column) -> bool {
        self.span(column).is_some()
    }

    /// The columns with at least one known value.
    pub fn columns(&self) -> Vec<Column> {
        self.series.keys().chain([&Column::LADDER_PRICE]).filter(|column| self.has(column)).cloned().collect()
    }

    /// The delivery days from a column's first known value to its last.
    pub fn days(&self, column: &Column) -> Option<Days> {
        let span = self.span(column)?;
        Some(Days { first: self.market().day_of(span.start), last: self.market().day_of(span.end - 1) })
    }

    fn ladders(&self) -> Option<&'a Series<Ladder>> {
        self.data.ladders.as_deref().filter(|_| (self.admits)(&Column::LADDER_PRICE))
    }

    pub fn ladder(&self, period: Period) -> Option<&'a Ladder> {
        self.ladders().filter(|_| period >= self.first)?.at(period.0, self.as_of)
    }

    /// A period's values at the finest step that the data has.
    pub fn finest(&self, column: &Column, period: Period) -> Option<Vec<f64>> {
        let whole = self.series(column).get(period)?;
        let Some((step, series)) = self.data.fine.get(column) else { return Some(vec![whole]) };
        let parts = i64::from(self.market().period.0 / step.0);
        (0..parts).map(|i| series.at(period.0 * parts + i, self.as_of).copied()).collect()
    }

    pub fn imbalance_prices(&self) -> ImbalancePrices<'a> {
        ImbalancePrices {
            single: self.series(&Column::IMBALANCE_PRICE),
            long: self.series(&Column::IMBALANCE_PRICE_LONG),
            short: self.series(&Column::IMBALANCE_PRICE_SHORT),
            system: self.series(&Column::SYSTEM_SHORT),
        }
    }

    /// A hash of all that this view shows: two views with the same one give the same forecasts.
    pub fn fingerprint(&self) -> u128 {
        let mut hasher = Xxh3::new();
        let mut add = |column: &Column, print: u64| {
            if print != 0 && (self.admits)(column) {
                (column, print).hash(&mut hasher);
            }
        };
        for (column, series) in self.series.iter().filter(|(column, _)| (self.admits)(column)) {
            let window = self.window(column);
            add(column, series.fingerprint(window.start.0..window.end.0, self.as_of));
            if let Some((step, fine)) = self.data.fine.get(column) {
                let parts = i64::from(self.market().period.0 / step.0);
                add(column, fine.fingerprint(window.start.0 * parts..window.end.0 * parts, self.as_of));
            }
        }
        add(&Column::LADDER_PRICE, self.ladders().map_or(0, |all| all.fingerprint(self.first.0..FAR.0, self.as_of)));
        hasher.write_u8(0);
        hasher.digest128()
    }
}

/// One column of a [`View`].
#[derive(Clone, Copy)]
pub struct Known<'a> {
    series: Option<&'a Series>,
    as_of: Time,
    window: Periods,
}

impl Known<'_> {
    pub fn get(&self, period: Period) -> Option<f64> {
        self.series.filter(|_| self.window.contains(period))?.at(period.0, self.as_of).copied()
    }

    /// The value, or NaN as the estimators' mark of a missing one.
    pub fn or_nan(&self, period: Period) -> f64 {
        self.get(period).unwrap_or(f64::NAN)
    }

    /// The periods from the first known value to the last.
    pub fn span(&self) -> Option<Periods> {
        let steps = self.series?.known_steps(self.window.start.0..self.window.end.0, self.as_of)?;
        Some(Periods { start: Period(steps.start), end: Period(steps.end) })
    }

    /// The known values in `periods`, gaps left out.
    pub fn values(self, periods: Periods) -> impl DoubleEndedIterator<Item = f64> + Clone {
        periods.iter().filter_map(move |period| self.get(period))
    }

    /// The newest known value with its period.
    pub fn latest(&self) -> Option<(Period, f64)> {
        let period = self.span()?.end - 1;
        Some((period, self.get(period)?))
    }
}

/// The imbalance price, whether the market publishes one or a pair.
#[derive(Clone, Copy)]
pub struct ImbalancePrices<'a> {
    single: Known<'a>,
    long: Known<'a>,
    short: Known<'a>,
    system: Known<'a>,
}

impl ImbalancePrices<'_> {
    /// What a long party is paid and what a short one pays.
    pub fn pair(&self, period: Period) -> Option<PricePair> {
        let single = || self.single.get(period).map(|price| (price, price));
        let (long, short) = self.long.get(period).zip(self.short.get(period)).or_else(single)?;
        Some(PricePair { long: Price(long), short: Price(short) })
    }

    pub fn side(&self, period: Period) -> Option<Side> {
        self.system.get(period).map(|short| Side::of(Mw(short)))
    }

    /// The price that forecasts aim at: of a pair, the one on the system's side.
    pub fn marginal(&self, period: Period) -> Option<Price> {
        let pair = self.pair(period)?;
        if pair.long == pair.short {
            return Some(pair.long);
        }
        self.side(period).map(|side| pair.on(side))
    }
}

/// A period's imbalance prices, equal under single pricing.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PricePair {
    pub long: Price,
    pub short: Price,
}

impl PricePair {
    /// The price at which a party on this side settles.
    pub fn on(self, side: Side) -> Price {
        if side == Side::Short { self.short } else { self.long }
    }

    /// The price at which a party with this surplus settles.
    pub fn for_surplus(self, surplus: Mwh) -> Price {
        if surplus < Mwh::ZERO { self.short } else { self.long }
    }
}
