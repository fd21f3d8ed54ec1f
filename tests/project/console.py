"""Runs the commands that the pages show, with no shell, so that they are tested on Windows too."""

import contextlib
import io
import shlex
from pathlib import Path

from scient._cli import main


def printf(text):
    print(text.replace("\\n", "\n").replace("\\t", "\t").replace("%%", "%"), end="")


def cat(*paths):
    for path in paths:
        print(Path(path).read_text(encoding="utf-8"), end="")


def head(option, path):
    lines = Path(path).read_text(encoding="utf-8").splitlines()
    print(*lines[: int(option.removeprefix("-"))], sep="\n")


def seq(option, form, first, step, last):
    assert option == "-f"
    for number in range(int(first), int(last) + 1, int(step)):
        print(form % number)


def scient(*arguments):
    return main(arguments)


PROGRAMS = {program.__name__: program for program in (printf, cat, head, seq, scient)}


def run(command):
    """The exit status, and both streams as a terminal shows them. `> FILE` may end the command."""
    name, *arguments = shlex.split(command.replace("\\\n", " "), comments=True)
    assert name in PROGRAMS, f"a page may run only {', '.join(PROGRAMS)}, not `{command}`"
    with contextlib.ExitStack() as stack:
        terminal = output = _text_stream(io.BytesIO())
        if arguments[-2:-1] == [">"]:
            *arguments, _, path = arguments
            output = _text_stream(stack.enter_context(open(path, "wb")))
        stack.enter_context(contextlib.redirect_stdout(output))
        stack.enter_context(contextlib.redirect_stderr(terminal))
        status = PROGRAMS[name](*arguments) or 0
    return status, terminal.buffer.getvalue().decode()


def _text_stream(binary):
    return io.TextIOWrapper(binary, encoding="utf-8", newline="\n", write_through=True)
