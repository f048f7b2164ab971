//! The explanatory variables of system length, one row for each slot of a day.

use std::f64::consts::TAU;

use crate::forecast::history::{self, slot_means, smoothed};
use crate::market::{Column, Day, DayType, View};
use crate::models::Matrix;
use crate::stats::describe::{deviation, finite_or, mean};

/// The paper's variables: the operator's forecasts. Solar is constant at night, and so drops out there.
pub fn forecasts(view: View<'_>, day: Day, inputs: &[Column]) -> Matrix {
    let columns: Vec<Vec<f64>> = inputs.iter().map(|column| history::slots(view, column, day)).collect();
    (0..view.market().slots()).map(|slot| columns.iter().map(|values| values[slot]).collect::<Vec<_>>()).collect()
}

/// Recent system length around each slot, the forecasts against their recent past, and the calendar.
/// Every variable is of about unit size, so that one penalty suits them all.
pub fn pooled(view: View<'_>, day: Day, inputs: &[Column]) -> Matrix {
    let market = view.market();
    let (slots, hour) = (market.slots(), market.periods_per_hour() as usize);
    let mut columns: Vec<Vec<f64>> = Vec::new();

    // Squashed, so that one large imbalance says little more than its sign.
    let mut past = history::days_before(view, &Column::SYSTEM_SHORT, day, 56);
    let size = mean(past.iter().flatten().map(|mw| mw * mw)).sqrt();
    past.iter_mut().flatten().for_each(|mw| *mw /= mw.abs() * 0.5 + size * 0.8);
    for half_life in [3.0, 10.0, 30.0] {
        let decay = 0.5f64.powf(1.0 / half_life);
        let mut faded = vec![(0.0, 0.0); slots];
        for day in past.iter().rev() {
            for ((sum, weight), value) in faded.iter_mut().zip(day).filter(|(_, value)| !value.is_nan()) {
                (*sum, *weight) = (*sum * decay + value, *weight * decay + 1.0);
            }
        }
        let own = Vec::from_iter(faded.iter().map(|(sum, weight)| sum / weight));
        let around = smoothed(&own, hour);
        columns.push(own.iter().zip(&around).map(|(own, around)| own - around).collect());
        columns.push(around);
    }
    columns.push(smoothed(&slot_means(&past.iter().skip(6).step_by(7).cloned().collect::<Vec<_>>()), hour));
    columns.push(vec![mean(past.iter().take(2).flatten().copied()); slots]);

    for column in inputs {
        let (today, past) = (history::slots(view, column, day), history::days_before(view, column, day, 28));
        let (level, spread) = (mean(past.iter().flatten().copied()), deviation(past.iter().flatten().copied()));
        let usual = slot_means(&past[..14]);
        let scaled =
            |value: &dyn Fn(usize) -> f64| (0..slots).map(|slot| (value(slot) / spread).clamp(-4.0, 4.0)).collect();
        columns.push(scaled(&|slot| today[slot] - level));
        columns.push(scaled(&|slot| today[slot] - usual[slot]));
        columns.push(scaled(&|slot| {
            (today[(slot + 1).min(slots - 1)] - today[slot.saturating_sub(1)]) * 1.25 * hour as f64
        }));
        // Auctions trade whole hours, so a ramp leaves the start and the end of each out of balance.
        columns.push(scaled(&|slot| 10.0 * (today[slot] - mean(today[slot / hour * hour..][..hour].iter().copied()))));
    }

    let day_off = f64::from(market.day_type(day) != DayType::Weekday);
    let wave = |cycles: f64, phase: f64, size: f64| {
        (0..slots).map(|slot| size * (TAU * (cycles * slot as f64 / slots as f64 + phase)).cos()).collect()
    };
    for phase in [0.0, 0.25] {
        columns.extend([
            wave(1.0, phase, 0.5),
            wave(2.0, phase, 0.5),
            wave(3.0, phase, 0.5),
            wave(1.0, phase, 0.5 * day_off),
        ]);
    }
    columns.push(vec![0.5 * day_off; slots]);
    (0..slots).map(|slot| columns.iter().map(|values| finite_or(values[slot], 0.0)).collect::<Vec<_>>()).collect()
}
