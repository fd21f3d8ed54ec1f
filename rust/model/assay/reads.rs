//! Raw read counts: each pool has a yield for its load, and a background of strays and errors.
//!
//! A pool's reads are negative binomial about their mean. An outlier's follow a Lomax law on the
//! same scale instead, whose tails fall as a power, and some outliers lose all their reads.

use std::sync::Arc;

use libm::lgamma;

use super::parameter::values;
use super::{Assay, Density, Lesson, Model, Parameter, Pools, Role};
use super::{named, outliers, pool_gains, starts, tolerated};
use crate::model::given::{Given, Numbers, Row};
use crate::model::law::Law;
use crate::numeric::{quantile, sorted};

/// What is believed beforehand: a guess, and the factor by which it may be off.
const READS_FACTOR: f64 = 5.0;
const READS_SPREAD: f64 = 1.0;
/// With a depth, an amount is one copy or two.
const COPIES: f64 = 1.1;
const COPIES_FACTOR: f64 = 1.4;
const COPIES_SPREAD: f64 = 0.35;
const SPREAD_FACTOR: f64 = 1.8;
const CV: f64 = 0.3;
const CV_FACTOR: f64 = 1.8;
const STRAY: f64 = 0.004;
const ERROR_READS: f64 = 0.1;
const ERROR_SHARE: f64 = 1e-4;
const BACKGROUND_FACTOR: f64 = 4.0;
const SPREADS: (f64, f64) = (0.1, 6.0);
const CVS: (f64, f64) = (0.03, 1.0);
const STRAYS: (f64, f64) = (1e-9, 0.2);
/// Errors give at most so many reads or this share of the highest, and with a depth less than the
/// faintest positive. A crowd of positives would otherwise pass for a bright background.
const MOST_ERRORS: (f64, f64) = (5.0, 0.05);
/// As a share of the guess.
const LEAST_ERRORS: f64 = 1e-3;
const PLOIDY: f64 = 2.0;

/// The share of a pool's outliers that have no reads at all.
const LOST: f64 = 0.03;
/// The share of an empty pool's outliers that read as if it held a positive.
const CONTAMINATED: f64 = 0.01;
/// An empty pool is an outlier so many times as often as one with a positive, since a few stray reads
/// are enough for that; but at most half of them are.
const SPILLS_PER_OUTLIER: f64 = 3.0;
const MOST_SPILLS: f64 = 0.5;
/// A pool that a target spills into gets about this many times its strays on top.
const SPILL: f64 = 6.0;
const LEAST_BACKGROUND: f64 = 2e-3;
/// How much the errors of sequencing vary between pools.
const ERROR_CV: f64 = 0.4;
/// Fainter than this, in copies or in reads, is no positive. Nor is what the background can give:
/// so many times the errors, or the strays with their spill.
const FAINTEST_COPIES: f64 = 0.25;
const FAINTEST_READS: f64 = 3.0;
const TIMES_ERRORS: f64 = 3.0;
const TIMES_SPILL: f64 = 2.0;
/// So many of an item's pools may well get spills. Each further one makes that a poorer excuse.
const POOLS_BY_CHANCE: f64 = 2.0;
/// The share of the pools that are taken for empty at first, and the share of the mean background
/// that the emptiest of them show.
const QUIET_SHARE: f64 = 0.15;
const QUIET_OF_MEAN: f64 = 0.5;
/// A target keeps the batch's rate of errors unless its quiet pools show this many times more.
const OWN_ERRORS: f64 = 3.0;

pub struct Reads;

impl Model for Reads {
    fn forms(&self, row: Row, given: &Given, pools: Pools) -> Vec<Arc<dyn Assay>> {
        let usual = Readings::new(row, given, pools);
        // What the quiet pools show may be errors, or else a weak positive where no pool is empty.
        let with_errors = usual.errors_seen.map(|errors| {
            let mut readings = usual.clone();
            let [.., error, _] = &mut readings.parameters;
            *error = error.starting_at(errors);
            readings
        });
        let form = |readings: Readings| {
            let positions = starts(&readings.parameters);
            Counted::assay(Arc::new(readings), &positions)
        };
        [Some(usual), with_errors].into_iter().flatten().map(form).collect()
    }

