//! How far the two ladders of a run have come: whether they may stop, and whether to believe them.

use super::run::Run;

/// A stage is long enough with so many sweeps for each parameter that is learned, and for each
/// positive after the first, up to a number of them.
const SWEEPS_PER_PARAMETER: f64 = 1.8;
const SWEEPS_PER_POSITIVE: f64 = 2.0;
const POSITIVES_COUNTED: f64 = 8.0;
/// Where there is doubt it takes up to so many more, or the ladders could agree by chance.
const SWEEPS_FOR_DOUBT: f64 = 20.0;
/// The ladders agree if their squared differences sum to this, for each misplaced positive and one
/// more.
const AGREEMENT: f64 = 0.01;
/// Chains that learn the noise can agree on loose noise and a vague answer, though a sharp one lies
/// elsewhere. So they search on while this many positives are expected to be misplaced.
const VAGUE: f64 = 1.0;
/// It takes a crowd to hide an answer, and while fewer pools than this share hold a positive, so many
/// sweeps are enough in any case.
const CROWDED_POOLS: f64 = 0.55;
const SWEEPS_WITHOUT_CROWD: f64 = 192.0;
/// Ladders are in different modes if their squared differences sum to this, for so many positives.
const APART: f64 = 0.6;
const POSITIVES_PER_MODE: f64 = 20.0;
/// Chains are lost if they expect more misplaced positives than this and this share of them all.
const LOST_POSITIVES: f64 = 2.0;
const LOST_SHARE: f64 = 0.4;

pub struct Progress {
    /// The sum of the squared differences of the ladders' probabilities.
    difference: f64,
    /// The expected numbers of positives, and of those that are misplaced.
    positives: f64,
    doubt: f64,
    free_parameters: usize,
    pub is_crowded: bool,
}

impl Progress {
    pub fn of(run: &Run) -> Self {
        let [first, second] = [0, 1].map(|ladder| run.tallies[ladder].probabilities(&run.arena));
        let means = || first.iter().zip(&second).map(|(a, b)| 0.5 * (a + b));
        let loads = &run.cold_state(run.leader()).loads;
        let loaded = loads.iter().filter(|&&load| load > 0.0).count();
        Self {
            difference: first.iter().zip(&second).map(|(a, b)| (a - b).powi(2)).sum(),
            positives: means().sum(),
            doubt: means().map(|mean| mean.min(1.0 - mean)).sum(),
            free_parameters: run.free_parameters(),
            is_crowded: loaded as f64 > CROWDED_POOLS * loads.len() as f64,
        }
    }

    fn may_hide_more(&self) -> bool {
        self.is_crowded && self.free_parameters > 1 && self.doubt > VAGUE
    }

    pub fn is_enough(&self, sweeps: usize, leniency: f64) -> bool {
        let further = (self.positives - 1.0).clamp(0.0, POSITIVES_COUNTED);
        let needed = SWEEPS_PER_POSITIVE * further
            + SWEEPS_PER_PARAMETER * self.free_parameters as f64
            + SWEEPS_FOR_DOUBT * self.doubt.min(1.0) / leniency;
        let agrees = self.difference < AGREEMENT * leniency * (1.0 + self.doubt);
        let is_long = sweeps as f64 * leniency.min(1.0) >= SWEEPS_WITHOUT_CROWD;
        let has_seen_all = is_long && !self.is_crowded && !self.is_apart();
        sweeps as f64 >= needed && (agrees || has_seen_all) && !self.may_hide_more()
    }

    /// Whether so much is in doubt that an answer which no chain found could outweigh all that they did.
    pub fn is_lost(&self) -> bool {
        self.is_crowded && self.doubt > LOST_POSITIVES + LOST_SHARE * self.positives
    }

    pub fn is_apart(&self) -> bool {
        self.difference > APART * (self.positives / POSITIVES_PER_MODE).max(1.0)
    }
}
