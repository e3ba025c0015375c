"""The `swmmext` command: collects the subcommands and turns failures into messages and exit statuses."""

import importlib
import importlib.metadata
import io
import signal
import sys
import warnings
from collections.abc import Sequence
from typing import Annotated, Any

import typer

import swmmext
from swmmext.cli.console import tell
from swmmext.errors import SwmmextError, SwmmextWarning

_COMMAND_MODULES = ("simulate", "scenarios", "size", "batch", "laws", "validate", "schema")
INTERRUPTED = 130


def _print_version(asked: bool) -> None:
    if asked:
        typer.echo(f"swmmext {swmmext.__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Other friction laws, new structures, calibration and sizing for EPA SWMM."""


def build_app() -> typer.Typer:
    app = typer.Typer(
        name="swmmext",
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_root)
    for name in _COMMAND_MODULES:
        importlib.import_module(f"swmmext.cli.{name}").register(app)
    for entry in importlib.metadata.entry_points(group="swmmext.commands"):
        try:
            entry.load()(app)
        except Exception as error:  # one broken plug-in must not take the other commands down
            tell("warning", f"the plug-in '{entry.name}' could not be loaded: {error}")
    return app


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    tell("warning", message)


def run_command(arguments: Sequence[str] | None = None) -> int:
    """Run one command line and return its exit status."""
    status: int
    with warnings.catch_warnings():
        warnings.simplefilter("default", SwmmextWarning)
        warnings.showwarning = _show_warning
        try:
            build_app()(args=arguments, prog_name="swmmext", windows_expand_args=False)
            status = 0
        except SystemExit as stop:
            status = stop.code if isinstance(stop.code, int) else int(stop.code is not None)
        except KeyboardInterrupt:
            status = INTERRUPTED
        except SwmmextError as error:
            tell("error", error)
            status = error.exit_status
        except OSError as error:
            tell(
                "error",
                f"{error.filename or 'a file'}: {error.strerror or error}. Check the disk and the path.",
            )
            status = 1
        except MemoryError:
            tell(
                "error",
                "out of memory. Lengthen REPORT_STEP, or use a machine with more memory.",
            )
            status = 1
    if status == INTERRUPTED:
        tell("error", "interrupted. Earlier results are unchanged. To continue, give the same command again.")
    return status


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a legacy console lacks most letters
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # clean up as after Ctrl-C
    sys.exit(run_command())
