//! How the forecasts of past days missed, by time of day, and which of those errors were known at a gate.

use rand::RngExt;
use rand_distr::StandardNormal;

use super::{Joint, MEMORY};
use crate::forecast::walk::{Lack, needs};
use crate::market::{Column, Day, Days, Period, Price, View};
use crate::note::Note;
use crate::stats::describe::{bridge, finite_or, mean, quantile, sorted};

/// With fewer past days than this there are no scenarios.
const MIN_DAYS: usize = 14;

/// An outturn is waited for this many days, since some meters come a week late.
const PATIENCE: i64 = 12;

/// In the size that spreads have had lately, a day this old counts half.
const HALF_LIFE_DAYS: f64 = 10.0;

/// One series through one day, and the first delivery day at whose gate it was known.
struct Track {
    known: Day,
    values: Vec<f64>,
}

pub(super) struct PastDay {
    /// In units of the reach that its fan had.
    auction: Option<Track>,
    /// The imbalance prices less the auction's: that of a long position, and of a short one.
    spreads: [Option<Track>; 2],
    /// By plant, the normal scores of its output in its fans.
    plants: Vec<Option<Track>>,
}

/// As of the first gate at which nine tenths of it were known, with the gaps bridged.
fn track<'a, F: Fn(usize, Period) -> Option<f64>>(
    view: View<'a>,
    day: Day,
    reader: impl Fn(View<'a>) -> F,
) -> Option<Track> {
    let market = view.market();
    (2..=PATIENCE).find_map(|later| {
        let (value, mut values) = (reader(view.day_ahead(day + later)), vec![f64::NAN; market.slots()]);
        for (place, (slot, period)) in market.slotted(day).enumerate() {
            values[slot] = value(place, period).unwrap_or(f64::NAN);
        }
        (10 * values.iter().filter(|value| value.is_finite()).count() >= 9 * values.len()).then(|| {
            bridge(&mut values, 0..market.slots());
            Track { known: day + later, values }
        })
    })
}

impl PastDay {
    pub fn new(joint: &Joint, view: View<'_>, day: Day) -> Self {
        let auction = joint.prices.day(day).ok().and_then(|forecast| {
            track(view, day, |view| {
                let price = view.series(&Column::DAY_AHEAD_PRICE);
                move |place, period| Some(forecast.values[place].auction().miss(Price(price.get(period)?)))
            })
        });
        let spreads = [true, false].map(|is_long| {
            track(view, day, |view| {
                let (prices, auction) = (view.imbalance_prices(), view.series(&Column::DAY_AHEAD_PRICE));
                move |_, period| {
                    Some(
                        prices.pair(period).map(|it| if is_long { it.long } else { it.short })?.0
                            - auction.get(period)?,
                    )
                }
            })
        });
        let plants = joint.plants.iter().map(|(plant, walked)| {
            let forecast = walked.day(day).ok()?;
            track(view.of(&plant.name), day, |view| {
                let [meter, held] = [Column::PRODUCTION_OUTTURN, Column::CURTAILED].map(|column| view.series(&column));
                move |place, period| {
                    Some(forecast.values[place].fan.score(meter.get(period)? + held.get(period).unwrap_or(0.0)))
                }
            })
        });
        Self { auction, spreads, plants: plants.collect() }
    }
}

/// The errors known at one gate: by past day and time of day, with each time's mean taken out.
pub(super) struct Pool {
    pub days: Vec<Day>,
    pub auction: Vec<Vec<f64>>,
    /// The middle of the two imbalance prices, less the auction's.
    pub spread: Vec<Vec<f64>>,
    /// The short price less the long one, as it was.
    pub gap: Vec<Vec<f64>>,
    /// The mean spread at each time of day, with the outer 1% clipped, smoothed over its neighbours.
    pub usual_spread: Vec<f64>,
    /// Whether the market's rule keeps the auction price between the two imbalance prices.
    pub brackets: bool,
    pub plants: Vec<Vec<Vec<f64>>>,
    pub notes: Vec<Note>,
}

/// A day that lacks a series borrows it from one that has it. `None` if too few do.
fn filled(tracks: Vec<Option<Vec<f64>>>) -> Option<Vec<Vec<f64>>> {
    let known = Vec::from_iter(tracks.iter().flatten());
    let own = |(place, track): (usize, &Option<Vec<f64>>)| track.as_ref().unwrap_or(known[place % known.len()]).clone();
    (known.len() >= MIN_DAYS / 2).then(|| tracks.iter().enumerate().map(own).collect())
}

fn centred(mut days: Vec<Vec<f64>>) -> Vec<Vec<f64>> {
    for slot in 0..days[0].len() {
        let centre = mean(days.iter().map(|day| day[slot]));
        days.iter_mut().for_each(|day| day[slot] -= centre);
    }
    days
}

