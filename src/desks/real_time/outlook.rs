//! One period's forecasts: of its two prices and, where the data has it, of the system's imbalance.

use rayon::prelude::*;

use crate::book::{ImbalancePrice, Impact};
use crate::desks::Mandate;
use crate::error::Result;
use crate::forecast::imbalance_price::pair::{self, Pair};
use crate::forecast::ladders::{self, Curve};
use crate::forecast::lead::Lead;
use crate::forecast::{Context, DayForecast, Walked, imbalance};
use crate::market::{Column, Day, Days, Ladder, Minutes, Mw, Period, Price, PricePair, View};
use crate::note::Note;
use crate::settings::Dispatch;
use crate::stats::Fan;
use crate::stats::describe::{finite_or, mean};

/// The positions on each side at which our own effect on the price is worked out.
const POSITIONS: i32 = 12;

/// The past days on which the forecast's premium over the auction is held against what came.
const TRUST_DAYS: i64 = 21;

#[derive(Clone, Debug)]
pub struct Outlook {
    pub day: Day,
    pub period: Period,
    pub prices: Pair,
    pub system: Option<System>,
    /// The mean prices, and our mean effect on them.
    pub expected: ImbalancePrice,
    /// What energy has lately been worth: the mean imbalance price of the last week.
    pub reference: Price,
}

/// How short the system will be, and the price at each imbalance.
#[derive(Clone, Debug)]
pub struct System {
    pub fan: Fan,
    pub curve: Curve,
}

impl System {
    /// Our effect on the price, if the system is this short without us.
    pub fn moving_from(&self, system_short: Mw, period: Minutes) -> Impact {
        Impact::Ladder { ladder: self.curve.ladder.clone(), system_short, period }
    }

    /// The mean effect of each position up to `reach`, as a ladder that stands at zero without us.
    fn impact(&self, reach: Mw, period: Minutes) -> Option<Impact> {
        let (shorts, ladder) = (Vec::from_iter(self.fan.sample(20).map(Mw)), &self.curve.ladder);
        let moved =
            |position: Mw| mean(shorts.iter().map(|short| (ladder.price(*short - position) - ladder.price(*short)).0));
        let positions =
            (-POSITIONS..=POSITIONS).filter(|i| *i != 0).map(|i| reach * (f64::from(i) / f64::from(POSITIONS)));
        let rungs = positions.map(|position| (-position, Price(moved(position)))).chain([(Mw::ZERO, Price::ZERO)]);
        Some(Impact::Ladder { ladder: Ladder::new(rungs.collect())?, system_short: Mw::ZERO, period })
    }
}

/// How far to believe a forecast's premium over the auction. A forecast that is mostly noise would otherwise trade
/// all day, and pay losses, wear and price impact for it.
struct Trust {
    /// The largest premium that is believed.
    reach: f64,
    share: f64,
}

impl Trust {
    /// The slope of the premiums that came on those that were forecast, with spikes cut off. `view` is as `day` starts.
    fn before(view: View<'_>, pairs: &Walked<Pair>, day: Day) -> Self {
        let (prices, auction) = (view.imbalance_prices(), view.series(&Column::DAY_AHEAD_PRICE));
        let premiums = |(period, [long, short]): (Period, &Pair)| {
            let (came, auction) = (prices.pair(period)?, auction.get(period)?);
            Some([long.mean() + short.mean(), (came.long + came.short).0].map(|sum| sum / 2.0 - auction))
        };
        let past = Days::before(day, TRUST_DAYS).iter().filter_map(|past| pairs.day(past).ok());
        let cases = Vec::from_iter(past.flat_map(DayForecast::iter).filter_map(premiums));
        let reach = finite_or(2.5 * mean(cases.iter().map(|[_, came]| came.abs())), f64::INFINITY);
        let cut =
            || cases.iter().map(|[ours, came]| (ours.clamp(-reach, reach), came.clamp(-2.0 * reach, 2.0 * reach)));
        let slope =
            cut().map(|(ours, came)| ours * came).sum::<f64>() / cut().map(|(ours, _)| ours * ours).sum::<f64>();
        Self { reach, share: finite_or(slope, 1.0).clamp(0.0, 1.0) }
    }

