"""`scient design`: make a design and save it."""

import argparse
import math
import warnings

from scient._base.names import check_writable
from scient._cli import _options, _output, _schemes, _table_flags
from scient._design import Design, schemes
from scient._errors import InputError, ScientWarning
from scient._report import bench, figures
from scient._tables.samples import read_samples
from scient._tables.table import counted


def add_parser(commands: _options.Commands) -> None:
    parser = _options.add_command(commands, "design", "make a design and save it")
    _options.add_items(parser, required=False)
    parser.add_argument("--samples", metavar="FILE", help="the items' names, in place of --items")
    parser.add_argument(
        "--keep-apart", metavar="COLUMN", help="samples with the same value there share no pool"
    )
    _schemes.add_positives_or_prevalence(parser)
    _options.add_seed(parser, "the design")
    _options.add_output(parser, "the design (JSON)")
    _options.add_plot(parser, "the design")
    _options.add_threads(parser)
    _schemes.add_flags(parser)
    group = parser.add_argument_group("reading --samples", "Needed only where it is ambiguous.")
    _table_flags.add_column(group, "the names")
    _table_flags.add_encoding(group)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    _output.check_outputs([args.output], [args.samples], plot=args.plot)
    _output.check_design_path(args.output)
    design = _design(args)
    _output.deliver_design(args, design, {**bench.facts(design), "seed": args.seed})
    _output.note(bench.describe(design))
    if args.plot:
        figures.save_figure(args.plot, figures.design_drawer(design))
    return _output.DONE


def _design(args: argparse.Namespace) -> Design:
    if args.samples is None:
        if args.keep_apart:
            raise InputError("--keep-apart names a column of the sample sheet; give --samples FILE")
        if args.items is None and not args.shape:
            raise InputError("say what to pool, with --items N or --samples FILE")
        return _schemes.design_of(args, args.items or math.prod(args.shape))
    samples = read_samples(args.samples, _table_flags.choices_of(args))
    names, wells = samples.names, samples.wells()
    listed = f"{counted(len(names), 'sample')}, {names[0]} to {names[-1]}"
    if args.items not in (None, len(names)):
        raise InputError(
            f"--items is {args.items:,}, but {args.samples} lists {listed}; correct one of them"
        )
    check_writable("item", names)
    _output.note(f"{args.samples}: {listed}{', with their wells' if wells else ''}")
    more: dict[str, object] = {"wells": wells} if wells and args.shape else {}
    if more and not schemes.can_keep_wells(args.shape):
        warnings.warn(
            "--shape does not start with a plate's rows and columns, as 8x12x6 does, so the grid "
            "is filled in the sheet's order and its pools do not follow the wells",
            ScientWarning,
            stacklevel=1,
        )
    if args.keep_apart:
        more["keep_apart"] = samples.groups(args.keep_apart)
    return _schemes.design_of(args, len(names), **more).with_names(names)._with(item_wells=wells)
