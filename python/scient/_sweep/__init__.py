"""Simulation studies: grid -> points -> trials on an executor -> CSV -> estimates."""

from scient._sweep.api import confirm, sweep
from scient._sweep.summary import Estimate, Sweep

__all__ = ["Estimate", "Sweep", "confirm", "sweep"]
