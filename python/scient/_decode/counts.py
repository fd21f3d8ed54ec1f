"""Checks that counts could have come from a design."""

import numpy as np

from scient._base import checks
from scient._design import Design
from scient._errors import InputError, InputTypeError, Message, Part, Setting
from scient._noise import Model, Noise, Reads, YesNo
from scient._noise.model import Fault, Floats

EXACT = Noise()


class CountError(InputError):
    """A count that no pool could report. The command line words it anew for the user's file."""

    def __init__(self, message: Part, pool: int = 0, problem: str = "", remedy: Part = "") -> None:
        super().__init__(message)
        self.pool = pool
        self.problem = problem
        """What is wrong, without the remedy: "is negative", for example."""
        self.remedy = remedy


def checked_counts(
    design: Design, counts: object, noise: Model | None, depth: Floats | None, name: str
) -> Floats:
    """A float copy of one experiment's readings."""
    n_labels, n_pools = design._n_labels, design.n_pools
    single, several = f"({n_pools},)", f"({n_pools}, {n_labels + 1 if n_labels else 'd + 1'})"
    shape = {None: f"{single} or, for d >= 2 labels, {several}", 1: single}.get(n_labels, several)
    dimensions = {None: (1, 2), 1: (1,)}.get(n_labels, (2,))
    array = checks.numeric_array(name, counts, dimensions, shape)
    widths = [n_labels + 1] if n_labels else range(3, checks.MOST_LABELS + 2)
    if len(array) != n_pools or (array.ndim == 2 and array.shape[1] not in widths):
        raise InputError(
            f"{name} has the shape {array.shape}, but the design has {n_pools:,} pools; "
            f"give the shape {shape}, with NaN for a pool without a result"
        )
    model = noise or EXACT
    if array.dtype.kind == "b" and model._scale != "yes-no":
        raise InputTypeError(
            f"{name} has dtype bool, but these readings are numbers; for yes/no tests, give ",
            Setting("noise", YesNo()),
        )
    values = array.astype(np.float64, order="C")

    def refuse(fault: Fault) -> None:
        if fault.where.any():
            first = checks.first_where(name, values, fault.where)
            message = Message(f"{first}, which {fault.problem}; ", fault.remedy)
            raise CountError(message, int(np.argwhere(fault.where)[0, 0]), *fault[1:])

    model._check_labels(values)
    for fault in model._faults(values, depth):
        refuse(fault)
    if np.isnan(values).all():
        raise InputError(f"{name} holds no result at all: every entry is NaN; give the counts")
    if depth is not None:
        values[~(depth > 0)] = np.nan
        if np.isnan(values).all():
            raise InputError(f"{name} has no pool with a depth above 0; sequence it again")
    if noise is not None:
        return values
    check_design = "check that the counts belong to this design, in its order of pools"
    if values.ndim == 2:
        sums, sizes = np.nansum(values, axis=1), design._sizes
        wrong = np.where(np.isnan(values).any(axis=1), sums > sizes, sums != sizes)
        if wrong.any():
            pool = int(np.argmax(wrong))
            problem = f"adds up to {sums[pool]:.0f}, but the pool holds {sizes[pool]} items"
            message = f"{name}[{pool}] {problem}; column 0 must count label 0; {check_design}"
            raise CountError(message, pool, problem)
    elif (values > design._least_sizes).any():
        too_many = values > design._sizes
        remedy = Message(check_design, "; for read counts, give ", Setting("noise", Reads()))
        refuse(Fault(too_many, "is more than the items in that pool", remedy))
    return values
