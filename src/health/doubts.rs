//! The one check of a decision's inputs. It serves `check`, `offer`, `forecast`, `backtest`, `report` and the screen.

use rayon::prelude::*;

use super::exam::{Doubt, Exam, NEWEST_DAYS};
use super::{is_daily_forecast, left_out, pairs, plant, ranges, series};
use crate::book::Asset;
use crate::market::{Column, Day, Days, Scope, View};
use crate::read::Inventory;
use crate::settings::{PORTFOLIO, Settings};

/// What is wrong with the inputs of decisions for `days`, or else with all the data.
pub fn doubts(view: View<'_>, inventory: &Inventory, settings: &Settings, days: Option<Days>) -> Vec<Doubt> {
    let known = view.columns().into_iter().filter_map(|column| view.days(&column));
    let all = known.reduce(|a, b| Days { first: a.first.min(b.first), last: a.last.max(b.last) });
    let days = days.map(|days| Days { first: days.first - NEWEST_DAYS, ..days });
    let mut found = left_out::doubts(view, inventory, days);
    let Some(exam) = days.or(all).map(|days| Exam { view, days }) else { return found };
    let plants = Vec::from_iter(settings.plants().into_iter().filter(|plant| settings.selects(&plant.name)));
    let columns = Vec::from_iter(inventory.series.keys());
    let ((of_plants, of_market), of_ranges): ((Vec<_>, _), Vec<_>) = rayon::join(
        || rayon::join(|| plants.par_iter().flat_map_iter(|plant| of_plant(exam, plant)).collect(), || of_market(exam)),
        || columns.par_iter().filter_map(|column| ranges::doubt(exam, column)).collect(),
    );
    found.extend(of_ranges.into_iter().chain(of_plants).chain(of_market));
    found.retain(|doubt| doubt.column.owner().is_none_or(|owner| settings.selects(owner)));
    found
}

fn of_market(exam: Exam<'_>) -> Vec<Doubt> {
    let stuck = [Column::SYSTEM_SHORT, Column::LOAD_OUTTURN, Column::IMBALANCE_PRICE, Column::DAY_AHEAD_PRICE];
    let stuck = stuck.iter().filter_map(|column| series::stuck(exam, column, None));
    pairs::of_market(exam).into_iter().chain(series::reserve_signs(exam)).chain(stuck).collect()
}

fn of_plant(exam: Exam<'_>, asset: &Asset) -> Vec<Doubt> {
    let (exam, capacity) = (Exam { view: exam.view.of(&asset.name), ..exam }, asset.plant().and_then(|it| it.capacity));
    let behaviour = plant::Behaviour::lately(exam.view, exam.days.last, capacity);
    let change = behaviour.as_ref().and_then(|it| it.doubt(exam.days.first, &Settings::section_of(asset)));
    let units = [Column::PRODUCTION_OUTTURN, Column::PRODUCTION_FORECAST, Column::AVAILABLE];
    let mut found = Vec::from_iter(units.iter().filter_map(|column| series::unit(exam, column, asset)));
    found.extend(change.clone().or_else(|| series::stuck(exam, &Column::PRODUCTION_OUTTURN, capacity)));
    found.extend(pairs::of_plant(exam, behaviour.as_ref(), change.is_some()));
    if asset.label != PORTFOLIO {
        found.iter_mut().for_each(|doubt| doubt.column = doubt.column.of(asset.name.clone()));
    }
    found
}

/// The forecasts that were whole for the day before at its gate, and are not for `day`. Each model also says so itself.
pub fn lapsed(view: View<'_>, day: Day) -> Vec<Doubt> {
    let is_whole = |column: &Column, day: Day| {
        let periods = view.market().periods(day);
        view.day_ahead(day).series(column).values(periods).count() == periods.len()
    };
    let inputs =
        view.columns().into_iter().filter(|column| is_daily_forecast(column) && column.scope() != Scope::Battery);
    let lapsed = inputs.filter(|column| is_whole(column, day - 1) && !is_whole(column, day));
    lapsed.map(|column| Doubt::new(&column, format!("lacks values for {day}; fetch or save its newest file"))).collect()
}
