"""The norms of the rows of a Jacobian: with power 2 they give u, and with power 4 the dof."""

from __future__ import annotations

import math
from collections import Counter
from itertools import combinations, combinations_with_replacement

import numpy as np

from gumlink.core.arrays.steps import Index, compressed, distinct
from gumlink.core.arrays.terms import Term, Terms, in_chunks
from gumlink.core.covariance import Sparse
from gumlink.core.distributions import Array

_CANCELLED = 1e-8  # a sum this far below its terms has lost half of its digits
_ELEMENTS = 2**14  # that are worked at once, which bounds the memory and keeps it in the cache


@np.errstate(all="ignore")
def weighted(terms: Terms, weights: Array) -> Terms:
    """Each column times its weight. A weight of zero removes it, even if it has no derivative.

    The rows of each basis are scaled to a largest entry of 1, so that their powers stay in range.
    """
    result = []
    bases: dict[int, tuple[Sparse, Array]] = {}
    for term in terms:
        if term.basis is None:
            basis, factor = None, weights[term.rows]
        else:
            if id(term.basis) not in bases:
                bases[id(term.basis)] = _weighted_basis(term.basis, weights)
            basis, largest = bases[id(term.basis)]
            factor = largest[term.rows]
        if factor.any():
            scale = np.where((factor == 0) | (term.scale == 0), 0.0, term.scale * factor)
            result.append(Term(scale, term.rows, basis))
    return result


def _weighted_basis(basis: Sparse, weights: Array) -> tuple[Sparse, Array]:
    matrix = basis.copy()
    factor = weights[matrix.indices]
    matrix.data = np.where(factor == 0, 0.0, matrix.data * factor)
    matrix.eliminate_zeros()
    matrix.sort_indices()
    lengths = np.diff(matrix.indptr)
    largest = np.zeros(len(lengths))
    largest[lengths > 0] = np.maximum.reduceat(np.abs(matrix.data), matrix.indptr[:-1][lengths > 0])
    matrix.data /= np.repeat(largest, lengths)
    return matrix, largest


@np.errstate(all="ignore")
def norms(terms: Terms, size: int, weights: Array, power: int) -> Array:
    """(Σ_j (J_ij w_j)^power)^(1/power) for each row i. NaN where a derivative is lacking."""
    terms = weighted(terms, weights)
    result = np.zeros(size)
    step = _ELEMENTS * (1 if all(term.basis is None for term in terms) else 8)
    for start in range(0, size if terms else 0, step):
        rows = slice(start, min(start + step, size))
        part = [term.pick(rows) for term in terms]
        result[rows] = _norms(part, rows.stop - start, len(weights), power)
    return result


def _norms(terms: Terms, size: int, width: int, power: int) -> Array:
    bound = sum((np.abs(term.scale) for term in terms), np.zeros(size))
    divisor = np.where(bound == 0, 1.0, bound)
    terms = [Term(term.scale / divisor, term.rows, term.basis) for term in terms]
    if all(term.basis is None for term in terms):
        sums = _of_single_entries(terms, power)
    else:
        sums = _of_rows(terms, size, width, power)
    root = np.sqrt(sums)
    return np.asarray(bound * (root if power == 2 else np.sqrt(root)))


def _of_single_entries(terms: Terms, power: int) -> Array:
    entries = [term.scale for term in terms]
    spans = [(term.rows.min(), term.rows.max()) for term in terms]
    for a, b in combinations(range(len(terms)), 2):
        if spans[a][0] <= spans[b][1] and spans[b][0] <= spans[a][1]:
            same = terms[a].rows == terms[b].rows
            entries[a] = entries[a] + np.where(same, entries[b], 0.0)
            entries[b] = np.where(same, 0.0, entries[b])
    return sum((entry**power for entry in entries[1:]), entries[0] ** power)


def _of_rows(terms: Terms, size: int, width: int, power: int) -> Array:
    """Written out if that is the lesser work; otherwise by expanding the power of the sum."""
    entries = sum(int(term.lengths(size).sum()) for term in terms)
    held = size + max(term.basis.nnz for term in terms if term.basis is not None)
    if entries <= 4 * held * math.comb(len(terms) + power - 1, power):
        return _written_out(terms, size, width, power)
    terms = [_with_basis(term, size, width) for term in terms]
    total, magnitude = np.zeros(size), np.zeros(size)
    for chosen in combinations_with_replacement(range(len(terms)), power):
        factors = [(terms[i], exponent) for i, exponent in Counter(chosen).items()]
        ways = math.factorial(power) / math.prod(math.factorial(e) for _, e in factors)
        product = ways * _overlap(factors)
        for term, exponent in factors:
            product *= term.scale**exponent
        total += product
        magnitude += np.abs(product)
    doubtful = np.flatnonzero(~(total >= _CANCELLED * magnitude))
    if len(doubtful):
        again = [term.pick(doubtful) for term in terms]
        total[doubtful] = _written_out(again, len(doubtful), width, power)
    return total


def _written_out(terms: Terms, size: int, width: int, power: int) -> Array:
    sums = np.empty(size)
    for rows, matrix in in_chunks(terms, size, width):
        sums[rows] = _row_sums(matrix, matrix.data**power)
    return sums


def _row_sums(matrix: Sparse, data: Array) -> Array:
    filled = np.diff(matrix.indptr) > 0
    sums = np.zeros(len(filled))
    sums[filled] = np.add.reduceat(data, matrix.indptr[:-1][filled])
    return sums


def _with_basis(term: Term, size: int, width: int) -> Term:
    if term.basis is not None:
        return Term(term.scale, np.broadcast_to(term.rows, size), term.basis)
    columns = np.broadcast_to(term.rows, size).copy()
    basis = compressed(np.ones(size), columns, np.arange(size + 1), width)
    return Term(term.scale, np.arange(size), basis)


def _overlap(factors: list[tuple[Term, int]]) -> Array:
    """For each element, the sum over columns of the product of its rows of the bases.

    Each different combination of rows is worked once, along those of the shortest rows.
    """
    first, combination = _combinations([term.rows for term, _ in factors])
    rows = [(term.basis, term.rows[first], e) for term, e in factors if term.basis is not None]
    rows.sort(key=lambda row: int(np.diff(row[0].indptr)[row[1]].sum()))
    (basis, own, exponent), *others = rows
    along = basis[own]
    product = along.data**exponent
    for basis, own, exponent in others:
        wanted = np.repeat(own, np.diff(along.indptr))
        product *= _entries(basis, wanted, along.indices) ** exponent
    return _row_sums(along, product)[combination]


def _combinations(indices: list[Index]) -> tuple[Index, Index]:
    """An element for each different combination of indices, and the combination of each element."""
    combination = np.zeros(len(indices[0]), np.intp)
    for index in indices:
        key = combination * (int(index.max()) + 1) + index
        combination = np.searchsorted(distinct(key, int(key.max()) + 1), key)
    first = np.empty(int(combination.max()) + 1, np.intp)
    first[combination] = np.arange(len(combination))
    return first, combination


def _entries(matrix: Sparse, rows: Index, columns: np.ndarray) -> Array:
    used = distinct(rows, matrix.shape[0])
    matrix, rows = matrix[used], np.searchsorted(used, rows)
    height, width = matrix.shape
    if not matrix.nnz:
        return np.zeros(len(rows))
    keys = np.repeat(np.arange(height) * width, np.diff(matrix.indptr)) + matrix.indices
    wanted = rows * width + columns
    found = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
    return np.where(keys[found] == wanted, matrix.data[found], 0.0)
