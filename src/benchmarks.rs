//! Our side of `benches/compare.py`. No part of the stable interface.
//!
//! Each case reads its inputs from a JSON file and answers with its seconds and its results,
//! which the Python side scores in the same way as the peer's.

use std::error::Error;
use std::hint::black_box;
use std::path::Path;
use std::time::Instant;

use rayon::prelude::*;
use serde::Deserialize;
use serde_json::{Value, from_str, json};

use crate::desks::real_time::dispatch::{Band, robust};
use crate::desks::real_time::fleet::{Block, Flexibility};
use crate::desks::storage::problem::Problem;
use crate::desks::storage::solve::solve;
use crate::desks::storage::stack::Stack;
use crate::market::{Ladder, Mw, Price};
use crate::models::armax::Armax;
use crate::models::boosting::Boosting;
use crate::models::forest::Foresting;
use crate::models::network::{Architecture, Loss, Shape, Training};
use crate::models::{Matrix, lasso};

type Answer = Result<Value, Box<dyn Error>>;
type Rows = Vec<Vec<f64>>;

/// Runs one case on the inputs in a file, and gives its answer as JSON.
pub fn run(case: &str, inputs: &Path) -> Result<String, Box<dyn Error>> {
    let text = std::fs::read_to_string(inputs)?;
    let answer = match case {
        "armax" => armax(from_str(&text)?),
        "boosting" => Ok(boosting(from_str(&text)?)),
        "forest" => Ok(forest(from_str(&text)?)),
        "lear" => Ok(lear(from_str(&text)?)),
        "gru" => Ok(gru(from_str(&text)?)),
        "decision" => decision(from_str(&text)?),
        "storage" => storage(from_str(&text)?),
        _ => {
            Err(format!("there is no case {case}; use armax, boosting, forest, lear, gru, decision or storage").into())
        }
    };
    Ok(answer?.to_string())
}

/// The median seconds of as many runs as start within a second, and the result. The peers are timed by the same rule.
fn timed<T>(mut work: impl FnMut() -> T) -> (f64, T) {
    let (first, mut seconds) = (Instant::now(), Vec::new());
    loop {
        let started = Instant::now();
        let result = black_box(work());
        seconds.push(started.elapsed().as_secs_f64());
        if first.elapsed().as_secs() >= 1 {
            seconds.sort_by(f64::total_cmp);
            return (seconds[seconds.len() / 2], result);
        }
    }
}

#[derive(Deserialize)]
struct Series {
    x: Rows,
    y: Vec<f64>,
}

fn armax(series: Vec<Series>) -> Answer {
    let series: Vec<(Matrix, _)> = series.iter().map(|one| (one.x.iter().collect(), &one.y)).collect();
    let (seconds, fits) = timed(|| series.iter().map(|(x, y)| Armax::select(y, x, 2)).collect::<Option<Vec<_>>>());
    Ok(json!({ "seconds": seconds, "fits": fits.ok_or("a series is too short")? }))
}

/// Training cases, the rows to forecast, and a model's settings.
#[derive(Deserialize)]
struct Learning<Target, Settings> {
    x: Rows,
    y: Vec<Target>,
    unseen: Rows,
    settings: Settings,
}

impl<Target, Settings> Learning<Target, Settings> {
    fn matrices(&self) -> (Matrix, Matrix) {
        (self.x.iter().collect(), self.unseen.iter().collect())
    }
}

fn boosting(case: Learning<f64, (usize, usize, f32, usize, f64)>) -> Value {
    let ((x, unseen), (trees, depth, learning_rate, min_leaf, sample)) = (case.matrices(), case.settings);
    let model = Boosting { trees, depth, learning_rate, min_leaf, sample };
    let (seconds, fans) = timed(|| model.fit(&x, &case.y).predict(&unseen));
    json!({ "seconds": seconds, "fans": fans })
}

fn forest(case: Learning<f64, (usize, usize, f64, f64)>) -> Value {
    let ((x, unseen), (trees, min_leaf, features, sample)) = (case.matrices(), case.settings);
    let model = Foresting { trees, min_leaf, features, sample };
    let (seconds, fans) = timed(|| model.fit(&x, &case.y).predict(&unseen));
    json!({ "seconds": seconds, "fans": fans })
}

/// One case for each window, with its features centred.
fn lear(windows: Vec<Learning<Vec<f64>, ()>>) -> Value {
    let windows = Vec::from_iter(windows.iter().map(|case| (case.matrices(), Matrix::from_iter(&case.y))));
    let of_window = |((x, unseen), y): &((Matrix, Matrix), Matrix)| {
        let fits = lasso::fit(x, y);
        Vec::from_iter(unseen.rows().map(|row| Vec::from_iter(fits.iter().map(|fit| fit.predict(row)))))
    };
    let (seconds, prices) = timed(|| windows.par_iter().map(of_window).collect::<Vec<Rows>>());
    json!({ "seconds": seconds, "prices": prices })
}

/// One epoch's loss depends on the first weights, so it gives the fans of several seeds.
fn gru(case: Learning<Vec<f64>, (Shape, usize, f32, u64)>) -> Value {
    let ((x, unseen), (shape, cells, learning_rate, seeds)) = (case.matrices(), case.settings);
    let y = case.y.iter().collect();
    let fit = |seed: u64| {
        let architecture = Architecture::EncoderDecoder { cells };
        Training { architecture, loss: Loss::Pinball(1e-6), learning_rate, max_epochs: 1, seed }.fit(shape, &x, &y)
    };
    let fans = Vec::from_iter((0..seeds).map(|seed| fit(seed).predict(&unseen)));
    json!({ "seconds": timed(|| fit(0)).0, "fans": fans })
}

/// A band of imbalance, a ladder, and the upward and downward blocks as power and cost, best first.
#[derive(Deserialize)]
struct Decision {
    band: (Mw, Mw),
    rungs: Vec<(Mw, Price)>,
    blocks: [Vec<(Mw, Price)>; 2],
}

fn decision(cases: Vec<Decision>) -> Answer {
    let prepare = |case: Decision| {
        let [up, down] = case.blocks.map(|blocks| {
            blocks.into_iter().enumerate().map(|(unit, (power, cost))| Block { unit, power, cost }).collect()
        });
        let band = Band { low: case.band.0, high: case.band.1 };
        Some((band, Ladder::new(case.rungs)?, Flexibility { up, down, ..Flexibility::default() }))
    };
    let cases: Vec<_> = cases.into_iter().map(prepare).collect::<Option<_>>().ok_or("a ladder has no rungs")?;
    let (seconds, profits) = timed(|| {
        let decisions = black_box(&cases).iter().map(|(band, ladder, room)| robust(&band.ends(), ladder, room));
        decisions.map(|(_, profit)| profit).collect::<Vec<_>>()
    });
    Ok(json!({ "seconds": seconds, "profits": profits }))
}

/// With stacks, the unit is a price maker.
#[derive(Deserialize)]
struct Storage {
    problem: Problem,
    stacks: Option<Vec<Stack>>,
}

fn storage(Storage { mut problem, stacks }: Storage) -> Answer {
    let (seconds, plan) = timed(|| {
        if let Some(stacks) = &stacks {
            let regimes = stacks.iter().map(|stack| stack.regimes(&problem.unit));
            problem.regimes = regimes.collect::<Option<_>>().ok_or("no rival can hold the reserve")?;
        }
        solve(&problem).map_err(|error| error.to_string())
    });
    let plan = plan?;
    Ok(json!({ "seconds": seconds, "profit": plan.expected_profit(), "timed_out": plan.timed_out }))
}