    fn is_shared(&self) -> bool {
        true
    }

    fn learn_pools(&self, rows: &[Row], lessons: &[Lesson], pools: Pools, given: &mut Given) {
        pool_gains::learn(rows, lessons, pools, given);
    }
}

#[derive(Clone, Copy, Default)]
struct Pool {
    reads: f64,
    /// The reads that an amount of 1 gives; 0 without a result.
    yields: f64,
    /// What the rate of errors is multiplied by.
    depth: f64,
}

impl Pool {
    fn sum<'a>(pools: impl Iterator<Item = &'a Self>) -> Self {
        pools.fold(Self::default(), |sum, pool| Self {
            reads: sum.reads + pool.reads,
            yields: sum.yields + pool.yields,
            depth: sum.depth + pool.depth,
        })
    }

    /// Half a read keeps a shallow pool from passing for a quiet one.
    fn rate(&self) -> f64 {
        (self.reads + 0.5) / self.depth
    }
}

#[derive(Clone)]
struct Readings {
    pools: Vec<Pool>,
    /// The sums over all pools.
    total: Pool,
    /// The highest load that a pool shows.
    highest: f64,
    has_depths: bool,
    has_gains: bool,
    /// The least amount of a positive, over the strays of one pool.
    times_strays: f64,
    /// The rate of errors that the quiet pools show, if it is far above the usual one.
    errors_seen: Option<f64>,
    parameters: [Parameter; 7],
}

fn pools_of(row: Row, given: &Given, sizes: &[f64]) -> Vec<Pool> {
    let (gains, ploidy) = (given.per_pool.get("gains"), given.number("ploidy").unwrap_or(PLOIDY));
    let pool = |(at, &reads): (usize, &f64)| {
        let per_copy = |depths: &[f64]| depths[at] / (ploidy * sizes[at].max(1.0));
        let yields = row.depths.map_or(1.0, per_copy) * gains.map_or(1.0, |gains| gains[at]);
        let depth = row.depths.map_or(1.0, |depths| depths[at]);
        let pool = Pool { reads, yields: yields.max(f64::MIN_POSITIVE), depth };
        if reads.is_nan() { Pool::default() } else { pool }
    };
    row.values.iter().enumerate().map(pool).collect()
}

/// The parameters of the amounts of a row without depths, whose quiet pools have `quiet_reads`.
fn law_of_reads(row: Row, quiet_reads: f64) -> (Parameter, f64) {
    let least = FAINTEST_READS.max(TIMES_ERRORS * quiet_reads);
    let plain = sorted(row.values.iter().copied().filter(|&reads| reads >= least));
    let typical = if plain.is_empty() { least } else { quantile(&plain, 0.5) };
    (Parameter::size("strength", typical, READS_FACTOR), READS_SPREAD)
}

