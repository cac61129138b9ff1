"""The `rotacon` command."""

from __future__ import annotations

import functools
import sys
import warnings
from collections.abc import Sequence
from typing import NoReturn

import click

from .._core import __version__
from .convert import convert
from .design import design
from .evaluate import evaluate
from .list import list_names
from .output import error_in_words
from .reproduce import reproduce
from .scan import scan
from .simulate import simulate
from .sweep import sweep


@click.group(
    commands=[design, simulate, evaluate, scan, sweep, convert, list_names, reproduce],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
@click.version_option(__version__, prog_name="rotacon")
def cli() -> None:
    """Find the signal constellation that carries the most information over your channel, with your receiver.

    \b
    X is a name (qam16, psk8, nuqam:3.19, dvb-t2:qam16), a file of points, or a sweep's row (table.csv#3):
      rotacon design qam16 --dim 4 --ebn0 8
      rotacon design qam64 --optimize points --metric bicm --code-rate 7/9
      rotacon simulate qam64 mine.json --code dvb-t2:short:4/5 --fer 0.01
      rotacon design qam4 --code-rate 3/4 --outage 0.01 --channel rayleigh:slow=2
      rotacon design points.csv --snr 12 --metric bicm -o design.mat
    """


def _fail(message: str, status: int) -> NoReturn:
    click.echo(f"rotacon: {' '.join(message.split())}", err=True)
    sys.exit(status)


def main(arguments: Sequence[str] | None = None) -> None:
    """Runs a command. A user's mistake gives one line and exit status 2, and no traceback."""
    warn_once = functools.cache(lambda text: click.echo(f"rotacon: warning: {text}", err=True))
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: warn_once(str(message))
            status = cli.main(arguments, "rotacon", standalone_mode=False)
    except click.exceptions.NoArgsIsHelpError as error:
        click.echo(error.format_message())
        status = 0
    except click.ClickException as error:
        _fail(f"error: {error.format_message()}", 2)
    except click.Abort:
        _fail("interrupted", 130)
    except OSError as error:
        _fail(f"error: {error_in_words(error)}", 2)
    except (ValueError, ImportError) as error:
        _fail(f"error: {error}", 2)
    sys.exit(status or 0)
