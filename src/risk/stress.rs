//! Stresses of the whole book: its scenarios with something changed, cleared and settled again.

use super::exposure::Exposure;
use super::worlds::{World, Worlds};
use crate::book::AssetId;
use crate::desks::Mandate;
use crate::forecast::Context;
use crate::market::{AssetName, Day, Money, Mw, Price, PricePair, VenueId};
use crate::settings::Stress;
use crate::stats::mean;

/// How many of the scenarios each stress is averaged over.
const SCENARIOS: usize = 120;

pub struct Stressed {
    pub name: String,
    pub meaning: String,
    /// In the day's expected profit.
    pub change: Money,
}

struct Bench<'a> {
    exposure: &'a Exposure<'a>,
    worlds: &'a Worlds,
}

impl Bench<'_> {
    /// Each period's mean profit once `shock` has changed the worlds.
    fn profits(&self, shock: impl Fn(&mut World)) -> Vec<f64> {
        let count = SCENARIOS.min(self.worlds.scenarios.len());
        let mut profits = vec![vec![0.0; count]; self.worlds.scenarios.periods];
        let make = |scenario, world: &mut World| {
            self.worlds.fill(scenario, world);
            world.tripped.clear();
            shock(world);
        };
        self.exposure.settle(self.worlds.blank(), count, make, |scenario, place, lines, _| {
            profits[place][scenario] = lines.iter().map(|line| line.profit().0).sum();
        });
        profits.into_iter().map(mean).collect()
    }

    /// In each period, the quantiles at these levels of what `value` gives for a place in the scenarios' lists.
    fn quantiles<const N: usize>(&self, levels: [f64; N], value: impl Fn(usize) -> f64) -> Vec<[f64; N]> {
        let (count, periods) = (self.worlds.scenarios.len(), self.worlds.scenarios.periods);
        let of_period = |place: usize| {
            let mut values = Vec::from_iter((0..count).map(|scenario| value(scenario * periods + place)));
            levels.map(|level| {
                *values.select_nth_unstable_by((level * (count - 1) as f64).round() as usize, f64::total_cmp).1
            })
        };
        (0..periods).map(of_period).collect()
    }
}

fn apply(stress: &Stress, lasts: &[bool], mandate: &Mandate, context: Context<'_>, world: &mut World) {
    let trips = Vec::from_iter(stress.trips.iter().filter_map(|name| mandate.id_of(&AssetName::new(name))));
    for (place, outturn) in world.market.iter_mut().enumerate().filter(|(place, _)| lasts[*place]) {
        let moved = outturn.auction() * (stress.auction_factor - 1.0) + stress.auction_shift;
        let shifted = |price: Price| stress.imbalance_price.unwrap_or(price + moved) + stress.imbalance_shift;
        let PricePair { long, short } = outturn.imbalance.published;
        outturn.prices[VenueId::DAY_AHEAD.0][0] += moved;
        outturn.imbalance.published = PricePair { long: shifted(long), short: shifted(short) };
        for (id, _, plant) in mandate.plants() {
            let made = world.available[id.0][place] * if trips.contains(&id) { 0.0 } else { stress.output_factor };
            world.available[id.0][place] = plant.capacity.map_or(made, |most| made.min(most));
        }
    }
    world.tripped.extend(trips.into_iter().map(|id| (id, lasts.to_vec())));
    world.find_negative_runs(context.view.market().period);
}