/// Normal scores that fade by 1/e in six hours, for a plant whose own errors are not known.
fn assumed_scores(days: usize, slots: usize) -> Vec<Vec<f64>> {
    let (mut random, kept) = (crate::models::random(0), (-4.0 / slots as f64).exp());
    let mut day = |_| {
        let mut score: f64 = random.sample(StandardNormal);
        let mut next = |_| {
            score = kept * score + (1.0 - kept * kept).sqrt() * random.sample::<f64, _>(StandardNormal);
            score
        };
        (0..slots).map(&mut next).collect()
    };
    (0..days).map(&mut day).collect()
}

/// Scales each day from how large errors were in the weeks around it to how large they have been lately.
fn as_of_late(mut days: Vec<Vec<f64>>) -> Vec<Vec<f64>> {
    let sizes = Vec::from_iter(days.iter().map(|day| mean(day.iter().map(|error| error.abs()))));
    let around = |centre: usize| {
        let weights = (0..sizes.len()).map(|day| (-(day.abs_diff(centre) as f64) / HALF_LIFE_DAYS).exp2());
        weights.clone().zip(&sizes).map(|(weight, size)| weight * size).sum::<f64>() / weights.sum::<f64>()
    };
    let lately = around(sizes.len() - 1);
    for (place, day) in days.iter_mut().enumerate() {
        let factor = finite_or(lately / around(place), 1.0);
        day.iter_mut().for_each(|error| *error *= factor);
    }
    days
}

fn usual(spreads: &[Vec<f64>]) -> Vec<f64> {
    let (all, slots) = (sorted(spreads.iter().flatten().copied()), spreads[0].len());
    let (low, high) = (quantile(&all, 0.01), quantile(&all, 0.99));
    let means = Vec::from_iter((0..slots).map(|slot| mean(spreads.iter().map(|day| day[slot].max(low).min(high)))));
    (0..slots).map(|i| (means[(i + slots - 1) % slots] + 2.0 * means[i] + means[(i + 1) % slots]) / 4.0).collect()
}

impl Pool {
    pub fn new(joint: &Joint, day: Day) -> Result<Self, Lack> {
        let known = |track: &Option<Track>| track.as_ref().filter(|it| it.known <= day).map(|it| it.values.clone());
        let Days { first, last } = Days::before(day - 1, MEMORY);
        let past = Vec::from_iter(joint.past.range(first..=last).filter(|(_, past)| known(&past.auction).is_some()));
        let series = |pick: &dyn Fn(&PastDay) -> &Option<Track>| {
            filled(past.iter().map(|(_, past)| known(pick(past))).collect())
        };
        let Some(auction) = series(&|past| &past.auction).filter(|days| days.len() >= MIN_DAYS) else {
            return Err(format!("needs {MIN_DAYS} past days with forecasts and prices, and has {}", past.len()));
        };
        let (slots, mut notes) = (auction[0].len(), Vec::new());
        let [long, short] = match (series(&|past| &past.spreads[0]), series(&|past| &past.spreads[1])) {
            (Some(long), Some(short)) => [long, short],
            _ if !joint.plants.is_empty() => {
                return Err(format!("{} for a week or more", needs(&Column::IMBALANCE_PRICE)));
            }
            _ => {
                notes.push(Note::warning("without imbalance prices, the scenarios ASSUME that they are the auction's"));
                [0, 1].map(|_| vec![vec![0.0; slots]; past.len()])
            }
        };
        let joined = |join: fn(f64, f64) -> f64| {
            Vec::from_iter(
                long.iter()
                    .zip(&short)
                    .map(|(long, short)| Vec::from_iter(long.iter().zip(short).map(|(a, b)| join(*a, *b)))),
            )
        };
        let (spread, within) = (
            joined(|long, short| (long + short) / 2.0),
            joined(|long, short| f64::from(long <= 1e-6 && short >= -1e-6)),
        );
        let mut of_plant = |place: usize| {
            series(&|past| &past.plants[place]).unwrap_or_else(|| {
                let name = &joint.plants[place].0.label;
                notes.push(Note::warning(format!(
                    "{name} has too few metered days, so its errors are ASSUMED to last six hours and to ignore prices"
                )));
                assumed_scores(past.len(), slots)
            })
        };
        Ok(Self {
            days: past.iter().map(|(day, _)| **day).collect(),
            auction: centred(auction),
            gap: joined(|long, short| short - long),
            usual_spread: usual(&spread),
            spread: as_of_late(centred(spread)),
            brackets: mean(within.into_iter().flatten()) > 0.99,
            plants: (0..joint.plants.len()).map(&mut of_plant).map(centred).collect(),
            notes,
        })
    }
}
