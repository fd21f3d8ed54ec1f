//! The law of a positive's amount. Its logarithm follows a Student t with four degrees of freedom,
//! cut off at the limit of detection: an item that no assay could see is no positive.

/// The logarithm of the density of that t at `score`.
pub fn ln_student(score: f64) -> f64 {
    const PEAK: f64 = 0.375;
    let width = 1.0 + 0.25 * score * score;
    (PEAK / (width * width * width.sqrt())).ln()
}

fn share_above(score: f64) -> f64 {
    let sine =
        if score.is_finite() { score / (4.0 + score * score).sqrt() } else { score.signum() };
    0.25 * (1.0 - sine).powi(2) * (2.0 + sine)
}

#[derive(Clone, Copy)]
pub struct Law {
    /// The logarithm of a typical amount.
    pub centre: f64,
    /// 0 if all positives are alike.
    pub spread: f64,
    /// The limit of detection.
    pub faintest: f64,
    ln_norm: f64,
}

impl Law {
    pub fn new(typical: f64, spread: f64, faintest: f64) -> Self {
        let centre = typical.ln();
        if spread == 0.0 {
            return Self { centre, spread, faintest: centre.exp(), ln_norm: 0.0 };
        }
        // Were most positives below the limit, those that are seen would crowd against it.
        let centre = centre.max(faintest.ln());
        let kept = share_above((faintest.ln() - centre) / spread);
        Self { centre, spread, faintest, ln_norm: (kept * spread).ln() }
    }

    pub fn is_alike(&self) -> bool {
        self.spread == 0.0
    }

    pub fn typical(&self) -> f64 {
        self.centre.exp()
    }

    /// The logarithm of the density of the logarithm of `amount`.
    pub fn ln_density(&self, amount: f64) -> f64 {
        if self.is_alike() {
            0.0
        } else if amount < self.faintest {
            f64::NEG_INFINITY
        } else {
            ln_student((amount.ln() - self.centre) / self.spread) - self.ln_norm
        }
    }

    /// The share of the positives that have more than `amount`, which is at least the faintest.
    pub fn share_above(&self, amount: f64) -> f64 {
        if self.is_alike() {
            return f64::from(amount <= self.faintest);
        }
        share_above((amount.ln() - self.centre) / self.spread) * self.spread / self.ln_norm.exp()
    }

    /// The amount that stands as many spreads from the centre of `other` as `amount` does here.
    pub fn carried_to(&self, other: &Self, amount: f64) -> f64 {
        let score = if self.is_alike() { 0.0 } else { (amount.ln() - self.centre) / self.spread };
        (other.centre + other.spread * score).exp()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_density_sums_to_the_share_above_each_amount() {
        const STEP: f64 = 1e-3;
        let law = Law::new(50.0, 1.3, 20.0);
        for from in [20.0_f64, 400.0] {
            let amounts = (0..200_000).map(|at| from * (STEP * (f64::from(at) + 0.5)).exp());
            let sum: f64 = amounts.map(|amount| STEP * law.ln_density(amount).exp()).sum();
            assert!((sum - law.share_above(from)).abs() < 1e-4);
        }
        assert!((law.share_above(20.0) - 1.0).abs() < 1e-12);
    }
}
