"""`scient sweep`: success rates over a grid, or the pools at which a rate is reached."""

import argparse
import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from scient import plots
from scient._cli import _models, _options, _output, _schemes
from scient._decode.run import METHODS, MOST_EFFORT, MOST_THREADS
from scient._design import schemes
from scient._design.recipes import MOST_CHECKS
from scient._errors import InputError, ScientError
from scient._report import figures
from scient._sweep import Estimate, sweep
from scient._sweep.api import MOST_TRIALS
from scient._sweep.point import flat_settings

CONNECT_SECONDS = 10
FINDINGS = (
    "n_pools",
    "trials",
    "successes",
    "rate",
    "interval",
    "item_errors",
    "solved",
    "wrong_solved",
    "seconds",
    "reached",
)


def add_parser(commands: _options.Commands) -> None:
    parser = _options.add_command(commands, "sweep", "measure success rates by simulation")
    grid = parser.add_argument_group("grid", "Each flag takes several values, with spaces between.")

    def axis(flag: str, parse: Callable[[str], object], name: str, about: str, **more: Any) -> None:
        grid.add_argument(flag, type=parse, nargs="+", metavar=name, help=about, **more)

    items, pools, real = _options.item_count, _options.pool_count, _options.real
    axis("--items", items, "N", "how many items there are", required=True)
    axis("--positives", _options.positives, "K", "for several labels, as in 100,40", required=True)
    axis("--pools", pools, "M", "default: the scheme's own choice")
    axis("--scheme", str, "NAME", f"of {', '.join(schemes.OPTIONS)}", default=["staircase"])
    axis("--method", str, "NAME", f"of {', '.join(METHODS)}", default=["auto"])
    axis("--effort", real(0, MOST_EFFORT), "X", "work on a hard case (default: 1)", default=[1])
    axis("--delta", real(0, 1e6, inclusive=False), "X", "of a ring (default: 1)")
    axis("--compartments", items, "L", "of a staircase or a ring")
    axis("--max-pool-size", items, "N", "most items in a pool of a sparse design")
    axis("--max-pools-per-item", pools, "N", "most pools per item of a sparse design")
    axis("--shape", _schemes.shape, "8x12x5", "of a grid (default: about square)")
    axis("--checks", _options.whole(0, MOST_CHECKS), "C", "of a detecting design (default: 0)")
    _models.add_flags(parser, nargs="+")
    parser.add_argument(
        "--target",
        type=_options.share,
        metavar="P",
        help="search for the pools at which this success rate is reached",
    )
    parser.add_argument(
        "--trials",
        type=_options.whole(1, MOST_TRIALS),
        default=100,
        metavar="T",
        help="per point (default: 100)",
    )
    _options.add_seed(parser, "the trials")
    parser.add_argument(
        "-o", "--output", metavar="FILE", help="append each trial to this CSV, and resume from it"
    )
    _options.add_plot(parser, "success against pools")
    where = parser.add_mutually_exclusive_group()
    where.add_argument(
        "--workers",
        type=_options.whole(1, MOST_THREADS),
        metavar="N",
        help="trials run at once on this machine (default: one per core)",
    )
    where.add_argument("--scheduler", metavar="ADDRESS", help="run the trials on this Dask cluster")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    if args.output == "-":
        raise InputError("a sweep cannot resume from standard output; give -o the name of a file")
    _output.check_outputs([args.output, args.plot])
    if args.plot is not None:
        figures.check_figure_path(args.plot)
    try:
        with _quiet(), _executor(args) as executor:
            found = sweep(
                args.items,
                args.positives,
                args.pools,
                scheme=args.scheme,
                method=args.method,
                noise=_models.models_of(args),
                effort=args.effort,
                delta=args.delta,
                compartments=args.compartments,
                max_pool_size=args.max_pool_size,
                max_pools_per_item=args.max_pools_per_item,
                shape=args.shape,
                checks=args.checks,
                target=args.target,
                trials=args.trials,
                seed=args.seed,
                path=args.output,
                executor=executor,
            )
    except KeyboardInterrupt:
        if args.output:
            _output.note(f"The finished trials are in {args.output}; the same command resumes.")
        raise
    if args.json:
        points, probes = map(_documents, (found.points, found.probes))
        _output.print_json({"target": found.target, "points": points, "probes": probes})
    else:
        print(found)
    if args.plot is not None:
        figures.save_figure(args.plot, partial(plots.success, found))
    gave_up = any(point.reached is False for point in found.points)
    return _output.UNSETTLED if gave_up else _output.DONE


def _documents(points: tuple[Estimate, ...]) -> list[dict[str, object]]:
    return [
        flat_settings(point) | {name: getattr(point, name) for name in ("k", *FINDINGS)}
        for point in points
    ]


@contextmanager
def _quiet() -> Iterator[None]:
    """Dask logs tracebacks of its own when a connection is lost."""
    logging.disable()
    try:
        yield
    finally:
        logging.disable(logging.NOTSET)


@contextmanager
def _executor(args: argparse.Namespace) -> Iterator[object]:
    if args.scheduler is None:
        yield args.workers
        return
    try:
        import asyncio

        from distributed import Client
    except ImportError as error:
        raise InputError(
            "--scheduler needs Dask, which is not installed; in a clone of the project run "
            'pip install ".[dask]", or run pip install distributed'
        ) from error
    connect: Callable[..., Any] = Client
    try:
        client = connect(args.scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"cannot reach a Dask scheduler at {args.scheduler!r} ({error}); "
            "give the address that `dask scheduler` printed"
        ) from error
    if not client.nthreads():
        _output.note("The scheduler has no workers yet; the sweep starts when one joins.")
    try:
        yield client
    except ScientError:
        raise
    except (Exception, asyncio.CancelledError) as error:
        saved = f"the finished trials are in {args.output}, so " if args.output else ""
        raise InputError(
            f"the Dask cluster at {args.scheduler} stopped working ({type(error).__name__}); "
            f"{saved}start it again and repeat the command"
        ) from error
    finally:
        with suppress(Exception):
            client.close(timeout=CONNECT_SECONDS)
        # If that failed, Dask would try again on exit, wait, and print a traceback.
        client.status = "closed"
