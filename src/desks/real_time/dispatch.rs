//! The one-period decision, by exact enumeration.
//!
//! Between the ladder's breaks and the units' limits, profit is linear in the position. So the
//! optimum of the paper's bi-level problem lies at one of those points, and all of them are tried.

use super::Flexibility;
use crate::market::{Ladder, Mw, Price};
use crate::stats::Fan;

/// At a break the KKT model takes the kinder price. A real position has to stop this far short of it.
pub const SHORT_OF_BREAK: Mw = Mw(0.01);

/// The range that the imbalance is taken to lie in, positive when short.
#[derive(Clone, Copy, Debug)]
pub struct Band {
    pub low: Mw,
    pub high: Mw,
}

impl Band {
    pub fn of(fan: &Fan, risk_quantile: f64) -> Self {
        Self { low: Mw(fan.quantile(risk_quantile)), high: Mw(fan.quantile(1.0 - risk_quantile)) }
    }

    /// Its ends as the only cases, on a ladder that gives the price.
    pub fn ends(self) -> [(Mw, Price); 2] {
        [(self.low, Price::ZERO), (self.high, Price::ZERO)]
    }

    /// The way that helps the system, and the least that it needs; `None` if the band holds both signs.
    fn need(self) -> Option<(f64, Mw)> {
        if self.low > Mw::ZERO { Some((1.0, self.low)) } else { (self.high < Mw::ZERO).then_some((-1.0, -self.high)) }
    }
}

/// The position with the highest worst-case profit, positive when discharging, and that profit per hour.
/// It only ever helps the system, and never by enough to flip it.
/// `cases` are the imbalances to be ready for, the band's ends first, each with how far the price stands above the ladder.
pub fn robust(cases: &[(Mw, Price)], ladder: &Ladder, flexibility: &Flexibility) -> (Mw, f64) {
    let band = Band { low: cases[0].0, high: cases[1].0 };
    let Some((way, need)) = band.need() else { return (Mw::ZERO, 0.0) };
    let blocks = flexibility.blocks(way > 0.0);
    let most = (need - SHORT_OF_BREAK).min(blocks.iter().map(|block| block.power).sum());
    let limits = blocks.iter().scan(Mw::ZERO, |total, block| {
        *total += block.power;
        Some(*total)
    });
    let breaks = ladder
        .rungs()
        .iter()
        .flat_map(|(volume, _)| cases.iter().map(move |(short, _)| (*short - *volume) * way - SHORT_OF_BREAK));
    let profit = |position: Mw| {
        let worst = cases
            .iter()
            .map(|&(short, shift)| way * (ladder.price(short - position) + shift).0)
            .fold(f64::INFINITY, f64::min);
        worst * position.0.abs() - flexibility.share(position).map(|(block, part)| block.cost.0 * part.0).sum::<f64>()
    };
    let candidates = limits
        .chain(breaks)
        .chain([most])
        .filter(|size| *size > Mw::ZERO && *size <= most)
        .map(|size| (size * way, profit(size * way)));
    candidates.fold((Mw::ZERO, 0.0), |best, candidate| if candidate.1 > best.1 { candidate } else { best })
}

/// Every block that pays at the band's worse price, as if the position left the price alone.
pub fn price_taker(cases: &[(Mw, Price)], ladder: &Ladder, flexibility: &Flexibility) -> (Mw, f64) {
    let Some((way, need)) = (Band { low: cases[0].0, high: cases[1].0 }).need() else { return (Mw::ZERO, 0.0) };
    let price = ladder.price(need * way) + cases[usize::from(way < 0.0)].1;
    all_that_pays(way, price, flexibility)
}

/// Without a system length: every block that pays at the worse end of its own price's band.
pub fn on_prices([long, short]: &[Fan; 2], risk_quantile: f64, flexibility: &Flexibility) -> (Mw, f64) {
    let selling = all_that_pays(1.0, Price(long.quantile(risk_quantile)), flexibility);
    let buying = all_that_pays(-1.0, Price(short.quantile(1.0 - risk_quantile)), flexibility);
    if selling.1 >= buying.1 { selling } else { buying }
}

fn all_that_pays(way: f64, price: Price, flexibility: &Flexibility) -> (Mw, f64) {
    let margins = flexibility.blocks(way > 0.0).iter().map(|block| (block.power, way * (price - block.cost).0));
    margins.filter(|(_, margin)| *margin > 0.0).fold((Mw::ZERO, 0.0), |(position, profit), (power, margin)| {
        (position + power * way, profit + power.0 * margin)
    })
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::desks::real_time::{fleet::Block, kkt};
    use crate::testing::{assert_close, seeded};

    fn fleet(up: &[(f64, f64)], down: &[(f64, f64)]) -> Flexibility {
        let blocks = |all: &[(f64, f64)], way: f64| {
            let mut blocks: Vec<Block> =
                all.iter().map(|&(power, cost)| Block { unit: 0, power: Mw(power), cost: Price(cost) }).collect();
            blocks.sort_by(|a, b| (way * a.cost.0).total_cmp(&(way * b.cost.0)));
            blocks
        };
        Flexibility { up: blocks(up, 1.0), down: blocks(down, -1.0), forced: Vec::new() }
    }

    #[test]
    fn the_price_maker_stops_short_of_the_break_and_the_taker_does_not() {
        let ladder =
            Ladder::new([(-100.0, 10.0), (100.0, 60.0), (200.0, 150.0)].map(|(v, p)| (Mw(v), Price(p))).to_vec())
                .unwrap();
        let (band, fleet) = (Band { low: Mw(140.0), high: Mw(300.0) }, fleet(&[(120.0, 50.0)], &[(120.0, 30.0)]));
        assert_close(robust(&band.ends(), &ladder, &fleet).0.0, 39.99, 1e-9);
        assert_eq!(price_taker(&band.ends(), &ladder, &fleet), (Mw(120.0), 12_000.0));
        assert_eq!(robust(&Band { low: Mw(-1.0), ..band }.ends(), &ladder, &fleet).0, Mw::ZERO);
    }

    proptest! {
        #![proptest_config(seeded(120))]
        #[test]
        fn enumeration_equals_the_kkt_milp(
            rises in prop::collection::vec(0.0..60.0f64, 8),
            up in prop::collection::vec((1.0..150.0f64, 0.0..150.0f64), 1..3),
            down in prop::collection::vec((1.0..150.0f64, -40.0..90.0f64), 1..3),
            low in -390.0..300.0f64,
            width in 0.0..90.0f64,
        ) {
            let prices = rises.iter().scan(-60.0, |price, rise| { *price += rise; Some(Price(*price)) });
            let ladder = Ladder::new([-400.0, -250.0, -150.0, -50.0, 80.0, 150.0, 300.0, 400.0].map(Mw).into_iter().zip(prices).collect()).unwrap();
            let (band, fleet) = (Band { low: Mw(low), high: Mw(low + width) }, fleet(&up, &down));
            // Stopping short of a break costs at most its 0.01 MW at the widest margin.
            assert_close(robust(&band.ends(), &ladder, &fleet).1, kkt::solve(band, &ladder, &fleet), 5.0);
        }
    }
}
