//! The walk forward: the one place where a model is fitted and asked.
//!
//! A model is refitted at the start of each block of a fixed calendar, so a day's forecast
//! is the same whichever run asks for it. It sees only a view cut to its own columns, its
//! lookback and the instant its forecast is due; the hash of that view is its cache key.

use std::collections::BTreeMap;
use std::fmt::Debug;
use std::hash::Hash;

use rayon::prelude::*;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::cache::{Cache, Key};
use super::lead::Lead;
pub use super::walked::{DayForecast, Lack, Walked, needs};
use crate::error::Result;
use crate::market::{AssetName, Column, Day, Days, Time, VenueId, View};
use crate::progress::Progress;
use crate::settings::Settings;

/// The days of history from which a fit counts as seasoned.
pub const YEAR: usize = 365;

/// What every forecast and decision is made with.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    /// The data as of now: the latest that anything may see.
    pub view: View<'a>,
    /// The clock. A view may reach beyond it, where nothing in the files is to be hidden.
    pub now: Time,
    pub settings: &'a Settings,
    pub cache: &'a Cache,
    pub progress: &'a Progress,
}

impl Context<'_> {
    /// Does `work` under settings that `turn` has changed.
    pub fn turned<T>(self, turn: impl FnOnce(&mut Settings), work: impl FnOnce(Context<'_>) -> T) -> T {
        let mut settings = self.settings.clone();
        turn(&mut settings);
        work(Context { settings: &settings, ..self })
    }

    /// With one asset's view.
    pub fn of(self, asset: &AssetName) -> Self {
        Self { view: self.view.of(asset), ..self }
    }
}

/// When a day's forecasts fall due.
#[derive(Clone, Copy)]
pub enum Timing {
    /// All at once, at an auction's gate.
    Gate(VenueId),
    /// One by one through the day, even without new data.
    Lead(Lead),
}

