//! The book with only the day-ahead desk in it.

use super::{Earnings, Record, Setup, mandate};
use crate::book::{Book, Line, Order, Statement};
use crate::desks::day_ahead::{DayAhead, Forecasts, Offers, PlantDay, Terms};
use crate::desks::{Decision, Desk, Gate, Mandate, Trader, within};
use crate::error::Result;
use crate::forecast::Context;
use crate::forecast::depth::Depth;
use crate::market::{Day, Days, Money, Mw, Mwh, Period, Price, VenueId};
use crate::note::Note;
use crate::settings::{DayAheadSettings, Strategy};
use crate::stats::tail::Tail;

/// The dials' settings for the curves of revenue against risk, dense where traders work.
const CURVES: [(Strategy, &[f64]); 3] = [
    (Strategy::Additive, &[0.0, 0.02, 0.05, 0.1, 0.15, 0.2, 0.3, 0.5, 1.0]),
    (Strategy::Multiplicative, &[0.0, 0.1, 0.2, 0.35, 0.5, 0.75, 1.0, 2.0, 5.0, 10.0]),
    (Strategy::Quantile, &[0.5, 0.65, 0.75, 0.85, 0.9, 0.95, 0.99]),
];

/// Fewer days of one plant than these are not worth a thread.
const PLANT_DAYS: usize = 120;

/// The result of a run of offers. Risk is that of one period's revenue.
#[derive(Clone, Copy, Debug)]
pub struct Performance {
    pub periods: usize,
    pub revenue: Money,
    pub production: Mwh,
    pub tail: Tail,
    /// The mean of |offer − production| (equation 31), and the same as a share of capacity.
    pub imbalance: Mwh,
    pub imbalance_share: f64,
}

impl Performance {
    pub fn per_mwh(&self) -> Price {
        self.revenue / self.production
    }
}

/// One day's offers, ready to submit.
#[derive(Clone, Debug, Default)]
pub struct DayOffers {
    pub plants: Vec<PlantDay>,
    pub offers: Offers,
    /// Each plant's limit price.
    pub limits: Vec<Option<Price>>,
    /// The periods that have settled already.
    pub statement: Statement,
    pub notes: Vec<Note>,
}

/// Its figures need both prices in every period.
fn setup(context: Context<'_>, mandate: Mandate, desk: DayAhead, days: Days) -> Setup<DayAhead> {
    let mut setup = Setup::new(context, mandate, desk, days);
    setup.outturns.retain(|_, outturn| (outturn.auction() + outturn.imbalance.published.long).0.is_finite());
    setup
}

/// For the strategy in the settings, with scenarios if that learns or a VaR is `wanted`. Fails if no day can be offered.
pub fn prepare(context: Context<'_>, days: Days, wanted: bool) -> Result<Setup<DayAhead>> {
    let mandate = mandate::alone(Desk::DayAhead, context)?;
    let desk = DayAhead::prepare(context, &mandate, days, wanted)?;
    Ok(setup(context, mandate, desk, days))
}

/// For the paper's rules, with whichever forecasts there are.
pub fn prepare_rules(context: Context<'_>, days: Days) -> Result<(Setup<DayAhead>, Forecasts)> {
    let mandate = mandate::alone(Desk::DayAhead, context)?;
    let forecasts = Forecasts::walk(context, &mandate, days)?;
    let desk = DayAhead::new(&forecasts, &mandate, days);
    Ok((setup(context, mandate, desk, days), forecasts))
}

/// For one day under any strategy, with its scenarios drawn.
pub fn prepare_day(context: Context<'_>, day: Day) -> Result<Setup<DayAhead>> {
    let (mandate, days) = (mandate::alone(Desk::DayAhead, context)?, Days::single(day));
    let desk = DayAhead::with_memory(context, &mandate, days)?.for_day(context, &mandate, day);
    Ok(setup(context, mandate, desk, days))
}

/// Does `work` at other dials.
pub fn turned<T>(context: Context<'_>, dials: DayAheadSettings, work: impl FnOnce(Context<'_>) -> T) -> T {
    context.turned(|settings| settings.day_ahead = dials, work)
}

/// The dials that offer the forecast.
pub fn unhedged(context: Context<'_>) -> DayAheadSettings {
    DayAheadSettings { manual: Default::default(), ..context.settings.day_ahead.turned(Strategy::Forecast, 0.0) }
}

impl Setup<DayAhead> {
    pub fn terms(&self, context: Context<'_>) -> Terms {
        Terms::new(context, &self.mandate, self.days.last)
    }

    /// The orders of its one day, with what the trader has typed.
    pub fn offers(&self, context: Context<'_>) -> Result<DayOffers> {
        let Record { orders, statement, notes, .. } = self.run(context).live().record()?.required()?;
        let (plants, terms) = (self.trader.plants(self.days.last).to_vec(), self.terms(context));
        let limits = plants.iter().map(|plant| terms.limit(&plant.plant)).collect();
        Ok(DayOffers { offers: Offers::of(&orders, &plants, terms.period), plants, limits, statement, notes })
    }

