//! `Decoder`: a design and the settings that any number of targets share.

use std::collections::BTreeMap;

use numpy::{IntoPyArray, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;

use super::design::{Array, Graph};
use super::supervise::supervise;
use super::verdict::Verdict;
use crate::decoder::{self, Coins, judge};
use crate::design::order::PoolOrder;
use crate::error::{Result, require};
use crate::infer::threshold::Rule;
use crate::limits::Limits;
use crate::model::given::{Given, Numbers, PerPool, Row};
use crate::model::{Prior, noise};

type Arrays<'py> = BTreeMap<String, Array<'py, f64>>;

#[pyclass(frozen, module = "scient._core")]
pub struct Decoder {
    graph: Py<Graph>,
    rule: Option<Rule>,
    coins: Option<Coins>,
    prior: Option<Vec<f64>>,
    limits: Limits,
    threads: usize,
    progress: Option<Py<PyAny>>,
}

impl Decoder {
    fn n_pools(&self) -> usize {
        self.graph.get().0.n_pools()
    }

    fn order(&self) -> &PoolOrder {
        &self.graph.get().1
    }

    fn wrapped(&self, verdicts: Vec<judge::Verdict>) -> Vec<Verdict> {
        let wrap = |verdict: judge::Verdict| {
            Verdict(judge::Verdict {
                fitted: self.order().outward(verdict.fitted),
                expected: self.order().outward(verdict.expected),
                disagreeing: self.order().numbers(verdict.disagreeing),
                ..verdict
            })
        };
        verdicts.into_iter().map(wrap).collect()
    }

    fn one_per_pool(&self, length: usize) -> Result<()> {
        require(length == self.n_pools(), || format!("give {} values per row", self.n_pools()))
    }

    /// Copied, since another Python thread may write to the array once the GIL is released.
    fn rows(&self, table: &PyReadonlyArray2<'_, f64>) -> Result<Vec<f64>> {
        self.one_per_pool(table.as_array().ncols())?;
        Ok(self.order().inward(table.as_array().iter().copied().collect()))
    }

    fn paired<'a>(&self, table: &'a [f64], depths: Option<&'a [f64]>) -> Result<Vec<Row<'a>>> {
        let alike = depths.is_none_or(|depths| depths.len() == table.len());
        require(alike, || "give a depth for each reading".into())?;
        let has_result = |row: &[f64]| row.iter().any(|value| !value.is_nan());
        require(depths.is_none() || table.chunks(self.n_pools()).all(has_result), || {
            "give a reading for each target".into()
        })?;
        let mut depths = depths.map(|depths| depths.chunks(self.n_pools()));
        let row = |values| Row { values, depths: depths.as_mut().and_then(Iterator::next) };
        Ok(table.chunks(self.n_pools()).map(row).collect())
    }

    fn given(&self, numbers: Numbers, per_pool: PerPool) -> Result<Given> {
        per_pool.values().try_for_each(|values| self.one_per_pool(values.len()))?;
        let inward = |(name, values)| (name, self.order().inward(values));
        Ok(Given {
            numbers,
            per_pool: per_pool.into_iter().map(inward).collect(),
            ..Given::default()
        })
    }
}

#[pymethods]
impl Decoder {
    /// `rule` is (T_α, k, ranked), and `coins` is (pools, density).
    #[new]
    #[allow(clippy::too_many_arguments)]
    #[pyo3(signature = (graph, *, rule, coins, prior, effort, cache, threads, progress))]
    fn new(
        graph: Py<Graph>,
        rule: Option<(f64, f64, bool)>,
        coins: Option<(usize, f64)>,
        prior: Option<PyReadonlyArray1<'_, f64>>,
        effort: f64,
        cache: usize,
        threads: usize,
        progress: Option<Py<PyAny>>,
    ) -> PyResult<Self> {
        let prior = prior.map(|chances| chances.as_array().to_vec());
        let whole = prior.as_ref().is_none_or(|chances| chances.len() == graph.get().0.n_items());
        require(whole, || "give one chance per item".into())?;
        let rule = rule.map(|(threshold, planned_positives, ranked)| Rule {
            threshold,
            planned_positives,
            ranked,
        });
        let limits = Limits { effort, cache, progress: 0.0..1.0 };
        let pools = graph.get().0.n_pools();
        let coins = coins.map(|(first, density)| Coins { pools: first.min(pools), density });
        Ok(Self { graph, rule, coins, prior, limits, threads, progress })
    }

    /// A verdict for each row, and what was learned of each pool. `model` is its kind, the numbers
    /// that are given and the values that are given for each pool.
    fn decode<'py>(
        &self,
        py: Python<'py>,
        table: PyReadonlyArray2<'_, f64>,
        depths: Option<PyReadonlyArray2<'_, f64>>,
        model: Option<(String, Numbers, PerPool)>,
    ) -> PyResult<(Vec<Verdict>, Arrays<'py>)> {
        let table = self.rows(&table)?;
        let depths = depths.map(|depths| self.rows(&depths)).transpose()?;
        let rows = self.paired(&table, depths.as_deref())?;
        let (kind, given) = match model {
            Some((kind, numbers, per_pool)) => (Some(kind), self.given(numbers, per_pool)?),
            None => (None, Given::default()),
        };
        let model = kind.as_deref().map(|kind| (kind, &given));
        let design = &self.graph.get().0;
        let (verdicts, learned) =
            supervise(py, Some(self.threads), self.progress.as_ref(), |work| {
                let prior =
                    self.prior.as_deref().map_or(Prior::even(design.n_items()), Prior::given);
                let decoder = decoder::Decoder::new(design, prior, self.rule, self.coins);
                decoder.decode(&rows, model, &self.limits, work)
            })?;
        let outward = |(name, values)| (name, self.order().outward(values).into_pyarray(py));
        Ok((self.wrapped(verdicts), learned.into_iter().map(outward).collect()))
    }
}

/// The variance of a reading of each of `counts`, with the `sd` beside it.
#[pyfunction]
pub fn variance<'py>(
    sd: PyReadonlyArray1<'py, f64>,
    cv: f64,
    counts: PyReadonlyArray1<'py, f64>,
) -> Array<'py, f64> {
    let each = sd.as_array().into_iter().zip(counts.as_array());
    each.map(|(&sd, &count)| noise::variance(sd, cv, count))
        .collect::<Vec<_>>()
        .into_pyarray(sd.py())
}