fn meaning(stress: &Stress) -> String {
    let Stress { from, to, auction_factor, auction_shift, imbalance_price, imbalance_shift, output_factor, trips } =
        stress;
    let changes = [
        (*auction_factor != 1.0).then(|| format!("the auction price × {auction_factor}")),
        (*auction_shift != Price::ZERO).then(|| format!("the auction price {:+}", auction_shift.0)),
        imbalance_price.map(|price| format!("the imbalance price at {}", price.0)),
        (*imbalance_shift != Price::ZERO).then(|| format!("the imbalance price {:+}", imbalance_shift.0)),
        (*output_factor != 1.0).then(|| format!("output × {output_factor}")),
        (!trips.is_empty()).then(|| format!("{} out of service", trips.join(" and "))),
    ];
    let when = [from.as_ref().map(|from| format!("from {from}")), to.as_ref().map(|to| format!("until {to}"))];
    let when = when.into_iter().flatten().reduce(|a, b| format!("{a} {b}")).unwrap_or_else(|| "all day".into());
    format!("{when}: {}", Vec::from_iter(changes.into_iter().flatten()).join(", "))
}

/// The built-in stresses, then the user's. `worst_day` is the change if the worst past day comes again.
pub fn all(
    exposure: &Exposure<'_>,
    worlds: &Worlds,
    mandate: &Mandate,
    context: Context<'_>,
    day: Day,
    worst_day: Money,
) -> Vec<Stressed> {
    let (bench, market, scenarios) = (Bench { exposure, worlds }, context.view.market(), &worlds.scenarios);
    let usual = bench.profits(|_| {});
    let changes = |shock: &dyn Fn(&mut World)| {
        Vec::from_iter(bench.profits(shock).iter().zip(&usual).map(|(now, usual)| now - usual))
    };
    let long = bench.quantiles([1.0, 0.9, 0.05], |at| (scenarios.imbalance[at].long - scenarios.auction[at]).0);
    let short = bench.quantiles([1.0, 0.9, 0.95], |at| (scenarios.imbalance[at].short - scenarios.auction[at]).0);
    let plants: Vec<(AssetId, Vec<[f64; 2]>)> = mandate
        .plants()
        .zip(&scenarios.output)
        .map(|((id, ..), output)| (id, bench.quantiles([0.1, 0.01], |at| output[at].0)))
        .collect();
    // The spike, the drop and the wrong way, by their places among those quantiles.
    let [spike, drop, wrong_way] = [0, 1, 2].map(|which| {
        changes(&|world| {
            for (place, outturn) in world.market.iter_mut().enumerate() {
                let [long, short] = [&long, &short].map(|spreads| outturn.auction() + Price(spreads[place][which]));
                outturn.imbalance.published = PricePair { long, short };
                for (id, low) in plants.iter().filter(|_| which < 2) {
                    world.available[id.0][place] = Mw(low[place][which]);
                }
            }
        })
    });
    let hours = spike.windows((2 * market.periods_per_hour() as usize).min(spike.len()));
    let built_in = [
        (
            "price spike",
            "the two worst hours: highest spread, low output",
            hours.map(|it| it.iter().sum()).fold(0.0, f64::min),
        ),
        ("wind drop", "all day: output at its 1% quantile, spread at its 90%", drop.iter().sum()),
        ("wrong-way day", "all day: the spread is against our imbalance", wrong_way.iter().sum()),
        ("worst day", "the errors of the worst past day again", worst_day.0),
    ];
    let built_in = built_in.map(|(name, meaning, change)| Stressed {
        name: name.into(),
        meaning: meaning.into(),
        change: Money(change),
    });
    let largest = mandate.batteries().max_by(|a, b| a.2.discharge.0.total_cmp(&b.2.discharge.0));
    let trip = largest.map(|(_, asset, _)| {
        ("battery trips".to_owned(), Stress { trips: vec![asset.label.clone()], ..Stress::default() })
    });
    let own = trip.into_iter().chain(context.settings.risk.stresses.clone()).map(|(name, stress)| {
        let lasts =
            Vec::from_iter(market.periods(day).iter().map(|at| stress.lasts_at(market.local(market.start(at)).time())));
        let change = changes(&|world| apply(&stress, &lasts, mandate, context, world)).iter().sum();
        Stressed { name, meaning: meaning(&stress), change: Money(change) }
    });
    built_in.into_iter().chain(own).collect()
}
