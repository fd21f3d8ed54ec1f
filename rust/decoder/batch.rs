//! Many targets under one assay, and what they learn from each other.

use super::Decoder;
use super::amounts::{Target, start};
use super::judge::Verdict;
use crate::error::Result;
use crate::infer::amounts::{State, posterior};
use crate::limits::Limits;
use crate::model::assay::{Lesson, Model, Pools, starts};
use crate::model::given::{Given, Numbers, PerPool, Row};
use crate::numeric::{quantile, sorted};
use crate::verdict::{Finding, Status};
use crate::work::Work;

/// The targets that the model is learned on, pass by pass.
const PILOTS: [usize; 3] = [100, 200, 600];
/// Targets learn together if so many of them have positives and a clear answer.
const LEAST_LESSONS: usize = 16;
/// An answer is clear if fewer than this many of its positives are expected to be misplaced, or
/// than there are of them: rivals in a grid explain the readings alike.
const CLEAR: f32 = 1.0;
/// A screen has the effort of this many targets between its own, but each has a least share.
const FULL_TARGETS: f64 = 30.0;
const LEAST_EFFORT: f64 = 0.004;
/// The search for a shared parameter starts with steps of this share of its prior's width, and
/// tries so many.
const FIRST_STEP: f64 = 0.7;
const TRIES: usize = 6;
/// The belief that any number of positives is as likely as one counts for so many positives.
const RARITY_PULL: f64 = 10.0;

/// A target that was decoded, and one draw from its posterior.
struct Pilot<'a> {
    row: Row<'a>,
    sample: State,
}

pub struct Batch<'a> {
    pub decoder: &'a Decoder<'a>,
    pub model: &'a dyn Model,
    pub limits: &'a Limits,
    pub work: &'a Work,
}

