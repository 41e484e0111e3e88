"""The `petrisim` command."""

import atexit
import gc
import io
import os
import sys
import traceback
from collections.abc import Callable
from contextlib import suppress
from functools import wraps
from importlib import import_module
from typing import Annotated, Any

import typer

from petrisim.cli.shared.flags import Flags
from petrisim.cli.shared.output import INTERRUPTED, REFUSED, say, tell
from petrisim.errors import NO_MEMORY, TRACEBACK_VARIABLE, PetrisimError, shortened
from petrisim.option_names import names_in_use, use_names
from petrisim.version import __version__

# Each command is the function NAME in the module commands/NAME.py.
COMMANDS = (
    "run",
    "solve",
    "check",
    "sil",
    "cutsets",
    "sweep",
    "uncertainty",
    "sensitivity",
    "optimize",
    "trace",
    "report",
    "convert",
    "example",
)


def _show_version(wanted: bool) -> None:
    if wanted:
        say(f"petrisim {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """Stochastic Petri nets for safety engineers: PFDavg and PFH, simulated or exact.

    Start with: petrisim example 1oo2 > a.pn && petrisim run a.pn
    """


def _showing_errors(command: Callable[..., None]) -> Callable[..., None]:
    @wraps(command)
    def guarded(**arguments: Any) -> None:
        names = names_in_use()
        use_names(Flags())
        try:
            command(**arguments)
        except (PetrisimError, MemoryError) as error:
            tell(str(error) if isinstance(error, PetrisimError) else NO_MEMORY)
            raise typer.Exit(REFUSED) from None
        except KeyboardInterrupt:
            tell("interrupted")
            raise typer.Exit(INTERRUPTED) from None
        except OSError as error:
            tell(f"{error.filename or 'input or output failed'}: {error.strerror or error}")
            raise typer.Exit(REFUSED) from None
        except (typer.Exit, typer.BadParameter):
            raise
        except Exception as error:
            # typer would treat an EOFError as an abort by the user, and end with status 1.
            if os.environ.get(TRACEBACK_VARIABLE) and not isinstance(error, EOFError):
                raise
            _show_bug(error)
            raise typer.Exit(REFUSED) from None
        finally:
            use_names(names)

    return guarded


def _show_bug(error: Exception) -> None:
    if os.environ.get(TRACEBACK_VARIABLE):
        tell("".join(traceback.format_exception(error)))
        return
    cause = shortened(str(error).strip().partition("\n")[0], 200)
    tell(f"petrisim {__version__} stopped on an unexpected error: {type(error).__name__}: {cause}")
    tell(f"This is a bug, or a broken installation. To get the traceback, set {TRACEBACK_VARIABLE}=1 and run it again.")


def build_app(commands: tuple[str, ...] = COMMANDS) -> typer.Typer:
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 120},
    )
    app.callback()(_root)
    for name in commands:
        command = getattr(import_module(f"petrisim.cli.commands.{name}"), name)
        app.command(name, short_help=command.__doc__)(_showing_errors(command))  # a default short_help is cut off
    return app


def main() -> None:
    # Imports create millions of objects and free none. With its default threshold, gc takes a tenth of the start-up.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    # By default, a thread that ends a block waits up to 5 ms for the GIL, which is as long as a short case takes.
    sys.setswitchinterval(1e-4)
    # OpenBLAS threads busy-wait, which makes the solver several times slower on a busy machine.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # A character that the console cannot encode is escaped. Otherwise an error would lose the result.
            stream.reconfigure(errors="backslashreplace")
    asked = tuple(name for name in COMMANDS if [name] == sys.argv[1:2])
    try:
        build_app(asked or COMMANDS)(prog_name="petrisim")
    except (SystemExit, KeyboardInterrupt) as ending:
        if getattr(ending, "code", INTERRUPTED) != INTERRUPTED:
            raise
        with suppress(OSError):
            sys.stdout.flush()
        # A thread may still be compiling, and must not be waited for.
        os._exit(INTERRUPTED)
    except Exception as error:
        # Python would exit with status 1, which here means that a target was missed.
        _show_bug(error)
        sys.exit(REFUSED)
