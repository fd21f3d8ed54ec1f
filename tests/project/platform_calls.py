"""Stores readings and their calls on one platform, and compares another's calls with them.

`make test-platforms` runs it as `platform_calls.py store FILE`, then as `... compare FILE`.
The readings are stored because NumPy's random numbers may differ between platforms.
"""

import pickle
import platform
import sys
from pathlib import Path

import numpy as np

import scient
from scient import Design
from scient._noise import MODELS

SEEDS = range(3)
TARGETS_IN_A_BATCH = 8
PLATE_POSITIVES = (2, 6, 10)
"""From a clear plate to one so crowded that doubt is left."""
NOISY_COUNTS = scient.Noise(sd=0.3, outliers=0.01)


def example_of(model_class):
    """Without fields a model simulates typical readings, but `Noise` leaves them exact."""
    return NOISY_COUNTS if model_class is scient.Noise else model_class()


def job(design, k, seeds, model=None, method="auto"):
    """The arguments of `decode_batch`."""
    labels = [scient.random_labels(design.n_items, k, seed) for seed in seeds]
    readings = [design.measure(each, model, seed) for each, seed in zip(labels, seeds, strict=True)]
    return design, readings, method, model and model._untold()


def make_jobs():
    jobs = {
        "staircase": job(Design.staircase(100_000, 316), 316, SEEDS),
        "several labels": job(Design.staircase(5000, (20, 9)), (20, 9), SEEDS),
        "noisy staircase": job(Design.staircase(20_000, 20, 400), 20, SEEDS, NOISY_COUNTS),
        "detecting": job(Design.detecting(200), 70, SEEDS),
        "the paper's scores": job(Design.ring(30_000, 30), 30, SEEDS, method="ranked"),
    }
    plate = Design.sparse(384, 4, 48)
    for kind, model_class in MODELS.items():
        model = example_of(model_class)
        jobs[f"{kind}, a batch"] = job(plate, 2, range(TARGETS_IN_A_BATCH), model)
        for k in PLATE_POSITIVES:
            for seed in SEEDS:
                jobs[f"{kind}, {k} positives, seed {seed}"] = job(plate, k, [seed], model)
    return jobs


def decode(arguments):
    return list(scient.decode_batch(*arguments, progress=False))


def calls(result):
    labels = {int(item): int(result.labels[item]) for item in result.positives}
    return result.status, labels, result.uncertain.tolist()


def store(path):
    stored = {name: (arguments, decode(arguments)) for name, arguments in make_jobs().items()}
    path.write_bytes(pickle.dumps(stored))
    return 0


def compare(path):
    same = different = 0
    largest_change = 0.0
    for name, (arguments, stored_results) in pickle.loads(path.read_bytes()).items():
        for stored, result in zip(stored_results, decode(arguments), strict=True):
            if calls(result) == calls(stored):
                same += 1
            else:
                different += 1
                print(f"{name}:\n  stored {calls(stored)}\n  here   {calls(result)}")
            if result.probabilities is not None:
                change = np.abs(result.probabilities - stored.probabilities).max()
                largest_change = max(largest_change, change)
    print(
        f"{platform.system()} on {platform.machine()}, with {', '.join(MODELS)}: "
        f"{same} results have the same calls and {different} have others. "
        f"No probability moved by more than {largest_change:.2g}."
    )
    return 1 if different else 0


if __name__ == "__main__":
    action, file = sys.argv[1:]
    sys.exit({"store": store, "compare": compare}[action](Path(file)))