impl Batch<'_> {
    fn target<'b>(&'b self, row: Row<'b>, given: &'b Given, limits: &'b Limits) -> Target<'b> {
        Target { decoder: self.decoder, model: self.model, given, row, limits, work: self.work }
    }

    fn each(&self, rows: &[Row], given: &Given, limits: &Limits) -> Result<Vec<Verdict>> {
        self.decoder.each(rows.iter(), limits, self.work, |&row, limits| {
            self.target(row, given, limits).decode()
        })
    }

    /// A verdict for each row, and what is known of each pool.
    pub fn decode(&self, rows: &[Row], given: &Given) -> Result<(Vec<Verdict>, PerPool)> {
        let share = (FULL_TARGETS / rows.len() as f64).clamp(LEAST_EFFORT, 1.0);
        let in_screen = &Limits { effort: share * self.limits.effort, ..self.limits.clone() };
        let may_share = self.model.is_shared() && rows.len() >= LEAST_LESSONS;
        if may_share && let Some(shared) = self.learn(rows, given, in_screen)? {
            return Ok((self.each(rows, &shared, in_screen)?, shared.per_pool));
        }
        let mut verdicts = self.each(rows, given, self.limits)?;
        self.lend_scale(rows, given, &mut verdicts)?;
        Ok((verdicts, given.per_pool.clone()))
    }

    /// Targets that show nothing cannot tell their scale. They take the others', the weakest's at that.
    fn lend_scale(&self, rows: &[Row], given: &Given, verdicts: &mut [Verdict]) -> Result<()> {
        const WEAK_SHARE: f64 = 0.25;
        let lenders: Vec<&Numbers> = verdicts
            .iter()
            .filter(|verdict| verdict.finding.status() == Status::Probable)
            .map(|verdict| &verdict.learned)
            .collect();
        if lenders.is_empty() {
            return Ok(());
        }
        let mut lent = given.clone();
        for &name in self.model.scale() {
            let mut values: Vec<f64> = lenders.iter().map(|learned| learned[name]).collect();
            values.sort_by(|a, b| a.abs().total_cmp(&b.abs()));
            lent.shared.insert(name.into(), quantile(&values, WEAK_SHARE));
        }
        let borrowers: Vec<usize> =
            (0..rows.len()).filter(|&at| verdicts[at].finding == Finding::NoScale).collect();
        let their_rows: Vec<Row> = borrowers.iter().map(|&at| rows[at]).collect();
        let quietly = &Limits { progress: 0.0..0.0, ..*self.limits };
        for (at, verdict) in borrowers.into_iter().zip(self.each(&their_rows, &lent, quietly)?) {
            verdicts[at] = verdict;
        }
        Ok(())
    }

    /// Stochastic expectation maximisation on some of the targets. None if too few of them are clear.
    fn learn(&self, rows: &[Row], given: &Given, limits: &Limits) -> Result<Option<Given>> {
        let limits = &Limits { progress: 0.0..0.0, ..*limits };
        let pools = Pools { sizes: &self.decoder.sizes, n_items: self.decoder.design.n_items() };
        let spread_over = |most: usize| -> Vec<Row> {
            rows.iter().step_by(rows.len().div_ceil(most)).copied().collect()
        };
        let widest = spread_over(PILOTS[PILOTS.len() - 1]);
        let learns_pools = given.per_pool.is_empty();
        let mut shared = Given { shared: self.first_guesses(&widest, given), ..given.clone() };
        if learns_pools {
            self.model.learn_pools(&widest, &[], pools, &mut shared);
        }
        let mut is_learned = false;
        for most in PILOTS {
            let pilots = self.pilots(&spread_over(most), &shared, limits)?;
            let sizes: Vec<f64> = pilots
                .iter()
                .map(|pilot| pilot.sample.positives.len() as f64)
                .filter(|&size| size > 0.0)
                .collect();
            is_learned = sizes.len() >= LEAST_LESSONS;
            if !is_learned {
                continue;
            }
            if learns_pools {
                let samples = pilots.iter().map(|pilot| &pilot.sample);
                let lessons: Vec<Lesson> = samples
                    .map(|state| Lesson { assay: &*state.assay, loads: &state.loads })
                    .collect();
                self.model.learn_pools(&widest, &lessons, pools, &mut shared);
            }
            shared.shared = self.likeliest(&pilots, &shared)?;
            if self.decoder.prior.tilts().is_none() {
                let in_all: f64 = sizes.iter().sum();
                let rarity = 1.0 - sizes.len() as f64 / (in_all + RARITY_PULL);
                shared.shared.insert("rarity".into(), rarity);
            }
        }
        Ok(is_learned.then_some(shared))
    }

    /// The middle of the values at which each target alone would start.
    fn first_guesses(&self, rows: &[Row], given: &Given) -> Numbers {
        let assays: Vec<_> = rows
            .iter()
            .map(|&row| self.target(row, given, self.limits).forms().remove(0))
            .collect();
        let parameters =
            assays[0].parameters().iter().enumerate().filter(|(_, parameter)| parameter.is_free());
        let middle = |at: usize| {
            quantile(&sorted(assays.iter().map(|assay| assay.parameters()[at].start)), 0.5)
        };
        parameters
            .map(|(at, parameter)| (parameter.name.into(), parameter.value(middle(at))))
            .collect()
    }

    /// The targets among `rows` whose answer is clear.
    fn pilots<'b>(
        &self,
        rows: &[Row<'b>],
        given: &Given,
        limits: &Limits,
    ) -> Result<Vec<Pilot<'b>>> {
        let pilot = |&row: &Row<'b>, limits: &Limits| {
            let target = self.target(row, given, limits);
            let measured = target.measured();
            let problem = &target.problem(&measured)?;
            let found = posterior(
                problem,
                target.forms().iter().map(|assay| start(problem, assay, &[])).collect(),
            )?;
            let doubt: f32 = found.probabilities.iter().map(|(_, x)| x.min(1.0 - x)).sum();
            let is_clear = found.is_settled && doubt < CLEAR + found.answer.positives.len() as f32;
            Ok(is_clear.then_some(Pilot { row, sample: found.sample }))
        };
        Ok(self
            .decoder
            .each(rows.iter(), limits, self.work, pilot)?
            .into_iter()
            .flatten()
            .collect())
    }

    /// The shared parameters under which the pilots' draws are likeliest, one after the other.
    fn likeliest(&self, pilots: &[Pilot], given: &Given) -> Result<Numbers> {
        let unshared = Given { shared: Numbers::new(), ..given.clone() };
        let form = |pilot: &Pilot| self.target(pilot.row, &unshared, self.limits).forms().remove(0);
        let assays: Vec<_> = pilots.iter().map(form).collect();
        let parameters = assays[0].parameters();
        let mut positions = starts(parameters);
        for (position, parameter) in
            positions.iter_mut().zip(parameters).filter(|(_, p)| p.is_free())
        {
            *position =
                given.number(parameter.name).map_or(*position, |value| parameter.position(value));
        }
        let height = |positions: &[f64], of_law: bool| -> Result<f64> {
            let of_pilot =
                |(pilot, assay): (&Pilot, &std::sync::Arc<dyn crate::model::assay::Assay>)| {
                    let Pilot { row, sample } = pilot;
                    if of_law && sample.positives.is_empty() {
                        return Ok(0.0);
                    }
                    let assay = assay.at(positions);
                    let law = assay.law();
                    // The limit of detection moves with the background, and must not hold it back.
                    let amounts = sample
                        .positives
                        .iter()
                        .map(|positive| law.ln_density(positive.amount.max(law.faintest)));
                    let pools = (0..row.values.len()).filter(|&pool| !row.values[pool].is_nan());
                    let fits = pools.map(|pool| assay.log_likelihood(pool, sample.loads[pool]));
                    Ok(if of_law { amounts.sum::<f64>() } else { fits.sum() })
                };
            let chunks = pilots.chunks(32).zip(assays.chunks(32));
            let sums = self.work.map(chunks, true, |(pilots, assays)| {
                pilots.iter().zip(assays).map(of_pilot).sum::<Result<f64>>()
            })?;
            Ok(sums.iter().sum())
        };
        for (at, parameter) in parameters.iter().enumerate().filter(|(_, p)| p.is_free()) {
            let (mut top, mut step) =
                (height(&positions, parameter.of_law)?, FIRST_STEP * parameter.width);
            for _ in 0..TRIES {
                let mut moved = positions.clone();
                moved[at] += step;
                let there = if parameter.allows(moved[at]) {
                    height(&moved, parameter.of_law)?
                } else {
                    f64::MIN
                };
                if there > top {
                    (top, positions) = (there, moved);
                } else {
                    step *= -0.5;
                }
            }
        }
        let free = parameters.iter().zip(positions).filter(|(parameter, _)| parameter.is_free());
        Ok(free
            .map(|(parameter, position)| (parameter.name.into(), parameter.value(position)))
            .collect())
    }
}
