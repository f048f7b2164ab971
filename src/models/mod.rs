//! Estimators that know nothing of electricity. A NaN in their input is a missing value.

pub mod armax;
mod bins;
pub mod boosting;
pub mod clusters;
pub mod copula;
pub mod forest;
pub mod gaussian_process;
mod kalman;
pub mod lasso;
pub mod linear;
pub mod local;
pub mod logistic;
mod matrix;
mod minimise;
pub mod network;
pub mod projected;
pub mod quantiles;
pub mod regimes;
pub mod sarimax;
pub mod svr;
pub mod transitions;

pub use matrix::{Matrix, Scaler};

use rand::SeedableRng;

/// The one random generator: the same seed gives the same stream on every platform.
pub type Random = rand_chacha::ChaCha8Rng;

pub fn random(seed: u64) -> Random {
    Random::seed_from_u64(seed)
}

/// Builds a function for several sets of vector instructions, of which the widest that the processor has is chosen at
/// run time. Only what is inlined into it gains. The compiler never reorders sums, so the results are the same.
macro_rules! vectorised {
    ($($function:tt)*) => {
        #[multiversion::multiversion(targets("x86_64+avx512f+avx512vl+avx512dq+avx512bw", "x86_64+avx2"))]
        $($function)*
    };
}
pub(crate) use vectorised;
