//! Yes/no tests: a pool only says whether it holds a positive, so the amounts drop out.

use std::sync::Arc;

use super::parameter::values;
use super::{Assay, Density, MOST_OUTLIERS, Model, Parameter, Pools, starts, tolerated};
use crate::model::given::{Given, Numbers, Row};
use crate::model::law::Law;

/// The rates of false negatives, which dilution makes the commoner, and of false positives if they
/// are not given, and the factor by which they may be off.
const ERRORS: [f64; 2] = [0.03, 0.01];
const ERRORS_FACTOR: f64 = 2.0;
/// A test that is said to be perfect errs this often, so that a contradiction can be pointed to.
const LEAST_ERRORS: f64 = 1e-6;
const FIELDS: [&str; 2] = ["sensitivity", "specificity"];

pub struct YesNo;

impl Model for YesNo {
    fn forms(&self, row: Row, given: &Given, _: Pools) -> Vec<Arc<dyn Assay>> {
        let parameters = std::array::from_fn(|at| {
            let field = FIELDS[at];
            let known = given.number(field).map(|rate| (1.0 - rate).max(LEAST_ERRORS));
            let errors = Parameter::size(field, ERRORS[at], ERRORS_FACTOR);
            errors.within(LEAST_ERRORS, MOST_OUTLIERS).unless_known(known)
        });
        let is_positive = row.values.iter().map(|&value| value > 0.0).collect();
        vec![Results { is_positive, parameters, errors: [0.0; 2] }.at(&starts(&parameters))]
    }
}

#[derive(Clone)]
struct Results {
    is_positive: Arc<[bool]>,
    parameters: [Parameter; 2],
    /// The rates of false negatives and of false positives.
    errors: [f64; 2],
}

impl Assay for Results {
    fn parameters(&self) -> &[Parameter] {
        &self.parameters
    }

    fn at(&self, positions: &[f64]) -> Arc<dyn Assay> {
        Arc::new(Self { errors: values(&self.parameters, positions), ..self.clone() })
    }

    fn law(&self) -> Law {
        Law::new(1.0, 0.0, 1.0)
    }

    fn density(&self, pool: usize, load: f64) -> Density {
        let [false_negatives, false_positives] = self.errors;
        let errors = if load > 0.0 { false_negatives } else { false_positives };
        if self.is_positive[pool] == (load > 0.0) {
            Density { ordinary: 1.0 - errors, outlier: 0.0 }
        } else {
            Density { ordinary: 0.0, outlier: errors }
        }
    }

    fn load_shown(&self, pool: usize) -> f64 {
        self.is_positive[pool].into()
    }

    fn expected(&self, _: usize, load: f64) -> f64 {
        (load > 0.0).into()
    }

    fn tolerated_outliers(&self) -> f64 {
        self.parameters.iter().map(tolerated).fold(0.0, f64::max)
    }

    fn learned(&self) -> Numbers {
        FIELDS
            .into_iter()
            .zip(self.errors)
            .map(|(field, errors)| (field.into(), 1.0 - errors))
            .collect()
    }
}
