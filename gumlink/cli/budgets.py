"""The commands that work on a budget or a model, and those that take any input."""

from __future__ import annotations

import os
from argparse import Namespace
from dataclasses import replace
from pathlib import Path

from gumlink.budget.convergence import convergence
from gumlink.budget.evaluation import Settings, evaluate_outputs
from gumlink.budget.model import Model
from gumlink.budget.result import BudgetResult
from gumlink.cli.arguments import AddCommand, add_monte_carlo, add_reporting, add_seed, count
from gumlink.cli.conformity_options import add_conformity_options, at_value, with_limits
from gumlink.cli.outcome import Outcome, ProgressBar
from gumlink.cli.table_options import add_table_options, table_options
from gumlink.core.contributions import GROUPINGS
from gumlink.core.errors import GumlinkError, located
from gumlink.files import archive
from gumlink.files.check import check_with
from gumlink.files.comparison_file import comparison_at, is_toml
from gumlink.files.model_file import model_from, model_over
from gumlink.files.toml_file import is_model
from gumlink.sheets.content import read_file
from gumlink.tables.budget_file import all_budgets, files_of
from gumlink.tables.options import TableOptions


def _model(args: Namespace) -> Model:
    content = read_file(args.path)
    if table_options(args) != TableOptions():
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
    budgets = all_budgets(content, table_options(args))
    findings = dict.fromkeys(finding for budget in budgets for finding in budget.own_findings())
    valued = getattr(args, "value", None) is not None
    title = content.name if budgets[1:] else budgets[0].name
    return evaluate_outputs(
        title,
        [at_value(b.measurand(to_scale=valued), args) for b in budgets],
        settings,
        list(findings),
        files_of(budgets),
    )


def _budget(args: Namespace, progress: ProgressBar) -> Outcome:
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
    if args.over:
        return _over_points(args, settings)
    result = with_limits(_evaluate(args, settings), args)
    return Outcome(result, {Path(args.save): archive.encode(result)} if args.save else {})


def _over_points(args: Namespace, settings: Settings) -> Outcome:
    if not is_toml(args.path):
        raise GumlinkError(f"{args.path}: --over is for a model file, not for a table")
    model = model_over(read_file(args.path), args.over, table_options(args))
    result = model.evaluate(**vars(settings))
    result = replace(result, results=tuple(with_limits(each, args) for each in result.results))
    return Outcome(result, {Path(args.save): archive.encode(result.joined())} if args.save else {})


def _check(args: Namespace, _: ProgressBar) -> Outcome:
    return Outcome(check_with(tuple(args.paths), table_options(args)))


def _converge(args: Namespace, progress: ProgressBar) -> Outcome:
    if _is_comparison(args.path):
        comparison = comparison_at(args.path, table_options(args))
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


def declare(add: AddCommand) -> None:
    budget = add("budget", _budget)
    budget.add_argument(
        "path", metavar="FILE", help="a table, a model (.toml), or - for standard input"
    )
    coverage = budget.add_mutually_exclusive_group()
    coverage.add_argument("--k", type=float, help="the coverage factor (default 2)")
    coverage.add_argument(
        "--probability",
        type=float,
        metavar="P",
        help="take k from the effective dof, for P such as 0.95",
    )
    budget.add_argument(
        "--second-order", action="store_true", help="add the terms of JCGM 100, 5.1.2"
    )
    budget.add_argument(
        "--by",
        choices=[g for g in GROUPINGS if g != "laboratory"],
        default="source",
        help="group the budget",
    )
    budget.add_argument(
        "--save",
        metavar="FILE",
        help="save the outputs with their sources, as inputs to other models",
    )
    budget.add_argument(
        "--rows", action="store_true", help="also show how each row of the tables was read"
    )
    budget.add_argument(
        "--over", metavar="TABLE", help="evaluate a model at each row of a table of points"
    )
    add_conformity_options(budget)
    add_monte_carlo(budget)
    add_reporting(budget)
    add_table_options(budget, budgets=True)

    check = add("check", _check)
    check.add_argument(
        "paths", metavar="PATH", nargs="+", help="files or folders, or - for standard input"
    )
    add_reporting(check)
    add_table_options(check, budgets=True)

    converge = add("converge", _converge)
    converge.add_argument("path", metavar="PATH", help="a budget table, a model or a comparison")
    converge.add_argument(
        "--trials",
        type=count,
        default=2**18,
        metavar="N",
        help="the most trials in one run (default 262144)",
    )
    converge.add_argument(
        "--repeats", type=count, default=8, metavar="N", help="runs at each size (default 8)"
    )
    add_seed(converge)
    add_reporting(converge)
    add_table_options(converge, budgets=True)
