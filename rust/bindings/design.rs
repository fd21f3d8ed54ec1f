//! `Graph`: a design's pools. Python checks users' input; the checks here only rule out a panic.

use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use super::pack::{Patterns, pack};
use super::supervise::run;
use crate::design::dense::Dense;
use crate::design::detecting::Detecting;
use crate::design::explicit::{Explicit, Lists};
use crate::design::order::PoolOrder;
use crate::design::ring::{Ring, Shape};
use crate::design::staircase::{Round, Staircase};
use crate::design::{Design, sparse};
use crate::error::{Result, require};

pub type Array<'py, T> = Bound<'py, PyArray1<T>>;

#[pyclass(frozen, module = "scient._core")]
pub struct Graph(pub Design, pub PoolOrder);

fn below(indices: &[u32], bound: usize) -> Result<()> {
    require(indices.iter().all(|&index| (index as usize) < bound), || {
        format!("indices must be below {bound}")
    })
}

impl Graph {
    fn of(design: Design) -> Self {
        Self(design, PoolOrder::default())
    }

    fn entries(&self) -> usize {
        self.0.n_items().saturating_mul(self.0.n_pools())
    }
}

#[pymethods]
impl Graph {
    /// Each round is its groups, its checks if the blocks are Hadamard's, and its seed.
    #[staticmethod]
    fn staircase(
        py: Python<'_>,
        n_items: usize,
        rounds: Vec<(Vec<usize>, Option<usize>, u64)>,
    ) -> PyResult<Self> {
        let rounds =
            rounds.into_iter().map(|(groups, checks, seed)| Round { groups, checks, seed });
        let design = run(py, n_items, |work| Staircase::new(n_items, rounds.collect(), work))?;
        let order = design.order();
        Ok(Self(Design::Staircase(design), order))
    }

    #[staticmethod]
    fn detecting(
        py: Python<'_>,
        n_items: usize,
        checks: usize,
        repeats: Vec<u32>,
    ) -> PyResult<Self> {
        run(py, 16 * n_items, |work| Detecting::new(n_items, checks, repeats, work))
            .map(Design::Detecting)
            .map(Self::of)
    }

    #[staticmethod]
    fn dense(py: Python<'_>, n_items: usize, bits: PyReadonlyArray1<'_, u64>) -> PyResult<Self> {
        let bits = bits.as_array().to_vec();
        run(py, bits.len(), |work| Dense::new(n_items, bits, work)).map(Design::Dense).map(Self::of)
    }

    /// A pools x items matrix, seen as unsigned integers. `None` if it is not of zeros and ones.
    #[staticmethod]
    fn packed(entries: &Bound<'_, PyAny>, patterns: Patterns<u64>) -> PyResult<Option<Self>> {
        let design = match entries.getattr("itemsize")?.extract::<usize>()? {
            1 => pack::<u8>(entries, patterns),
            2 => pack::<u16>(entries, patterns),
            4 => pack::<u32>(entries, patterns),
            _ => pack::<u64>(entries, patterns),
        };
        Ok(design?.map(Design::Dense).map(Self::of))
    }

    /// What `dense` takes, as little-endian bytes. It is empty for any other design.
    fn bits<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyBytes>> {
        let words = if let Design::Dense(design) = &self.0 { &design.bits[..] } else { &[] };
        PyBytes::new_with(py, 8 * words.len(), |bytes| {
            let eights = bytes.as_chunks_mut::<8>().0;
            eights.iter_mut().zip(words).for_each(|(eight, word)| *eight = word.to_le_bytes());
            Ok(())
        })
    }

    /// `shape` is (ℓ, s, pools per group, Γ/s, k').
    #[staticmethod]
    fn ring(py: Python<'_>, n_items: usize, shape: [usize; 5], seed: u64) -> PyResult<Self> {
        let [compartments, window, group_size, draws, seed_positives] = shape;
        let shape = Shape { compartments, window, group_size, draws, seed_positives };
        run(py, n_items, |work| Ring::new(n_items, shape, seed, work))
            .map(Design::Ring)
            .map(Self::of)
    }

    #[staticmethod]
    fn sparse(
        py: Python<'_>,
        n_items: usize,
        n_pools: usize,
        degree: usize,
        keep_apart: Vec<Vec<u32>>,
        seed: u64,
        shuffle: Option<u64>,
    ) -> PyResult<Self> {
        run(py, usize::MAX, |work| {
            let design = sparse::generate(n_items, n_pools, degree, &keep_apart, seed, work)?;
            match shuffle {
                Some(seed) => sparse::shuffled(&design, seed, work),
                None => Ok(design),
            }
        })
        .map(Design::Explicit)
        .map(Self::of)
    }

