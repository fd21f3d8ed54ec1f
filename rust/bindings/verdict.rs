//! The `Verdict` on one label of one target, and its `Finding`.

use numpy::{IntoPyArray, ToPyArray};
use pyo3::prelude::*;

use super::design::Array;
use crate::decoder::judge;
use crate::model::given::Numbers;
use crate::verdict;

#[pyclass(frozen, module = "scient._core")]
pub struct Verdict(pub judge::Verdict);

#[pyclass(frozen, module = "scient._core")]
pub struct Finding(verdict::Finding);

#[pymethods]
impl Finding {
    /// The finding on several labels. `contested`: two of them claim one item, and may (true) or
    /// may not (false) settle it. `fits`: the joined labels give the counts.
    #[staticmethod]
    fn together(findings: Vec<PyRef<'_, Self>>, contested: Option<bool>, fits: bool) -> Self {
        let each = findings.iter().map(|finding| finding.0);
        Self(verdict::Finding::of_labels(each, contested, fits))
    }

    #[getter]
    fn name(&self) -> &'static str {
        self.0.name()
    }

    #[getter]
    fn status(&self) -> &'static str {
        self.0.status().name()
    }

    #[getter]
    fn error_bound(&self) -> Option<f64> {
        self.0.error_bound()
    }

    /// What one positive reads, if the finding is that this is not what was given.
    #[getter]
    fn amount(&self) -> Option<f64> {
        match self.0 {
            verdict::Finding::OtherScale { gain } => Some(gain),
            verdict::Finding::OtherStrength { amount } => Some(amount),
            _ => None,
        }
    }
}

fn wide<'py>(py: Python<'py>, values: &[u32]) -> Array<'py, i64> {
    values.iter().map(|&value| i64::from(value)).collect::<Vec<_>>().into_pyarray(py)
}

#[pymethods]
impl Verdict {
    #[getter]
    fn finding(&self) -> Finding {
        Finding(self.0.finding)
    }

    #[getter]
    fn positives<'py>(&self, py: Python<'py>) -> Array<'py, i64> {
        wide(py, &self.0.beliefs.positives)
    }

    #[getter]
    fn uncertain<'py>(&self, py: Python<'py>) -> Array<'py, i64> {
        wide(py, &self.0.uncertain)
    }

    #[getter]
    fn fitted<'py>(&self, py: Python<'py>) -> Array<'py, i64> {
        wide(py, &self.0.fitted)
    }

    #[getter]
    fn disagreeing<'py>(&self, py: Python<'py>) -> Array<'py, i64> {
        wide(py, &self.0.disagreeing)
    }

    #[getter]
    fn chances<'py>(&self, py: Python<'py>) -> (Array<'py, u32>, Array<'py, f32>, f32) {
        let chances = &self.0.chances;
        (chances.items.to_pyarray(py), chances.values.to_pyarray(py), chances.rest)
    }

    #[getter]
    fn unlisted(&self) -> Option<f64> {
        self.0.unlisted
    }

    #[getter]
    fn scores<'py>(&self, py: Python<'py>) -> Array<'py, f32> {
        self.0.beliefs.scores.to_pyarray(py)
    }

    #[getter]
    fn amounts<'py>(&self, py: Python<'py>) -> Array<'py, f64> {
        self.0.amounts.to_pyarray(py)
    }

    #[getter]
    fn expected<'py>(&self, py: Python<'py>) -> Array<'py, f64> {
        self.0.expected.to_pyarray(py)
    }

    #[getter]
    fn learned(&self) -> Numbers {
        self.0.learned.clone()
    }

    /// For each recorded round: its number, then one value per compartment.
    #[getter]
    fn history<'py>(&self, py: Python<'py>) -> Vec<Array<'py, f32>> {
        let row = |(round, shares): &(usize, Vec<f32>)| [&[*round as f32][..], shares].concat();
        self.0.beliefs.history.iter().map(|each| row(each).into_pyarray(py)).collect()
    }

    #[getter]
    fn rounds(&self) -> usize {
        self.0.beliefs.rounds
    }
}
