//! The chosen day's offers at the dials, and what they may earn.

use crate::desks::day_ahead::{self, Evidence, Outlook, Prospect, Terms};
use crate::market::Mwh;
use crate::tui::scene::Scene;

pub struct Decision {
    pub offers: Vec<Mwh>,
    /// With the hedge and without it.
    pub prospects: Result<[Prospect; 2], String>,
    pub notes: Vec<String>,
    /// Why the offers cannot be exported.
    pub fault: Option<String>,
}

impl Decision {
    /// The paper's rules decide at once; the strategies that learn, and the prospects, wait for `evidence`.
    pub fn new(outlooks: &[Outlook], evidence: Result<&Evidence, String>, terms: &Terms, scene: &Scene) -> Self {
        let (mut offers, note) = match &evidence {
            Ok(evidence) if evidence.today.len() == outlooks.len() => evidence.decide(terms),
            _ if terms.dials.strategy.learns() => (Vec::new(), None),
            _ => (day_ahead::decide(outlooks, terms), None),
        };
        let finalised = if offers.is_empty() {
            Err(super::NOT_READY.to_owned())
        } else {
            day_ahead::finalise(outlooks, &mut offers, terms, scene.view()).map_err(|error| error.to_string())
        };
        let (fault, warning) = (finalised.clone().err(), finalised.ok().flatten());
        let prospects =
            evidence.and_then(|evidence| evidence.scenarios.as_ref().map_err(String::clone)).map(|scenarios| {
                [&offers, &day_ahead::decide(outlooks, &terms.unhedged())]
                    .map(|offers| scenarios.prospect(offers, terms))
            });
        let notes = fault.clone().filter(|_| !offers.is_empty()).into_iter().chain(warning).chain(note).collect();
        Self { offers, prospects, notes, fault }
    }
}