    #[staticmethod]
    fn explicit(
        py: Python<'_>,
        n_items: usize,
        starts: Vec<usize>,
        items: PyReadonlyArray1<'_, u32>,
    ) -> PyResult<Self> {
        let rows = Lists::new(starts, items.as_array().to_vec())?;
        run(py, rows.entries(), |work| Explicit::from_rows(rows, n_items, work))
            .map(Design::Explicit)
            .map(Self::of)
    }

    #[getter]
    fn n_items(&self) -> usize {
        self.0.n_items()
    }

    #[getter]
    fn n_pools(&self) -> usize {
        self.0.n_pools()
    }

    /// The items of `pools`, one after the other, and how many each has.
    fn rows<'py>(
        &self,
        py: Python<'py>,
        pools: Vec<u32>,
    ) -> PyResult<(Array<'py, u32>, Array<'py, u32>)> {
        below(&pools, self.0.n_pools())?;
        let steps = if self.0.explicit().is_none() { pools.len() * self.0.n_items() } else { 0 };
        let rows = run(py, steps, |work| {
            work.map(pools, true, |pool| Ok(self.0.pool(self.1.find(pool), work)))
        })?;
        let sizes: Vec<u32> = rows.iter().map(|row| row.len() as u32).collect();
        Ok((rows.concat().into_pyarray(py), sizes.into_pyarray(py)))
    }

    fn column<'py>(&self, py: Python<'py>, item: u32) -> PyResult<Array<'py, u32>> {
        below(&[item], self.0.n_items())?;
        let steps = if matches!(self.0, Design::Ring(_)) { self.entries() >> 10 } else { 0 };
        let pools = run(py, steps, |work| self.0.columns(&[item], work))?.concat();
        Ok(self.1.numbers(pools).into_pyarray(py))
    }

    fn measure<'py>(
        &self,
        py: Python<'py>,
        positives: PyReadonlyArray1<'_, u32>,
    ) -> PyResult<Array<'py, u32>> {
        let positives = positives.as_array().to_vec();
        below(&positives, self.0.n_items())?;
        let counts = run(py, self.entries() >> 4, |work| self.0.measure(&positives, work))?;
        Ok(self.1.outward(counts).into_pyarray(py))
    }

    fn pool_sizes<'py>(&self, py: Python<'py>) -> PyResult<Array<'py, u32>> {
        let sizes = run(py, self.entries() >> 2, |work| self.0.pool_sizes(work))?;
        Ok(self.1.outward(sizes).into_pyarray(py))
    }

    fn expected_sizes<'py>(&self, py: Python<'py>) -> Array<'py, f64> {
        self.1.outward(self.0.expected_sizes()).into_pyarray(py)
    }

    /// One pass of the kernel: each item's sum of `weights` over its pools.
    fn sum_over_pools<'py>(&self, py: Python<'py>, weights: Vec<f32>) -> PyResult<Array<'py, f32>> {
        require(weights.len() == self.0.n_pools(), || "give one weight per pool".into())?;
        let weights = self.1.inward(weights);
        let sums = run(py, self.entries() >> 2, |work| self.0.sum_over_pools(&weights, work))?;
        Ok(sums.into_pyarray(py))
    }

    /// For each compartment: its size, the start and end of its band, and its density.
    fn bands(&self) -> Vec<(usize, usize, usize, f64)> {
        let compartments = self.0.layout().map_or(&[][..], |layout| &layout.compartments);
        compartments
            .iter()
            .map(|part| (part.size(), part.pools.start, part.pools.end, part.density))
            .collect()
    }

    /// For each seed compartment of a ring: its positives, and their count in each pool of its band.
    fn seed_shares(&self, py: Python<'_>) -> PyResult<Vec<(usize, Vec<u32>)>> {
        let Design::Ring(ring) = &self.0 else { return Ok(Vec::new()) };
        run(py, self.entries(), |work| {
            work.map(
                (ring.shape.compartments..).zip(ring.seed_positives()),
                true,
                |(index, positives)| {
                    Ok((
                        positives.len(),
                        ring.count_first(index, positives, ring.shape.band(), work)?,
                    ))
                },
            )
        })
    }
}
