//! What the bounds on random designs vouch for: a whole answer, or the leading compartments.

use super::MOST_BLAMED;
use crate::decoder::judge::Judge;
use crate::design::Design;
use crate::design::banded::{Banded, Compartment, Layout};
use crate::error::Result;
use crate::model::Beliefs;
use crate::model::readings::Readings;
use crate::numeric::ln_choose;
use crate::proof::bound::{self, Evidence};
use crate::verdict::{Finding, SOLVED_BELOW};

/// The leading compartments of a staircase that the bound vouches for.
#[derive(Default)]
pub(super) struct Settled {
    compartments: usize,
    /// The items in them.
    pub places: usize,
    pub ln_chance: Option<f64>,
    /// Whether `ln_chance` is only an estimate, on which no answer may be called solved.
    pub estimate: bool,
}

impl Judge<'_> {
    /// The finding, if the pools that agree with the answer single it out and few others are left.
    pub(super) fn bounded(&self, beliefs: &Beliefs, fitted: &[u32]) -> Result<Option<Finding>> {
        let blamed = self.readings.disagreeing(fitted).len();
        if blamed > MOST_BLAMED {
            return Ok(None);
        }
        let ln_chance = self.bound(beliefs, fitted)? + ln_choose(fitted.len(), blamed);
        let finding =
            if blamed == 0 { Finding::Bounded { ln_chance } } else { Finding::FewDisagree };
        Ok((ln_chance < SOLVED_BELOW).then_some(finding))
    }

    /// The log of the stated bound for the answer, from the pools that `fitted` reproduces.
    fn bound(&self, beliefs: &Beliefs, fitted: &[u32]) -> Result<f64> {
        let positives = &beliefs.positives;
        let agrees = |pool: usize| self.readings.values[pool] == f64::from(fitted[pool]);
        match self.design {
            Design::Staircase(design) => {
                let (layout, all) = (design.layout(), design.layout().compartments.len());
                let mut evidence = Evidence::new(layout, agrees, positives);
                evidence.adaptive = design.is_adaptive();
                match design.checks() {
                    None => bound::staircase(layout, &evidence, all, all, self.work),
                    Some(checks) if beliefs.blind.as_ref() == Some(positives) => {
                        Ok(bound::checked(layout, &evidence, checks))
                    }
                    Some(_) => Ok(f64::INFINITY),
                }
            }
            Design::Ring(design) => {
                bound::ring(design, &Evidence::new(design.layout(), agrees, positives))
            }
            _ => {
                let Some(coins) = self.coins else { return Ok(f64::INFINITY) };
                let Readings { n_items, sizes, .. } = *self.readings;
                let total = (0..coins.pools).find(|&pool| sizes[pool] == n_items as f64);
                let (places, pools) = (0..n_items, 0..coins.pools);
                let whole = Compartment { places, pools, density: coins.density, total };
                let layout = &Layout::new(sizes.len(), vec![whole], (0..n_items as u32).collect());
                let mut evidence = Evidence::new(layout, agrees, positives);
                evidence.totals_in_band =
                    sizes.iter().filter(|&&size| size == n_items as f64).count();
                bound::staircase(layout, &evidence, 1, 1, self.work)
            }
        }
    }

    /// The leading compartments that the pools before the first wrong one single out.
    pub(super) fn settle(&self, positives: &[u32], fitted: &[u32]) -> Result<Settled> {
        let Design::Staircase(design) = self.design else { return Ok(Settled::default()) };
        let (layout, all) = (design.layout(), design.layout().compartments.len());
        let agrees = |pool: usize| self.readings.values[pool] == f64::from(fitted[pool]);
        let first_wrong =
            self.readings.measured().map(|(pool, _)| pool).find(|&pool| !agrees(pool));
        // On Hadamard blocks this bound is an estimate. It may only shorten a failure's doubts.
        let estimate = design.checks().is_some();
        if estimate && first_wrong.is_none() {
            return Ok(Settled::default());
        }
        // Choosing where to stop after seeing the counts costs a union over the choices.
        let (seen, toll) = first_wrong.map_or((all, 0.0), |first_wrong| {
            let whole = |pair: &&[Compartment]| {
                pair[1].pools.start <= first_wrong && pair[0].total.is_some_and(agrees)
            };
            (layout.compartments.windows(2).take_while(whole).count(), 2.0 * (all as f64).ln())
        });
        let mut evidence = Evidence::new(layout, agrees, positives);
        evidence.adaptive = design.is_adaptive();
        let mut retreat = usize::from(seen == all);
        while retreat < seen {
            let compartments = seen - retreat;
            let ln_chance =
                bound::staircase(layout, &evidence, compartments, seen, self.work)? + toll;
            if ln_chance < SOLVED_BELOW {
                let places = layout.compartments[compartments].places.start;
                return Ok(Settled { compartments, places, ln_chance: Some(ln_chance), estimate });
            }
            retreat += 1 + retreat / 3;
        }
        Ok(Settled::default())
    }

    /// The positives of the other compartments, if all their totals are known.
    pub(super) fn positives_after(&self, settled: &Settled) -> Option<usize> {
        let open = &self.design.layout()?.compartments[settled.compartments..];
        open.iter().map(|part| self.readings.exact(part.total?)).sum()
    }
}
