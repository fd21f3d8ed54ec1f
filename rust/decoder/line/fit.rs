//! The line and the noise that fit the readings best if the pools hold given counts.

use crate::model::assay::{Line, Linear};
use crate::numeric::mean;

const STEPS: usize = 8;
/// A reading this many standard deviations off counts for half.
const HALF_WEIGHT: f64 = 5.0;
/// A gain falls by at most this factor in a step, and so stays above 0.
const MOST_FALL: f64 = 0.5;
/// The proportional noise starts from this share of the added noise, at the mean count.
const FIRST_CV: f64 = 0.1;
/// In counts. Readings without any noise would be infinitely likely.
pub const LEAST_SD: f64 = 0.02;

struct Point {
    value: f64,
    count: f64,
    /// Under the line so far: the variance of the reading, and how far it is trusted to be no outlier.
    variance: f64,
    trust: f64,
}

impl Point {
    fn misfit(&self, line: &Line) -> f64 {
        (self.value - line.background - line.gain * self.count).powi(2) / self.variance
    }
}

fn weighted(points: &[Point], weight: impl Fn(&Point) -> f64, term: impl Fn(&Point) -> f64) -> f64 {
    let sum: f64 = points.iter().map(|point| point.trust * weight(point) * term(point)).sum();
    let weights: f64 = points.iter().map(|point| point.trust * weight(point)).sum();
    sum / weights.max(f64::MIN_POSITIVE)
}

pub fn fitted(linear: &Linear, counts: &[u32], from: Line) -> Line {
    let point = |(&value, &count): (&f64, &u32)| Point {
        value,
        count: count.into(),
        variance: 1.0,
        trust: 1.0,
    };
    let mut points: Vec<Point> = linear.values.iter().zip(counts).map(point).collect();
    points.retain(|point| !point.value.is_nan());
    let mean_count = mean(points.iter().map(|point| point.count)).max(1.0);
    let mut line = Line { cv: from.cv.max(FIRST_CV * from.sd / (from.gain * mean_count)), ..from };
    for _ in 0..STEPS {
        for point in &mut points {
            point.variance = line.sd.powi(2) + (line.cv * line.gain * point.count).powi(2);
            point.trust = 1.0 / (1.0 + (point.misfit(&line) / HALF_WEIGHT.powi(2)).powi(2));
        }
        line = with_noise(&points, least_squares(linear, &points, line));
    }
    line
}

fn least_squares(linear: &Linear, points: &[Point], from: Line) -> Line {
    let mean = |term: &dyn Fn(&Point) -> f64| weighted(points, |point| 1.0 / point.variance, term);
    let (pivot, level) = match linear.background {
        Some(background) => (0.0, background),
        None => (mean(&|point| point.count), mean(&|point| point.value)),
    };
    let spread = mean(&|point| (point.count - pivot).powi(2));
    let slope = mean(&|point| (point.count - pivot) * (point.value - level)) / spread;
    let slope = if slope.is_finite() { slope.max(MOST_FALL * from.gain) } else { from.gain };
    let gain = linear.gain.unwrap_or(slope);
    Line { gain, background: level - gain * pivot, ..from }
}

/// Each part of the variance is scaled by the squared errors that fall to it.
fn with_noise(points: &[Point], line: Line) -> Line {
    let added = |point: &Point| line.sd.powi(2) / point.variance;
    let misfit = |point: &Point| point.misfit(&line);
    let sd = line.sd * weighted(points, added, misfit).sqrt();
    let cv = line.cv * weighted(points, |point| (1.0 - added(point)).max(0.0), misfit).sqrt();
    Line { sd: sd.max(LEAST_SD * line.gain), cv: cv.min(1.0), ..line }
}
