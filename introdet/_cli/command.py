"""From the command line to a printed determinant and an exit status."""

import os
import sys
from argparse import Namespace
from typing import Any

from introdet import DetTimeout, IntrodetError
from introdet._api import shortcut
from introdet._cli.arguments import UsageError, parse
from introdet._formats import read_with_remarks
from introdet_engine.decimals import decimal

DONE, FAILED, BAD_INPUT, TIMED_OUT, INTERRUPTED = 0, 1, 2, 124, 130

# With no others, a small matrix is answered, and proved, before any engine is loaded.
_FLAGS_OF_ANY_ROUTE = ("file", "format", "quiet", "proof")
_ANY_SHAPE = ("rank", "smith-form")


def exit_status(argv: list[str] | None) -> int:
    try:
        _run(parse(argv))
    except KeyboardInterrupt:
        return _fail(INTERRUPTED, "interrupted")
    except BrokenPipeError:
        # Otherwise the interpreter meets the closed pipe again as it exits, and says so.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return FAILED
    except DetTimeout as error:
        return _fail(TIMED_OUT, error)
    except (UsageError, ValueError) as error:
        return _fail(BAD_INPUT, error)
    except (IntrodetError, OSError) as error:
        return _fail(FAILED, error)
    except MemoryError:
        return _fail(FAILED, "out of memory")
    return DONE


def _run(arguments: Namespace) -> None:
    matrix, set_aside = _read(
        arguments.file, arguments.format, arguments.question not in _ANY_SHAPE
    )
    if set_aside and not arguments.quiet:
        size = "{}×{}".format(*matrix.shape)
        print(f"introdet: read a {size} matrix; set aside {', '.join(set_aside)}", file=sys.stderr)
    has_options = any(
        value is not None and value is not False
        for flag, value in vars(arguments).items()
        if flag not in _FLAGS_OF_ANY_ROUTE
    )
    if not has_options and (value := shortcut(matrix, {})) is not None:
        lines = [decimal(value)]
    else:
        from introdet._cli.computation import answer

        lines = answer(matrix, arguments)
    print("".join(f"{line}\n" for line in lines), end="", flush=True)


def _read(file: str, format: str | None, square: bool) -> tuple[Any, list[str]]:
    try:
        return read_with_remarks(sys.stdin.buffer if file == "-" else file, format, square)
    except OSError as error:
        raise UsageError(f"cannot read {file}: {error.strerror or error}") from None


def _fail(status: int, reason: object) -> int:
    print("introdet:", *str(reason).splitlines(), file=sys.stderr)
    return status
