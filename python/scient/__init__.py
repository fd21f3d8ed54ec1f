"""Find the few marked items among very many from pooled counts.

>>> import scient
>>> design = scient.Design.staircase(10_000, 20)
>>> labels = scient.random_labels(10_000, 20, seed=1)
>>> result = scient.decode(design, design.measure(labels))
>>> result.status, bool((result.labels == labels).all())
('solved', True)
"""

import importlib as _importlib
import typing as _typing

from scient import plots
from scient._core import __version__
from scient._decode.api import decode, decode_batch
from scient._decode.batch import Batch
from scient._design import Design
from scient._design.labels import random_labels
from scient._errors import ScientError, ScientWarning
from scient._noise import Ct, Noise, Reads, Signal, YesNo
from scient._parameters import Parameters, parameters
from scient._result import Result
from scient._tables.api import read_design, read_readings

if _typing.TYPE_CHECKING:
    from scient._follow_up import follow_up
    from scient._plan import Plan, plan
    from scient._sweep import Estimate, Sweep, sweep
else:
    # A decoding needs none of these, and starts sooner without them.
    _LOADED_LATE = {
        "follow_up": "_follow_up",
        "Plan": "_plan",
        "plan": "_plan",
        "Estimate": "_sweep",
        "Sweep": "_sweep",
        "sweep": "_sweep",
    }

    def __getattr__(name):
        if name not in _LOADED_LATE:
            raise AttributeError(f"module 'scient' has no attribute {name!r}")
        return getattr(_importlib.import_module(f"scient.{_LOADED_LATE[name]}"), name)

    def __dir__():
        return sorted({*globals(), *_LOADED_LATE})


__all__ = [
    "Batch",
    "Ct",
    "Design",
    "Estimate",
    "Noise",
    "Parameters",
    "Plan",
    "Reads",
    "Result",
    "ScientError",
    "ScientWarning",
    "Signal",
    "Sweep",
    "YesNo",
    "__version__",
    "decode",
    "decode_batch",
    "follow_up",
    "parameters",
    "plan",
    "plots",
    "random_labels",
    "read_design",
    "read_readings",
    "sweep",
]
