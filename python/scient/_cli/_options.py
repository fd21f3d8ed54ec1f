"""Flags that several commands share, and the parsers of their values."""

import argparse
import math
import re
from collections.abc import Callable
from decimal import Decimal, InvalidOperation
from typing import TYPE_CHECKING, Any, TypeAlias

from scient._base import checks
from scient._base.wells import Filling
from scient._decode.run import METHODS, MOST_EFFORT, MOST_THREADS
from scient._design import Design
from scient._errors import InputError

if TYPE_CHECKING:
    Commands: TypeAlias = argparse._SubParsersAction[Any]
else:
    Commands = argparse._SubParsersAction


def whole(least: int, most: int) -> Callable[[str], int]:
    """A parser of whole numbers, which may be written as 1e6, 1_000_000 or 1,000,000."""

    def parse(text: str) -> int:
        plain = text.replace(",", "") if re.fullmatch(r"\d{1,3}(,\d{3})+", text) else text
        try:
            number = Decimal(plain)
            if least <= number <= most and number == int(number):
                return int(number)
        except InvalidOperation:
            pass
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a whole number from {least:,} to {most:,}"
        )

    return parse


def real(least: float, most: float, *, inclusive: bool = True) -> Callable[[str], float]:
    """A parser of numbers in a range. 2% is 0.02."""

    def parse(text: str) -> float:
        try:
            number = float(text[:-1]) / 100 if text.endswith("%") else float(text)
        except ValueError:
            number = math.nan
        if least < number < most or (inclusive and number in (least, most)):
            return number
        allowed = "from {:g} to {:g}" if inclusive else "above {:g} and below {:g}"
        raise argparse.ArgumentTypeError(f"{text!r} is not a number {allowed.format(least, most)}")

    return parse


def positives(text: str) -> int | tuple[int, ...]:
    """One number, or one per label with commas between."""
    parts = text.split(",")
    if any(re.fullmatch(r"0\d\d", part) for part in parts[1:]):
        raise argparse.ArgumentTypeError(
            f"in {text!r} the commas would separate labels; write {text.replace(',', '')}"
        )
    return checks.as_given(tuple(map(whole(0, checks.MOST_ITEMS), parts)))


def size_in_bytes(text: str) -> int:
    found = re.fullmatch(r"(\d+\.?\d*|\.\d+) *([kmgt])(i?)b?", text.strip().lower())
    size = found and float(found[1]) * (1024 if found[3] else 1000) ** (1 + "kmgt".index(found[2]))
    if not size or not 1 <= size < 2**63:
        raise argparse.ArgumentTypeError(f"{text!r} is not a size such as 500MB or 2GB")
    return int(size)


item_count = whole(1, checks.MOST_ITEMS)
pool_count = whole(1, checks.MOST_POOLS)
seed = whole(0, checks.LARGEST_SEED)
share = real(0, 1, inclusive=False)


def add_command(commands: Commands, name: str, summary: str) -> argparse.ArgumentParser:
    """A subparser with `--json`. Flags must be spelled out, so that new ones break no script."""
    parser: argparse.ArgumentParser = commands.add_parser(
        name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.", allow_abbrev=False
    )
    parser.add_argument("--json", action="store_true", help="print the result as JSON")
    return parser


def add_output(parser: argparse.ArgumentParser, what: str) -> None:
    parser.add_argument(
        "-o", "--output", metavar="FILE", help=f"write {what} here, not to standard output"
    )


def add_plot(parser: argparse.ArgumentParser, what: str) -> None:
    parser.add_argument("--plot", metavar="FILE", help=f"draw {what} (.png, .svg or .pdf)")


def add_seed(parser: argparse.ArgumentParser, what: str) -> None:
    parser.add_argument("--seed", type=seed, default=0, metavar="S", help=f"of {what} (default: 0)")


def add_items(parser: argparse._ActionsContainer, *, required: bool = True) -> None:
    parser.add_argument(
        "--items", type=item_count, required=required, metavar="N", help="how many items there are"
    )


def add_positives(parser: argparse.ArgumentParser, *, required: bool = True) -> None:
    parser.add_argument(
        "--positives",
        type=positives,
        required=required,
        metavar="K",
        help="how many are positive; for several labels one number each, as in 100,40,10",
    )


def add_decoder(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("decoder")
    group.add_argument(
        "--method",
        choices=METHODS,
        default="auto",
        help="auto is the strongest (default); scient and ranked are the paper's, for a ring",
    )
    group.add_argument(
        "--effort",
        type=real(0, MOST_EFFORT),
        default=1.0,
        metavar="X",
        help="scales the work spent on a hard case (default: 1)",
    )
    add_threads(group)
    group.add_argument("--memory", type=size_in_bytes, metavar="SIZE", help="a budget, as in 2GB")


def add_threads(parser: argparse._ActionsContainer) -> None:
    parser.add_argument(
        "--threads", type=whole(1, MOST_THREADS), metavar="N", help="default: all cores"
    )


def decoder_of(args: argparse.Namespace) -> dict[str, Any]:
    """The keywords of `scient.decode`, from the flags of `add_decoder`."""
    return {name: getattr(args, name) for name in ("method", "effort", "threads", "memory")}


def add_random(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--random", action="store_true", help="the design's entries were drawn as independent coins"
    )


def add_new(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--new", action="store_true", help="only the pools that the last follow-up added"
    )


def first_pool(args: argparse.Namespace, design: Design) -> int:
    if not args.new:
        return 0
    if len(design._rounds) < 2:
        raise InputError(
            f"{args.design} has one round of pools, so none is new; give the design that "
            "`scient follow-up` wrote, or leave out --new"
        )
    return design._rounds[-2]


def filling_of(args: argparse.Namespace) -> Filling | None:
    return Filling(args.plate, args.by or "row") if args.plate else None
