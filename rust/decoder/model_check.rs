//! Whether an answer explains the readings, and does not merely fit some noise that was found for it.

use super::Decoder;
use crate::error::Result;
use crate::model::assay::{Assay, Density};
use crate::model::readings::surprise;
use crate::numeric::{quantile, sorted};
use crate::verdict::Finding;
use crate::work::Work;

/// A pool disagrees if the chance that it is no outlier is below this.
const ORDINARY: f64 = 0.25;
/// In nats: six of 48 pools disagree where three in a hundred may. A wrong answer to a crowd passes its
/// misfits off as outliers, so this is strict.
const SURPRISING: f64 = 3.9;
/// One pool counts for at most so many standard deviations, so that an outlier accuses nobody.
const LOUDEST: f64 = 3.0;
/// The chance that some item is accused though the model holds.
const FALSE_ALARMS: f64 = 0.002;
/// Noise can grow until it swallows a positive, but the quiet pools still show its true size. It
/// takes so many pools to tell that size, and it is taken for at least a share of the learned one.
const LEAST_POOLS_FOR_QUIET: usize = 16;
const LEAST_QUIET: f64 = 0.2;
/// This share of the pools must have an error. Where more show nothing, the quiet ones tell no size.
const LEAST_WITH_ERROR: f64 = 0.75;
/// Fitted amounts make pools look quieter than they are, by up to this factor.
const QUIET_MARGIN: f64 = 1.3;
/// The median size of a normal error.
const MEDIAN_ERROR: f64 = 0.6745;
/// A call is suspect if so many of its pools disagree, and they are one in so many of them.
const CONTRADICTED: Against = Against { least: 2, one_in: 3 };
/// Where this many of all pools disagree, they may have a cause in common and so mimic a positive
/// better than chance does. Less then makes a call suspect.
const MANY_OUTLIERS: Against = Against { least: 3, one_in: 16 };
const CONTRADICTED_AMONG_MANY: Against = Against { least: 1, one_in: 6 };
/// Positives are not of the strength that was given if they are all off by this factor.
const OTHER_STRENGTH: f64 = 2.0;
/// And, where its spread was given too, by so many spreads.
const SPREADS_OFF: f64 = 3.0;

struct Against {
    least: usize,
    one_in: usize,
}

impl Against {
    fn is_met(&self, disagreeing: usize, pools: usize) -> bool {
        disagreeing >= self.least && self.one_in * disagreeing >= pools
    }
}

pub struct Check {
    pub finding: Finding,
    pub disagreeing: Vec<u32>,
    /// The items whose pools are all off in one direction, and the calls that their pools contradict.
    pub suspects: Vec<u32>,
}

/// A pool's error in standard deviations, or its like: the signed root of its deviance.
fn error(assay: &dyn Assay, pool: usize, load: f64, ordinary: f64) -> f64 {
    let shown = assay.load_shown(pool);
    if shown == load {
        return 0.0;
    }
    let deviance = 2.0 * (assay.density(pool, shown).ordinary / ordinary).ln();
    deviance.max(0.0).sqrt().copysign(shown - load)
}

