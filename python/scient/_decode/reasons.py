"""The words for each finding of the core. `rust/verdict.rs` gives each its status."""

from scient._core import Finding
from scient._errors import Message, Setting
from scient._noise import Reads, Signal

_FITS = "the labels reproduce every count"
_MORE = Message("add pools with ", Setting("follow_up"))
_RETEST = Message("test the uncertain items, or ", _MORE)
_EFFORT = Message("raise ", Setting("effort"))
_CHECK_GIVEN = "check the size and sign of any value that you gave, or leave it to be learned"

REASONS = {
    "Proven": Message(_FITS, ", and are proven to have no rival"),
    "ProvenNear": Message(_FITS, ", and are proven to have no rival with up to 3 more positives"),
    "Bounded": Message(_FITS, "; the chance of a rival with up to 3 more positives is below 1e-6"),
    "WithinNoise": Message("the labels fit the readings within the noise"),
    "Untested": Message("the labels fit, but some items are in no pool with a result; ", _RETEST),
    "Unproven": Message(
        "the labels reproduce every count and no rival was found, but none is ruled out; ",
        *(_EFFORT, ", ", _RETEST),
    ),
    "Twins": Message("a positive cannot be told from an item with the same pools; ", _RETEST),
    "Rivals": Message("other labels give the same counts; ", _RETEST),
    "Contested": Message("the labels fit, but so do the same labels on other items; ", _RETEST),
    "Diffuse": Message("the labels fit, but under this noise many others may too; ", _RETEST),
    "TooFewPools": Message(
        "the labels fit, but with so few pools for this noise others may too; ", _RETEST
    ),
    "NoScale": Message(
        "the scale cannot be told from these readings: no item stands out, but nothing says how "
        "much a positive adds, so there may be none, faint ones or a crowd; give ",
        *(Setting("gain"), " and ", Setting("background"), ", from a control"),
    ),
    "Crowded": Message(
        "the search ends at different answers from different starts, as it does where the "
        "positives are too many for the pools; ",
        *(_EFFORT, ", ", _RETEST),
    ),
    "Unexplained": Message(
        "the pools of some items all read more, or all less, than the labels give, so the model "
        "does not hold; ",
        *(_CHECK_GIVEN, ", or else ", _RETEST),
    ),
    "AgainstPrior": Message(
        "the readings call for an item whose ",
        *(Setting("prior"), " is 0; give it a chance above 0, or ", _RETEST),
    ),
    "ManyDisagree": Message(
        "too many pools disagree with the best labels to be outliers; ",
        _CHECK_GIVEN,
        ", check that the readings are of this kind and this design, or measure those pools again",
    ),
    "FewDisagree": Message(
        "the labels reproduce all counts but those of the disagreeing pools; "
        "measure these again, or give them as ",
        Setting("NaN"),
    ),
    "Inconsistent": Message(
        "no labels give these counts, so at least one is wrong; check the disagreeing pools and "
        "give wrong ones as ",
        *(Setting("NaN"), ", describe the noise with ", Setting("noise"), ", or ", _MORE),
    ),
    "NoSlack": Message(
        "no labels that fit were found: too many readings are wrong or missing for a detecting "
        "design, which has none to spare; measure its pools again with ",
        Setting("follow_up"),
    ),
    "NoFit": Message(
        "no labels that fit were found: there are too many positives for these pools, or readings "
        "are further off than allowed; ",
        *(_MORE, ", ", _EFFORT, ", allow for more noise, or if the readings are not on the "),
        *("scale of counts, use ", Setting("noise", Signal()), " or ", Setting("noise", Reads())),
    ),
    "Threshold": Message(
        "the paper's scores gave labels that do not fit the counts; use ",
        *(Setting("method", "auto"), ", or a ring with a larger ", Setting("delta")),
    ),
    "Conflict": Message("two labels claim the same item; ", _RETEST),
}


def reason(finding: Finding) -> Message:
    if finding.name == "OtherScale":
        return Message(
            "other labels fit far better on another scale, where one positive reads "
            f"{finding.amount:.3g} and not 1; learn the scale with ",
            Setting("noise", Signal()),
        )
    if finding.name == "OtherStrength":
        return Message(
            f"the positives all read about {finding.amount:.3g}, far from what was given for one; "
            "check the control, or leave that value to be learned"
        )
    return REASONS[finding.name]
