"""From flags to a new design, for `scient design` and `scient simulate`."""

import argparse
import re
from typing import Any

from scient._cli import _models, _options
from scient._design import DEFAULT_SUCCESS, Design, schemes
from scient._design.recipes import MOST_CHECKS
from scient._errors import InputError
from scient._plan import MOST_ROUNDS, Plan, most_positives, plan
from scient._sizing.staircase import BLOCKS

SIZES = ("pools", "compartments", "blocks")
"""With one of these, the user has taken over from the planner."""


def add_flags(parser: argparse.ArgumentParser) -> None:
    count = _options.item_count
    parser.add_argument(
        "--scheme", choices=tuple(schemes.OPTIONS), help="default: what `scient plan` chooses"
    )
    parser.add_argument(
        "--pools", type=_options.pool_count, metavar="M", help="default: enough for --success"
    )
    parser.add_argument("--shape", type=shape, metavar="8x12x5", help="of a grid")
    parser.add_argument("--blocks", choices=BLOCKS, help="of a staircase (default: by its size)")
    parser.add_argument("--compartments", type=count, metavar="L", help="of a staircase or a ring")
    parser.add_argument(
        "--checks",
        type=_options.whole(0, MOST_CHECKS),
        metavar="C",
        help="of a detecting design: further pools that notice a wrong count (default: 0)",
    )
    add_goal(parser)
    _models.add_flags(parser)
    ring = parser.add_argument_group("the paper's ring", "These need --scheme ring.")
    ring.add_argument(
        "--delta",
        type=_options.real(0, 1e6, inclusive=False),
        metavar="X",
        help="the margin over the paper's bound (default: 1)",
    )
    ring.add_argument(
        "--separate", action="store_true", default=None, help="a further ring for each rarer label"
    )
    ring.add_argument("--window", type=count, metavar="S", help="compartments that a pool sees")
    ring.add_argument("--pool-size", type=count, metavar="G", help="a multiple of the window")
    ring.add_argument("--alpha", type=_options.share, metavar="X", help="places the threshold")


def add_goal(parser: argparse.ArgumentParser) -> None:
    """What `scient.plan` takes besides the sizes and the noise."""
    group = parser.add_argument_group("goal and limits")
    for flag, parse, name, about in (
        ("--success", _options.share, "P", "chance of exact recovery (default: 0.99)"),
        ("--max-pool-size", _options.item_count, "N", "most items in a pool"),
        ("--max-pools-per-item", _options.pool_count, "N", "most pools that an item is in"),
        ("--rounds", _options.whole(1, MOST_ROUNDS), "R", "most rounds of pools (default: 1)"),
    ):
        group.add_argument(flag, type=parse, metavar=name, help=about)


def add_positives_or_prevalence(parser: argparse.ArgumentParser) -> None:
    _options.add_positives(parser, required=False)
    parser.add_argument(
        "--prevalence",
        type=_options.share,
        metavar="P",
        help="in place of --positives: the chance that an item is positive, as in 1%%",
    )


def shape(text: str) -> tuple[int, ...]:
    if not re.fullmatch(r"\d{1,8}([x×,*]\d{1,8})+", text.lower().replace(" ", "")):
        raise argparse.ArgumentTypeError(f"{text!r} is not a shape such as 8x12x5")
    return tuple(map(int, re.findall(r"\d+", text)))


def options_of(args: argparse.Namespace) -> dict[str, Any]:
    names = {name for own in schemes.OPTIONS.values() for name in own} - {"keep_apart", "wells"}
    return {name: value for name in sorted(names) if (value := getattr(args, name)) is not None}


def plan_of(args: argparse.Namespace, n: int) -> Plan:
    return plan(
        n,
        args.positives,
        args.success or DEFAULT_SUCCESS,
        _models.model_of(args),
        prevalence=getattr(args, "prevalence", None),
        max_pool_size=args.max_pool_size,
        max_pools_per_item=args.max_pools_per_item,
        rounds=args.rounds or 1,
    )


def design_of(args: argparse.Namespace, n: int, **more: Any) -> Design:
    """`more` are the options that come from a sample sheet."""
    options = options_of(args) | more
    if args.pools and args.success:
        raise InputError("--success chooses the number of pools; give either it or --pools")
    is_sparse = args.max_pool_size or args.max_pools_per_item or "keep_apart" in more
    scheme = args.scheme or ("grid" if args.shape else "sparse" if is_sparse else "staircase")
    schemes.check_options(scheme, options)
    k, prevalence = args.positives, getattr(args, "prevalence", None)
    has_taken_over = args.scheme or args.shape or options.keys() & {*SIZES, *more}
    if (k, prevalence) != (None, None) and not has_taken_over:
        return plan_of(args, n).design(args.seed)
    if args.rounds:
        raise InputError("--rounds is for the planner's own design; give only sizes and limits")
    if prevalence is not None:
        k = most_positives(n, k, prevalence, args.success or DEFAULT_SUCCESS)
    return schemes.make(scheme, n, k, _models.model_of(args), args.seed, **options)
