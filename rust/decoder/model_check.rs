//! Whether an answer explains the readings, and does not merely fit some noise that was found for it.

use super::Decoder;
use crate::error::Result;
use crate::model::assay::{Assay, Density};
use crate::model::readings::is_plausible;
use crate::numeric::{quantile, sorted};
use crate::verdict::Finding;
use crate::work::Work;

/// A pool disagrees if the chance that it is no outlier is below this.
const ORDINARY: f64 = 0.25;
/// One pool counts for at most so many standard deviations, so that an outlier accuses nobody.
const LOUDEST: f64 = 3.0;
/// The chance that some item is accused though the model holds.
const FALSE_ALARMS: f64 = 0.002;
/// Noise can grow until it swallows a positive, but the quiet pools still show its true size. It
/// takes so many pools to tell that size, and it is taken for at least a share of the learned one.
const LEAST_POOLS_FOR_QUIET: usize = 16;
const LEAST_QUIET: f64 = 0.2;
/// Fitted amounts make pools look quieter than they are, by up to this factor.
const QUIET_MARGIN: f64 = 2.0;
/// The median size of a normal error.
const MEDIAN_ERROR: f64 = 0.6745;
/// Outliers that are this many, and this share of the pools, may have a cause in common, and so mimic
/// a positive better than chance does.
const SUSPICIOUS_OUTLIERS: (usize, f64) = (3, 0.05);
/// A call is doubted in any case if so many of its pools disagree, and one in so many.
const CONTRADICTED: (usize, usize) = (2, 3);
/// Positives are not of the strength that was given if they are all off by this factor.
const OTHER_STRENGTH: f64 = 2.0;
/// And, where its spread was given too, by so many spreads.
const SPREADS_OFF: f64 = 3.0;

pub struct Check {
    pub finding: Finding,
    pub disagreeing: Vec<u32>,
    /// The items whose pools are all off in one direction.
    pub accused: Vec<u32>,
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
        let accused = self.accused(&errors, measured, work)?;
        let n_measured = measured.iter().filter(|&&has_result| has_result).count();
        let expected = assay.tolerated_outliers() * n_measured as f64;
        let finding = if !is_plausible(disagreeing.len() as f64, expected) {
            Finding::ManyDisagree
        } else if !accused.is_empty() {
            Finding::Unexplained
        } else {
            Finding::WithinNoise
        };
        Ok(Check { finding, disagreeing, accused })
    }

    /// The positives that need some of their own pools to be outliers, where that is suspicious.
    pub(super) fn contradicted(
        &self,
        positives: &[u32],
        disagreeing: &[u32],
        work: &Work,
    ) -> Result<Vec<u32>> {
        if disagreeing.len() < CONTRADICTED.0 {
            return Ok(Vec::new());
        }
        let (least, share) = SUSPICIOUS_OUTLIERS;
        let are_many = disagreeing.len() >= least
            && disagreeing.len() as f64 >= share * self.sizes.len() as f64;
        let is_contradicted = |pools: &[u32]| {
            let against =
                pools.iter().filter(|pool| disagreeing.binary_search(pool).is_ok()).count();
            against >= if are_many { 1 } else { CONTRADICTED.0 }
                && 2 * CONTRADICTED.1 * against >= pools.len() * if are_many { 1 } else { 2 }
        };
        let each = positives.iter().zip(self.design.columns(positives, work)?);
        Ok(each.filter(|(_, pools)| is_contradicted(pools)).map(|(&item, _)| item).collect())
    }

    /// The items whose pools' errors add up to more than chance gives any of them.
    fn accused(&self, errors: &[f64], measured: &[bool], work: &Work) -> Result<Vec<u32>> {
        let sizes = sorted(errors.iter().map(|error| error.abs()).filter(|&size| size > 0.0));
        let quiet = match sizes.len() >= LEAST_POOLS_FOR_QUIET {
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
pub fn other_strength(amounts: &[f64], typical: f64, spread: f64) -> Option<f64> {
    let logs = sorted(amounts.iter().map(|amount| (amount / typical).ln()));
    let (&[least, .., most], middle) = (&logs[..], logs.get(logs.len() / 2)?) else { return None };
    let gap = least.max(-most);
    let is_off = gap > OTHER_STRENGTH.ln().max(SPREADS_OFF * spread).max(most - least);
    is_off.then(|| typical * middle.exp())
}
