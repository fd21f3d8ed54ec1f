//! The amount that a chain offers to a new positive in a pool: one from the law of the amounts, or
//! about what the pool has left to explain.

use super::state::State;
use crate::model::law::Law;
use crate::rng::Stream;

/// The scale of the logarithm of an amount about what is left to explain.
const WIDTH: f64 = 0.2;
/// So much is offered at least, as a share of the faintest amount.
const WORTH_EXPLAINING: f64 = 0.5;

pub struct Proposal {
    law: Law,
    /// The centres and scales of one or two Student laws with two degrees of freedom, whose tails
    /// reach past those of the law. The second is the first again if nothing is left to explain.
    parts: [(f64, f64); 2],
}

impl Proposal {
    /// For `pool`, if it held `less` than it does.
    pub fn new(state: &State, pool: usize, less: f64) -> Self {
        let law = state.law;
        let from_law = (law.centre, law.spread);
        let missing = state.assay.load_shown(pool) - (state.loads[pool] - less);
        let is_wanted = missing > WORTH_EXPLAINING * law.faintest;
        let from_pool = if is_wanted { (missing.max(law.faintest).ln(), WIDTH) } else { from_law };
        Self { law, parts: [from_law, from_pool] }
    }

    pub fn draw(&self, stream: &mut Stream) -> f64 {
        /// Farther than this from the centre, in logarithms, an amount could overflow.
        const FARTHEST: f64 = 60.0;
        if self.law.is_alike() {
            return self.law.typical();
        }
        let (centre, scale) = self.parts[stream.below(2)];
        let share = stream.unit();
        let offset = scale * (2.0 * share - 1.0) / (2.0 * share * (1.0 - share)).sqrt();
        if offset.abs() < FARTHEST { (centre + offset).exp() } else { 0.0 }
    }

    /// The logarithm of the density of the logarithm of `amount`.
    pub fn ln_density(&self, amount: f64) -> f64 {
        if self.law.is_alike() || amount == 0.0 {
            return 0.0;
        }
        let log = amount.ln();
        let density = |(centre, scale): (f64, f64)| {
            let width = 2.0 + ((log - centre) / scale).powi(2);
            0.5 / (scale * width * width.sqrt())
        };
        (density(self.parts[0]) + density(self.parts[1])).ln()
    }
}
