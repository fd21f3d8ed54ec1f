"""The flags that settle how a user's table is read."""

import argparse
import dataclasses

from scient._tables.layouts import LAYOUTS
from scient._tables.table import Choices
from scient._tables.wells import ORDERS, SHAPES

Flags = argparse._ActionsContainer


def choices_of(args: argparse.Namespace) -> Choices:
    names = (field.name for field in dataclasses.fields(Choices))
    return Choices(**{name: getattr(args, name) for name in names if name in args})


def add_design(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "design", metavar="DESIGN", help="a saved design, or a table of which item is in which pool"
    )
    group = parser.add_argument_group("reading DESIGN", "Needed only where a table is ambiguous.")
    group.add_argument("--layout", choices=LAYOUTS, help="how the table is laid out")
    group.add_argument(
        "--rows", choices=("pools", "items"), help="what the rows, or the first column, stand for"
    )
    group.add_argument("--design-sheet", metavar="NAME", help="the workbook's sheet")
    add_encoding(group)


def add_encoding(group: Flags) -> None:
    group.add_argument(
        "--encoding", type=_encoding, metavar="NAME", help="of files not in Unicode, as in cp1250"
    )


def add_column(group: Flags, what: str) -> None:
    group.add_argument(
        "--column", metavar="NAME", help=f"the column of {what}, by header or number"
    )
    group.add_argument("--sheet", metavar="NAME", help=f"the workbook's sheet of {what}")


def add_numbering(group: Flags, what: str) -> None:
    group.add_argument(
        "--numbered-from", type=int, choices=(0, 1), help=f"the first {what}'s number in this file"
    )


def add_plate(group: Flags, purpose: str) -> None:
    group.add_argument("--plate", type=int, choices=tuple(SHAPES), help=purpose)
    group.add_argument(
        "--by", choices=ORDERS, help="plates fill by row (A1, A2, ...) or by column (A1, B1, ...)"
    )


def _encoding(name: str) -> str:
    try:
        b"    ".decode(name)
    except (LookupError, ValueError):
        raise argparse.ArgumentTypeError(f"{name!r} is not an encoding such as cp1252") from None
    return name