impl Readings {
    fn new(row: Row, given: &Given, design: Pools) -> Self {
        let pools = pools_of(row, given, design.sizes);
        let (has_depths, has_gains) = (row.depths.is_some(), given.per_pool.contains_key("gains"));
        let measured = || pools.iter().filter(|pool| pool.yields > 0.0);
        let quiet_rate = quantile(&sorted(measured().map(Pool::rate)), QUIET_SHARE);
        let (total, quiet) =
            (Pool::sum(measured()), Pool::sum(measured().filter(|pool| pool.rate() <= quiet_rate)));
        let (strength, spread) = match has_depths {
            true => (Parameter::size("strength", COPIES, COPIES_FACTOR), COPIES_SPREAD),
            false => law_of_reads(row, quiet_rate),
        };

        // The chains start from no more strays than the quiet pools show, lest they hide a weak positive.
        let (background, strays_at_one) =
            (quiet.reads / QUIET_OF_MEAN, total.reads * quiet.yields / total.yields);
        let first_stray = STRAY.min((background + 1.0) / strays_at_one);
        let stray = Parameter::size("stray", STRAY, BACKGROUND_FACTOR)
            .within(STRAYS.0, STRAYS.1)
            .starting_at(first_stray);
        // Half a read of yield keeps a dead or shallow pool from setting this.
        let highest = measured().map(|pool| pool.reads / (pool.yields + 0.5)).fold(0.0, f64::max);
        let (guess, most) = match has_depths {
            true => (ERROR_SHARE, FAINTEST_COPIES * total.yields / total.depth),
            false => (ERROR_READS, MOST_ERRORS.0.max(MOST_ERRORS.1 * highest)),
        };
        let error = Parameter::size("error", guess, BACKGROUND_FACTOR)
            .within(LEAST_ERRORS * guess.min(most), most);
        let strays = given.number("stray").unwrap_or(first_stray) * strays_at_one;
        let usual_background = strays + given.number("error").unwrap_or(guess) * quiet.depth;
        let has_own_errors = background > OWN_ERRORS * (usual_background + 1.0)
            && !given.numbers.contains_key("error");

        // Unknown gains read as more spread, and only the two together can be learned.
        let gain_spread = match (has_gains, given.numbers.contains_key("cv")) {
            (true, _) => Some(0.0),
            (false, false) => given.number("gain_spread").or(Some(0.0)),
            (false, true) => given.number("gain_spread"),
        };
        let parameters = [
            strength.with_role(Role::Strength).unless_in(given),
            Parameter::size("strength_spread", spread, SPREAD_FACTOR)
                .within(SPREADS.0, SPREADS.1)
                .with_role(Role::Spread)
                .unless_in(given),
            Parameter::size("cv", CV, CV_FACTOR).within(CVS.0, CVS.1).unless_in(given),
            Parameter::size("gain_spread", CV / 2.0, CV_FACTOR)
                .within(0.0, CVS.1)
                .unless_known(gain_spread),
            stray.unless_in(given),
            if has_own_errors { error } else { error.unless_in(given) },
            outliers(given),
        ];
        let errors_seen = has_own_errors.then(|| (background - strays) / quiet.depth);
        let times_strays =
            TIMES_SPILL * (SPILL + 1.0) / (design.degree() - POOLS_BY_CHANCE).max(1.0);
        Self { pools, total, highest, has_depths, has_gains, times_strays, errors_seen, parameters }
    }
}

/// The part of the negative binomial's logarithm that does not depend on its mean.
fn ln_ways(reads: f64, shape: f64) -> f64 {
    /// A product of so few factors is quicker than three gamma functions.
    const FEW: f64 = 12.0;
    let factors = || (0..reads as u32).map(|at| (shape + f64::from(at)) / f64::from(at + 1));
    if reads == 0.0 {
        0.0
    } else if reads < FEW {
        factors().product::<f64>().ln()
    } else {
        lgamma(reads + shape) - lgamma(shape) - lgamma(reads + 1.0)
    }
}

fn negative_binomial(reads: f64, mean: f64, shape: f64, ln_ways: f64) -> f64 {
    /// Beside the chance of an outlier this is nothing, and underflow is slow.
    const NOTHING: f64 = -60.0;
    let misses = shape * (1.0 + mean / shape).ln();
    let hits = if reads > 0.0 { reads * (1.0 + shape / mean).ln() } else { 0.0 };
    let log = ln_ways - hits - misses;
    if log > NOTHING { log.exp() } else { 0.0 }
}

fn lomax(reads: f64, scale: f64) -> f64 {
    scale / ((reads + scale) * (reads + scale + 1.0))
}

struct Counted {
    readings: Arc<Readings>,
    values: [f64; 7],
    law: Law,
    shape: f64,
    /// The strays of a pool with a yield of 1.
    strays: f64,
    error: f64,
    outliers: f64,
    ln_ways: Vec<f64>,
}

