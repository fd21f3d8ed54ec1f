"""From a design and the files of its readings to a result, for `decode` and `follow-up`."""

import argparse
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scient._cli import _models, _options, _table_flags
from scient._cli._wildcards import ExpandWildcards
from scient._cli._wording import flag
from scient._decode.api import decode, decode_batch
from scient._decode.batch import Batch
from scient._decode.counts import CountError
from scient._errors import InputError, Message, Part, Setting
from scient._noise import Model
from scient._report.calls import Calls, listed
from scient._report.screen import Screen
from scient._result import Result
from scient._tables import rounds
from scient._tables.designs import NamedDesign
from scient._tables.found import Found
from scient._tables.labels import read_prior
from scient._tables.readings import ReadingsFile
from scient._tables.table import Choices


@dataclass(frozen=True)
class Decoded:
    named: NamedDesign
    found: Result | Batch
    report: Calls | Screen
    missing: NDArray[np.int64]
    """The pools without any result."""
    origin: str
    notes: Mapping[str, str]
    """How the files were read."""

    def summary(self) -> dict[str, str]:
        pools = self.named.pools
        each = " for each target" if isinstance(self.found, Batch) else ""
        return {
            "design": str(self.named),
            "readings": f"{pools.size - len(self.missing):,}{each} ({self.origin})",
            **self.notes,
            **({"no result": listed(pools, self.missing)} if len(self.missing) else {}),
            **self.report.summary(),
        }


def add_flags(parser: argparse.ArgumentParser) -> None:
    _table_flags.add_design(parser)
    parser.add_argument(
        "files",
        metavar="READINGS",
        nargs="+",
        action=ExpandWildcards,
        help="the pools' readings: a file for each round",
    )
    parser.add_argument(
        "--prior",
        metavar="P|FILE",
        help="the chance that an item is positive: one for all, or a table with each item's",
    )
    _options.add_random(parser)
    _table_flags.add_readings(parser)
    _models.add_flags(parser)
    _options.add_decoder(parser)


def inputs(args: argparse.Namespace) -> list[str | None]:
    return [args.design, *args.files, args.prior, args.model]


def decoded(args: argparse.Namespace) -> Decoded:
    model, choices = _models.model_of(args) if args.model else None, _table_flags.choices_of(args)
    choices = replace(choices, readings=model._kind) if model else choices
    files = [ReadingsFile(path, choices) for path in args.files]
    named = _table_flags.design_of(args, partial(rounds.fit, files))
    found = rounds.read(files, named)
    model = _models.model_of(args, found.kind)
    if args.model and model and model._takes_depth:
        has_depth = found.counts.depth is not None or args.depth is not None
        if has_depth != (model._fields()["depth"] is not None):
            raise InputError(
                f"{args.model} was learned {'without' if has_depth else 'with'} depths, unlike "
                "these readings, so its amounts are on another scale; leave out --model"
            )
    settings: dict[str, Any] = _options.decoder_of(args) | {
        "noise": model,
        "prior": _prior(args, named),
    }
    if found.counts.targets is not None:
        batch = decode_batch(named.design, found.counts, **settings)
        return Decoded(
            named, batch, Screen(named, batch, flag), found.missing, found.origin, found.notes
        )
    try:
        result = decode(named.design, found.counts, **settings)
    except CountError as error:
        raise _in_the_file(error, named, found, model) from error
    return Decoded(
        named, result, Calls(named, result, flag), found.missing, found.origin, found.notes
    )


def _prior(args: argparse.Namespace, named: NamedDesign) -> Any:
    if args.prior is None:
        return None
    if not re.fullmatch(r"[-+\d.e]+%?", args.prior):
        return read_prior(args.prior, named.items, Choices(encoding=args.encoding))
    try:
        return _options.share(args.prior)
    except argparse.ArgumentTypeError as error:
        raise InputError(f"--prior: {error}") from None


def _in_the_file(
    error: CountError, named: NamedDesign, found: Found, model: Model | None
) -> InputError:
    values = np.atleast_1d(np.asarray(found.counts)[error.pool])
    remedy: Part = Message(
        "check that these readings belong to this design, or give that pool as ", Setting("NaN")
    )
    if model is not None:
        remedy = error.remedy or remedy
    elif ((values < 0) | (values > np.floor(values))).any():
        remedy = (
            "if the readings are noisy, describe the noise with --noise-sd, --noise-cv or "
            "--outliers, or learn it with --readings signal"
        )
    return InputError(
        f"{found.places.get(error.pool, found.table.source)}: pool {named.pools[error.pool]} reads "
        f"{', '.join(f'{value:.10g}' for value in values)}, which {error.problem}; ",
        remedy,
    )
