"""The flags that settle how a user's table is read."""

import argparse
import dataclasses

from scient._base.wells import ORDERS, SHAPES
from scient._cli import _options
from scient._design.coins import vouched
from scient._tables.designs import Fit, NamedDesign, read_design
from scient._tables.table import ALLOWED, Choices

Flags = argparse._ActionsContainer


def choices_of(args: argparse.Namespace) -> Choices:
    names = (field.name for field in dataclasses.fields(Choices))
    return Choices(**{name: getattr(args, name) for name in names if name in args}).checked()


def design_of(args: argparse.Namespace, fit: Fit | None = None) -> NamedDesign:
    named = read_design(args.design, choices_of(args), fit)
    if not getattr(args, "random", False):
        return named
    design = named.design
    blueprint = vouched(design._blueprint, design._graphs[0])
    return dataclasses.replace(named, design=design._of(blueprint, design._graphs))


def add_design(parser: argparse.ArgumentParser, name: str = "design") -> None:
    parser.add_argument(
        name, metavar="DESIGN", help="a saved design, or a table of which item is in which pool"
    )
    group = parser.add_argument_group("reading DESIGN", "Needed only where a table is ambiguous.")
    group.add_argument("--layout", choices=ALLOWED["layout"], help="how the table is laid out")
    group.add_argument(
        "--rows", choices=ALLOWED["rows"], help="what the rows, or the first column, stand for"
    )
    group.add_argument("--design-sheet", metavar="NAME", help="a workbook's sheet, or a variable")
    group.add_argument("--item-column", metavar="NAME", help="the column that names the items")
    add_encoding(group)


def add_encoding(group: Flags) -> None:
    group.add_argument("--encoding", metavar="NAME", help="of files not in Unicode, as in cp1250")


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


def add_readings(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading READINGS", "Needed only where it is ambiguous.")
    add_column(group, "the readings")
    group.add_argument("--pool-column", metavar="NAME", help="the column that names the pools")
    group.add_argument("--targets", action="store_true", help="each column of numbers is a target")
    group.add_argument(
        "--table", type=_options.pool_count, metavar="N", help="by its number in the error's list"
    )
    group.add_argument("--cells", metavar="B12:M19", help="where the readings stand")
    group.add_argument(
        "--control", metavar="TARGET", help="an internal control: without it a pool has no result"
    )
    group.add_argument(
        "--absent", choices=ALLOWED["absent"], help="what a pool without a VCF's depths has"
    )
    group.add_argument(
        "--pass-only", action="store_true", help="leave out a VCF's records with a FILTER"
    )
    group.add_argument("--decimal", choices=ALLOWED["decimal"], help="the decimal mark")
    add_numbering(group, "pool")
    group.add_argument(
        "--duplicates", choices=ALLOWED["duplicates"], help="average a pool's several rows"
    )
    group.add_argument(
        "--ignore-unknown", action="store_true", help="skip pools that the design lacks"
    )
    add_plate(group, "the plates of `scient pools`, for readings named by well")
    group.add_argument("--plates", metavar="A,B", help="the plates' names, in the order of filling")
