//! Says which values were impossible, and so left out.

use super::Doubt;
use crate::market::{Column, Days, Mw, Mwh, View};
use crate::read::Inventory;
use crate::read::impossible::{LeftOut, Reason};

/// The values that a message names.
const NAMED: usize = 3;

fn why(reason: Reason, column: &Column) -> String {
    let section = column.owner().map_or_else(|| "battery".into(), |owner| format!("assets.{owner}"));
    match reason {
        Reason::Code => "looks like a code for a missing value; leave such cells blank".into(),
        Reason::PriceLimit => "is beyond any auction's limit; download those days again, or correct their unit".into(),
        Reason::Capacity(Mw(capacity)) => format!(
            "is impossible beside a capacity of {capacity} MW; blank it, correct the capacity or, if it is in kW, map it with unit = \"kW\" or \"kWh\""
        ),
        Reason::Storage(Mwh(top)) => {
            format!("is outside 0 to {section}.energy_mwh = {top}; give the charge in MWh, not in percent or kWh")
        }
        Reason::Unphysical => "is physically impossible; leave a missing value blank".into(),
        Reason::Leap => "is over 20 times any value before; blank it, or check its unit".into(),
    }
}

/// One for each column and reason, within `days` or else in all the data.
pub fn doubts(view: View<'_>, inventory: &Inventory, days: Option<Days>) -> Vec<Doubt> {
    let (market, mut found) = (view.market(), Vec::new());
    for (column, provenance) in &inventory.series {
        let is_due = |it: &&LeftOut| days.is_none_or(|days| market.span(days).contains(market.period_at(it.start)));
        let mut rest = Vec::from_iter(provenance.left_out.iter().filter(is_due));
        while let Some(reason) = rest.first().map(|first| first.reason) {
            let alike = Vec::from_iter(rest.extract_if(.., |it| it.reason == reason));
            let named = Vec::from_iter(alike.iter().take(NAMED).map(|it| format!("{} at {}", it.value, it.start)));
            let more = alike
                .get(NAMED..)
                .and_then(|more| Some(format!(" and {} more, to {}", more.len(), more.last()?.start)));
            let text = format!(
                "is LEFT OUT where it is {}{}: that {}",
                named.join(", "),
                more.unwrap_or_default(),
                why(reason, column)
            );
            found.push(Doubt::new(column, text));
        }
    }
    found
}
