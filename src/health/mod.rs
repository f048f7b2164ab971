//! The state of a workspace's data: coverage, freshness and what looks wrong.

mod doubts;
mod exam;
mod left_out;
mod pairs;
pub mod plant;
mod ranges;
mod series;

use crate::market::{Column, Kind, Minutes, Periods, Time, View};
use crate::settings::Settings;
use crate::workspace::Workspace;
pub use doubts::{doubts, lapsed};
pub use exam::Doubt;
pub use pairs::is_copied;

/// One series at a glance.
#[derive(Clone, Debug)]
pub struct SeriesHealth {
    pub column: Column,
    pub sources: Vec<String>,
    pub resolutions: Vec<Minutes>,
    /// The starts of its first and last period; `None` if no whole period is known.
    pub span: Option<(Time, Time)>,
    pub periods: usize,
    /// Periods without a value between the first and the last, and the runs that they form.
    pub missing: usize,
    pub gaps: usize,
    /// From the end of its last period to now; negative if it reaches into the future.
    pub age: Minutes,
    /// The share of periods with a value, in equal slices of the workspace's whole span.
    pub coverage: Vec<f64>,
}

/// The slices of a coverage strip.
const SLICES: usize = 24;

/// Every series, as far as `view` shows it.
pub fn series(workspace: &Workspace, view: View<'_>, now: Time) -> Vec<SeriesHealth> {
    let market = view.market();
    let spans = workspace.inventory.series.keys().filter_map(|column| view.span(column));
    let whole = spans.reduce(|a, b| Periods { start: a.start.min(b.start), end: a.end.max(b.end) });
    let describe = |(column, provenance): (&Column, &crate::read::inventory::Provenance)| {
        let (known, span) = (view.series(column), view.span(column));
        let has = |period| {
            if *column == Column::LADDER_PRICE { view.ladder(period).is_some() } else { known.get(period).is_some() }
        };
        let present: Vec<bool> = whole.into_iter().flat_map(Periods::iter).map(has).collect();
        let periods = present.iter().filter(|present| **present).count();
        let slice = |i: usize| {
            let from = i * present.len() / SLICES;
            let part = present.get(from..((i + 1) * present.len() / SLICES).max(from + 1)).unwrap_or(&[false]);
            part.iter().filter(|present| **present).count() as f64 / part.len() as f64
        };
        SeriesHealth {
            column: column.clone(),
            sources: provenance.sources.clone(),
            resolutions: provenance.resolutions.iter().copied().collect(),
            span: span.map(|span| (market.start(span.start), market.start(span.end - 1))),
            periods,
            missing: span.map_or(0, Periods::len) - periods,
            gaps: present.chunk_by(|a, b| a == b).filter(|run| run[0]).count().saturating_sub(1),
            age: span.map_or(Minutes(0), |span| now - market.start(span.end)),
            coverage: (0..SLICES).map(slice).collect(),
        }
    };
    workspace.inventory.series.iter().map(describe).collect()
}

impl SeriesHealth {
    /// `▆` complete, `▄` some gaps, `▁` mostly gaps, `·` nothing.
    pub fn strip(&self) -> String {
        let mark = |share: &f64| match share {
            0.995.. => '▆',
            0.5.. => '▄',
            0.0 => '·',
            _ => '▁',
        };
        self.coverage.iter().map(mark).collect()
    }

    pub fn freshness(&self) -> String {
        match self.span {
            None => "no whole period".into(),
            Some(_) if self.age.0 < 0 => format!("{} ahead", Minutes(-self.age.0)),
            Some(_) => format!("{} old", self.age),
        }
    }
}

/// Whether it is a forecast that should come for every day.
fn is_daily_forecast(column: &Column) -> bool {
    column.kind() == Kind::Forecast && ![Column::LADDER_PRICE, Column::AVAILABLE].contains(&column.unowned())
}

/// Says which of the series that offers rest on is furthest behind at `now`, if any is stale.
pub fn staleness(view: View<'_>, now: Time, settings: &Settings) -> Option<String> {
    let market = view.market();
    let lateness = |column: Column| {
        let age = now - market.start(view.span(&column)?.end);
        let allowed = match column.kind() {
            Kind::Outturn => {
                let delay = settings.data.delay(&column, market).max(settings.meter_lag(&column));
                Minutes((settings.data.stale_hours * 60.0) as i32 + delay.0)
            }
            _ => Minutes(0),
        };
        (age > allowed).then_some((age, column))
    };
    let forecasts = view.columns().into_iter().filter(is_daily_forecast);
    let prices = Column::IMBALANCE_PRICES.into_iter().max_by_key(|column| view.span(column).map(|span| span.end));
    let watched = [Column::DAY_AHEAD_PRICE, Column::SYSTEM_SHORT, Column::PRODUCTION_OUTTURN];
    let meters = view
        .columns()
        .into_iter()
        .filter(|column| column.owner().is_some() && column.unowned() == Column::PRODUCTION_OUTTURN);
    let watched = meters.chain(watched).chain(prices).chain(forecasts);
    let (age, column) = watched.filter_map(lateness).reduce(|a, b| if b.0 > a.0 { b } else { a })?;
    Some(format!("{column} ended {age} ago"))
}
