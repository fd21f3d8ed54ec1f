"""Checks a decode's settings, and runs the core on the targets."""

import statistics
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scient._base import checks
from scient._base.cores import available_threads
from scient._base.memory import budget, require_memory
from scient._base.progress import Progress, Report, reporter
from scient._core import Decoder, Verdict
from scient._decode import reduction
from scient._decode.counts import EXACT
from scient._decode.targets import Targets
from scient._design import Design
from scient._design.recipes import Ring
from scient._errors import InputError, Message, Setting
from scient._noise import Model
from scient._noise.model import Floats, Numbers
from scient._result import Learned, Result

METHODS = ("auto", "scient", "ranked")
MOST_THREADS = 1024
MOST_EFFORT = 1e4
DEFAULT_CACHE = 400 * 10**6
"""Bytes of the design that are kept when no budget is given."""
BYTES_PER_DETECTING_ENTRY = 3
"""Only counts can be inverted. For other readings, its pools and items are listed."""
RESULT_BYTES = 3000
RESULT_BYTES_PER_POOL = 40
RESULT_BYTES_PER_ITEM = 12
"""Only for the paper's scores and for several labels, whose results hold every item."""

Question = tuple[int, int]
"""A target's row, and one of its labels."""


@dataclass(frozen=True)
class Job:
    """All that a decode is given but the readings."""

    design: Design
    method: str
    noise: Model | None
    prior: NDArray[np.float64] | None
    threads: int
    effort: float
    memory: int | None

    def __post_init__(self) -> None:
        threads = checks.whole_number("threads", self.threads, 1, MOST_THREADS)
        effort = checks.real_number("effort", self.effort, 0, MOST_EFFORT)
        # More threads than cores would only take memory.
        vars(self).update(threads=min(threads, available_threads()), effort=effort)
        method, auto = self.method, Setting("method", "auto")
        if not isinstance(method, str) or method not in METHODS:
            raise InputError(f"the method {method!r} is unknown; use one of {', '.join(METHODS)}")
        if method != "auto" and self.design.scheme != "ring":
            raise InputError(
                f"the method {method!r} scores the paper's ring, but this is a "
                f"{self.design.scheme} design; use ",
                *(auto, ", or ", Setting("scheme", "ring")),
            )
        if method != "auto" and self.design._blueprint.follow_ups:
            raise InputError(f"the method {method!r} cannot use follow-up pools; use ", auto)
        if self.design.scheme == "detecting" and (self.noise or EXACT)._learns:
            needed = BYTES_PER_DETECTING_ENTRY * self.design.n_items * self.design.n_pools
            remedy = "pool by a design that is planned for these readings"
            require_memory("writing out this design", needed, budget(self.memory), remedy)
        if method != "auto" and ((self.noise or EXACT)._learns or self.prior is not None):
            raise InputError(
                f"the method {method!r} takes no prior, and only readings on the scale of counts; ",
                *("use ", auto),
            )

    def run(self, targets: Targets, progress: Progress) -> tuple[list[Result], Model | None]:
        """A result for each target, and the model that they share."""
        design = self.design
        model = self.noise and self.noise._for_pools(design.n_pools, design.pool_names)
        labels = {
            index: range(1, counts.shape[1] if counts.ndim == 2 else 2)
            for index, counts in enumerate(targets.rows)
            if index not in targets.problems
        }
        verdicts, per_pool = self._verdicts(targets, labels, model, progress)

        rule = self._rule(design._blueprint.part_of_label(1))
        known: dict[str, Any] = {"method": self.method, "_threshold": rule[0] if rule else None}
        results, lessons = [], []
        for index, readings in enumerate(targets.rows):
            known["target"] = targets.names and targets.names[index]
            if index in targets.problems:
                results.append(_unread(design, targets.problems[index], noise=model, **known))
                continue
            each = [verdicts.pop((index, label)) for label in labels[index]]
            numbers = [verdict.learned for verdict in each]
            learned = Learned(model, numbers, per_pool, targets.depth_of(index))
            results.append(reduction.merge(design, readings, each, learned, **known))
            lessons.append((results[-1].status == "probable", numbers))
        if model is None or not lessons:
            return results, model
        depth = None if targets.depth is None else np.median(np.nan_to_num(targets.depth), axis=0)
        return results, model._learned(_shared(lessons), per_pool, depth)

    def _verdicts(
        self, targets: Targets, labels: Mapping[int, range], model: Model | None, progress: Progress
    ) -> tuple[dict[Question, Verdict], dict[str, Floats]]:
        """The verdict on each label of each target, and what was learned of each pool."""
        design = self.design
        # Labels go to the core together if they share their part of the design and their model.
        groups: dict[tuple[int, Model | None], list[Question]] = defaultdict(list)
        for label in range(1, max(map(len, labels.values()), default=0) + 1):
            group = design._blueprint.part_of_label(label), model and model._of_label(label)
            groups[group] += [(index, label) for index, held in labels.items() if label in held]
        in_all = sum(map(len, groups.values()))
        threads, cache = self._fit_in_memory(in_all, self.method != "auto" or in_all > len(labels))
        verdicts: dict[Question, Verdict] = {}
        learned: dict[str, Floats] = {}
        with reporter(progress, "decoding") as report:
            for (part, of_label), questions in groups.items():
                graph, span = design._spans[part]
                decoder = Decoder(
                    graph,
                    rule=self._rule(part),
                    coins=design._coins,
                    prior=self.prior,
                    effort=self.effort,
                    cache=cache,
                    threads=threads,
                    progress=_part_of(report, len(verdicts), len(questions), in_all),
                )
                rows = [reduction.column_of(targets.rows[at], label) for at, label in questions]
                depth = None if targets.depth is None else targets.depth[list(labels)]
                found, learned = decoder.decode(
                    np.array(rows)[:, span], depth, _for_core(of_label, design, span)
                )
                verdicts.update(zip(questions, found, strict=True))
        return verdicts, learned

    def _rule(self, part: int) -> tuple[float, float, bool] | None:
        recipe = self.design._blueprint.parts[part]
        if self.method == "auto" or not isinstance(recipe, Ring):
            return None
        return recipe.threshold, recipe.positives, self.method == "ranked"

    def _fit_in_memory(self, rounds: int, dense: bool) -> tuple[int, int]:
        """The threads that the budget has room for, and the bytes left for keeping blocks."""
        design, allowed, threads = self.design, budget(self.memory), self.threads
        n = design.n_items
        result = RESULT_BYTES + RESULT_BYTES_PER_POOL * design.n_pools
        result += RESULT_BYTES_PER_ITEM * n * dense

        def needed(threads: int) -> int:
            working = design._blueprint.working_bytes(threads)
            return min(threads, max(rounds, 1)) * working + max(rounds - 1, 0) * result

        remedy = Message("raise ", Setting("memory"), ", or decode fewer at once" * (rounds > 1))
        require_memory("decoding", needed(1), allowed, remedy)
        while needed(threads) > allowed:
            threads -= 1
        spare = allowed - needed(threads)
        return threads, min(spare, DEFAULT_CACHE if self.memory is None else 2**62)


