//! Noise on the scale of counts.

use super::given::Given;
use crate::error::{Error, Result};

#[derive(Clone)]
pub struct Noise {
    pub sd: Vec<f64>,
    pub cv: f64,
    pub outliers: f64,
}

impl Noise {
    pub fn of(given: &Given) -> Result<Self> {
        match (given.per_pool.get("sd"), given.number("cv"), given.number("outliers")) {
            (Some(sd), Some(cv), Some(outliers)) => Ok(Self { sd: sd.clone(), cv, outliers }),
            _ => Err(Error::Invalid("noise on counts needs its sd, cv and outliers".into())),
        }
    }
}

/// The variance of a reading of `count` that is no outlier.
pub fn variance(sd: f64, cv: f64, count: f64) -> f64 {
    sd * sd + (cv * count).powi(2)
}
