"""What every command does with its arguments: it warns of those that are given twice."""

from __future__ import annotations

from collections import Counter

import click

from .output import say_aside


class Command(click.Command):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        _, _, given = self.make_parser(ctx).parse_args(list(args))
        rest = super().parse_args(ctx, args)
        for parameter, count in Counter(given).items():
            if isinstance(parameter, click.Option) and count > 1 and not parameter.multiple:
                outcome = "it counts once" if parameter.is_flag else "only its last value is used"
                say_aside(f"warning: {'/'.join(parameter.opts)} is given {_times(count)}; {outcome}")
        for name, count in Counter(ctx.params.get("names", ())).items():
            if count > 1:
                say_aside(f"warning: {name} is given {_times(count)}; it counts once")
        return rest


def _times(count: int) -> str:
    return "twice" if count == 2 else f"{count} times"
