"""`*.vcf` among a command's files, which the shells of Windows pass on as it was typed."""

import argparse
import glob
import os
from typing import Any


class ExpandWildcards(argparse.Action):
    def __call__(
        self,
        parser: argparse.ArgumentParser,
        namespace: argparse.Namespace,
        values: Any,
        option_string: str | None = None,
    ) -> None:
        paths = []
        for pattern in values:
            matches = _matches(pattern)
            if not matches:
                raise argparse.ArgumentError(
                    self,
                    f"no file matches {pattern} (only * and ? are wild); check the folder",
                )
            paths.extend(matches)
        setattr(namespace, self.dest, paths)


def _matches(pattern: str) -> list[str]:
    has_wildcard = "*" in pattern or "?" in pattern
    if not has_wildcard or os.path.exists(pattern):
        return [pattern]
    # On Windows a bracket is part of a name.
    return sorted(glob.glob(pattern.replace("[", "[[]")))
