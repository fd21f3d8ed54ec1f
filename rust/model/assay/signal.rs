//! An instrument's signal: a background plus the load, with added and proportional noise.
//!
//! The signal may level off, and may be cut off at either end. Falling readings are turned over, so that
//! here they always rise. Every prior is taken from the readings' own range, so no unit matters.

use std::sync::Arc;

use super::parameter::values;
use super::{Assay, Density, Line, Linear, Model, Parameter, Pools, Role};
use super::{bell, chance_below, named, outliers, starts, tolerated};
use crate::model::given::{Given, Numbers, Row};
use crate::model::law::Law;
use crate::numeric::{quantile, sorted};

/// What is believed beforehand: a guess, and the factor by which it may be off.
const GAIN_FACTOR: f64 = 5.0;
const SD_FACTOR: f64 = 4.0;
const CV: f64 = 0.07;
const CV_FACTOR: f64 = 2.5;
const SPREAD: f64 = 0.1;
const SPREAD_FACTOR: f64 = 4.0;
/// The *reach* is how far above the background the signal levels off. As a parameter it is relative to
/// the highest reading. Most signals are far from saturated.
const REACH: f64 = 8.0;
const REACH_FACTOR: f64 = 2.0;
const REACHES: (f64, f64) = (0.5, 100.0);
/// Past this, saturation bends no reading by more than 1.5%, and is reported as none.
const UNSATURATED: f64 = 2.0;
/// Readings without any noise would be infinitely likely. The least sd is this share of the least
/// step between readings.
const LEAST_SD: f64 = 0.02;
const CVS: (f64, f64) = (0.002, 0.6);
const SPREADS: (f64, f64) = (0.01, 6.0);
/// Less spread than this is reported as none.
const ALIKE: f64 = 0.015;
/// The chains start with positives that differ, since it is easier to draw them together.
const FIRST_SPREAD: f64 = 0.5;
/// The lowest quarter or so of the pools are taken for empty at first.
const QUIET_SHARES: [f64; 3] = [0.05, 0.15, 0.3];
/// The standard deviations between the outer two of those quantiles, if half the pools are empty.
const QUIET_SDS: f64 = 1.5;
/// The same for the lower two, which count as well if they are this many times as quiet.
const QUIETEST_SDS: f64 = 1.0;
const FAR_QUIETER: f64 = 3.5;
/// A reading this many sd above the background is taken for a positive's at first.
const RAISED: f64 = 5.0;
/// The raised pool this far up is taken to hold one typical positive.
const SINGLES_SHARE: f64 = 0.3;
/// A positive is surely seen if its pools together stand this many sd above the noise. One that is
/// fainter counts only where all are alike and as faint, and then down to a share of a typical one.
const SURELY_SEEN: f64 = 6.5;
const SHARE_OF_TYPICAL: f64 = 0.5;
const BARELY_SEEN: f64 = 3.8;
/// The lowest reading means "this or less" if so many pools have just that value.
const TIES_FOR_CUT: usize = 3;
/// The share of the outliers that reach such a cut.
const OUTLIERS_AT_CUT: f64 = 0.25;
/// A floor hides the background, which is taken to lie at most so many sd below it.
const HIDDEN_SDS: f64 = 2.0;
/// Readings surely rise if their median is within this share of their range from the lowest: most
/// pools are then empty.
const LOW_MEDIAN: f64 = 0.1;
/// They may have levelled off if the highest share of the pools lie within a share of that range.
const PLATEAU_POOLS: f64 = 0.25;
const PLATEAU_DEPTH: f64 = 0.2;
const RANGE_SHARES: (f64, f64) = (0.03, 0.97);

pub struct Signal;

impl Model for Signal {
    fn forms(&self, row: Row, given: &Given, pools: Pools) -> Vec<Arc<dyn Assay>> {
        let mut forms = Vec::new();
        for sign in directions(row, given) {
            let seen = Seen::of(row, sign, given);
            let mut firsts: Vec<Readings> = seen
                .first_sds()
                .into_iter()
                .map(|sd| Readings::new(&seen, sd, given, pools))
                .collect();
            if seen.has_plateau() && given.number("saturation").is_none() {
                firsts.push(firsts[0].clone().saturated());
            }
            for readings in firsts {
                let positions = starts(&readings.parameters);
                forms.push(Levels::assay(Arc::new(readings), &positions));
            }
        }
        forms
    }