def _part_of(report: Report | None, before: int, count: int, in_all: int) -> Report | None:
    return report and (lambda share: report((before + share * count) / max(in_all, 1)))


def _for_core(
    model: Model | None, design: Design, span: slice
) -> tuple[str, dict[str, float], dict[str, list[float]]] | None:
    if model is None:
        return None
    per_pool = model._per_pool(design.n_pools, design.pool_names)
    return model._kind, model._numbers(), {k: v[span].tolist() for k, v in per_pool.items()}


def _shared(lessons: Sequence[tuple[bool, Sequence[Numbers]]]) -> list[Numbers]:
    """For each label, the medians of what the `probable` targets learned, or else all of them."""
    trusted = [numbers for is_probable, numbers in lessons if is_probable]
    trusted = trusted or [numbers for _, numbers in lessons]

    def medians(targets: Sequence[Numbers]) -> Numbers:
        values = {name: [t[name] for t in targets if name in t] for name in targets[0]}
        return {k: statistics.median_low(v) for k, v in values.items() if 2 * len(v) > len(targets)}

    return [medians(targets) for targets in zip(*trusted, strict=False)]


def _unread(design: Design, problem: Message, **known: Any) -> Result:
    nothing = np.empty(0, dtype=np.int64)
    return Result._made(
        **known,
        status="failed",
        positives=nothing,
        uncertain=nothing,
        disagreeing=nothing,
        fitted=np.zeros(design.n_pools, dtype=np.int64),
        probabilities=np.broadcast_to(np.float32("nan"), design.n_items),
        scores=None,
        error_bound=None,
        iterations=0,
        _cause=problem,
        _history=reduction.NO_HISTORY,
        _readings=np.full(design.n_pools, np.nan),
        _n_items=design.n_items,
    )
