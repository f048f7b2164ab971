//! What a surplus will be paid and what a shortfall will pay, as two fans. It needs only past imbalance prices.
//!
//! A small network learns both prices' premium over the auction, in units of last week's mean premium and tamed by the
//! inverse hyperbolic sine. Its lags count back from the newest price that is out, however late the publisher is.

use std::f64::consts::TAU;

use rayon::prelude::*;

use crate::error::Result;
use crate::forecast::lead::{self, Lead, until_lack};
use crate::forecast::walk::{Context, DayForecast, Forecaster, Lack, Timing, Walked, walk};
use crate::market::{Column, Day, DayType, Days, Mw, Period, Periods, View};
use crate::models::Matrix;
use crate::models::network::{Annealing, Loss, Network};
use crate::stats::Fan;
use crate::stats::describe::{finite_or, mean, sorted};

/// A period with its features, if they are known.
type Featured = (Period, Option<Vec<f64>>);

/// The long price's, then the short one's.
pub type Pair = [Fan; 2];

const TRAINING_DAYS: i64 = 365;
const HALF_LIFE_DAYS: f64 = 120.0;
const USUAL_DAYS: i64 = 14;
const LAGS: i64 = 6;

pub fn forecast(context: Context<'_>, lead: Lead, days: Days) -> Result<Walked<Pair>> {
    let is_single = context.view.has(&Column::IMBALANCE_PRICE);
    let history = if is_single { Column::IMBALANCE_PRICE } else { Column::IMBALANCE_PRICE_LONG };
    walk(context, &PairForecaster { lead, history }, days)
}

#[derive(Debug)]
struct PairForecaster {
    lead: Lead,
    history: Column,
}

/// What the two weeks before a day say of it.
struct Usual {
    /// The mean auction price or, without one, the mean imbalance price.
    level: f64,
    /// The mean size of a premium.
    scale: f64,
    /// By slot, each price's mean tamed premium.
    by_slot: Vec<[f64; 2]>,
    is_dual: bool,
}

impl Usual {
    fn before(view: View<'_>, day: Day) -> Self {
        let (market, prices, auction) = (view.market(), view.imbalance_prices(), view.series(&Column::DAY_AHEAD_PRICE));
        let (week, span) = (market.span(Days::before(day, 7)), market.span(Days::before(day, USUAL_DAYS)));
        let pairs = || week.iter().filter_map(|period| prices.pair(period));
        let level = finite_or(mean(auction.values(week)), finite_or(mean(pairs().map(|pair| pair.long.0)), 0.0));
        let mut usual = Self { level, scale: 1.0, by_slot: Vec::new(), is_dual: pairs().any(|it| it.long != it.short) };
        let size = |period| Some((prices.pair(period)?.long.0 - usual.base(view, period)).abs());
        usual.scale = finite_or(mean(week.iter().filter_map(size)), 50.0).max(0.1);
        let (slots, mut sums) = (market.slots() as i64, vec![([0.0; 2], 1.0); market.slots()]);
        for period in span.iter() {
            if let Some([long, short]) = usual.premiums(view, period) {
                let (sum, count) = &mut sums[(period.0 - span.end.0).rem_euclid(slots) as usize];
                (*sum, *count) = ([sum[0] + long, sum[1] + short], *count + 1.0);
            }
        }
        Self { by_slot: sums.into_iter().map(|(sum, count)| sum.map(|sum| sum / count)).collect(), ..usual }
    }

    fn base(&self, view: View<'_>, period: Period) -> f64 {
        view.series(&Column::DAY_AHEAD_PRICE).get(period).unwrap_or(self.level)
    }

    fn tamed(&self, difference: f64) -> f64 {
        let x = difference / self.scale;
        (x.abs() + (x * x + 1.0).sqrt()).ln().copysign(x)
    }

    fn premiums(&self, view: View<'_>, period: Period) -> Option<[f64; 2]> {
        let (pair, base) = (view.imbalance_prices().pair(period)?, self.base(view, period));
        Some([pair.long, pair.short].map(|price| self.tamed(price.0 - base)))
    }
}

