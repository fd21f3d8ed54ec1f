"""`Plan`, and how it prints."""

from dataclasses import dataclass

from scient._base import checks
from scient._base.markup import notebook_table
from scient._base.memory import format_bytes
from scient._base.progress import Progress
from scient._design import Design, recipes, schemes
from scient._noise import Model
from scient._plan.search import MOST_ITEMS
from scient._sweep import Estimate, confirm

LARGE_POOL = 32
"""At bench sizes, a plan with larger pools says how to limit them."""


@dataclass(frozen=True, repr=False)
class Plan:
    """A design for a job, and what it costs. Made by `scient.plan`."""

    n: int
    """The items, and so the tests that it takes one by one."""
    k: int | tuple[int, ...]
    """With a prevalence, a number of positives that is seldom passed."""
    success: float
    noise: Model | None
    scheme: str
    pools: int
    """Every physical pool, totals included."""
    largest_pool: int
    """And so the dilution. For the staircase, a size that no pool is likely to pass."""
    pools_per_item: int
    """The most that any item is in; for the staircase, a number that none is likely to pass."""
    memory: int
    """Bytes that decoding needs."""
    information_threshold: float
    paper_bound: float
    """Theorem 1's number of pools as δ goes to 0. Both are the paper's, and asymptotic."""
    rounds: int = 1
    """With several, `pools` is the first round and `success` holds after the last."""
    expected_pools: float | None = None
    """With several rounds, the mean of the pools in all of them."""
    # A plan that an earlier release stored has these defaults.
    checks: int = 0
    """Of a detecting design: the pools that are there to notice a wrong count."""
    prevalence: float | None = None
    max_pool_size: int | None = None
    """The limit that was given, or that the reading model brings."""
    lower_bound: int | None = None
    """No design with fewer pools, and none larger than the limit, succeeds in one round."""
    tests_per_sample: float | None = None
    """On average, follow-ups included."""
    dorfman: float | None = None
    """The tests per sample of Dorfman's two stages, at the best size of pool within the limit."""
    transfers: int | None = None
    """Of an item into a pool, in the first round. For the staircase, their mean."""
    trials: int = 0
    """The simulated experiments that the plan rests on. With none, it comes from the rules."""
    draw: int | None = None
    """The seed of the sparse design that those experiments chose."""

    def design(self, seed: int = 0) -> Design:
        """The planned design. Each `seed` gives another that is as good."""
        if self.draw is not None:
            sizes = self.pools, self.pools_per_item, self.draw
            seed = checks.seed_value(seed)
            recipe = recipes.Shuffled(*sizes, seed) if seed else recipes.Sparse(*sizes)
            return Design._generate(self.n, checks.positives_per_label(self.k, self.n), recipe)
        options = {"checks": self.checks} if self.scheme == "detecting" else {"pools": self.pools}
        if self.scheme == "sparse":
            options["max_pools_per_item"] = self.pools_per_item
        return schemes.make(self.scheme, self.n, self.k, self.noise, seed, **options)

    def confirm(self, trials: int = 100, seed: int = 0, *, progress: Progress = None) -> Estimate:
        """Simulates `design(seed)` on `trials` random sets of positives, with noise and rounds."""
        job = self.design(seed), self.k, self.noise
        return confirm(*job, trials, seed, progress, self.rounds, self.prevalence)

    def __repr__(self) -> str:
        return f"<Plan {self.scheme}: {self.pools:,} pools for {self._job()}>"

    def __str__(self) -> str:
        rows = (f"  {name:<23}{value}" for name, value in self._rows().items())
        return "\n".join([self._title(), *rows, *self._notes()])

    def _repr_html_(self) -> str:
        rows = [*self._rows().items(), *(("note", note) for note in self._notes())]
        return notebook_table(self._title(), [], rows, len(rows))

    def _job(self) -> str:
        share = self.prevalence
        positives = f"k = {self.k}" if share is None else f"a prevalence of {100 * share:g}%"
        return f"{positives} among {self.n:,} items, {100 * self.success:g}% success"

    def _title(self) -> str:
        return f"{self.scheme} design for {self._job()}" + (f", {self.noise}" if self.noise else "")

    def _rows(self) -> dict[str, str]:
        rows = {"pools": f"{self.pools:,}"}
        if self.expected_pools:
            rows[f"within {self.rounds} rounds"] = f"{self.expected_pools:,.0f} in all, on average"
        if self.tests_per_sample is not None:
            rows["tests per sample"] = f"{self.tests_per_sample:#.3g}, follow-ups included"
            rows["Dorfman's two stages"] = f"{self.dorfman:#.3g} per sample"
        rows["testing one by one"] = f"1 per sample, {self.n:,} in all"
        if self.lower_bound is not None:
            rows["lower bound"] = f"{self.lower_bound:,}, for any design of one round"
        rows["the paper's bounds"] = (
            f"{self.information_threshold:,.0f} and {self.paper_bound:,.0f} pools, both asymptotic"
        )
        rows["items per pool"] = f"up to {self.largest_pool:,}"
        rows["dilution"] = f"up to 1 in {self.largest_pool:,}"
        rows["pools per item"] = f"up to {self.pools_per_item:,}"
        if self.transfers is not None:
            rows["transfers"] = f"{'about ' * (self.scheme == 'staircase')}{self.transfers:,}"
        rows["memory to decode"] = format_bytes(self.memory)
        if self.trials:
            rows["found by"] = f"{self.trials:,} simulated experiments"
        return rows

    def _notes(self) -> list[str]:
        notes = []
        if self.pools >= self.n:
            notes.append("Pooling saves no tests here.")
        elif self.dorfman and self.tests_per_sample and self.dorfman < self.tests_per_sample:
            notes.append("Dorfman's scheme takes fewer tests here, but always a second round.")
        if self.n <= MOST_ITEMS and self.largest_pool > LARGE_POOL and not self.max_pool_size:
            notes.append(
                "These pools are large. To limit them, give --max-pool-size and "
                "--max-pools-per-item\n(in Python, max_pool_size and max_pools_per_item)."
            )
        return notes
