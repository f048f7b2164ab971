//! The trailing window's forecasts and scores.

use crate::desks::day_ahead::{Book, Forecasts, Outlook, Performance, Terms, study};
use crate::error::Result;
use crate::forecast::skill::{self, LengthSkill};
use crate::forecast::{Context, length};
use crate::market::{Days, Periods};
use crate::settings::Strategy;

/// The window's forecasts, and whatever follows from them that no hedge dial changes.
pub struct History {
    book: Book,
    span: Periods,
    pub unhedged: Performance,
    pub curves: Vec<(Strategy, Vec<Performance>)>,
    pub skill: LengthSkill,
    /// The Brier score of the empirical proportions.
    pub benchmark: f64,
}

impl History {
    pub fn new(context: Context<'_>, window: Days) -> Result<Self> {
        let (view, forecasts) = (context.view, Forecasts::walk(context, window)?);
        let (book, span, terms) =
            (Book::new(&forecasts, view), view.market().span(window), Terms::new(context.settings, view.market()));
        Ok(Self {
            unhedged: study::run(book.within(span), &terms.unhedged()),
            curves: study::curves(book.within(span), &terms),
            skill: skill::length(view, &forecasts.length, window),
            benchmark: skill::length(view, &length::forecast_with(context, length::Model::Empirical, window)?, window)
                .brier
                .score,
            book,
            span,
        })
    }

    pub fn outlooks(&self) -> &[Outlook] {
        self.book.within(self.span)
    }
}