    fn scale(&self) -> Option<&'static str> {
        Some("gain")
    }
}

/// 1 if the readings may rise with each positive, and -1 if they may fall.
fn directions(row: Row, given: &Given) -> Vec<f64> {
    let ordered = sorted(row.values.iter().copied());
    let [low, median, high] =
        [RANGE_SHARES.0, 0.5, RANGE_SHARES.1].map(|at| quantile(&ordered, at));
    let background = given.number("background");
    let middle = background.unwrap_or(0.5 * (low + high));
    if let Some(rise) =
        given.number("gain").or(given.number("saturation").map(|level| level - middle))
    {
        return vec![if rise > 0.0 { 1.0 } else { -1.0 }];
    }
    let may_fall = background.unwrap_or(median) - low > LOW_MEDIAN * (high - low);
    if may_fall { vec![1.0, -1.0] } else { vec![1.0] }
}

/// What the readings show by themselves.
#[derive(Clone)]
struct Seen {
    /// Times `sign`, and the same in order.
    values: Arc<[f64]>,
    ordered: Arc<[f64]>,
    sign: f64,
    /// The lowest reading if it stands for all below, and the highest if for all above. Else infinite.
    floor: f64,
    ceiling: f64,
    highest: f64,
    range: f64,
    least_sd: f64,
}

impl Seen {
    fn of(row: Row, sign: f64, given: &Given) -> Self {
        let values: Arc<[f64]> = row.values.iter().map(|value| sign * value).collect();
        let ordered = sorted(values.iter().copied());
        let (lowest, highest) = (quantile(&ordered, 0.0), quantile(&ordered, 1.0));
        let known_gain = given.number("gain").map(f64::abs);
        let steps = ordered.windows(2).map(|pair| pair[1] - pair[0]).filter(|&step| step > 0.0);
        let least_step = steps.chain(known_gain).reduce(f64::min).unwrap_or(1.0);

        let ties: Vec<usize> = ordered.chunk_by(|a, b| a == b).map(<[f64]>::len).collect();
        let has_floor = ties.first().is_some_and(|&ties| ties >= TIES_FOR_CUT);
        // Readings without noise tie too, but then also between their ends.
        let has_ceiling = match &ties[..] {
            [_, between @ .., last] => {
                between.len() >= TIES_FOR_CUT && between.iter().all(|ties| ties < last)
            }
            _ => false,
        };
        Self {
            values,
            ordered: ordered.into(),
            sign,
            floor: if has_floor { lowest } else { f64::NEG_INFINITY },
            ceiling: if has_ceiling { highest } else { f64::INFINITY },
            highest,
            range: (highest - lowest).max(known_gain.unwrap_or(least_step)),
            least_sd: LEAST_SD * least_step,
        }
    }

    fn has_plateau(&self) -> bool {
        let [low, edge, high] = [RANGE_SHARES.0, 1.0 - PLATEAU_POOLS, RANGE_SHARES.1]
            .map(|at| quantile(&self.ordered, at));
        high - edge < PLATEAU_DEPTH * (high - low)
    }

    /// The noise of the quiet pools, which in a crowd are few. Above a floor, the lowest readings may be positives, or else the
    /// upper half of the noise.
    fn first_sds(&self) -> Vec<f64> {
        let [low, middle, high] = QUIET_SHARES.map(|share| quantile(&self.ordered, share));
        let mut sds = vec![((high - low) / QUIET_SDS).max(self.least_sd)];
        let of_quietest = ((middle - low) / QUIETEST_SDS).max(self.least_sd);
        if FAR_QUIETER * of_quietest < sds[0] {
            sds.push(of_quietest);
        }
        let (at_floor, above) =
            self.ordered.split_at(self.ordered.partition_point(|&value| value <= self.floor));
        if !at_floor.is_empty() && 2 * above.len() > at_floor.len() {
            let likely_noise = &above[..at_floor.len().min(above.len() / 2 + 1)];
            sds.push((quantile(likely_noise, 0.5) - self.floor).max(sds[0]));
        }
        sds.dedup();
        sds
    }
}

