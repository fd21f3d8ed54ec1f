"""One point of a grid: the settings asked for, and the recipe that they resolve to."""

import dataclasses
import json
import warnings
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scient._base import checks, cores
from scient._base.memory import machine_memory, require_memory
from scient._base.progress import Report
from scient._decode.api import decode_batch
from scient._decode.run import DEFAULT_CACHE
from scient._design import Design, schemes
from scient._design.recipes import Blueprint
from scient._errors import ScientWarning
from scient._noise import Model, Noise

OPTIONS = ("delta", "compartments", "max_pool_size", "max_pools_per_item", "shape", "checks")
"""The settings that only some schemes take."""
SINCE_FORMAT_2 = ("model", "shape", "checks")
BYTES_PER_ITEM_AND_LABEL = 32
"""The truth and the result, which a trial holds beside the decoder's own memory."""

Baseline = Callable[[Design, NDArray[Any], Report], NDArray[np.int64]]
"""A rival decoder: labels from a design and its counts. It reports often, so it can be stopped."""


@dataclass(frozen=True, kw_only=True)
class Settings:
    n: int
    k: int | tuple[int, ...]
    scheme: str
    method: str = "auto"
    noise: Model | None = None
    effort: float = 1.0
    delta: float | None = None
    compartments: int | None = None
    max_pool_size: int | None = None
    max_pools_per_item: int | None = None
    shape: tuple[int, ...] | None = None
    checks: int | None = None


def flat_settings(settings: Settings) -> dict[str, Any]:
    """One plain value per column, for tables and files."""
    noise = settings.noise if isinstance(settings.noise, Noise) else Noise()
    flat = {field.name: getattr(settings, field.name) for field in dataclasses.fields(Settings)}
    del flat["noise"]
    if isinstance(settings.k, tuple):
        flat["k"] = "+".join(map(str, settings.k))
    if settings.shape:
        flat["shape"] = "x".join(map(str, settings.shape))
    # `Noise` has columns of numbers, by which a study's curves can be drawn.
    has_model = settings.noise is not None and noise is not settings.noise
    flat["model"] = str(settings.noise).replace(",", "") if has_model else None
    return flat | {"noise_sd": noise.sd, "noise_cv": noise.cv, "noise_outliers": noise.outliers}


def in_format_1(settings: Settings) -> dict[str, Any]:
    """The columns of the first sweep format, in which the method names the model too."""
    flat = flat_settings(settings)
    flat["method"] = " ".join(filter(None, (flat["method"], flat["model"])))
    return {name: value for name, value in flat.items() if name not in SINCE_FORMAT_2}


@dataclass(frozen=True)
class Point:
    settings: Settings
    blueprint: Blueprint
    baseline: Baseline | None = None
    """Decodes in place of `scient.decode`; the settings' method is then its name."""
    fixed_design: bool = False
    """Whether the trials keep the blueprint's seed, and so all test one design."""
    rounds: int = 1
    """The most rounds of pools that a trial takes."""
    prevalence: float | None = None
    """The chance that an item is positive, if the trials do not all have k positives."""

    @classmethod
    @cores.at_most(1)
    def of(
        cls,
        settings: Settings,
        pools: int | None,
        baseline: Baseline | None = None,
        blocks: str | None = None,
    ) -> "Point":
        """The point, or the error that its trials would raise. Like them, it takes one thread."""
        with warnings.catch_warnings():
            # A study may well want more pools than items.
            warnings.simplefilter("ignore", ScientWarning)
            options = {name: getattr(settings, name) for name in OPTIONS}
            options["pools"] = None if pools is None else checks.pool_count(pools)
            job = settings.scheme, settings.n, settings.k, settings.noise
            design = schemes.make(*job, 0, blocks=blocks, **options)
        if baseline is None:
            decode_batch(
                design, [], settings.method, settings.noise, effort=settings.effort, progress=False
            )
        point = cls(settings, design._blueprint, baseline)
        require_memory("one trial", point.memory, machine_memory(), "use fewer items")
        return point

    @property
    def n_pools(self) -> int:
        return self.blueprint.rounds[-1]

    @cached_property
    def memory(self) -> int:
        """About the most bytes that one trial holds."""
        n, n_labels = self.settings.n, np.size(self.settings.k)
        working = self.blueprint.working_bytes(1)
        kept = min(DEFAULT_CACHE, n * self.n_pools // 8)
        return working + kept + BYTES_PER_ITEM_AND_LABEL * n * n_labels

    @cached_property
    def identity(self) -> str:
        """All that decides the trials. Settings that resolve to the same design share it."""
        # In the first format's terms, so that a seed draws the trials that it always drew.
        columns = in_format_1(self.settings)
        columns.update(dict.fromkeys(columns.keys() & OPTIONS))
        recipes = [dataclasses.asdict(part) for part in self.blueprint.parts]
        # The last digits of a computed float may differ between platforms.
        rounded = json.loads(
            json.dumps([columns, recipes, self.fixed_design], default=zlib.crc32),
            parse_float=lambda text: f"{float(text):.10g}",
        )
        return json.dumps(rounded, sort_keys=True)

    @cached_property
    def _fixed(self) -> Design:
        return Design._of(self.blueprint)

    def design(self, seed: int) -> Design:
        parts: list[Any] = list(self.blueprint.parts)
        if self.fixed_design or not hasattr(parts[0], "seed"):
            return self._fixed
        seeded = tuple(dataclasses.replace(part, seed=seed) for part in parts)
        return Design._of(dataclasses.replace(self.blueprint, parts=seeded))
