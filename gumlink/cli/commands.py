"""What each command does. Every one is a call or two of the Python interface."""

from __future__ import annotations

import os
import sys
import time
from argparse import Namespace
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from gumlink.budget.convergence import convergence
from gumlink.budget.model import Model
from gumlink.budget.result import BudgetResult, Settings, evaluate_outputs
from gumlink.comparison.comparison import Comparison
from gumlink.comparison.declared.description import METHODS
from gumlink.core.errors import GumlinkError, choice, located
from gumlink.files import archive
from gumlink.files.check import check_with
from gumlink.files.comparison_file import comparison_at, is_toml
from gumlink.files.key_file import encode_key, read_key
from gumlink.files.model_file import model_from
from gumlink.files.starters import copy_examples, write_starter
from gumlink.files.toml_file import is_model
from gumlink.sheets.content import read_file
from gumlink.tables.budget_file import all_budgets, files_of
from gumlink.tables.numbers import yes_or_no
from gumlink.tables.options import TableOptions


@dataclass(frozen=True)
class Outcome:
    """A result, and any files that go with it besides those of --output."""

    result: Any
    also: dict[Path, bytes] = field(default_factory=dict)
    remark: str = ""


class ProgressBar:
    """Shown on a terminal only, and only once a run has lasted a second."""

    def __init__(self) -> None:
        self._start, self._shown = time.monotonic(), False

    def __call__(self, fraction: float) -> None:
        elapsed = time.monotonic() - self._start
        if elapsed > 1 and fraction > 0 and sys.stderr.isatty():
            bar, left = "#" * int(40 * fraction), elapsed * (1 / fraction - 1)
            print(
                f"\r[{bar:<40}] {100 * fraction:3.0f} %, {left:.0f} s left ".ljust(70),
                end="",
                file=sys.stderr,
                flush=True,
            )
            self._shown = True

    def close(self) -> None:
        if self._shown:
            print("\r" + " " * 70, end="\r", file=sys.stderr, flush=True)


def _options(args: Namespace) -> TableOptions:
    lines: dict[str, dict[str, str]] = {}
    for name, setting in getattr(args, "line", []):
        key, _, value = setting.partition("=")
        lines.setdefault(name, {})[key.strip()] = value.strip()
    return TableOptions(
        args.sheet,
        getattr(args, "table", None),
        dict(args.columns),
        args.unit,
        args.decimal,
        args.encoding,
        lines,
    )


def _with_method(comparison: Comparison, args: Namespace) -> Comparison:
    changes: dict[str, Any] = {}
    with located("--method"):
        for key, value in args.method:
            choice(key, [*METHODS, "add_excess"], "key")
            changes[key] = yes_or_no(value) if key == "add_excess" else value
            if key in METHODS:
                choice(value, METHODS[key], key)
    return (
        replace(comparison, method=replace(comparison.method, **changes)) if changes else comparison
    )


def _on_comparison(args: Namespace, job: Callable[[Comparison, dict[str, str]], Any]) -> Outcome:
    comparison = _with_method(comparison_at(args.path, _options(args)), args)
    if not args.anonymous:
        if args.key:
            raise GumlinkError("--key goes with --anonymous")
        return Outcome(job(comparison, {}))
    path = Path(args.key or os.path.join(os.path.dirname(comparison.where), "anonymous-key.json"))
    earlier = read_key(path)
    coded, key = comparison.anonymous(earlier)
    return Outcome(
        job(coded, key),
        {path: encode_key(earlier | key)},
        f"The key is in {path}; keep it apart from the report.",
    )


def compare(args: Namespace, progress: ProgressBar) -> Outcome:
    return _on_comparison(
        args,
        lambda c, _: c.evaluate(
            trials=args.trials, seed=args.seed, sampling=args.sampling, progress=progress
        ),
    )


def explain(args: Namespace, _: ProgressBar) -> Outcome:
    def job(comparison: Comparison, key: dict[str, str]) -> Any:
        labs = key.get(args.lab, args.lab), key.get(args.other, args.other)
        result = comparison.evaluate(trials=0)
        with located(comparison.where):
            return result.explain(*labs, measurand=args.measurand)

    return _on_comparison(args, job)


def simulate(args: Namespace, progress: ProgressBar) -> Outcome:
    def job(comparison: Comparison, key: dict[str, str]) -> Any:
        other = comparison_at(args.analysed_as, TableOptions()) if args.analysed_as else None
        other = other.anonymous(key)[0] if other and key else other
        return comparison.simulate(
            args.replicates, seed=args.seed, analysed_as=other, progress=progress
        )

    return _on_comparison(args, job)


def _model(args: Namespace) -> Model:
    content = read_file(args.path)
    if _options(args) != TableOptions():
        raise GumlinkError(
            f"{content.name}: the options for reading a table do not apply to a model file"
        )
    return model_from(content)


def _is_comparison(path: str) -> bool:
    if os.path.isdir(path) or not is_toml(path):
        return os.path.exists(os.path.join(path, "comparison.toml"))
    return not is_model(read_file(path))


def _evaluate(args: Namespace, settings: Settings) -> BudgetResult:
    if is_toml(args.path):
        return _model(args).evaluate(**vars(settings))
    content = read_file(args.path)
    budgets = all_budgets(content, _options(args))
    findings = dict.fromkeys(finding for budget in budgets for finding in budget.own_findings())
    title = content.name if budgets[1:] else budgets[0].name
    return evaluate_outputs(
        title, [b.measurand() for b in budgets], settings, list(findings), files_of(budgets)
    )


def budget(args: Namespace, progress: ProgressBar) -> Outcome:
    if _is_comparison(args.path):
        raise GumlinkError(
            f"{args.path}: it has no [equations]; if it is a comparison, use gumlink compare"
        )
    settings = Settings(
        args.trials,
        args.seed,
        args.k,
        args.probability,
        args.second_order,
        args.by,
        args.sampling,
        None,
        progress,
    )
    result = _evaluate(args, settings)
    if not args.save:
        return Outcome(result)
    return Outcome(result, {Path(args.save): archive.encode(result)})


def check(args: Namespace, _: ProgressBar) -> Outcome:
    return Outcome(check_with(tuple(args.paths), _options(args)))


def converge(args: Namespace, progress: ProgressBar) -> Outcome:
    if _is_comparison(args.path):
        comparison = comparison_at(args.path, _options(args))
        quantities = [r.quantity for m in comparison.evaluate(trials=0).measurands for r in m]
        title, files = comparison.title, comparison.files
    else:
        result = _evaluate(args, Settings())
        quantities, title, files = (
            [output.quantity for output in result],
            result.title,
            result.files,
        )
    steps = [2**n for n in range(10, 34, 2) if 2**n < args.trials] + [args.trials]
    with located(args.path):
        study = convergence(
            quantities, steps, repeats=args.repeats, seed=args.seed, title=title, progress=progress
        )
    return Outcome(replace(study, files=files))


def examples(args: Namespace) -> str:
    count = len(copy_examples(args.path))
    return (
        f"Wrote {count} files. Try: gumlink compare "
        f"{os.path.join(args.path, 'comparisons', 'apmp-k4')}"
    )


def new(args: Namespace) -> str:
    target = args.path or {"workbook": "participant"}.get(args.kind, args.kind)
    written = write_starter(args.kind, target)
    command = f"compare {target}" if args.kind == "comparison" else f"budget {written[0]}"
    return "\n".join([*(f"Wrote {path}" for path in written), f"Try: gumlink {command}"])