impl PairForecaster {
    /// `view` is the one that `target` is forecast from, and `place` its number in its day. `None` without a price in the
    /// 24 hours before.
    fn features(&self, view: View<'_>, usual: &Usual, target: Period, place: usize) -> Option<Vec<f64>> {
        let (market, prices, auction) = (view.market(), view.imbalance_prices(), view.series(&Column::DAY_AHEAD_PRICE));
        let (hour, slots, origin) = (market.periods_per_hour(), market.slots(), self.lead.origin(target));
        let last_day = || Periods::before(origin + 1, slots as i64).iter().rev();
        let newest = last_day().find(|period| prices.pair(*period).is_some())?;
        let base = |period: Period| auction.get(period).unwrap_or(usual.level);
        let premiums = |period: Period| {
            prices
                .pair(period)
                .map_or([f64::NAN; 2], |it| [it.long, it.short].map(|price| usual.tamed(price.0 - base(period))))
        };
        let past = Vec::from_iter((0..(6 * hour).max(LAGS)).map(|back| premiums(newest - back)));
        let middle = |[long, short]: &[f64; 2]| (long + short) / 2.0;
        let mut row = past[..LAGS as usize].as_flattened().to_vec();
        row.extend(past[..3].iter().map(|it| (8.0 * middle(it)).tanh()));
        for hours in [1, 3, 6] {
            let past = || past[..(hours * hour) as usize].iter();
            row.extend([mean(past().map(middle)), mean(past().map(|it| (8.0 * middle(it)).tanh()))]);
            row.push(mean(past().map(|[long, short]| short - long)));
        }
        // The price that each side of the system last had, against this period's auction.
        let recent =
            || (0..past.len() as i64).filter_map(|back| Some((prices.pair(newest - back)?, past[back as usize])));
        let last_short = recent().find(|(_, premiums)| premiums[1] > 0.0).map(|(pair, _)| pair.short);
        let last_long = recent().find(|(_, premiums)| premiums[0] < 0.0).map(|(pair, _)| pair.long);
        row.extend(
            [last_short, last_long].map(|price| price.map_or(f64::NAN, |price| usual.tamed(price.0 - base(target)))),
        );
        let others = [target - 1, target + 1, target - hour, target + hour, newest];
        let steps = others.map(|other| usual.tamed(2.0 * (auction.get(other).unwrap_or(base(target)) - base(target))));
        row.extend(steps.into_iter().chain([usual.tamed(base(target) - usual.level), usual.tamed(base(target))]));
        // Hourly trades leave a saw-tooth on every ramp.
        let along = ((target.0.rem_euclid(hour)) as f64 + 0.5) / hour as f64 - 0.5;
        row.extend([along, along * along, along * (steps[3] - steps[2]), ((target.0 - newest.0) as f64).ln()]);
        let usual_at = |offset: i64| usual.by_slot[(place as i64 + offset).rem_euclid(slots as i64) as usize];
        row.extend(usual_at(0).into_iter().chain([middle(&usual_at(newest.0 - target.0))]));
        row.push(mean([-hour, hour].map(|offset| middle(&usual_at(offset)))));
        row.extend([target - hour, target - 2 * hour].map(|same| middle(&premiums(same))));
        let angle = TAU * place as f64 / slots as f64;
        row.extend([angle.sin(), angle.cos(), (2.0 * angle).sin(), (2.0 * angle).cos()]);
        let (short, ladder) = (view.series(&Column::SYSTEM_SHORT), view.ladder(target));
        let latest = last_day().take(2 * hour as usize).find(|period| short.get(*period).is_some()).unwrap_or(origin);
        row.extend([0, 1, 2, 3, hour - (target.0 - latest.0)].map(|back| short.or_nan(latest - back.max(0))));
        let on_ladder = |volume: f64| ladder.map_or(f64::NAN, |it| usual.tamed(it.price(Mw(volume)).0 - base(target)));
        row.extend([-150.0, -1.0, 1.0, 150.0, short.get(latest).unwrap_or(0.0)].map(on_ladder));
        Some(row)
    }

