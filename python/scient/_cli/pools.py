"""`scient pools`: list what goes into each pool."""

import argparse
import os
import shutil

from scient._base.memory import format_bytes
from scient._base.progress import reporter
from scient._cli import _options, _output, _table_flags
from scient._errors import InputError
from scient._lab import echo, opentrons
from scient._lab.pool_lists import PoolList
from scient._lab.volumes import Volume
from scient._report import bench, page
from scient._report.guide import guide

NOTICE_BYTES = 50 * 10**6


def add_parser(commands: _options.Commands) -> None:
    parser = _options.add_command(commands, "pools", "list the items of each pool")
    _options.add_output(parser, "the pool,item rows, or as .html a guide to pipette by,")
    _options.add_new(parser)
    group = parser.add_argument_group("pipetting")
    _table_flags.add_plate(group, "add the wells of plates of this size")
    for flag, about in (
        ("--volume", "of one transfer, as in 50nL or 2uL"),
        ("--pool-volume", "the most that a pool's well takes (default: 300uL, on 384 wells 100uL)"),
        ("--source-volume", "the most that an item can give (default: the same; an Echo's 45uL)"),
    ):
        group.add_argument(flag, type=_volume, metavar="V", help=about)
    group.add_argument(
        "--robot",
        choices=("echo", *opentrons.ROBOTS),
        help="write an Echo's pick list, or a protocol for the Opentrons OT-2 or Flex",
    )
    _table_flags.add_design(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    _check_flags(args)
    named = _table_flags.design_of(args)
    first = _options.first_pool(args, named.design)
    listing = PoolList(named, _options.filling_of(args), args.volume, first)
    if args.robot == "echo":
        echo.check(listing)
    if not (args.robot or page.is_page(args.output)):
        _announce(listing, args.output)
    if args.volume:
        usual_limit = echo.SOURCE_VOLUME if args.robot == "echo" else None
        listing.check_volumes(args.pool_volume, args.source_volume or usual_limit)
    if args.json and not _output.is_file(args.output):
        with reporter(None, "writing") as report:
            _output.print_json({"pools": bench.entries(listing, report), **bench.volumes(listing)})
        rows = listing.n_transfers
    else:
        rows = _write(listing, args.robot, args.output)
        if args.json:
            sizes = {"items": named.items.size, "pools": named.pools.size - first, "rows": rows}
            _output.print_json({**sizes, "output": args.output, **bench.volumes(listing)})
    is_table = args.robot not in opentrons.ROBOTS and not page.is_page(args.output)
    _output.note(bench.summary(listing, rows, "row" if is_table else "transfer"))
    return _output.DONE


def _check_flags(args: argparse.Namespace) -> None:
    _output.check_outputs([args.output], [args.design])
    if args.by and not args.plate:
        raise InputError("--by says how plates are filled; give --plate 96 or --plate 384 too")
    if (args.pool_volume or args.source_volume) and not args.volume:
        raise InputError("a well's volume is checked against that of a transfer; give --volume too")
    if args.robot and args.json and not _output.is_file(args.output):
        raise InputError("a robot's file is no JSON; give -o FILE for it, or leave out --json")
    if args.robot and page.is_page(args.output):
        raise InputError("a page is a guide for a person; leave out --robot, or give another -o")
    is_script = not _output.is_file(args.output) or args.output.lower().endswith(".py")
    if args.robot in opentrons.ROBOTS and not is_script:
        raise InputError("an Opentrons protocol is a Python file; give -o protocol.py")


def _write(listing: PoolList, robot: str | None, path: str | None) -> int:
    """Returns the number of transfers."""
    with _output.destination(path) as stream:
        if robot == "echo":
            echo.write(listing, stream, path)
        elif robot:
            protocol = opentrons.Protocol(listing, opentrons.ROBOTS[robot])
            stream.write(protocol.text().encode())
            _output.note(protocol.needs())
        elif page.is_page(path):
            stream.write(guide(listing))
        else:
            with reporter(None, "writing") as report:
                return listing.write(stream, path, report)
    return listing.n_transfers


def _volume(text: str) -> Volume:
    try:
        return Volume.parse(text)
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def _announce(listing: PoolList, path: str | None) -> None:
    size = listing.expected_bytes
    if size < NOTICE_BYTES:
        return
    amount = f"about {listing.expected_rows:,} rows, {format_bytes(size)}"
    if path and _output.is_file(path) and (os.path.isfile(path) or not os.path.exists(path)):
        free = shutil.disk_usage(os.path.dirname(os.path.realpath(path))).free
        if size > free:
            raise InputError(
                f"the list has {amount}, but the disk has {format_bytes(free)} free; "
                "choose another place, or pipe the list into the program that needs it"
            )
    _output.note(f"writing {amount}; Ctrl-C stops it")
