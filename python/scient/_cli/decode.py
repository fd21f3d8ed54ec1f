"""`scient decode`: from a design and its readings to the positives."""

import argparse
import shlex
from functools import partial

from scient._cli import _decoding, _options, _output
from scient._errors import InputError
from scient._lab.places import Places
from scient._noise import Noise
from scient._report import figures, model_file
from scient._result import Result
from scient.plots._plates import plate_map


def add_parser(commands: _options.Commands) -> None:
    parser = _options.add_command(commands, "decode", "find the positives from the readings")
    _options.add_output(parser, "the positives")
    parser.add_argument("--uncertain", metavar="FILE", help="write the items to test again here")
    parser.add_argument("--save-model", metavar="FILE", help="write the learned model here (JSON)")
    _options.add_plot(parser, "the decoding, the fit and the plates")
    _decoding.add_flags(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    others = [args.uncertain, args.save_model]
    _output.check_outputs([args.output, *others], _decoding.inputs(args), plot=args.plot)
    if "-" in others:
        which = "--uncertain" if args.uncertain == "-" else "--save-model"
        raise InputError(f"standard output is for the positives; give {which} a file's name")
    decoded = _decoding.decoded(args)
    report, pools = decoded.report, decoded.named.pools
    if args.uncertain:
        _output.write_rows(args.uncertain, *report.table(uncertain=True))
    if args.save_model:
        _output.write_json(args.save_model, model_file.document(decoded.found.noise or Noise()))
    document = {**report.document(), "no_result": pools.at(decoded.missing)} if args.json else {}
    _output.deliver(args, *report.table(uncertain=False), document)
    lines = decoded.summary()
    if any(result._cause.names("follow_up") for result in report.unsettled):
        files = shlex.join([args.design, *args.files])
        rounds = len(decoded.named.design._rounds)
        more = "more.json" if rounds == 1 else f"round-{rounds + 1}.json"
        lines["next"] = f"scient follow-up {files} -o {more}, with the same flags for readings"
    _output.note(_output.aligned(lines))
    if args.plot:
        figures.save_figure(args.plot, *_drawers(decoded, args))
    return _output.UNSETTLED if report.unsettled else _output.DONE


def _drawers(decoded: _decoding.Decoded, args: argparse.Namespace) -> list[figures.Drawer]:
    named, filling = decoded.named, _options.filling_of(args)
    drawers = figures.result_drawers(decoded.found, list(named.pools))
    pools = Places(named.pools, filling)
    if pools and isinstance(decoded.found, Result):
        drawers.append(partial(plate_map, pools, Places(named.items, filling), decoded.found))
    return drawers