    /// Each period of `day` that is due, with its features.
    fn rows(&self, view: View<'_>, day: Day) -> (Usual, Vec<Featured>) {
        let usual = Usual::before(self.lead.first_view(view, day), day);
        let is_off = f64::from(view.market().day_type(day) != DayType::Weekday);
        let row = |(place, target): (usize, Period)| {
            let row = self.features(self.lead.view(view, target), &usual, target, place);
            (target, row.map(|row| [row, vec![is_off]].concat()))
        };
        let rows = self.lead.targets(view, day).enumerate().map(row).collect();
        (usual, rows)
    }
}

impl Forecaster for PairForecaster {
    type Variant = ();
    type Fit = Vec<Network>;
    type Value = Pair;
    const NAME: &'static str = "imbalance price";
    const LOOKBACK: i64 = TRAINING_DAYS + USUAL_DAYS + 1;

    fn reads(column: &Column) -> bool {
        Column::IMBALANCE_PRICES.contains(column)
            || [Column::SYSTEM_SHORT, Column::DAY_AHEAD_PRICE, Column::LADDER_PRICE].contains(column)
    }

    fn target(&self) -> Column {
        self.history.clone()
    }

    fn refit_days(&self) -> i64 {
        14
    }

    fn timing(&self) -> Timing {
        Timing::Lead(self.lead)
    }

    fn variant(&self, _: View<'_>, _: Day) {}

    fn fit(&self, view: View<'_>, day: Day, (): &()) -> Vec<Network> {
        let cases_of = |past: Day| {
            let (usual, rows) = self.rows(view, past);
            let weight = 0.5f64.powf((day.number() - past.number()) as f64 / HALF_LIFE_DAYS);
            let case = |(target, row): (Period, Option<Vec<f64>>)| Some((row?, usual.premiums(view, target)?, weight));
            Vec::from_iter(rows.into_iter().filter_map(case))
        };
        let days = Vec::from_iter(Days::before(day, TRAINING_DAYS).iter());
        let cases: Vec<_> = days.into_par_iter().flat_map_iter(cases_of).collect();
        if cases.len() < lead::MIN_CASES {
            return Vec::new();
        }
        let annealing = Annealing {
            hidden: vec![63, 31],
            loss: Loss::Pinball(0.05),
            steps: (cases.len() / 8).clamp(300, 1500),
            learning_rate: 3e-3,
            weight_decay: 0.4,
            noise: 0.2,
        };
        let (x, y): (Matrix, Matrix) = (cases.iter().map(|it| &it.0).collect(), cases.iter().map(|it| it.1).collect());
        let seed = 2 * day.number().unsigned_abs();
        annealing.fit(&x, &y, &Vec::from_iter(cases.iter().map(|case| case.2)), seed..seed + 2)
    }

    fn predict(&self, networks: &Vec<Network>, view: View<'_>, day: Day) -> Result<DayForecast<Pair>, Lack> {
        let (usual, rows) = self.rows(view, day);
        let x: Matrix = rows.iter().filter_map(|(_, row)| row.as_ref()).collect();
        let mut outputs =
            Vec::from_iter(networks.iter().filter(|_| x.height() > 0).map(|it| it.predict(&x).into_iter()));
        let pair = |(target, row): &(Period, Option<Vec<f64>>)| {
            row.as_ref()?;
            let (own, quantiles) =
                (self.lead.view(view, *target), Vec::from_iter(outputs.iter_mut().flat_map(Iterator::next)));
            let tamed = |side: usize| match quantiles.len() {
                0 => {
                    let past = Periods::before(*target, 7 * view.market().slots() as i64).iter();
                    Fan::of_sample(&sorted(past.filter_map(|period| Some(usual.premiums(own, period)?[side]))))
                }
                _ => Fan::new(std::array::from_fn(|i| mean(quantiles.iter().map(|all| all[side * all.len() / 2 + i])))),
            };
            let [long, short] = [0, 1]
                .map(|side| tamed(side).map(|it| usual.base(own, *target) + usual.scale * it.clamp(-4.5, 4.5).sinh()));
            let is_apart = usual.is_dual && long.mean() < short.mean();
            Some(if is_apart { [long, short] } else { [Fan::average([long, short].iter()); 2] })
        };
        let note = networks.is_empty().then_some("uses last week's premiums over the auction: too little history");
        until_lack(view, day, rows.iter().map(pair).collect(), note, &Column::IMBALANCE_PRICE)
    }
}
