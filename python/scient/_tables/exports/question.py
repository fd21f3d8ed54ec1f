"""What a file is read for."""

from dataclasses import dataclass

from scient._noise import MODELS, Model, Noise
from scient._tables import words
from scient._tables.names import Roster
from scient._tables.table import Choices


@dataclass(frozen=True)
class Question:
    pools: Roster
    span: range
    """The pools that this file is expected to hold."""
    n_labels: int | None
    choices: Choices

    def model_for(self, title: str) -> type[Model]:
        """The kind of readings that was asked for, or else the one that the title says."""
        if self.choices.readings:
            return MODELS[self.choices.readings]
        return model_named_by(title) or Noise


def model_named_by(title: str) -> type[Model] | None:
    text = " ".join(title.casefold().replace("_", " ").split())
    for model in MODELS.values():
        if model._header and model._header.fullmatch(text) and not words.heads_a_setting(title):
            return model
    return None
