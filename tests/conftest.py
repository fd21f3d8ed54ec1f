"""Settings shared by all tests."""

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
