//! Assays of positives with amounts. A pool's *load* is the sum of the amounts in it, and assays
//! differ only in how a load is read. Each is one file, and one line of `MODELS`.

mod ct;
mod parameter;
mod pool_gains;
mod reads;
mod signal;
mod yes_no;

use std::sync::Arc;

pub use parameter::{Parameter, Role, starts};

use super::given::{Given, Numbers, Row};
use super::law::Law;

pub const MODELS: [(&str, &dyn Model); 4] = [
    ("ct", &ct::Ct),
    ("yes-no", &yes_no::YesNo),
    ("signal", &signal::Signal),
    ("reads", &reads::Reads),
];

/// No model is taken to be exact: one odd pool must not overrule all others.
const LEAST_OUTLIERS: f64 = 1e-3;
const MOST_OUTLIERS: f64 = 0.3;

/// What a model may know of the design.
#[derive(Clone, Copy)]
pub struct Pools<'a> {
    pub sizes: &'a [f64],
    pub n_items: usize,
}

impl Pools<'_> {
    /// The number of pools of a typical item.
    pub fn degree(&self) -> f64 {
        self.sizes.iter().sum::<f64>() / self.n_items as f64
    }
}

/// One target of a batch as it was decoded, for what the targets share.
pub struct Lesson<'a> {
    pub assay: &'a dyn Assay,
    pub loads: &'a [f64],
}

pub trait Model: Sync {
    /// The ways in which the readings may be meant, such as rising or falling, each with its
    /// parameters at their starts.
    fn forms(&self, row: Row, given: &Given, pools: Pools) -> Vec<Arc<dyn Assay>>;

    /// Whether the targets of a large batch are read alike, so that they learn together.
    fn is_shared(&self) -> bool {
        false
    }

    /// What these targets tell of each pool. `lessons` are those among them that were decoded.
    fn learn_pools(&self, _rows: &[Row], _lessons: &[Lesson], _pools: Pools, _given: &mut Given) {}

    /// The parameter without which readings that show nothing cannot be called negative.
    fn scale(&self) -> Option<&'static str> {
        None
    }
}

/// The density of a reading: as an ordinary one, and as that of a lost or contaminated pool.
#[derive(Clone, Copy)]
pub struct Density {
    pub ordinary: f64,
    pub outlier: f64,
}

/// Readings that are `background + gain · count` if the positives are alike.
pub struct Linear<'a> {
    pub values: &'a [f64],
    /// Each if it is known.
    pub gain: Option<f64>,
    pub background: Option<f64>,
}

/// Such a line, with the noise about it on the scale of the readings.
#[derive(Clone, Copy, Debug)]
pub struct Line {
    pub gain: f64,
    pub background: f64,
    pub sd: f64,
    pub cv: f64,
}

/// One target's readings under a model with all its parameters set.
pub trait Assay: Send + Sync {
    fn parameters(&self) -> &[Parameter];

    /// The same readings, with the parameters at other positions.
    fn at(&self, positions: &[f64]) -> Arc<dyn Assay>;

    fn law(&self) -> Law;

    /// Only asked of a pool with a result.
    fn density(&self, pool: usize, load: f64) -> Density;

    /// About the load that explains the pool's reading best.
    fn load_shown(&self, pool: usize) -> f64;

    /// What the pool would read without noise.
    fn expected(&self, pool: usize, load: f64) -> f64;

    /// The share of the pools that may be outliers while the model still holds.
    fn tolerated_outliers(&self) -> f64;

    /// The parameters by the names and in the units of the Python model.
    fn learned(&self) -> Numbers;

    /// An amount in the user's units.
    fn reported(&self, amount: f64) -> f64 {
        amount
    }

    /// The readings as a line in the counts, if they can be one. Methods for counts then apply.
    fn as_linear(&self) -> Option<Linear<'_>> {
        None
    }

    /// The positions of the parameters if the readings follow `line`.
    fn positions_on(&self, _line: &Line) -> Vec<f64> {
        starts(self.parameters())
    }

    fn log_likelihood(&self, pool: usize, load: f64) -> f64 {
        let Density { ordinary, outlier } = self.density(pool, load);
        (ordinary + outlier).max(f64::MIN_POSITIVE).ln()
    }
}

/// The share of outliers. An assay in good order has one or two in a hundred pools.
fn outliers(given: &Given) -> Parameter {
    const GUESS: f64 = 0.015;
    const FACTOR: f64 = 2.0;
    let known = given.number("outliers").map(|share| share.max(LEAST_OUTLIERS));
    Parameter::size("outliers", GUESS, FACTOR)
        .within(LEAST_OUTLIERS, MOST_OUTLIERS)
        .unless_known(known)
}

/// The share of outliers that a check of the model allows: the known one, or else a generous one.
fn tolerated(parameter: &Parameter) -> f64 {
    const GENEROUS: f64 = 0.03;
    if parameter.is_free() { GENEROUS } else { parameter.value(parameter.start) }
}

/// The density of an error of variance 1. It is a Student t with eleven degrees of freedom: real
/// errors have shoulders, and it costs a few percent of the information where they have none.
fn bell(squared_error: f64) -> f64 {
    const PEAK: f64 = 0.431_156;
    PEAK / (1.0 + squared_error / 9.0).powi(6)
}

/// The chance that such an error is below `score`, by the logistic curve of the same slope.
fn chance_below(score: f64) -> f64 {
    crate::numeric::sigmoid(4.0 * bell(0.0) * score)
}

fn named(parameters: &[Parameter], values: &[f64]) -> Numbers {
    parameters
        .iter()
        .zip(values)
        .map(|(parameter, &value)| (parameter.name.into(), value))
        .collect()
}
