"""What every reading model answers. The rest of the package asks these, and never tests a class."""

import copy
import dataclasses
import re
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, ClassVar, Literal, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from scient._base import checks, frames
from scient._errors import InputError, Message, Setting

if TYPE_CHECKING:
    from scient._noise.counts import Noise

Floats = NDArray[np.float64]
Names = tuple[str, ...] | None
Numbers = Mapping[str, float]
Self = TypeVar("Self", bound="Model")

LARGEST_READING = 1e12


@dataclasses.dataclass(frozen=True)
class Pooled:
    """The truth that an experiment reads."""

    counts: NDArray[np.int64]
    sizes: Floats
    pool_names: Names
    pools_of_positives: Iterable[NDArray[np.int64]]
    """Of the first label."""


class Flag(NamedTuple):
    """A field that the command line can set."""

    least: float
    most: float
    about: str


class Fault(NamedTuple):
    """Readings that a model cannot have given."""

    where: NDArray[np.bool_]
    problem: str
    """Follows "which", as in "is negative"."""
    remedy: Message


class Model(ABC):
    """A reading model. Each is a frozen dataclass, whose fields are None where they are learned."""

    _kind: ClassVar[str]
    """Its name on the command line, in a model file and in the core."""
    _about: ClassVar[str]
    _flags: ClassVar[Mapping[str, Flag]]
    _reading: ClassVar[str]
    """The word for what a pool reports."""
    _amount: ClassVar[str | None] = None
    """What a call's amount is, if the model gives one."""
    _scale: ClassVar[Literal["counts", "linear", "log", "cycles", "yes-no"]]
    """How readings are best drawn."""
    _words: ClassVar[Numbers] = MappingProxyType({})
    """The readings that cells of these words stand for, in lower case."""
    _header: ClassVar[re.Pattern[str] | None] = None
    """Matches the whole header, in lower case, of a column that plainly holds such readings."""
    _learns: ClassVar[bool] = True
    _has_own_scale: ClassVar[bool] = False
    """Whether `_loads` differs between the targets of a batch."""
    _takes_several_labels: ClassVar[bool] = False
    _takes_depth: ClassVar[bool] = False
    _needs_small_pools: ClassVar[bool] = True
    """Whether a reading tells too little where every pool holds many positives."""

    _named: Mapping[str, frames.Labelled] = MappingProxyType({})
    """The fields that came with the names of their pools."""

    # Readings

    def _faults(self, readings: Floats, depth: Floats | None) -> Iterator[Fault]:
        """`readings` may have a row for each target."""
        no_result = Message("give ", Setting("NaN"), " for a pool without a result")
        yield Fault(np.abs(readings) > LARGEST_READING, "is too large to be a reading", no_result)

    def _check_labels(self, readings: NDArray[Any]) -> None:
        if readings.ndim > 1 and not self._takes_several_labels:
            raise InputError(
                f"{type(self).__name__} is for readings of one label; "
                "take each label as a target of its own"
            )

    @classmethod
    def _combine(cls, replicates: Sequence[float]) -> float | None:
        """One pool's reading from several wells, none of them NaN. None leaves it to the user."""
        return None

    @abstractmethod
    def _loads(self, readings: Floats) -> Floats:
        """Roughly what the pools hold, on a scale where 0 is nothing and 1 is plainly something."""

    def _depth(self, n_pools: int, pools: Names, targets: Names) -> float | Floats | None:
        """All the reads of a pool: one number, one for each pool, or a row for each target."""
        return None

    def _pool_gains(self) -> Floats | None:
        return None

    # To the core and back

    def _numbers(self) -> dict[str, float]:
        """The fields that are given as one number."""
        return {name: value for name, value in self._fields().items() if isinstance(value, float)}

    def _per_pool(self, n_pools: int, pools: Names) -> dict[str, Floats]:
        return {}

    def _for_pools(self: Self, n_pools: int, pools: Names) -> Self:
        """The model for a design with these pools."""
        return self

    def _of_label(self: Self, label: int) -> Self:
        """The model of one label, which counts from 1."""
        return self

    def _learned(
        self: Self, labels: Sequence[Numbers], per_pool: Mapping[str, Floats], depth: Floats | None
    ) -> Self:
        """With what decoding learned of each label."""
        return self._with(**labels[0])

    def _with_even_gains(self: Self, pools: Sequence[int]) -> Self:
        """Without what was learned of `pools`."""
        return self

    # Simulation and planning

    @abstractmethod
    def _simulate(self, pooled: Pooled, random: "np.random.Generator") -> NDArray[Any]: ...

    @abstractmethod
    def _for_sizing(self, pool_size: float) -> "Noise":
        """Noise on the scale of counts that takes about as many pools."""

    def _with_margin(self, pools: int, n: int, k: int) -> int:
        """The pools for this model, where that noise takes `pools`."""
        return pools

    def _portable(self: Self) -> Self:
        """The model without what belongs to the pools of one design."""
        return self

    def _untold(self: Self) -> Self:
        """The model as a user would give it who did not know what decoding learns."""
        return type(self)()

    def _is_exact(self) -> bool:
        return False

    def _measure(self, pooled: Pooled, seed: int) -> NDArray[Any]:
        self._check_labels(pooled.counts)
        # A stream apart from that of `random_labels` with the same seed.
        return self._simulate(pooled, np.random.default_rng([seed, 1]))

    # Fields

    def _fields(self) -> dict[str, Any]:
        """The keywords that make the model again."""
        fields: Any = dataclasses.fields(self)  # type: ignore[arg-type]
        return {field.name: getattr(self, field.name) for field in fields}

    def _saved(self) -> dict[str, Any]:
        """The fields for a model file."""
        return self._fields()

    def _with(self: Self, **changes: object) -> Self:
        changed = copy.copy(self)
        vars(changed).update(changes)
        return changed

    def _keep_names(self, **fields: object) -> None:
        found = {name: frames.labelled(value, "target") for name, value in fields.items()}
        if named := {name: labelled for name, labelled in found.items() if labelled}:
            object.__setattr__(self, "_named", named)

    def _by_name(self, field: str, names: Names) -> Floats:
        """A field in the order of these pools, which are its last axis."""
        labelled = self._named[field]
        if labelled.values.ndim == 2 and not labelled.has_rows_of(names):
            labelled = labelled.turned()
        return labelled.joined(names, "pool", field).values.T.astype(np.float64)

    def _set(self, name: str, value: object, least: float, most: float) -> None:
        """Sets a field that is a number, or None if it is to be learned."""
        number = None if value is None else checks.real_number(name, value, least, most)
        object.__setattr__(self, name, number)

    def _written(self) -> str:
        """The fields that are given, with only the range of those that have one value per pool."""

        def short(value: Any) -> str:
            if isinstance(value, tuple):
                return f"({', '.join(map(short, value))})"
            if np.ndim(value) == 0:
                return "None" if value is None else f"{value:.4g}"
            return f"<{np.nanmin(value):.3g} to {np.nanmax(value):.3g}>"

        given = (f"{k}={short(v)}" for k, v in self._fields().items() if v is not None)
        return f"{type(self).__name__}({', '.join(given)})"
