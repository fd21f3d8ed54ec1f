"""Settings shared by all tests."""

import pytest
from hypothesis import HealthCheck, settings

# The same examples on every run, and no verdict that depends on how busy the machine is.
settings.register_profile(
    "repeatable",
    derandomize=True,
    deadline=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("repeatable")

# These need other programs, and run only when named, as by `make test-browser test-robots`.
collect_ignore = ["browser", "robots"]


@pytest.fixture(autouse=True)
def _plans_by_rule(request, monkeypatch):
    """A search takes seconds, so only the planner's own tests and the manual's pages run it."""
    if request.path.parent.name != "plan" and request.path.name != "test_docs.py":
        monkeypatch.setattr("scient._plan.search.MOST_ITEMS", 0)
