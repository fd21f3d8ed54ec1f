"""`scient measure`: the counts that known labels would give."""

import argparse
import math

import numpy as np

from scient._cli import _models, _options, _output, _table_flags
from scient._tables.cells import FAILED
from scient._tables.labels import read_labels
from scient._tables.table import counted
from scient._tables.writing import Cell


def add_parser(commands: _options.Commands) -> None:
    parser = _options.add_command(commands, "measure", "work out the counts that labels give")
    _table_flags.add_design(parser)
    parser.add_argument("labels", metavar="LABELS", help="item,label rows; other items have 0")
    _options.add_output(parser, "the pool,count rows")
    _options.add_new(parser)
    _options.add_seed(parser, "the noise")
    _models.add_flags(parser)
    group = parser.add_argument_group("reading LABELS", "Needed only where it is ambiguous.")
    _table_flags.add_column(group, "the labels")
    _table_flags.add_numbering(group, "item")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    _output.check_outputs([args.output], [args.design, args.labels])
    choices = _table_flags.choices_of(args)
    named = _table_flags.design_of(args)
    positives = read_labels(args.labels, named.items, named.design._n_labels, choices)
    model, first = _models.model_of(args), _options.first_pool(args, named.design)
    counts, pools = (
        named.design.measure(None, model, args.seed, positives=positives).round(6)[first:],
        list(named.pools)[first:],
    )
    # Decoding knows such a model by its header.
    title = model._reading if model and model._header else "count"
    titles = [title] if counts.ndim == 1 else [f"{title}_{at}" for at in range(counts.shape[1])]
    depth = [round(depth)] if isinstance(depth := getattr(model, "depth", None), float) else []
    titles += ["depth"] * len(depth)
    by_label = counts.reshape(len(counts), -1).tolist()
    rows = [
        [pool, *map(_cell, readings), *depth]
        for pool, readings in zip(pools, by_label, strict=True)
    ]
    # JSON has no infinity, and its null is no result. A cycle of 0 says the same as inf.
    document = {"pools": pools, "counts": np.where(np.isinf(counts), 0, counts)}
    _output.deliver(args, ["pool", *titles], rows, document)
    _output.note(f"{counted(len(positives), 'positive')} among {named}")
    return _output.DONE


def _cell(reading: float) -> Cell:
    """Never an empty cell, which could be either a negative pool or a lost one."""
    if math.isnan(reading):
        return FAILED
    return "Undetermined" if math.isinf(reading) else reading
