//! qPCR: each doubling of a pool's load brings its threshold cycle one earlier.
//!
//! The molecules that reach the reaction are Poisson, so a faint pool reads less steadily and at
//! times not at all. In some assays a background shows in every pool.

use std::f64::consts::LN_2;
use std::sync::Arc;

use super::parameter::values;
use super::{Assay, Density, Model, Parameter, Pools, Role};
use super::{bell, chance_below, named, outliers, starts, tolerated};
use crate::model::given::{Given, Numbers, Row};
use crate::model::law::Law;
use crate::numeric::{quantile, sorted};

/// A load of 1 reads this cycle.
const REFERENCE: f64 = 40.0;
/// What is believed beforehand, in cycles: a guess, and how far or by what factor it may be off.
const STRENGTH_WIDTH: f64 = 4.0;
const SPREAD: f64 = 3.0;
const SPREAD_FACTOR: f64 = 1.7;
const SD: f64 = 0.3;
const SD_FACTOR: f64 = 2.0;
const LIMIT: f64 = 38.0;
const LIMIT_WIDTH: f64 = 1.5;
const BACKGROUND_WIDTH: f64 = 1.0;
/// Instruments report hundredths of a cycle, and replicates differ by more.
const LEAST_SD: f64 = 0.03;
/// Past this, cycles would say nothing of the amounts.
const MOST_SD: f64 = 2.0;
/// A few positives that happen to be alike must not rule out a faint one that they hide.
const SPREADS: (f64, f64) = (1.5, 12.0);
/// What the Python model takes for a cycle.
const CYCLES: (f64, f64) = (1.0, 100.0);
/// A positive gives at least so many molecules, and then shows in 86% of its pools.
const FEWEST_MOLECULES: f64 = 2.0;
/// With more, a pool always shows.
const PLENTY_OF_MOLECULES: f64 = 25.0;
/// A background is considered if this share of the pools shows.
const SHOWING_FOR_BACKGROUND: f64 = 0.55;
/// It is no earlier than this, and steadier than this. A crowd of positives would otherwise pass for it.
const EARLIEST_BACKGROUND: f64 = 29.0;
const MOST_SD_WITH_BACKGROUND: f64 = 0.7;
/// It lies among the latest of them, and at most so many cycles after the last.
const LATEST_SHARE: f64 = 0.8;
const BACKGROUND_SLACK: f64 = 1.0;
/// Half of all outliers are lost. Of the others, most are contaminated by a few molecules, and so
/// show a little before the limit; the rest show anywhere in a range of cycles.
const LOST: f64 = 0.5;
const TRACES: f64 = 0.6;
const TRACES_BEFORE_LIMIT: f64 = 1.5;
const TRACES_SD: f64 = 2.0;
const RANGE_OF_CYCLES: f64 = 25.0;
/// Where the pools' sizes differ by this factor, it is learned whether a larger one is diluted more.
const UNEQUAL_SIZES: f64 = 1.5;

fn load_at(cycle: f64) -> f64 {
    (REFERENCE - cycle).exp2()
}

fn cycle_of(load: f64) -> f64 {
    REFERENCE - load.ln() / LN_2
}

/// Some instruments write the run's last cycle for a well that never crossed. The cutoff is then just
/// before it, and otherwise infinite.
fn cutoff_seen(cycles: &[f64]) -> f64 {
    const SHORTEST_RUN: f64 = 30.0;
    const LEAST_TIES: usize = 3;
    const JUST_BEFORE: f64 = 1e-6;
    let last = cycles.iter().copied().filter(|cycle| cycle.is_finite()).fold(0.0, f64::max);
    let ties = cycles.iter().filter(|&&cycle| cycle == last).count();
    let has_silent = cycles.iter().any(|&cycle| cycle == 0.0 || cycle == f64::INFINITY);
    let is_last_cycle = last >= SHORTEST_RUN && ties >= LEAST_TIES && !has_silent;
    if is_last_cycle { last - JUST_BEFORE } else { f64::INFINITY }
}

pub struct Ct;

impl Model for Ct {
    fn forms(&self, row: Row, given: &Given, pools: Pools) -> Vec<Arc<dyn Assay>> {
        let cutoff = given.number("cutoff").unwrap_or_else(|| cutoff_seen(row.values));
        let as_read =
            |&cycle: &f64| if cycle <= 0.0 || cycle > cutoff { f64::INFINITY } else { cycle };
        let cycles: Vec<f64> = row.values.iter().map(as_read).collect();
        let shown = sorted(cycles.iter().copied().filter(|cycle| cycle.is_finite()));
        let measured = cycles.iter().filter(|cycle| !cycle.is_nan()).count();
        let at_share = |share| if shown.is_empty() { LIMIT } else { quantile(&shown, share) };

        let sizes = sorted(pools.sizes.iter().map(|size| size.max(1.0)));
        let usual_size = quantile(&sizes, 0.5);
        let sizes_are_alike = quantile(&sizes, 1.0) < UNEQUAL_SIZES * quantile(&sizes, 0.0);
        let size_ratios: Arc<[f64]> =
            pools.sizes.iter().map(|size| usual_size / size.max(1.0)).collect();

        let form = |background: Parameter| {
            let strength = Parameter::level("strength", at_share(0.3), STRENGTH_WIDTH);
            let spread = Parameter::size("strength_spread", SPREAD, SPREAD_FACTOR);
            let most_sd = if background.is_free() { MOST_SD_WITH_BACKGROUND } else { MOST_SD };
            let parameters = [
                strength
                    .within(CYCLES.0, at_share(1.0).max(LIMIT))
                    .with_role(Role::Strength)
                    .unless_in(given),
                spread.within(SPREADS.0, SPREADS.1).with_role(Role::Spread).unless_in(given),
                Parameter::size("sd", SD, SD_FACTOR).within(LEAST_SD, most_sd).unless_in(given),
                Parameter::level("limit", LIMIT.max(at_share(1.0)), LIMIT_WIDTH)
                    .within(CYCLES.0, CYCLES.1)
                    .unless_in(given),
                background,
                outliers(given),
                Parameter::level("dilution", 0.5, 1.0)
                    .within(0.0, 1.0)
                    .unless_known(sizes_are_alike.then_some(0.0)),
            ];
            let readings = Readings {
                cycles: cycles.clone(),
                size_ratios: size_ratios.clone(),
                cutoff,
                parameters,
            };
            Cycles::assay(Arc::new(readings), &starts(&parameters))
        };

        let latest = at_share(1.0) + BACKGROUND_SLACK;
        let background = Parameter::level("background", at_share(LATEST_SHARE), BACKGROUND_WIDTH)
            .within(EARLIEST_BACKGROUND, latest);
        if given.number("background").is_some() {
            return vec![form(background.unless_in(given))];
        }
        let mut forms = Vec::new();
        // Without a background, negative pools are silent. It takes a crowd to leave none.
        forms.push(form(background.unless_known(Some(f64::INFINITY))));
        if shown.len() as f64 >= SHOWING_FOR_BACKGROUND * measured as f64
            && latest > EARLIEST_BACKGROUND
        {
            forms.push(form(background));
        }
        forms
    }
}