    /// Both prices move together, and keep their distance.
    fn applied(&self, prices: &Pair, auction: Option<f64>) -> PricePair {
        let [long, short] = prices.map(|fan| fan.mean());
        let premium = auction.map_or(0.0, |auction| (long + short) / 2.0 - auction);
        let doubted = premium - self.share * premium.clamp(-self.reach, self.reach);
        PricePair { long: Price(long - doubted), short: Price(short - doubted) }
    }
}

/// The outlooks of `days`, with notes on those that are `traded`.
///
/// The desk alone moves the price along the ladder, and the book by its price impact. So the book forecasts the system's
/// imbalance only for the strategies that read its band.
pub fn forecast(
    context: Context<'_>,
    mandate: &Mandate,
    days: Days,
    traded: Days,
) -> Result<(Vec<Outlook>, Vec<Note>)> {
    let (view, market, dials) = (context.view, context.view.market(), &context.settings.real_time);
    let lead = Lead(dials.lead.into());
    let pairs = pair::forecast(context, lead, Days { first: days.first - TRUST_DAYS, ..days })?.required()?;
    let mut notes = pairs.notes(traded);
    let wants_system = mandate.alone || matches!(dials.strategy(), Dispatch::Robust | Dispatch::PriceTaker);
    let systems = match wants_system && view.has(&Column::SYSTEM_SHORT) {
        true => {
            let (fans, ladders) = (imbalance::forecast(context, lead, days)?, ladders::forecast(context, lead, days)?);
            notes.extend([fans.notes(traded), ladders.notes(traded)].concat());
            Some(fans.joined(&ladders, |fan, curve| System { fan: *fan, curve: curve.clone() }))
        }
        false => None,
    };
    let reach = mandate.batteries().map(|(.., it)| it.discharge.max(it.charge) + it.schedule.abs()).sum();
    let of_day = |(day, forecast): (Day, &DayForecast<Pair>)| {
        let (before, slope) = (lead.first_view(view, day).imbalance_prices(), mandate.price_impact(context, day));
        let price =
            |period| before.marginal(period).or_else(|| before.pair(period).map(|it| (it.long + it.short) * 0.5));
        let usual = mean(market.span(Days::before(day, 7)).iter().filter_map(price).map(|price| price.0));
        let trust = Trust::before(lead.first_view(view, day), &pairs, day);
        let outlook = |(period, prices): (Period, &Pair)| {
            let system = systems.as_ref().and_then(|all| all.day(day).ok()?.get(period)).cloned();
            let impact = system.as_ref().filter(|_| mandate.alone).and_then(|it| it.impact(reach, market.period));
            let published = trust.applied(prices, lead.view(view, period).series(&Column::DAY_AHEAD_PRICE).get(period));
            let expected = ImbalancePrice { published, impact: impact.unwrap_or(Impact::PerMwh(slope)) };
            Outlook {
                day,
                period,
                prices: *prices,
                system,
                expected,
                reference: Price(finite_or(usual, published.long.0)),
            }
        };
        Vec::from_iter(forecast.iter().map(outlook))
    };
    let outlooks: Vec<Outlook> = Vec::from_iter(pairs.days().filter(|(day, _)| *day >= days.first))
        .into_par_iter()
        .flat_map_iter(of_day)
        .collect();
    let lacks_system = outlooks.iter().any(|outlook| outlook.day >= traded.first && outlook.system.is_none());
    if mandate.alone && lacks_system && context.settings.portfolio.price_impact.is_none() {
        notes.push(
            "without system_short_mw the battery is ASSUMED not to move the price; set portfolio.price_impact".into(),
        );
    }
    Ok((outlooks, notes.into_iter().map(Note::warning).collect()))
}
