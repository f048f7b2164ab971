//! A statement added up by day, month or asset.

use crate::choice::choice;
use crate::error::Result;
use crate::market::Market;
use crate::output::{Cell, Table};

choice! {
    /// Days and months are those of delivery, in the market's calendar.
    Grouping {
        Day = "day",
        Month = "month",
        Asset = "asset",
    }
}

impl Grouping {
    /// `statement` starts with the columns `time` and `asset`. A battery's charge is left out, since it has no sum.
    pub fn apply(self, mut statement: Table, market: &Market) -> Result<Table> {
        for row in &mut statement.rows {
            let Cell::Time(time) = row[0] else { continue };
            row[0] = match self {
                Self::Day => market.day_at(time).into(),
                Self::Month => market.day_at(time).0.format("%Y-%m").to_string().into(),
                Self::Asset => row[1].clone(),
            };
        }
        let summed = statement.columns.iter().map(String::as_str).filter(|name| *name != "stored_mwh");
        let mut sums = statement.select(&Vec::from_iter(summed)).summed()?;
        sums.columns.iter_mut().take(1).for_each(|name| *name = self.to_string());
        Ok(sums)
    }
}