impl Counted {
    fn assay(readings: Arc<Readings>, positions: &[f64]) -> Arc<dyn Assay> {
        let values = values(&readings.parameters, positions);
        let [strength, spread, cv, gain_spread, stray, error, outliers] = values;
        let total = readings.total;
        let strays = stray * (total.reads - error * total.depth).max(0.0) / total.yields;
        let faintest = match readings.has_depths {
            true => FAINTEST_COPIES * strength.min(1.0),
            false => FAINTEST_READS.max(TIMES_ERRORS * error + readings.times_strays * strays),
        };
        let shape = cv.hypot(gain_spread).max(CVS.0).powi(-2);
        Arc::new(Self {
            values,
            law: Law::new(strength, spread.max(SPREADS.0), faintest),
            shape,
            strays,
            error,
            outliers,
            ln_ways: readings.pools.iter().map(|pool| ln_ways(pool.reads, shape)).collect(),
            readings,
        })
    }

    fn background(&self, pool: &Pool) -> f64 {
        self.strays * pool.yields + self.error * pool.depth + LEAST_BACKGROUND
    }

    /// Of a pool without positives. Strays are as likely few as many; errors are steadier.
    fn empty(&self, pool: &Pool) -> (f64, f64) {
        let (mean, strays) = (self.background(pool), self.strays * pool.yields);
        let variance = strays.powi(2) + (ERROR_CV * self.error * pool.depth).powi(2);
        let shape = mean * mean / variance.max(LEAST_BACKGROUND.powi(2));
        let ordinary = negative_binomial(pool.reads, mean, shape, ln_ways(pool.reads, shape));
        let spilled = lomax(pool.reads, mean + SPILL * strays);
        let contaminated = lomax(pool.reads, mean + self.readings.highest * pool.yields);
        (ordinary, (1.0 - CONTAMINATED) * spilled + CONTAMINATED * contaminated)
    }
}

impl Assay for Counted {
    fn parameters(&self) -> &[Parameter] {
        &self.readings.parameters
    }

    fn at(&self, positions: &[f64]) -> Arc<dyn Assay> {
        Self::assay(self.readings.clone(), positions)
    }

    fn law(&self) -> Law {
        self.law
    }

    fn density(&self, at: usize, load: f64) -> Density {
        let pool = &self.readings.pools[at];
        let (ordinary, outlier, share) = if load > 0.0 {
            let mean = self.background(pool) + pool.yields * load;
            let lost = if pool.reads == 0.0 { LOST } else { 0.0 };
            let ordinary = negative_binomial(pool.reads, mean, self.shape, self.ln_ways[at]);
            (ordinary, (1.0 - LOST) * lomax(pool.reads, mean) + lost, self.outliers)
        } else {
            let (ordinary, outlier) = self.empty(pool);
            (ordinary, outlier, (SPILLS_PER_OUTLIER * self.outliers).min(MOST_SPILLS))
        };
        Density { ordinary: (1.0 - share) * ordinary, outlier: share * outlier }
    }

    fn load_shown(&self, pool: usize) -> f64 {
        let pool = &self.readings.pools[pool];
        (pool.reads - self.background(pool)).max(0.0) / pool.yields.max(f64::MIN_POSITIVE)
    }

    fn expected(&self, pool: usize, load: f64) -> f64 {
        let pool = &self.readings.pools[pool];
        self.background(pool) + pool.yields * load
    }

    fn tolerated_outliers(&self) -> f64 {
        let [.., outliers] = &self.readings.parameters;
        SPILLS_PER_OUTLIER.sqrt() * tolerated(outliers)
    }

    fn learned(&self) -> Numbers {
        let mut learned = named(self.parameters(), &self.values);
        learned.retain(|name, _| name != "gain_spread" || !self.readings.has_gains);
        learned
    }
}