impl Timing {
    /// The view from which a block that starts on `day` is fitted.
    fn first_view(self, view: View<'_>, day: Day) -> View<'_> {
        match self {
            Self::Gate(auction) => view.before(auction, day),
            Self::Lead(lead) => lead.first_view(view, day),
        }
    }

    /// The latest view that any forecast for `day` may use.
    fn last_view(self, view: View<'_>, day: Day) -> View<'_> {
        match self {
            Self::Gate(auction) => view.before(auction, day),
            Self::Lead(lead) => lead.last_view(view, day),
        }
    }
}

/// A model of one target. Its `Debug` text must hold every parameter, since that is its name in the cache.
pub trait Forecaster: Debug + Sync {
    /// Which inputs a day has. Days that differ in this get fits of their own.
    type Variant: Clone + Ord + Hash + Send + Sync;
    type Fit: Serialize + DeserializeOwned + Send + Sync;
    type Value: Serialize + DeserializeOwned + Send;

    /// The target's name in progress messages.
    const NAME: &'static str;
    /// The days of history that it may read.
    const LOOKBACK: i64 = 730;

    /// Whether it may read a column.
    fn reads(column: &Column) -> bool;

    /// The column whose history it learns from.
    fn target(&self) -> Column;

    fn refit_days(&self) -> i64;

    /// The longer blocks of a slow fit, once its target and these inputs have a year of history and a week adds little.
    fn seasoned_refit<'v>(&self, _variant: &'v Self::Variant) -> Option<(i64, &'v [Column])> {
        None
    }

    fn timing(&self) -> Timing {
        Timing::Gate(VenueId::DAY_AHEAD)
    }

    fn variant(&self, view: View<'_>, day: Day) -> Self::Variant;

    /// A hash of whatever else than its view a fit or forecast for `day` rests on.
    fn rests_on(&self, _day: Day) -> Option<Key> {
        None
    }

    /// Fits for the block that starts on `day`.
    fn fit(&self, view: View<'_>, day: Day, variant: &Self::Variant) -> Self::Fit;

    fn predict(&self, fit: &Self::Fit, view: View<'_>, day: Day) -> Result<DayForecast<Self::Value>, Lack>;
}

/// A day that is not in the cache.
struct Pending<'a> {
    day: Day,
    view: View<'a>,
    key: Key,
}

/// Forecasts every day of `days`.
pub fn walk<F: Forecaster>(context: Context<'_>, model: &F, days: Days) -> Result<Walked<F::Value>> {
    walk_from(context, model, days, |view, day| model.timing().last_view(view, day))
}

/// The same fits, asked again from the newest forecasts among their inputs.
pub fn walk_again<F: Forecaster>(
    context: Context<'_>,
    model: &F,
    auction: VenueId,
    day: Day,
) -> Result<Walked<F::Value>> {
    walk_from(context, model, Days::single(day), |view, day| view.with_outturns_before(auction, day))
}

fn walk_from<'a, F: Forecaster>(
    context: Context<'a>,
    model: &F,
    days: Days,
    last_view: impl Fn(View<'a>, Day) -> View<'a>,
) -> Result<Walked<F::Value>> {
    let identity = Key::of((F::NAME, format!("{model:?}"), context.view.market()));
    let narrowed = context.view.only(F::reads);
    let fit_view = |start: Day| model.timing().first_view(narrowed.since(start - F::LOOKBACK), start);
    let mut walked = Walked { name: F::NAME, days: BTreeMap::new() };
    let mut blocks: BTreeMap<(Day, F::Variant), (Key, Vec<Pending<'_>>)> = BTreeMap::new();
    for day in days.iter() {
        // While history is short, refit more often: a block may be half as long as the history before it.
        let grown = |length: &i64| {
            fit_view(day.block_start(*length))
                .days(&model.target())
                .is_some_and(|known| known.len() as i64 >= 2 * length)
        };
        let view = last_view(narrowed.since(day - F::LOOKBACK), day);
        let variant = model.variant(view, day);
        let seasoned = model.seasoned_refit(&variant).filter(|(length, inputs)| {
            let has_a_year =
                |column| fit_view(day.block_start(*length)).days(column).is_some_and(|it| it.len() >= YEAR);
            inputs.iter().chain([&model.target()]).all(has_a_year)
        });
        let usual = || [model.refit_days(), model.refit_days().min(7)].into_iter().find(grown).unwrap_or(1);
        let start = day.block_start(seasoned.map_or_else(usual, |(length, _)| length));
        let block = blocks.entry((start, variant.clone()));
        let fit_key = || Key::of((identity, start, variant, fit_view(start).fingerprint(), model.rests_on(start)));
        let (fit_key, pending) = block.or_insert_with(|| (fit_key(), Vec::new()));
        let clock = matches!(model.timing(), Timing::Lead(_)).then(|| view.market().period_at(view.time()));
        let key = Key::of((*fit_key, day, view.fingerprint(), model.rests_on(day), clock));
        match context.cache.get(key) {
            Some(forecast) => drop(walked.days.insert(day, forecast)),
            None => pending.push(Pending { day, view, key }),
        }
    }
    blocks.retain(|_, (_, pending)| !pending.is_empty());
    context.progress.begin(F::NAME, blocks.values().map(|(_, pending)| pending.len()).sum());
    // A few blocks at a time, so that only a few fits are ever in memory.
    for some in Vec::from_iter(blocks).chunks(rayon::current_num_threads()) {
        let made = some.par_iter().map(|((start, variant), (fit_key, pending))| {
            context.progress.check()?;
            let fit = context.cache.or_compute(*fit_key, || model.fit(fit_view(*start), *start, variant));
            let predict = |pending: &Pending<'_>| {
                let forecast = model.predict(&fit, pending.view, pending.day);
                context.cache.put(pending.key, &forecast);
                context.progress.step().map(|()| (pending.day, forecast))
            };
            pending.par_iter().map(predict).collect::<Result<Vec<_>>>()
        });
        walked.days.extend(made.collect::<Result<Vec<_>>>()?.into_iter().flatten());
    }
    Ok(walked)
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

    use super::*;
    use crate::demo;
    use crate::market::Period;
    use crate::market::Time;
    use crate::read::Reading;
    use crate::testing::day;

    /// Forecasts the newest value that it can see, and counts its work.
    #[derive(Default)]
    struct Spy {
        fits: AtomicUsize,
        forecasts: AtomicUsize,
    }

    impl Debug for Spy {
        fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
            f.write_str("Spy")
        }
    }

    impl Forecaster for Spy {
        type Variant = ();
        type Fit = ();
        type Value = Period;
        const NAME: &'static str = "spy";
        const LOOKBACK: i64 = 21;

        fn reads(column: &Column) -> bool {
            *column == Column::SYSTEM_SHORT
        }
        fn target(&self) -> Column {
            Column::SYSTEM_SHORT
        }
        fn refit_days(&self) -> i64 {
            7
        }
        fn variant(&self, _: View<'_>, _: Day) {}
        fn fit(&self, _: View<'_>, _: Day, (): &()) {
            self.fits.fetch_add(1, Relaxed);
        }
        fn predict(&self, (): &(), view: View<'_>, day: Day) -> Result<DayForecast<Period>, Lack> {
            self.forecasts.fetch_add(1, Relaxed);
            assert!(!view.only(|_| true).has(&Column::IMBALANCE_PRICE));
            Ok(DayForecast::new(view, day, vec![view.at(Time::END).series(&self.target()).latest().unwrap().0], None))
        }
    }

    /// Walks four weeks, and returns the fits and forecasts that it took.
    fn work(reading: &Reading, cache: &Cache) -> (usize, usize) {
        let (workspace, spy) = (demo::assemble(reading.clone(), demo::config()).unwrap(), Spy::default());
        let context = Context {
            now: Time::END,
            view: workspace.data.as_of(Time::END),
            settings: &workspace.settings,
            cache,
            progress: &Progress::default(),
        };
        let walked = walk(context, &spy, Days { first: day("2024-08-05"), last: day("2024-09-01") }).unwrap();
        for (day, forecast) in walked.days() {
            // The GB gate is at 09:20, so the last half hour that has had 30 minutes to appear starts at 08:00.
            assert_eq!(workspace.data.market.clock(forecast.values[0]), "08:00");
            assert_eq!(workspace.data.market.day_of(forecast.values[0]), day - 1);
        }
        (spy.fits.into_inner(), spy.forecasts.into_inner())
    }

    #[test]
    fn a_change_invalidates_exactly_what_depended_on_it() {
        let (mut reading, cache) = (demo::simulate(1, 70), Cache::default());
        assert_eq!(work(&reading, &cache), (4, 28));
        let mut change = |column: &Column, days_after_1_july: usize| {
            reading.series.get_mut(column).unwrap()[days_after_1_july * 48 + 30].value += 1.0;
            work(&reading, &cache)
        };
        assert_eq!(change(&Column::IMBALANCE_PRICE, 40), (0, 0), "a column that it does not read");
        assert_eq!(change(&Column::SYSTEM_SHORT, 5), (0, 0), "older than its lookback");
        assert_eq!(change(&Column::SYSTEM_SHORT, 65), (0, 0), "after the last gate");
        assert_eq!(
            change(&Column::SYSTEM_SHORT, 58),
            (0, 3),
            "28 August is known for the last three days, after their fit"
        );
        assert_eq!(change(&Column::SYSTEM_SHORT, 16), (1, 7), "17 July is in reach of the first fit alone");
    }
}
