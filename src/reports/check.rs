//! What the data holds, what looks wrong in it, and which desks can run.

use crate::choice::Choice;
use crate::desks::{Desk, needs};
use crate::error::Error;
use crate::fetch;
use crate::forecast;
use crate::health;
use crate::market::{Column, Time, View};
use crate::output::{Cell, Report, Table};
use crate::settings::{SETTINGS_FILE, Settings};
use crate::text::count;
use crate::trading::mandate;
use crate::workspace::Workspace;

fn listed<T: ToString>(items: impl IntoIterator<Item = T>, most: usize) -> Cell {
    let names: Vec<String> = items.into_iter().map(|item| item.to_string()).collect();
    let more = if names.len() > most { format!(" and {} more", names.len() - most) } else { String::new() };
    format!("{}{more}", names[..names.len().min(most)].join(", ")).into()
}

/// The files that cannot be used, and the assets that cannot be traded.
pub fn errors(workspace: &Workspace, view: View<'_>) -> Vec<Error> {
    let absent = mandate::plants(view, &workspace.settings)
        .1
        .into_iter()
        .map(|note| Error::new(note.text).within(SETTINGS_FILE));
    workspace.inventory.errors.iter().cloned().chain(absent).collect()
}

/// The content of `check` and of the Data screen.
pub fn data_report(workspace: &Workspace, view: View<'_>, now: Time) -> Report {
    let (inventory, market) = (&workspace.inventory, view.market());
    let series = health::series(workspace, view, now).into_iter().map(|series| {
        [
            ("series", series.column.to_string().into()),
            ("resolution", listed(&series.resolutions, 3)),
            ("first", series.span.map(|span| span.0).into()),
            ("last", series.span.map(|span| span.1).into()),
            ("periods", series.periods.into()),
            ("missing", series.missing.into()),
            ("gaps", series.gaps.into()),
            ("freshness", series.freshness().into()),
            ("coverage", series.strip().into()),
            ("source", listed(&series.sources, 2)),
        ]
    });
    let files = inventory.readings.iter().filter(|reading| reading.not_used.is_none()).map(|reading| {
        let ladder = (!reading.rungs.is_empty()).then_some(&Column::LADDER_PRICE);
        [
            ("file", reading.name.as_str().into()),
            ("layout", reading.layout.as_str().into()),
            ("series", (reading.series.len() + usize::from(ladder.is_some())).into()),
            ("not_used", listed(&reading.unused_columns, usize::MAX)),
            ("trades", reading.trades.len().into()),
        ]
    });
    let unused = inventory.readings.iter().filter_map(|reading| {
        Some([("file", reading.name.as_str().into()), ("reason", reading.not_used.clone()?.into())])
    });
    let conflicts = inventory
        .series
        .iter()
        .flat_map(|(column, series)| series.conflicts.iter().map(move |conflict| (column, conflict)))
        .map(|(column, conflict)| {
            [
                ("series", column.to_string().into()),
                ("values", conflict.count.into()),
                ("first", conflict.first.into()),
                ("winner", conflict.winner.as_str().into()),
                ("overruled", conflict.loser.as_str().into()),
            ]
        });
    let desks = Desk::ALL.iter().map(|desk| {
        let lacking = needs(*desk, view, &workspace.settings);
        [("desk", desk.name().into()), ("ready", lacking.is_empty().into()), ("needs", listed(lacking, usize::MAX))]
    });
    let is_fetchable = workspace.root.is_some() && !workspace.settings.data.simulated;
    let supplies = if is_fetchable { fetch::lacking(view, &workspace.settings, now) } else { Vec::new() };
    let supplies = supplies.into_iter().map(|supply| {
        let first = supply.obstacle.map_or_else(String::new, |obstacle| format!("{obstacle}, then "));
        [
            ("columns", listed(supply.columns, usize::MAX)),
            ("feed", supply.feed.into()),
            ("how", format!("{first}run `tradewind fetch`").into()),
        ]
    });
    let mut warnings = inventory.warnings();
    warnings.extend(forecast::validate(&workspace.settings.forecast).err().map(|error| error.to_string()));
    warnings.extend(health::doubts(view, inventory, &workspace.settings, None).iter().map(ToString::to_string));
    warnings.extend(health::staleness(view, now, &workspace.settings).map(|stale| format!("stale: {stale}")));
    for plant in
        workspace.settings.plants().iter().filter(|asset| asset.plant().is_some_and(|plant| plant.capacity.is_none()))
    {
        let text = format!(
            "{}.capacity_mw is not set, so the highest output so far stands in for it",
            Settings::section_of(plant)
        );
        warnings.extend(view.of(&plant.name).has(&Column::PRODUCTION_OUTTURN).then_some(text));
    }
    let errors = errors(workspace, view).iter().map(ToString::to_string).collect();
    let messages =
        |name: &'static str, all: Vec<String>| Table::of(all.into_iter().map(|message| [(name, message.into())]));
    Report::new(format!("{}, {}", market.name, count(inventory.readings.len(), "file")))
        .figures([
            ("market", market.name.as_str().into()),
            ("period", market.period.to_string().into()),
            ("conflict_count", inventory.conflicts().into()),
        ])
        .table("errors", "Errors", messages("error", errors))
        .table("series", "Series", Table::of(series))
        .table("desks", "Desks", Table::of(desks))
        .table("warnings", "Warnings", messages("warning", warnings))
        .table("feeds", "Missing columns that a feed would bring", Table::of(supplies))
        .table("conflicts", "Conflicts", Table::of(conflicts))
        .table("unused_files", "Files not used", Table::of(unused))
        .table("files", "Files", Table::of(files))
}