    /// Each day's plants, with the offers among these orders. They must be in order of day, as a run places them.
    pub fn by_day<'a>(
        &'a self,
        context: Context<'a>,
        orders: &'a [Order],
    ) -> impl Iterator<Item = (&'a [PlantDay], Offers)> {
        let market = context.view.market();
        self.days.iter().map(move |day| {
            let (plants, span) = (self.trader.plants(day), market.periods(day));
            (plants, Offers::of(within(orders, span, |order| order.delivery.start), plants, market.period))
        })
    }

    /// Decides and settles by one of the paper's rules, fast enough for a dial.
    pub fn performance(&self, context: Context<'_>) -> Result<Performance> {
        let (plain, days) = (self.trader.without_memory(), Vec::from_iter(self.days.iter()));
        let totals = |days: &[Day]| {
            let span = context.view.market().span(Days { first: days[0], last: days[days.len() - 1] });
            self.run_of(context, vec![&plain]).within(span).totals()
        };
        // Plants carry nothing into the next day, so the days can be shared out. A dial must not queue in the thread pool.
        let each = days
            .len()
            .div_ceil(rayon::current_num_threads())
            .max(PLANT_DAYS.div_ceil(self.mandate.assets.len().max(1)));
        let parts = std::thread::scope(|scope| {
            let mut shares = days.chunks(each);
            let (first, others) = (shares.next(), Vec::from_iter(shares.map(|days| scope.spawn(|| totals(days)))));
            let joined =
                others.into_iter().map(|other| other.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
            first.map(totals).into_iter().chain(joined).collect::<Result<Vec<_>>>()
        });
        Ok(self.measure(context, &parts?.concat()))
    }

    /// The same at other dials.
    pub fn performance_at(&self, context: Context<'_>, strategy: Strategy, value: f64) -> Result<Performance> {
        turned(context, context.settings.day_ahead.turned(strategy, value), |context| self.performance(context))
    }

    /// One curve of revenue against risk for each hedging rule.
    pub fn curves(&self, context: Context<'_>) -> Result<Vec<Vec<Performance>>> {
        let curve = |(rule, values): &(Strategy, &[f64])| {
            values.iter().map(|value| self.performance_at(context, *rule, *value)).collect()
        };
        CURVES.iter().map(curve).collect()
    }

    /// What offering the forecast earned.
    pub fn unhedged_earnings(&self, context: Context<'_>) -> Result<Earnings> {
        Ok(Earnings::of(&self.unhedged_totals(context)?))
    }

    fn unhedged_totals(&self, context: Context<'_>) -> Result<Vec<(Period, Line)>> {
        let plain = self.trader.without_memory();
        turned(context, unhedged(context), |context| self.run_of(context, vec![&plain]).totals())
    }

    /// What the offers behind `totals` would have gained over the forecast's, had the price impact been that estimated at
    /// each gate. `None` if it could be at none.
    pub fn gain_at_estimated_impact(&self, context: Context<'_>, totals: &[(Period, Line)]) -> Result<Option<Money>> {
        let (market, unhedged, set) =
            (context.view.market(), self.unhedged_totals(context)?, self.terms(context).price_impact);
        let estimates =
            Vec::from_iter(self.days.iter().map(|day| (day, Depth::before(context.view, day).map(|it| it.slope))));
        let profit = |totals: &[(Period, Line)]| {
            let of_day = |&(day, estimate): &(Day, Option<f64>)| {
                let lines = within(totals, market.periods(day), |(period, _)| *period).iter();
                lines
                    .map(|(_, line)| line.profit() - Money((estimate.unwrap_or(set) - set) * line.imbalance.0.powi(2)))
                    .sum()
            };
            estimates.iter().map(of_day).sum::<Money>()
        };
        Ok(estimates.iter().any(|(_, estimate)| estimate.is_some()).then(|| profit(totals) - profit(&unhedged)))
    }

    pub fn measure(&self, context: Context<'_>, totals: &[(Period, Line)]) -> Performance {
        let market = context.view.market();
        let capacity = |day: Day| {
            let settled = within(totals, market.periods(day), |(period, _)| *period).len();
            self.trader.plants(day).iter().map(PlantDay::capacity).sum::<Mw>() * market.period * settled as f64
        };
        let lines = || totals.iter().map(|(_, line)| line);
        let imbalance: Mwh = lines().map(|line| line.imbalance.abs()).sum();
        Performance {
            periods: totals.len(),
            revenue: lines().map(Line::profit).sum(),
            production: lines().map(|line| line.metered).sum(),
            tail: Tail::of(lines().map(|line| line.profit().0), context.settings.risk.level),
            imbalance: imbalance * (totals.len() as f64).recip(),
            imbalance_share: imbalance / self.days.iter().map(capacity).sum::<Mwh>(),
        }
    }

    /// What offers that were submitted for one of its days earned, under the dials in `context`.
    pub fn settle(&self, context: Context<'_>, day: Day, offers: &Offers) -> Result<Earnings> {
        let (mut orders, span) = (Vec::new(), context.view.market().periods(day));
        offers.write(self.trader.plants(day), &self.terms(context), &Book::new(0, span.end), &mut orders);
        Ok(Earnings::of(&self.run_of(context, vec![&Submitted(orders)]).within(span).totals()?))
    }
}

/// Orders that were decided elsewhere.
struct Submitted(Vec<Order>);

impl Trader for Submitted {
    fn venues(&self) -> Vec<VenueId> {
        vec![VenueId::DAY_AHEAD]
    }

    fn notes(&self) -> &[Note] {
        &[]
    }

    fn orders(&self, _: &Gate<'_>, decision: &mut Decision) -> Result<()> {
        decision.orders.clone_from(&self.0);
        Ok(())
    }
}
