//! What the targets of a screen learn together, by stochastic expectation maximisation on some of them.

use std::sync::Arc;

use super::batch::Batch;
use crate::error::Result;
use crate::infer::amounts::State;
use crate::limits::Limits;
use crate::model::assay::{Assay, Lesson, Parameter};
use crate::model::given::{Given, Numbers, Row};
use crate::numeric::{quantile, sorted};

/// The most targets that the model is learned on, pass by pass.
const PILOTS: [usize; 3] = [80, 160, 500];
/// An answer is clear if fewer of its positives are expected to be misplaced than it has, and this
/// many more: rivals in a grid explain the readings alike.
const CLEAR: f32 = 1.0;
/// Nothing is shared unless this share of the pilots is clear.
const LEAST_CLEAR: f64 = 0.6;
/// The first guesses are those of the targets this far up, since many others show nothing.
const GUIDING_SHARE: f64 = 0.75;
/// The search for a parameter starts with steps of this share of its prior's width, and tries so many.
const FIRST_STEP: f64 = 0.6;
const TRIES: usize = 6;
/// The belief that any number of positives is as likely as one counts for so many positives.
const RARITY_PULL: f64 = 10.0;
const PILOTS_PER_JOB: usize = 32;

/// A target that was decoded, and one draw from its posterior.
struct Pilot<'a> {
    row: Row<'a>,
    sample: State,
}

impl Pilot<'_> {
    /// The part of the draw's log posterior that `parameter` bears on.
    fn height(&self, assay: &dyn Assay, positions: &[f64], parameter: &Parameter) -> f64 {
        let State { positives, loads, .. } = &self.sample;
        if parameter.is_of_law() && positives.is_empty() {
            return 0.0;
        }
        let assay = assay.at(positions);
        if parameter.is_of_law() {
            let law = assay.law();
            // The limit of detection may have moved since the draw.
            return positives
                .iter()
                .map(|positive| law.ln_density(positive.amount.max(law.faintest)))
                .sum();
        }
        let measured = (0..loads.len()).filter(|&pool| !self.row.values[pool].is_nan());
        measured.map(|pool| assay.log_likelihood(pool, loads[pool])).sum()
    }
}

/// One row from each of at most `most` stretches. Its place there varies, since a table may repeat a
/// pattern, such as the four bases of each position.
fn spread_over<'a>(rows: &[Row<'a>], most: usize) -> Vec<Row<'a>> {
    const GOLDEN_RATIO: f64 = 1.618_033_988_749_895;
    let pick = |(at, stretch): (usize, &[Row<'a>])| {
        stretch[((at as f64 * GOLDEN_RATIO).fract() * stretch.len() as f64) as usize]
    };
    rows.chunks(rows.len().div_ceil(most)).enumerate().map(pick).collect()
}

/// How much rarer a target is with each positive after its first.
fn rarity(pilots: &[Pilot]) -> f64 {
    let sizes = || pilots.iter().map(|pilot| pilot.sample.positives.len());
    let firsts = sizes().filter(|&size| size > 0).count();
    1.0 - firsts as f64 / (sizes().sum::<usize>() as f64 + RARITY_PULL)
}

