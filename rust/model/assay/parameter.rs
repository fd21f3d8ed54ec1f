//! A number of a reading model, with what is believed of it before the readings.

use crate::model::given::Given;
use crate::model::law::ln_student;

#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    /// The centre and the spread of the law of the amounts.
    Strength,
    Spread,
    /// What every pool reads besides its load, on the same scale.
    Background,
    /// How else a load is read.
    Reading,
}

/// The chains move a parameter's *position*: its value, or for one that is a size its logarithm.
/// The prior of the position is a Student t, whose heavy tails let readings overrule it.
#[derive(Clone, Copy)]
pub struct Parameter {
    pub name: &'static str,
    /// Where the chains start.
    pub start: f64,
    /// 0 if the value is known.
    pub width: f64,
    pub role: Role,
    centre: f64,
    bounds: (f64, f64),
    is_size: bool,
}

impl Parameter {
    /// About `guess`, give or take `width`.
    pub fn level(name: &'static str, guess: f64, width: f64) -> Self {
        let bounds = (f64::NEG_INFINITY, f64::INFINITY);
        Self {
            name,
            start: guess,
            width,
            role: Role::Reading,
            centre: guess,
            bounds,
            is_size: false,
        }
    }

    /// Above 0 and about `guess`, give or take a factor of `factor`.
    pub fn size(name: &'static str, guess: f64, factor: f64) -> Self {
        Self { is_size: true, ..Self::level(name, guess.ln(), factor.ln()) }
    }

    pub fn within(self, least: f64, most: f64) -> Self {
        let bounds = (self.position(least), self.position(most));
        let start = self.start.max(bounds.0).min(bounds.1);
        Self { bounds, start, ..self }
    }

    pub fn starting_at(self, value: f64) -> Self {
        Self { start: self.position(value).max(self.bounds.0).min(self.bounds.1), ..self }
    }

    pub fn with_role(self, role: Role) -> Self {
        Self { role, ..self }
    }

    /// Whether it bears on the law of the amounts alone.
    pub fn is_of_law(&self) -> bool {
        matches!(self.role, Role::Strength | Role::Spread)
    }

    pub fn unless_known(self, known: Option<f64>) -> Self {
        known.map_or(self, |value| Self { start: self.position(value), width: 0.0, ..self })
    }

    pub fn unless_in(self, given: &Given) -> Self {
        self.unless_known(given.number(self.name))
    }

    pub fn is_free(&self) -> bool {
        self.width > 0.0
    }

    pub fn position(&self, value: f64) -> f64 {
        if self.is_size { value.ln() } else { value }
    }

    pub fn value(&self, position: f64) -> f64 {
        if self.is_size { position.exp() } else { position }
    }

    /// Up to a constant.
    pub fn ln_prior(&self, position: f64) -> f64 {
        if !self.is_free() {
            0.0
        } else if (self.bounds.0..=self.bounds.1).contains(&position) {
            ln_student((position - self.centre) / self.width)
        } else {
            f64::NEG_INFINITY
        }
    }
}

/// The values at `positions`, for a model with `N` parameters.
pub fn values<const N: usize>(parameters: &[Parameter; N], positions: &[f64]) -> [f64; N] {
    std::array::from_fn(|at| parameters[at].value(positions[at]))
}

pub fn starts(parameters: &[Parameter]) -> Vec<f64> {
    parameters.iter().map(|parameter| parameter.start).collect()
}
