//! What an answer is worth. Each finding states its status here, and Python words it.

/// ln 1e-6, rounded down: the most that the chance of a rival to a solved answer may be.
pub const SOLVED_BELOW: f64 = -13.82;

/// From best to worst.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Status {
    Solved,
    Probable,
    Ambiguous,
    Failed,
}

impl Status {
    pub fn name(self) -> &'static str {
        match self {
            Self::Solved => "solved",
            Self::Probable => "probable",
            Self::Ambiguous => "ambiguous",
            Self::Failed => "failed",
        }
    }
}

/// Why the answer can or cannot be trusted. Of two with one status, the later says more.
#[derive(Debug, Clone, Copy, PartialEq, PartialOrd)]
pub enum Finding {
    Proven,
    /// No rival has up to a few more positives.
    ProvenNear,
    /// A rival exists with at most the chance `e^ln_chance`.
    Bounded {
        ln_chance: f64,
    },
    WithinNoise,
    /// Some items are in no pool with a result.
    Untested,
    Unproven,
    /// Under noise, a positive shares all its pools with a negative.
    Twins,
    Rivals,
    /// Two labels may each be on the same item, and so be the other way round.
    Contested,
    /// Under noise, the doubt lies on more items than a short list can hold.
    Diffuse,
    /// Under noise, the pools hold less information than the labels.
    TooFewPools,
    /// The readings do not say how large the signal of one positive is.
    NoScale,
    /// The search ended at different answers from different starts.
    Crowded,
    /// The pools of some items all read more, or all less, than the answer gives.
    Unexplained,
    /// The positives have about this amount, and not the one that the user gave.
    OtherStrength {
        amount: f64,
    },
    /// The readings call for an item that was given a prior of 0.
    AgainstPrior,
    /// All but a few pools fit, and single out the answer.
    FewDisagree,
    /// No labels at all give these counts.
    Inconsistent,
    /// No labels were found for a detecting design's readings, and the misfit points nowhere.
    NoSlack,
    NoFit,
    /// More pools disagree with the best answer than can be outliers.
    ManyDisagree,
    /// Other labels fit far better on another scale than that of counts.
    OtherScale {
        gain: f64,
    },
    /// The paper's scores gave labels that do not fit.
    Threshold,
    /// Two labels are sure of the same item.
    Conflict,
}

impl Finding {
    /// The name by which Python knows it, and its status.
    fn stated(self) -> (&'static str, Status) {
        use Status::{Ambiguous, Failed, Probable, Solved};
        match self {
            Self::Proven => ("Proven", Solved),
            Self::ProvenNear => ("ProvenNear", Solved),
            Self::Bounded { .. } => ("Bounded", Solved),
            Self::WithinNoise => ("WithinNoise", Probable),
            Self::Untested => ("Untested", Ambiguous),
            Self::Unproven => ("Unproven", Ambiguous),
            Self::Twins => ("Twins", Ambiguous),
            Self::Rivals => ("Rivals", Ambiguous),
            Self::Contested => ("Contested", Ambiguous),
            Self::Diffuse => ("Diffuse", Ambiguous),
            Self::TooFewPools => ("TooFewPools", Ambiguous),
            Self::NoScale => ("NoScale", Ambiguous),
            Self::Crowded => ("Crowded", Ambiguous),
            Self::Unexplained => ("Unexplained", Ambiguous),
            Self::OtherStrength { .. } => ("OtherStrength", Ambiguous),
            Self::AgainstPrior => ("AgainstPrior", Ambiguous),
            Self::FewDisagree => ("FewDisagree", Failed),
            Self::Inconsistent => ("Inconsistent", Failed),
            Self::NoSlack => ("NoSlack", Failed),
            Self::NoFit => ("NoFit", Failed),
            Self::ManyDisagree => ("ManyDisagree", Failed),
            Self::OtherScale { .. } => ("OtherScale", Failed),
            Self::Threshold => ("Threshold", Failed),
            Self::Conflict => ("Conflict", Failed),
        }
    }

    pub fn name(self) -> &'static str {
        self.stated().0
    }

    pub fn status(self) -> Status {
        self.stated().1
    }

    /// For a solved answer, the most that the chance of a rival may be.
    pub fn error_bound(self) -> Option<f64> {
        match self {
            Self::Bounded { ln_chance } => Some(ln_chance.exp()),
            _ => (self.status() == Status::Solved).then_some(0.0),
        }
    }

    /// The finding on two labels together: the worse one stands, and bounds add up.
    pub fn and(self, other: Self) -> Self {
        match (self, other) {
            (Self::Bounded { ln_chance: a }, Self::Bounded { ln_chance: b }) => {
                let ln_chance = crate::numeric::ln_add(a, b);
                if ln_chance < SOLVED_BELOW { Self::Bounded { ln_chance } } else { Self::Unproven }
            }
            _ if (self.status(), self) < (other.status(), other) => other,
            _ => self,
        }
    }

    /// The finding on all labels. Where two claim one item, `contested` says if that can be settled.
    pub fn of_labels(
        each: impl Iterator<Item = Self>,
        contested: Option<bool>,
        fits: bool,
    ) -> Self {
        let alone = each.fold(Self::Proven, Self::and);
        match contested {
            Some(false) => Self::Conflict,
            _ if !fits && alone.status() != Status::Failed => Self::NoFit,
            Some(true) => alone.and(Self::Contested),
            None => alone,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bounds_of_several_labels_add_up() {
        let bounded = |chance: f64| Finding::Bounded { ln_chance: chance.ln() };
        let both = bounded(1e-7).and(bounded(2e-7)).and(Finding::Proven);
        assert!((both.error_bound().unwrap() - 3e-7).abs() < 1e-12);
        assert_eq!(bounded(6e-7).and(bounded(6e-7)), Finding::Unproven);
        assert_eq!(Finding::NoFit.and(Finding::Rivals).status(), Status::Failed);
    }
}
