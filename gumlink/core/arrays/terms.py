"""The Jacobian of an array, kept as a short sum of terms so that it need not be written out.

Row i of a term is scale[i] times row rows[i] of its basis. Without a basis it has the one entry
scale[i], in column rows[i]. So an operation on elements only multiplies scales, indexing only
picks rows, and y - y.mean() is two terms, the second with a basis of one row.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from gumlink.core.arrays.steps import Index, at, compressed, distinct, split
from gumlink.core.covariance import Sparse
from gumlink.core.distributions import Array
from gumlink.core.errors import GumlinkError

DERIVATIVES = 50_000_000  # that are ever held at once
_CHUNK = 2**20
_MANY_TERMS = 24
ONE: Array = np.ones(1)


@dataclass(frozen=True, slots=True)
class Term:
    """`scale` and `rows` have an entry for each element, or one for all."""

    scale: Array
    rows: Index
    basis: Sparse | None = None

    def pick(self, index: Index | slice) -> Term:
        return Term(at(self.scale, index), at(self.rows, index), self.basis)

    def times(self, factor: Array) -> Term:
        return Term(self.scale * factor, self.rows, self.basis)

    def lengths(self, size: int) -> Index:
        """The number of entries in each row."""
        each = 1 if self.basis is None else np.diff(self.basis.indptr)[self.rows]
        return np.broadcast_to(np.where(self.scale == 0, 0, each), size)


Terms = list[Term]


def added(terms: Terms, size: int, width: int) -> Terms:
    """The same sum, in fewer terms where that costs little."""
    merged: Terms = []
    for term in terms:
        for i, other in enumerate(merged):
            if term.basis is other.basis and _equal(term.rows, other.rows):
                merged[i] = Term(other.scale + term.scale, term.rows, term.basis)
                break
        else:
            merged.append(term)
    if len(merged) > _MANY_TERMS:
        narrow = [term.lengths(size).sum() <= max(16 * size, _CHUNK) for term in merged]
        if sum(narrow) > _MANY_TERMS // 2:
            chosen = [term for term, flag in zip(merged, narrow, strict=True) if flag]
            wide = [term for term, flag in zip(merged, narrow, strict=True) if not flag]
            return [Term(ONE, np.arange(size), written_out(chosen, size, width)), *wide]
    return merged


def _equal(a: Index, b: Index) -> bool:
    return a is b or (len(a) == len(b) and a[0] == b[0] and np.array_equal(a, b))


def taken(operands: Sequence[Terms], sizes: Sequence[int], index: Index) -> Terms:
    """The rows at `index` of several Jacobians, one below the other."""
    if len(operands) == 1:
        return [term.pick(index) for term in operands[0]]
    slots: dict[tuple[bool, int], list[tuple[Index, Term]]] = {}
    for terms, (places, own) in zip(operands, split(index, sizes), strict=True):
        counts = {True: 0, False: 0}
        for term in terms if len(own) else ():
            plain = term.basis is None
            slots.setdefault((plain, counts[plain]), []).append((places, term.pick(own)))
            counts[plain] += 1
    return [_interleaved(pieces, len(index)) for pieces in slots.values()]


def _interleaved(pieces: list[tuple[Index, Term]], size: int) -> Term:
    bases = {id(term.basis): term.basis for _, term in pieces if term.basis is not None}
    heights = np.cumsum([0, *(basis.shape[0] for basis in bases.values())])
    starts = dict(zip(bases, heights, strict=False))
    scale, rows = np.zeros(size), np.zeros(size, np.intp)
    for places, term in pieces:
        scale[places], rows[places] = term.scale, term.rows + starts.get(id(term.basis), 0)
    if len(bases) < 2:
        return Term(scale, rows, pieces[0][1].basis)
    from scipy.sparse import vstack

    return Term(scale, rows, vstack(list(bases.values()), format="csr"))


def combined(data: Array, columns: Index, starts: Index, terms: Terms, width: int) -> Terms:
    """A sparse matrix, given as `compressed` takes it, times a Jacobian."""
    size = len(starts) - 1
    if np.diff(starts).max(initial=0) * len(terms) <= 8:
        return added(_entry_by_entry(data, columns, starts, terms), size, width)
    products, kept = [], []
    for term in terms:
        read, basis = term.pick(columns), term.basis
        rows = np.array(np.broadcast_to(read.rows, len(data)))
        height = width if basis is None else basis.shape[0]
        matrix = compressed(data * read.scale, rows, starts.copy(), height)
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        if basis is None:
            products.append(matrix)
            continue
        entries = min(
            np.diff(basis.indptr)[matrix.indices].sum(), size * live_columns([term], width)
        )
        if entries > 4 * (matrix.nnz + basis.nnz) and np.diff(matrix.indptr).max() <= 16:
            whole = [Term(ONE, np.arange(height), basis)]
            kept += _entry_by_entry(matrix.data, matrix.indices, matrix.indptr, whole)
        else:
            check_count(entries)
            products.append(matrix @ basis)
    summed = [Term(ONE, np.arange(size), sum(products[1:], products[0]))] if products else []
    return added(summed + kept, size, width)


def _entry_by_entry(data: Array, columns: np.ndarray, starts: np.ndarray, terms: Terms) -> Terms:
    """The product as terms for the first entry of every row, for the second, and so on."""
    lengths = np.diff(starts)
    result = []
    for k in range(lengths.max(initial=0)):
        entry = np.minimum(starts[:-1] + k, len(data) - 1)
        for term in terms:
            read = term.pick(columns[entry])
            scale = np.where(lengths > k, read.scale * data[entry], 0.0)
            result.append(Term(scale, read.rows, read.basis))
    return result


def live_columns(terms: Terms, width: int) -> int:
    """The number of columns in which the terms may have entries."""
    used = [term.rows if term.basis is None else term.basis.indices for term in terms]
    return len(distinct(np.concatenate(used), width))


def check_count(entries: float) -> None:
    if entries > DERIVATIVES:
        raise GumlinkError(
            f"first order would have to hold {entries:.2g} derivatives here, and the limit is "
            f"{DERIVATIVES:.0e}; work on a part of the array at a time, or use monte_carlo()"
        )


def written_out(terms: Terms, size: int, width: int) -> Sparse:
    """The Jacobian as one sparse matrix."""
    matrices = []
    for term in terms:
        live = np.broadcast_to(term.scale != 0, size)
        scale, rows = (np.broadcast_to(x, size)[live] for x in (term.scale, term.rows))
        starts = np.concatenate([[0], np.cumsum(live)])
        if term.basis is None:
            matrices.append(compressed(scale, rows, starts, width))
        else:
            own = term.basis[rows]
            data = own.data * np.repeat(scale, np.diff(own.indptr))
            columns = np.asarray(own.indices, np.intp)
            matrices.append(compressed(data, columns, own.indptr[starts].astype(np.intp), width))
    empty = compressed(np.zeros(0), np.zeros(0, np.intp), np.zeros(size + 1, np.intp), width)
    return sum(matrices[1:], matrices[0]) if matrices else empty


def in_chunks(terms: Terms, size: int, width: int) -> Iterator[tuple[slice, Sparse]]:
    """The Jacobian written out a few rows at a time, which bounds the memory that it takes."""
    ends = np.cumsum(sum((term.lengths(size) for term in terms), np.ones(size, np.intp)))
    start = 0
    while start < size:
        stop = max(start + 1, int(np.searchsorted(ends, ends[start] + _CHUNK)))
        rows = slice(start, stop)
        yield rows, written_out([term.pick(rows) for term in terms], stop - start, width)
        start = stop
