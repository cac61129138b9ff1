"""Says which extra to install when an optional dependency is missing."""

from __future__ import annotations

import importlib


class MissingExtraError(ImportError, ValueError):
    """Also a `ValueError`, because that is all that `load` raises for a file that it cannot read."""


def require_extra(extra: str, module: str, purpose: str) -> None:
    try:
        importlib.import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f"{purpose} needs {module}, from the extra `{extra}`: install rotacon[{extra}], "
            f'for example with pip install ".[{extra}]" in a clone'
        ) from error
