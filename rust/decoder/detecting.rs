//! The verdict on a detecting design.

use super::judge::Verdict;
use crate::design::Pooling;
use crate::design::detecting::Detecting;
use crate::error::Result;
use crate::model::readings::Readings;
use crate::model::{Beliefs, Chances};
use crate::verdict::Finding;
use crate::work::Work;

/// The verdict on a detecting design, whose counts have one answer at most.
pub fn detected(design: &Detecting, readings: &Readings, work: &Work) -> Result<Verdict> {
    let counts: Vec<u32> = readings.values.iter().map(|&value| value as u32).collect();
    let complete = readings.measured().count() == counts.len();
    let positives = if complete { design.invert(&counts, work)? } else { Vec::new() };
    let (fitted, chances) = (design.measure(&positives, work)?, Chances::certain(&positives));
    let beliefs = Beliefs { positives, ..Beliefs::default() };
    let mut verdict = Verdict::new(Finding::Proven, beliefs, chances, fitted);
    if complete && verdict.fitted == counts {
        verdict.unlisted = Some(0.0);
    } else {
        // One wrong count spoils the labels of all smaller numbers, so the misfit points nowhere.
        verdict.finding = Finding::NoSlack;
        verdict.uncertain = (0..design.n_items() as u32).collect();
        verdict.withdraw_odds();
    }
    Ok(verdict)
}
