"""Pictures of designs, results and sweeps. They need Matplotlib, the extra `plot`.

Each function draws on `ax`, or on a new pyplot figure, and returns the Axes.
"""

from scient.plots._designs import design
from scient.plots._fit import fit
from scient.plots._plates import plate
from scient.plots._results import gains, scores, wave
from scient.plots._sweeps import bounds, success

__all__ = ["bounds", "design", "fit", "gains", "plate", "scores", "success", "wave"]
