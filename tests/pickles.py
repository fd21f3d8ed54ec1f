"""Opens the pickles that earlier releases made."""

import pickle

import numpy as np


class _Unpickler(pickle.Unpickler):
    def find_class(self, module, name):
        # The fixtures hold NumPy 2 arrays, and NumPy 1 knows their module by another name.
        if np.__version__.startswith("1."):
            module = module.replace("numpy._core", "numpy.core")
        return super().find_class(module, name)


def unpickled(path):
    with path.open("rb") as file:
        return _Unpickler(file).load()
