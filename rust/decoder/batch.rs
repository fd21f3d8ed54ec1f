//! Any number of targets under one assay.

use super::Decoder;
use super::amounts::Target;
use super::judge::Verdict;
use crate::error::Result;
use crate::limits::Limits;
use crate::model::assay::Model;
use crate::model::given::{Given, PerPool, Row};
use crate::numeric::quantile;
use crate::verdict::{Finding, Status};
use crate::work::Work;

/// So many targets are a screen. Fewer are decoded each by itself, with its doubt about the model.
const SCREEN_FROM: usize = 24;
/// A screen has the effort of this many targets between its own, but each has a least share.
const FULL_TARGETS: f64 = 30.0;
const LEAST_EFFORT: f64 = 0.004;
/// The scale that is lent is that of the target this far up from the weakest.
const WEAK_SHARE: f64 = 0.25;

pub struct Batch<'a> {
    pub decoder: &'a Decoder<'a>,
    pub model: &'a dyn Model,
    pub limits: &'a Limits,
    pub work: &'a Work,
}

impl Batch<'_> {
    /// A verdict for each row, and what is known of each pool.
    pub fn decode(&self, rows: &[Row], given: &Given) -> Result<(Vec<Verdict>, PerPool)> {
        if self.model.is_shared() && rows.len() >= SCREEN_FROM {
            let share = (FULL_TARGETS / rows.len() as f64).clamp(LEAST_EFFORT, 1.0);
            let limits = &Limits { effort: share * self.limits.effort, ..self.limits.clone() };
            if let Some(known) = self.learn(rows, given, limits)? {
                return Ok((self.each(rows, &known, limits)?, known.per_pool));
            }
        }
        let mut verdicts = self.each(rows, given, self.limits)?;
        self.lend_scale(rows, given, &mut verdicts)?;
        Ok((verdicts, given.per_pool.clone()))
    }

    pub(super) fn target<'b>(
        &'b self,
        row: Row<'b>,
        given: &'b Given,
        limits: &'b Limits,
    ) -> Target<'b> {
        let measured = row.values.iter().map(|value| !value.is_nan()).collect();
        Target {
            decoder: self.decoder,
            model: self.model,
            given,
            row,
            measured,
            limits,
            work: self.work,
        }
    }

    fn each(&self, rows: &[Row], given: &Given, limits: &Limits) -> Result<Vec<Verdict>> {
        let decode = |&row: &Row, limits: &Limits| self.target(row, given, limits).decode();
        self.decoder.each(rows.iter(), limits, self.work, decode)
    }

    /// Targets in which nothing stands out cannot tell their scale, and so take one from the others.
    fn lend_scale(&self, rows: &[Row], given: &Given, verdicts: &mut [Verdict]) -> Result<()> {
        let is_lender = |verdict: &&Verdict| verdict.finding.status() == Status::Probable;
        let lenders: Vec<&Verdict> = verdicts.iter().filter(is_lender).collect();
        let Some(name) = self.model.scale().filter(|_| !lenders.is_empty()) else { return Ok(()) };
        let mut scales: Vec<f64> = lenders.iter().map(|verdict| verdict.learned[name]).collect();
        scales.sort_by(|a, b| a.abs().total_cmp(&b.abs()));
        let mut lent = given.clone();
        lent.shared.insert(name.into(), quantile(&scales, WEAK_SHARE));

        let is_borrower = |&at: &usize| verdicts[at].finding == Finding::NoScale;
        let borrowers: Vec<usize> = (0..rows.len()).filter(is_borrower).collect();
        let their_rows: Vec<Row> = borrowers.iter().map(|&at| rows[at]).collect();
        let quietly = &Limits { progress: 0.0..0.0, ..*self.limits };
        for (at, verdict) in borrowers.into_iter().zip(self.each(&their_rows, &lent, quietly)?) {
            verdicts[at] = verdict;
        }
        Ok(())
    }
}