impl Batch<'_> {
    /// `given` with what the targets share. None if too few of them are clear.
    pub(super) fn learn(
        &self,
        rows: &[Row],
        given: &Given,
        limits: &Limits,
    ) -> Result<Option<Given>> {
        let limits = &Limits { progress: 0.0..0.0, ..*limits };
        let widest = spread_over(rows, PILOTS[PILOTS.len() - 1]);
        let mut known = Given { shared: self.first_guesses(&widest, given), ..given.clone() };
        let learn_pools = |lessons: &[Lesson], known: &mut Given| {
            if given.per_pool.is_empty() {
                self.model.learn_pools(&widest, lessons, self.decoder.pools(), known);
            }
        };
        learn_pools(&[], &mut known);
        for (pass, most) in PILOTS.into_iter().enumerate() {
            let tried = spread_over(rows, most);
            let pilots = self.pilots(&tried, &known, limits)?;
            let are_few = (pilots.len() as f64) < LEAST_CLEAR * tried.len() as f64;
            if pilots.is_empty() || are_few && pass > 0 {
                return Ok(None);
            }
            let samples = pilots.iter().map(|pilot| &pilot.sample);
            let lessons: Vec<Lesson> =
                samples.map(|state| Lesson { assay: &*state.assay, loads: &state.loads }).collect();
            learn_pools(&lessons, &mut known);
            known.shared = self.likeliest(&pilots, &known)?;
            if self.decoder.prior.tilts().is_none() {
                known.rarity = Some(rarity(&pilots));
            }
        }
        Ok(Some(known))
    }

    /// The row's assay with nothing shared, so that its parameters are free to be set.
    fn alone(&self, row: Row, known: &Given) -> Arc<dyn Assay> {
        self.model.forms(row, known, self.decoder.pools()).swap_remove(0)
    }

    /// From the values at which each target would start alone.
    fn first_guesses(&self, rows: &[Row], given: &Given) -> Numbers {
        let assays: Vec<_> = rows.iter().map(|&row| self.alone(row, given)).collect();
        let guess = |(at, parameter): (usize, &Parameter)| {
            let starts = sorted(assays.iter().map(|assay| assay.parameters()[at].start));
            let share = if parameter.is_of_law() { GUIDING_SHARE } else { 0.5 };
            (parameter.name.into(), parameter.value(quantile(&starts, share)))
        };
        let parameters = assays[0].parameters().iter().enumerate();
        parameters.filter(|(_, parameter)| parameter.is_free()).map(guess).collect()
    }

    /// The targets among `rows` whose answer is clear.
    fn pilots<'a>(
        &self,
        rows: &[Row<'a>],
        known: &Given,
        limits: &Limits,
    ) -> Result<Vec<Pilot<'a>>> {
        let pilot = |&row: &Row<'a>, limits: &Limits| {
            let found = self.target(row, known, limits).posterior()?;
            let is_clear =
                found.is_settled && found.doubt() < CLEAR + found.answer.positives.len() as f32;
            Ok(is_clear.then_some(Pilot { row, sample: found.sample }))
        };
        let each = self.decoder.each(rows.iter(), limits, self.work, pilot)?;
        Ok(each.into_iter().flatten().collect())
    }

    /// The shared parameters under which the pilots' draws are likeliest, sought one after the other.
    fn likeliest(&self, pilots: &[Pilot], known: &Given) -> Result<Numbers> {
        let unshared = Given { shared: Numbers::new(), ..known.clone() };
        let assays: Vec<_> = pilots.iter().map(|pilot| self.alone(pilot.row, &unshared)).collect();
        // A target's priors follow its readings, so they are taken from one that shows something.
        let guide =
            (0..pilots.len()).max_by_key(|&at| pilots[at].sample.positives.len()).unwrap_or(0);
        let parameters = assays[guide].parameters();
        let position = |parameter: &Parameter| {
            let shared = known.shared.get(parameter.name).filter(|_| parameter.is_free());
            shared.map_or(parameter.start, |&value| parameter.starting_at(value).start)
        };
        let mut positions: Vec<f64> = parameters.iter().map(position).collect();
        let height = |positions: &[f64], at: usize| -> Result<f64> {
            let jobs = pilots.chunks(PILOTS_PER_JOB).zip(assays.chunks(PILOTS_PER_JOB));
            let sums = self.work.map(jobs, true, |(pilots, assays)| {
                let each = pilots.iter().zip(assays);
                Ok(each
                    .map(|(pilot, assay)| pilot.height(&**assay, positions, &parameters[at]))
                    .sum::<f64>())
            })?;
            Ok(parameters[at].ln_prior(positions[at]) + sums.iter().sum::<f64>())
        };

        let mut learned = Numbers::new();
        for (at, parameter) in
            parameters.iter().enumerate().filter(|(_, parameter)| parameter.is_free())
        {
            let (mut top, mut step) = (height(&positions, at)?, FIRST_STEP * parameter.width);
            for _ in 0..TRIES {
                let mut moved = positions.clone();
                moved[at] += step;
                let there = height(&moved, at)?;
                if there > top {
                    (top, positions) = (there, moved);
                } else {
                    step *= -0.5;
                }
            }
            learned.insert(parameter.name.into(), parameter.value(positions[at]));
        }
        Ok(learned)
    }
}