struct Readings {
    /// Infinite where nothing amplified.
    cycles: Vec<f64>,
    /// A usual pool's size over each pool's.
    size_ratios: Arc<[f64]>,
    cutoff: f64,
    parameters: [Parameter; 7],
}

struct Cycles {
    readings: Arc<Readings>,
    values: [f64; 7],
    law: Law,
    variance: f64,
    limit: f64,
    molecules_per_load: f64,
    background: f64,
    outliers: f64,
    /// The factor on each pool's load. Empty where it is 1 for all.
    concentrations: Vec<f64>,
}

impl Cycles {
    fn assay(readings: Arc<Readings>, positions: &[f64]) -> Arc<dyn Assay> {
        let values = values(&readings.parameters, positions);
        let [strength, spread, sd, limit, background, outliers, dilution] = values;
        let background = load_at(background);
        let faintest =
            (FEWEST_MOLECULES * load_at(limit)).max(background).max(load_at(readings.cutoff));
        let ratios = readings.size_ratios.iter().filter(|_| dilution > 0.0);
        Arc::new(Self {
            values,
            law: Law::new(load_at(strength), spread * LN_2, faintest),
            variance: sd.max(LEAST_SD).powi(2),
            limit,
            molecules_per_load: 1.0 / load_at(limit),
            background,
            outliers,
            concentrations: ratios.map(|ratio| ratio.powf(dilution)).collect(),
            readings,
        })
    }

    fn concentration(&self, pool: usize) -> f64 {
        self.concentrations.get(pool).copied().unwrap_or(1.0)
    }

    fn total(&self, pool: usize, load: f64) -> f64 {
        load * self.concentration(pool) + self.background
    }

    /// The variance of the cycle of a pool that shows, with so many molecules on average. The
    /// chance of counting adds 1 / molecules to that of the log, and nothing where it is always one.
    fn variance(&self, molecules: f64) -> f64 {
        const EASING: f64 = 3.0;
        self.variance + molecules / ((molecules * molecules + EASING) * LN_2 * LN_2)
    }

    fn contaminated(&self, cycle: f64) -> f64 {
        let score = (cycle - self.limit + TRACES_BEFORE_LIMIT) / TRACES_SD;
        TRACES * bell(score * score) / TRACES_SD + (1.0 - TRACES) / RANGE_OF_CYCLES
    }
}

impl Assay for Cycles {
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
        let (cycle, cutoff) = (self.readings.cycles[pool], self.readings.cutoff);
        let total = self.total(pool, load);
        let molecules = total * self.molecules_per_load;
        let amplifies = if molecules > PLENTY_OF_MOLECULES { 1.0 } else { -(-molecules).exp_m1() };
        let mean = || cycle_of(total / amplifies);
        let (ordinary, outlier) = if cycle.is_finite() {
            let precision = 1.0 / self.variance(molecules);
            let density = || bell((cycle - mean()).powi(2) * precision) * precision.sqrt();
            let ordinary = if total > 0.0 { amplifies * density() } else { 0.0 };
            (ordinary, (1.0 - LOST) * self.contaminated(cycle))
        } else if cutoff.is_finite() && total > 0.0 {
            let in_time = chance_below((cutoff - mean()) / self.variance(molecules).sqrt());
            (1.0 - amplifies * in_time, LOST)
        } else {
            (1.0 - amplifies, LOST)
        };
        Density { ordinary: (1.0 - self.outliers) * ordinary, outlier: self.outliers * outlier }
    }

    fn load_shown(&self, pool: usize) -> f64 {
        (load_at(self.readings.cycles[pool]) - self.background).max(0.0) / self.concentration(pool)
    }

    fn expected(&self, pool: usize, load: f64) -> f64 {
        cycle_of(self.total(pool, load))
    }

    fn tolerated_outliers(&self) -> f64 {
        let [.., outliers, _] = &self.readings.parameters;
        tolerated(outliers)
    }

    fn learned(&self) -> Numbers {
        let mut learned = named(self.parameters(), &self.values);
        // The dilution belongs to one design, and an infinite background is none.
        learned.retain(|name, value| name != "dilution" && value.is_finite());
        learned
    }

    fn reported(&self, amount: f64) -> f64 {
        cycle_of(amount)
    }
}
