"""`scient plan`: how many pools a job needs."""

import argparse

from scient import plots
from scient._cli import _models, _options, _output, _schemes
from scient._report import figures, model_file
from scient._sweep.api import MOST_TRIALS


def add_parser(commands: _options.Commands) -> None:
    parser = _options.add_command(commands, "plan", "say how many pools a job needs")
    _options.add_items(parser)
    _schemes.add_positives_or_prevalence(parser)
    parser.add_argument(
        "--confirm",
        type=_options.whole(1, MOST_TRIALS),
        metavar="TRIALS",
        help="check the plan by simulating this many experiments",
    )
    _options.add_seed(parser, "the simulation")
    _options.add_plot(parser, "the planned design beside the paper's bounds")
    _options.add_threads(parser)
    _schemes.add_goal(parser)
    _models.add_flags(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    _output.check_outputs([], plot=args.plot)
    plan = _schemes.plan_of(args, args.items)
    if not args.json:
        print(plan, flush=True)
    confirmed = None
    if args.confirm:
        found = plan.confirm(args.confirm, args.seed)
        confirmed = {
            key: getattr(found, key) for key in ("trials", "successes", "rate", "interval")
        }
        if not args.json:
            low, high = found.interval
            print(
                f"Simulated: {found.successes:,} of {found.trials:,} exact "
                f"({found.rate:.1%}; 95% interval {low:.1%} to {high:.1%})"
            )
    if args.json:
        fields = dict(vars(plan))
        fields["noise"] = model_file.document(plan.noise)
        sizes = {"items": fields.pop("n"), "positives": fields.pop("k")}
        _output.print_json({**sizes, **fields, "confirmed": confirmed})
    if args.plot:
        design = plan.design(args.seed)
        figures.save_figure(args.plot, figures.design_drawer(design), plots.bounds)
    return _output.DONE
