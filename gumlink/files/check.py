"""The audit alone, of any files that gumlink reads."""

from __future__ import annotations

import os
from collections.abc import Iterator
from dataclasses import dataclass, field

from gumlink.budget.audit import lone_shared_names
from gumlink.budget.components import Budget
from gumlink.core.display import Presentable
from gumlink.core.errors import Finding, GumlinkError
from gumlink.core.provenance import InputFile, distinct
from gumlink.files.comparison_file import FILE_NAME, comparison_at, is_toml
from gumlink.files.model_file import model_from
from gumlink.files.toml_file import is_model
from gumlink.sheets.content import PathLike, read_file
from gumlink.tables.budget_file import all_budgets, files_of, holds_budgets
from gumlink.tables.options import TableOptions
from gumlink.tables.results.search import holds_results
from gumlink.tables.results_table import read_results

_IN_FOLDERS = (".csv", ".tsv", ".xlsx", ".xls", ".ods", ".toml")


@dataclass(frozen=True)
class Audit(Presentable):
    findings: tuple[Finding, ...]
    files: tuple[InputFile, ...] = field(repr=False)
    title: str = "Audit"


def check(*paths: PathLike) -> Audit:
    """Audit budgets, tables of results, models and comparisons, or folders of them.

    Nothing is evaluated by Monte Carlo. Input that cannot be read raises a GumlinkError.

    Parameters:
        paths: Files, or folders. A folder stands for its comparison.toml, if it has one, and
            otherwise for its CSV files, workbooks and TOML files.

    Returns:
        An Audit, with the `findings` and with `files`, which say how each row was read.

    >>> audit = gl.check("budgets/apmp-k3/nmij-standard.csv")
    >>> audit.findings[0].code
    'total-mismatch'
    """
    return check_with(paths, TableOptions())


def check_with(paths: tuple[PathLike, ...], options: TableOptions) -> Audit:
    findings: list[Finding] = []
    files: list[InputFile] = []
    budgets: list[Budget] = []
    for path in (found for given in paths for found in _expand(os.fspath(given))):
        content = read_file(path)
        if is_toml(path) and is_model(content):
            result = model_from(content).evaluate(trials=0)
            findings += result.findings
            files += result.files
        elif is_toml(path):
            comparison = comparison_at(path, options)
            findings += comparison.evaluate(trials=0, seed=1).findings
            files += comparison.files
        else:
            results = holds_results(content, options)
            if results:
                table = read_results(content, options)
                findings += table.findings
                files.append(table.file)
            if not results or holds_budgets(content, options):
                budgets += all_budgets(content, options)
    findings += [finding for budget in budgets for finding in budget.findings]
    carried = {file for budget in budgets for file in budget.files[1:]}
    apart = [budget for budget in budgets if budget.files[0] not in carried]
    if apart[1:]:
        findings += lone_shared_names(apart, ())
    return Audit(tuple(dict.fromkeys(findings)), distinct([*files, *files_of(budgets)]))


def _expand(path: str) -> Iterator[str]:
    if not os.path.isdir(path):
        yield path
    elif os.path.exists(os.path.join(path, FILE_NAME)):
        yield os.path.join(path, FILE_NAME)
    else:
        try:
            names = [
                n
                for n in sorted(os.listdir(path))
                if n.casefold().endswith(_IN_FOLDERS) and n[0] not in "~."
            ]
        except OSError as error:
            raise GumlinkError(f"{path}: cannot read the folder: {error.strerror}") from None
        if not names:
            raise GumlinkError(f"{path}: the folder holds no table, model or comparison")
        yield from (os.path.join(path, name) for name in names)