#[derive(Clone)]
struct Readings {
    seen: Seen,
    /// The square root of the number of pools of a typical item.
    root_degree: f64,
    saturation: Option<f64>,
    parameters: [Parameter; 7],
}

impl Readings {
    /// With the chains starting where the highest readings are saturated.
    fn saturated(mut self) -> Self {
        const GAIN_UNSEEN: f64 = 1.5;
        let [gain, .., reach] = &mut self.parameters;
        *reach = reach.starting_at(1.0);
        if gain.is_free() {
            *gain = gain.starting_at(GAIN_UNSEEN * gain.value(gain.start));
        }
        self
    }

    fn new(seen: &Seen, sd: f64, given: &Given, pools: Pools) -> Self {
        let Seen { ordered, sign, range, least_sd, .. } = seen;
        let known_background = given.number("background").map(|level| sign * level);
        let background = known_background.unwrap_or(quantile(ordered, QUIET_SHARES[1]));
        let raised = ordered.partition_point(|&value| value <= background + RAISED * sd);
        let rise = match &ordered[raised..] {
            [] => RAISED * sd,
            raised => quantile(raised, SINGLES_SHARE) - background,
        };
        let gain = Parameter::size("gain", rise, GAIN_FACTOR).within(*least_sd, REACHES.1 * range);
        let spread =
            Parameter::size("strength_spread", SPREAD, SPREAD_FACTOR).within(SPREADS.0, SPREADS.1);
        let reach = Parameter::size("saturation", REACH, REACH_FACTOR).within(REACHES.0, REACHES.1);
        let saturation = given.number("saturation").map(|level| sign * level);
        let parameters = [
            gain.with_role(Role::Strength).unless_known(given.number("gain").map(f64::abs)),
            spread.starting_at(FIRST_SPREAD).with_role(Role::Spread).unless_in(given),
            Parameter::level("background", background, rise)
                .with_role(Role::Background)
                .unless_known(known_background),
            Parameter::size("sd", sd, SD_FACTOR).within(*least_sd, *range).unless_in(given),
            Parameter::size("cv", CV, CV_FACTOR).within(CVS.0, CVS.1).unless_in(given),
            outliers(given),
            reach.unless_known(saturation.map(|_| 1.0)),
        ];
        Self {
            seen: seen.clone(),
            root_degree: pools.degree().max(1.0).sqrt(),
            saturation,
            parameters,
        }
    }
}

struct Levels {
    readings: Arc<Readings>,
    values: [f64; 7],
    law: Law,
    background: f64,
    sd: f64,
    cv: f64,
    outliers: f64,
    /// How far above the background the signal levels off.
    reach: f64,
    /// An outlier's error is as likely of any order of size, from the noise to the whole range.
    outlier_norm: f64,
}

impl Levels {
    fn assay(readings: Arc<Readings>, positions: &[f64]) -> Arc<dyn Assay> {
        let values = values(&readings.parameters, positions);
        let [gain, spread, background, sd, cv, outliers, relative_reach] = values;
        let [gain_parameter, _, background_parameter, ..] = &readings.parameters;
        let sd = sd.max(readings.seen.least_sd);
        let background = match background_parameter.is_free() {
            true => background.max(readings.seen.floor - HIDDEN_SDS * sd),
            false => background,
        };
        let reach = match readings.saturation {
            Some(level) => level - background,
            None => relative_reach * (readings.seen.highest - background).max(gain),
        };
        let per_score = sd / readings.root_degree;
        let mut faintest = (SURELY_SEEN * per_score).min((SHARE_OF_TYPICAL + spread) * gain);
        if gain_parameter.is_free() {
            faintest = faintest.max(BARELY_SEEN * per_score);
        } else {
            faintest = faintest.min(SHARE_OF_TYPICAL * gain);
        }
        Arc::new(Self {
            values,
            law: Law::new(gain, spread, faintest),
            background,
            sd,
            cv: cv.max(CVS.0),
            outliers,
            reach: reach.max(sd),
            outlier_norm: 0.5 / (readings.seen.range / sd).ln_1p().max(1.0),
            readings,
        })
    }