impl Decoder<'_> {
    pub(super) fn check_model(
        &self,
        assay: &dyn Assay,
        positives: &[u32],
        loads: &[f64],
        measured: &[bool],
        work: &Work,
    ) -> Result<Check> {
        let (mut errors, mut disagreeing) = (vec![0.0; loads.len()], Vec::new());
        for pool in (0..loads.len()).filter(|&pool| measured[pool]) {
            let Density { ordinary, outlier } = assay.density(pool, loads[pool]);
            errors[pool] = error(assay, pool, loads[pool], ordinary);
            if ordinary < ORDINARY * (ordinary + outlier) {
                disagreeing.push(pool as u32);
            }
        }
        let n_measured = measured.iter().filter(|&&has_result| has_result).count();
        let accused = self.accused(&errors, measured, n_measured, work)?;
        let expected = assay.tolerated_outliers() * n_measured as f64;
        let finding = if surprise(disagreeing.len() as f64, expected) > SURPRISING {
            Finding::ManyDisagree
        } else if !accused.is_empty() {
            Finding::Unexplained
        } else {
            Finding::WithinNoise
        };
        let contradicted = self.contradicted(positives, &disagreeing, work)?;
        let barred = self.barred_by_prior(assay, loads, measured, &errors, work)?;
        Ok(Check { finding, disagreeing, suspects: [accused, contradicted, barred].concat() })
    }

    /// The items with a prior of 0 that are in no silent pool, and in some that read too much.
    fn barred_by_prior(
        &self,
        assay: &dyn Assay,
        loads: &[f64],
        measured: &[bool],
        errors: &[f64],
        work: &Work,
    ) -> Result<Vec<u32>> {
        /// A pool is silent if it shows less than this share of the faintest amount.
        const SILENT: f64 = 0.5;
        if self.prior.tilts().is_none() {
            return Ok(Vec::new());
        }
        let least = SILENT * assay.law().faintest;
        let is_silent = |pool: usize| measured[pool] && assay.load_shown(pool) < least;
        let silent: Vec<bool> = (0..loads.len()).map(is_silent).collect();
        let too_much: Vec<f32> = errors.iter().map(|&error| (error > LOUDEST).into()).collect();
        let unexplained = self.design.sum_over_pools(&too_much, work)?;
        let mut items = self.design.items_touching(&silent, false, work)?;
        items.retain(|&item| {
            self.prior.excludes(item) && unexplained[item as usize] >= CONTRADICTED.least as f32
        });
        Ok(items)
    }

    /// The positives that need suspiciously many of their own pools to be outliers.
    fn contradicted(
        &self,
        positives: &[u32],
        disagreeing: &[u32],
        work: &Work,
    ) -> Result<Vec<u32>> {
        if disagreeing.len() < CONTRADICTED.least {
            return Ok(Vec::new());
        }
        let are_many = MANY_OUTLIERS.is_met(disagreeing.len(), self.sizes.len());
        let rule = if are_many { CONTRADICTED_AMONG_MANY } else { CONTRADICTED };
        let is_contradicted = |pools: &[u32]| {
            let against = pools.iter().filter(|pool| disagreeing.binary_search(pool).is_ok());
            rule.is_met(against.count(), pools.len())
        };
        let each = positives.iter().zip(self.design.columns(positives, work)?);
        Ok(each.filter(|(_, pools)| is_contradicted(pools)).map(|(&item, _)| item).collect())
    }

    /// The items whose pools' errors add up to more than chance gives any of them.
    fn accused(
        &self,
        errors: &[f64],
        measured: &[bool],
        n_measured: usize,
        work: &Work,
    ) -> Result<Vec<u32>> {
        // An offset that all pools share points to no item. But a pool without a result, or an empty one
        // that shows nothing, has no error to shift.
        let offset = quantile(&sorted(errors.iter().copied()), 0.5);
        let centred = |&error: &f64| if error == 0.0 { 0.0 } else { error - offset };
        let errors: Vec<f64> = errors.iter().map(centred).collect();
        let sizes = sorted(errors.iter().map(|error| error.abs()).filter(|&size| size > 0.0));
        let least = LEAST_POOLS_FOR_QUIET.max((LEAST_WITH_ERROR * n_measured as f64) as usize);
        let quiet = match sizes.len() >= least {
            true => (QUIET_MARGIN * quantile(&sizes, 0.5) / MEDIAN_ERROR).clamp(LEAST_QUIET, 1.0),
            false => 1.0,
        };
        let scores: Vec<f32> =
            errors.iter().map(|error| (error / quiet).clamp(-LOUDEST, LOUDEST) as f32).collect();
        let squared_bar = (2.0 * (self.design.n_items() as f64 / FALSE_ALARMS).ln()) as f32;
        // No item's squared sum can pass the sum of the largest squares times their number.
        let squares = sorted(scores.iter().map(|&score| f64::from(score * score)));
        if squares.iter().rev().take(self.most_degree).sum::<f64>() < f64::from(squared_bar) {
            return Ok(Vec::new());
        }
        let sums = self.design.sum_over_pools(&scores, work)?;
        if sums.iter().all(|sum| sum * sum < squared_bar * self.least_degree as f32) {
            return Ok(Vec::new());
        }
        let has_result: Vec<f32> = measured.iter().map(|&has_result| has_result.into()).collect();
        let degrees = self.design.sum_over_pools(&has_result, work)?;
        let is_accused = |&item: &u32| {
            sums[item as usize].powi(2) > squared_bar * degrees[item as usize].max(1.0)
        };
        Ok((0..sums.len() as u32).filter(is_accused).collect())
    }
}

/// What the positives have in truth, if they are like each other and unlike the `typical` amount that
/// the user gave. `spread` is the one given with it, or 0.
pub fn other_strength(
    amounts: impl Iterator<Item = f64>,
    typical: f64,
    spread: f64,
) -> Option<f64> {
    let logs = sorted(amounts.map(|amount| (amount / typical).ln()));
    let (&[least, .., most], middle) = (&logs[..], logs.get(logs.len() / 2)?) else { return None };
    let gap = least.max(-most);
    let is_off = gap > OTHER_STRENGTH.ln().max(SPREADS_OFF * spread).max(most - least);
    is_off.then(|| typical * middle.exp())
}
