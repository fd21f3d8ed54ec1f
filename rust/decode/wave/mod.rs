//! Decoding for designs with large pools, where it runs as a wave over the compartments.
//!
//! Approximate message passing drives the wave (`rounds`). Where it stalls, a beam search (`beam`)
//! places the positives at the front and hands back. If that leads nowhere, the wave returns to
//! the last state that it trusts and searches more widely.

mod beam;
mod cell;
mod guesses;
mod pools;
mod rounds;
mod totals;

use std::ops::Range;

use cell::Cell;
use rounds::Wave;

use super::numeric::tune;
use super::readings::Readings;
use super::{Beliefs, Limits};
use crate::design::banded::Banded;
use crate::error::Result;
use crate::work::Work;

/// Positives behind the front that a search reopens, and positives ahead of it that it covers.
const BEHIND: usize = 3;
const AHEAD: usize = 28;
/// The last positives that a search placed are not kept: later pools have yet to test them.
const UNTESTED: usize = 12;
/// Rounds cannot run on from a wrong guess, so placing this many positives unaided earns trust.
const TRUSTED_AFTER: usize = 16;

/// `scale` says how much denser each pool is than its compartments' mean.
pub fn decode(
    design: &dyn Banded,
    scale: Vec<f64>,
    readings: &Readings,
    limits: &Limits,
    work: &Work,
) -> Result<Beliefs> {
    let mut wave = Wave::new(design, scale, readings, limits, work);
    let fits = wave.advance(tune("PATIENCE", 8.0) as usize)?
        || (wave.is_worth_searching() && search(&mut wave, limits.effort)?);
    if fits && readings.noise.is_some() {
        wave.polish()?;
    }
    wave.beliefs()
}

/// The cells from `from` on, in either direction, that it takes to cover `positives`.
fn cells_holding<'a>(cells: impl Iterator<Item = &'a Cell<'a>>, positives: usize) -> usize {
    let mut held = 0;
    cells
        .take_while(|cell| {
            let short = held < positives;
            held += cell.rounded_total();
            short
        })
        .count()
}

/// The cells to search when the wave stands at `front`.
fn span(cells: &[Cell], front: usize) -> Range<usize> {
    let behind = cells_holding(cells[..front].iter().rev(), BEHIND);
    front - behind..front + cells_holding(cells[front..].iter(), AHEAD)
}

/// Takes turns between the beam and the rounds until the answer fits (true) or the effort is spent.
fn search(wave: &mut Wave, effort: f64) -> Result<bool> {
    let mut budget = effort
        * tune("BUDGET", 3e10).max(tune("PASSES", 40.0) * wave.design.layout().entries() as f64);
    let narrowest = tune("W0", 16.0) as usize;
    let (mut trusted, mut trusted_front, mut width) = (wave.state.clone(), wave.front(), narrowest);
    while width as f64 <= tune("WMAX", 1024.0) * effort {
        let front = wave.front();
        let span = span(&wave.state.cells, front);
        budget -= beam::cost(&wave.state.cells[span.clone()], width);
        if budget < 0.0 {
            break;
        }
        wave.refresh();
        let search = beam::Search {
            design: wave.design,
            cells: &wave.state.cells,
            pools: &wave.state.pools,
            width,
            work: wave.work,
        };
        let mut found = search.run(span.clone())?;
        let mut placed = span.start + found.len();
        if placed < wave.state.cells.len() && placed > front {
            placed -= cells_holding(wave.state.cells[front + 1..placed].iter().rev(), UNTESTED);
            found.truncate(placed - span.start);
        }
        wave.assume(span.start, found)?;
        if wave.advance(tune("PATIENCE2", 5.0) as usize)? {
            return Ok(true);
        }
        let reached = wave.front();
        let unaided = &wave.state.cells[placed.max(trusted_front).min(reached)..reached];
        if unaided.iter().map(Cell::rounded_total).sum::<usize>() >= TRUSTED_AFTER {
            (trusted, trusted_front, width) = (wave.state.clone(), reached, narrowest);
        } else if reached <= front {
            wave.state = trusted.clone();
            width *= tune("WF", 4.0) as usize;
        }
    }
    wave.state = trusted;
    Ok(false)
}
