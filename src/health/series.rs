//! Faults that one series shows by itself: a flipped sign, a wrong unit, a stuck meter.

use super::exam::{Doubt, Exam};
use crate::book::Asset;
use crate::market::{Column, Minutes, Mw, Period};
use crate::settings::Settings;
use crate::stats::describe::{quantile, sorted};
use crate::text::{count, grouped};

/// Reserve volumes that are signed by their direction, which the desks would take for none.
pub(super) fn reserve_signs(exam: Exam<'_>) -> Vec<Doubt> {
    let negative = |column: &Column| {
        let known = exam.view.series(column);
        let mut below =
            exam.widened(column).periods(column).filter(|period| known.get(*period).is_some_and(|power| power < 0.0));
        let (first, periods) = (exam.view.market().start(below.next()?), count(1 + below.count(), "period"));
        let text = format!(
            "is negative in {periods} from {first}, which counts as none; volumes are positive both ways, so map it with sign = -1"
        );
        Some(Doubt::new(column, text))
    };
    [Column::AFRR_UP_ACTIVATED, Column::AFRR_DOWN_ACTIVATED, Column::AFRR_UP_PROCURED, Column::AFRR_DOWN_PROCURED]
        .iter()
        .filter_map(negative)
        .collect()
}

/// A plant's series against its capacity.
pub(super) fn unit(exam: Exam<'_>, column: &Column, plant: &Asset) -> Option<Doubt> {
    let (known, week) = (exam.view.series(column), 7 * exam.view.market().slots());
    let values = |exam: Exam<'_>| sorted(exam.periods(column).filter_map(|period| known.get(period)));
    let (all, newest) = (values(exam.widened(column)), values(exam.newest(column, 3)));
    let (low, high) = (quantile(&all, 0.25), quantile(&all, 0.99).max(quantile(&newest, 0.95)));
    if low < 0.0 && high < -0.1 * low {
        return Some(Doubt::new(column, "is mostly negative; production is positive, so map it with sign = -1".into()));
    }
    let capacity = plant.plant()?.capacity?.0;
    let fix = match high / capacity {
        1.1.. => &format!("correct its unit or {}.capacity_mw", Settings::section_of(plant)),
        ..0.02 if all.len() >= week && *column != Column::AVAILABLE => "it may be in GW, or the capacity in kW",
        _ => return None,
    };
    Some(Doubt::new(column, format!("often reaches {} beside a capacity of {capacity} MW; {fix}", grouped(high, 1))))
}

/// The longest run of one value, if it is too long to be real. A plant may well rest at zero or at a limit.
pub(super) fn stuck(exam: Exam<'_>, column: &Column, capacity: Option<Mw>) -> Option<Doubt> {
    let (view, market) = (exam.view, exam.view.market());
    let (known, available, curtailed) =
        (view.series(column), view.series(&Column::AVAILABLE), view.series(&Column::CURTAILED));
    let is_meter = *column == Column::PRODUCTION_OUTTURN;
    let is_declared = |period: Period, value: f64| {
        is_meter
            && (available.get(period).is_some_and(|it| value >= 0.99 * it)
                || curtailed.get(period).is_some_and(|it| it > 0.0))
    };
    let values = exam.periods(column).filter_map(|period| Some((period, known.get(period)?)));
    let values = Vec::from_iter(values.filter(|(period, value)| !is_declared(*period, *value)));
    let too_long = |run: &&[(Period, f64)]| {
        // A plant that was smaller had a lower limit, so a run counts as one if nothing in the month before it is higher.
        let is_limit = || {
            let before = known.values(crate::market::Periods::before(run[0].0, 30 * market.slots() as i64));
            let top = before.fold(f64::NAN, f64::max);
            run[0].1 >= 0.99 * top || capacity.is_some_and(|capacity| run[0].1 >= 0.99 * capacity.0)
        };
        let hours = run.len() as i64 / market.periods_per_hour();
        let usual = if column.unit() == crate::market::Unit::EnergyPrice { 24 } else { 8 };
        hours >= usual && (hours >= 72 || !(run[0].1 == 0.0 || (is_meter && is_limit())))
    };
    let run = values.chunk_by(|a, b| a.1 == b.1).filter(too_long).max_by_key(|run| run.len())?;
    let (from, to, span) =
        (market.start(run[0].0), market.start(run[run.len() - 1].0), Minutes(run.len() as i32 * market.period.0));
    let remedy = match is_meter && run[0].1 == 0.0 {
        true => "declare an outage if the plant stood still, or blank those values if the meter had failed",
        false => "blank those values if the meter had failed",
    };
    Some(Doubt::new(column, format!("is stuck at {} from {from} to {to} ({span}); {remedy}", run[0].1)))
}
