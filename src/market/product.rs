//! Capacity products that answer the grid's frequency, such as FCR. They are paid for being ready, and not for their energy.

use serde::{Deserialize, Serialize};

use super::{Column, Minutes};
use crate::error::{Result, bail};

/// A product's place among those of all its market's venues.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ProductId(pub usize);

#[derive(Clone, Debug, PartialEq)]
pub struct Product {
    pub id: ProductId,
    pub name: String,
    pub price: Column,
    pub obligation: Obligation,
}

/// What each MW sold ties up. Of each pair, upward comes first.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Obligation {
    /// The MW kept free, headroom included.
    pub power: [f64; 2],
    /// How long it must be able to deliver in full.
    pub minutes: [Minutes; 2],
    /// The share of it that is assumed to be called on average.
    pub usage: [f64; 2],
}

/// A product's entry in the data.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ProductSettings {
    price: Column,
    power: [f64; 2],
    minutes: [Minutes; 2],
    usage: [f64; 2],
}

impl ProductSettings {
    pub(super) fn build(&self, id: ProductId, name: &str) -> Result<Product> {
        let Self { power, minutes, usage, .. } = *self;
        if !power.iter().all(|share| (0.0..=3.0).contains(share)) || power[0].max(power[1]) < 1.0 {
            bail!("power: give the MW kept free for each MW sold, upward and downward, from 0 to 3 and one at least 1");
        }
        if !minutes.iter().all(|span| (0..=1440).contains(&span.0)) || !usage.iter().all(|it| (0.0..=1.0).contains(it))
        {
            bail!("minutes must be from 0 to 1440, and usage from 0 to 1");
        }
        Ok(Product {
            id,
            name: name.to_owned(),
            price: self.price.clone(),
            obligation: Obligation { power, minutes, usage },
        })
    }
}
