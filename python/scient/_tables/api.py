"""`read_design` and `read_readings`: the command line's readers, for Python."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scient._base.atomic import FilePath
from scient._design import Design, checked_design
from scient._errors import InputTypeError
from scient._tables import designs, rounds
from scient._tables.readings import ReadingsFile
from scient._tables.table import Choices


def _choices(given: dict[str, Any]) -> Choices:
    known = [field.name for field in dataclasses.fields(Choices)]
    for name in given.keys() - set(known):
        raise InputTypeError(f"there is no keyword {name!r}; use one of {', '.join(known)}")
    return Choices(**given).checked()


def read_design(path: FilePath, **choices: Any) -> Design:
    """A saved design, a table of which item is in which pool, or a matrix that a program saved.

    Where a file can be read in two ways, the error names the keyword that settles it. The keywords
    are the command line's flags for tables, such as `rows="pools"`.
    """
    return designs.read_design(path, _choices(choices)).design


def read_readings(
    path: FilePath | Sequence[FilePath], design: Design, **choices: Any
) -> NDArray[np.float64]:
    """The readings of a file, or of one for each round, in the order of the design's pools.

    One target gives what `decode` takes, and many give a row each for `decode_batch`. The array
    keeps the targets' names in `targets` and any depths in `depth`, and both functions use them.

    `readings="ct"` or `"yes-no"` reads those models' words, and a column headed Ct or Cq needs no
    keyword. The others are the command line's flags, such as `table=2` or `control="IC"`.
    """
    checked, named = _choices(choices), designs.NamedDesign.of(checked_design(design))
    paths: Sequence[Any] = path if isinstance(path, list | tuple) and path else [path]
    return rounds.read([ReadingsFile(each, checked) for each in paths], named).counts
