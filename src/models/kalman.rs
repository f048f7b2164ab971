//! The Kalman filter of an ARMA process, which gives its exact likelihood through gaps.
//!
//! The gains depend only on the ARMA coefficients and on where the gaps are. So one
//! pass whitens the target and every regressor together, each in its own lane, and the
//! regression then drops out of the likelihood in closed form.

use nalgebra::{SMatrix, SVector};
use serde::{Deserialize, Serialize};

/// The highest autoregressive and moving-average order.
pub const MAX_ORDER: usize = 2;
const STATES: usize = MAX_ORDER + 1;

type Covariance = [[f64; STATES]; STATES];

/// The coefficients of uₜ = Σ arᵢ uₜ₋ᵢ + εₜ + Σ maⱼ εₜ₋ⱼ.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Arma {
    pub ar: [f64; MAX_ORDER],
    pub ma: [f64; MAX_ORDER],
}

impl Arma {
    fn shock(&self) -> [f64; STATES] {
        [1.0, self.ma[0], self.ma[1]]
    }

    /// The state covariance one step later, for shocks of unit variance.
    #[inline(always)]
    fn propagate(&self, p: &Covariance) -> Covariance {
        let ([a, b], r) = (self.ar, self.shock());
        let top = [a * p[0][0] + p[1][0], a * p[0][1] + p[1][1], a * p[0][2] + p[1][2]];
        let middle = [b * p[0][0] + p[2][0], b * p[0][2] + p[2][2]];
        let cross = b * top[0] + top[2] + r[1];
        [
            [a * top[0] + top[1] + 1.0, cross, r[2]],
            [cross, b * middle[0] + middle[1] + r[1] * r[1], r[1] * r[2]],
            [r[2], r[1] * r[2], r[2] * r[2]],
        ]
    }

    /// The covariance that [`Self::propagate`] leaves unchanged. Only its top-left corner is unknown.
    fn stationary(&self) -> Option<Covariance> {
        let mut known = self.propagate(&[[0.0; STATES]; STATES]);
        (known[0][0], known[0][1], known[1][0], known[1][1]) = (0.0, 0.0, 0.0, 0.0);
        let forced = self.propagate(&known);
        let [a, b] = self.ar;
        let system = SMatrix::<f64, 3, 3>::new(1.0 - a * a, -2.0 * a, -1.0, -a * b, 1.0 - b, 0.0, -b * b, 0.0, 1.0);
        let corner = system.try_inverse()? * SVector::<f64, 3>::new(forced[0][0], forced[0][1], forced[1][1]);
        (known[0][0], known[0][1], known[1][0], known[1][1]) = (corner[0], corner[1], corner[1], corner[2]);
        (corner[0] > 0.0).then_some(known)
    }
}

/// The filter's state for `LANES` series that share their gaps.
pub struct Filter<const LANES: usize> {
    arma: Arma,
    state: [[f64; LANES]; STATES],
    covariance: Covariance,
}

impl<const LANES: usize> Filter<LANES> {
    /// Starts from the stationary distribution; `None` if there is none.
    pub fn new(arma: Arma) -> Option<Self> {
        Some(Self { arma, state: [[0.0; LANES]; STATES], covariance: arma.stationary()? })
    }

    /// The forecast of the current step, and its variance in units of the shock variance.
    pub fn forecast(&self) -> ([f64; LANES], f64) {
        (self.state[0], self.covariance[0][0])
    }

    /// Takes in the current step's values and returns how far off their forecasts were.
    #[inline(always)]
    pub fn observe(&mut self, values: &[f64; LANES]) -> [f64; LANES] {
        let surprise: [f64; LANES] = std::array::from_fn(|lane| values[lane] - self.state[0][lane]);
        let top = self.covariance[0];
        let precision = top[0].recip();
        for i in 0..STATES {
            let gain = top[i] * precision;
            self.state[i].iter_mut().zip(&surprise).for_each(|(state, surprise)| *state += gain * surprise);
            self.covariance[i].iter_mut().zip(&top).for_each(|(cell, top)| *cell -= gain * top);
        }
        surprise
    }

    /// Moves to the next step.
    #[inline(always)]
    pub fn advance(&mut self) {
        let [first, second, third] = self.state;
        self.state = [
            std::array::from_fn(|lane| self.arma.ar[0] * first[lane] + second[lane]),
            std::array::from_fn(|lane| self.arma.ar[1] * first[lane] + third[lane]),
            [0.0; LANES],
        ];
        self.covariance = self.arma.propagate(&self.covariance);
    }
}
