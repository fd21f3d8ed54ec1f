"""Planning: a job -> the rules' candidates -> at bench sizes a search by simulation -> a `Plan`."""

from scient._plan.api import MOST_ROUNDS, design_of_size, plan
from scient._plan.job import most_positives
from scient._plan.summary import Plan

__all__ = ["MOST_ROUNDS", "Plan", "design_of_size", "most_positives", "plan"]