    /// What `load` adds to the background.
    fn rise(&self, load: f64) -> f64 {
        /// Below this share of the reach, the bend is less than a part in a thousand.
        const STRAIGHT: f64 = 0.25;
        let share = load / self.reach;
        if share < STRAIGHT { load } else { load / (1.0 + share.powi(4)).sqrt().sqrt() }
    }
}

impl Assay for Levels {
    fn parameters(&self) -> &[Parameter] {
        &self.readings.parameters
    }

    fn at(&self, positions: &[f64]) -> Arc<dyn Assay> {
        Self::assay(self.readings.clone(), positions)
    }

    fn law(&self) -> Law {
        self.law
    }

    fn density(&self, pool: usize, load: f64) -> Density {
        let (value, rise) = (self.readings.seen.values[pool], self.rise(load));
        let sd = (self.sd * self.sd + (self.cv * rise).powi(2)).sqrt();
        let error = value - self.background - rise;
        let (ordinary, outlier) = if value == self.readings.seen.floor {
            (chance_below(error / sd), OUTLIERS_AT_CUT)
        } else if value == self.readings.seen.ceiling {
            (chance_below(-error / sd), OUTLIERS_AT_CUT)
        } else {
            (bell((error / sd).powi(2)) / sd, self.outlier_norm / (error.abs() + sd))
        };
        Density { ordinary: (1.0 - self.outliers) * ordinary, outlier: self.outliers * outlier }
    }

    fn load_shown(&self, pool: usize) -> f64 {
        /// A reading at saturation shows at least about twice the reach.
        const NEARLY_FULL: f64 = 0.985;
        let value = self.readings.seen.values[pool];
        if value == self.readings.seen.floor {
            return 0.0;
        }
        let rise = (value - self.background).min(NEARLY_FULL * self.reach);
        rise / (1.0 - (rise.max(0.0) / self.reach).powi(4)).sqrt().sqrt()
    }

    fn expected(&self, _: usize, load: f64) -> f64 {
        self.readings.seen.sign
            * (self.background + self.rise(load))
                .clamp(self.readings.seen.floor, self.readings.seen.ceiling)
    }

    fn tolerated_outliers(&self) -> f64 {
        let [.., outliers, _] = &self.readings.parameters;
        tolerated(outliers)
    }

    fn learned(&self) -> Numbers {
        let sign = self.readings.seen.sign;
        let [gain, spread, _, _, cv, outliers, relative_reach] = self.values;
        let background = sign * self.background.max(self.readings.seen.floor);
        let saturation = sign * (self.background + self.reach);
        let spread = if spread < ALIKE { 0.0 } else { spread };
        let values = [sign * gain, spread, background, self.sd, cv, outliers, saturation];
        let mut learned = named(self.parameters(), &values);
        learned.retain(|name, _| name != "saturation" || relative_reach < UNSATURATED);
        learned
    }

    fn reported(&self, amount: f64) -> f64 {
        self.readings.seen.sign * amount
    }

    fn as_linear(&self) -> Option<Linear<'_>> {
        let [gain, _, background, ..] = &self.readings.parameters;
        let known = |parameter: &Parameter| {
            (!parameter.is_free()).then(|| parameter.value(parameter.start))
        };
        Some(Linear {
            values: &self.readings.seen.values,
            gain: known(gain),
            background: known(background),
        })
    }

    fn positions_on(&self, line: &Line) -> Vec<f64> {
        let [.., outliers, _] = self.values;
        let values = [line.gain, 0.0, line.background, line.sd, line.cv, outliers, REACHES.1];
        let position = |(parameter, value): (&Parameter, f64)| match parameter.is_free() {
            true => parameter.starting_at(value).start,
            false => parameter.start,
        };
        self.parameters().iter().zip(values).map(position).collect()
    }
}
