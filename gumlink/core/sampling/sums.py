"""The sums of an expression, rearranged so that a trial takes fewer operations.

Nested sums become one sum. Unless switched off, independent normal sources that enter the same sums
in the same proportions are drawn as one, since their sum is normal too, and a factor that several
terms share is taken out of them. All of this is exact. Nothing is linearised.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from gumlink.core.distributions import NORMAL
from gumlink.core.graph import Node
from gumlink.core.source import Source

_FACTORS = 8  # of one product, beyond which it is not taken apart
_MODERATE = 1e30  # that many factors of up to this size can be multiplied in any order

Factor = tuple[Node, bool]  # and whether it divides
Term = tuple[float, tuple[Factor, ...]]


@dataclass
class Sum:
    """offset + sum of coefficient * term, where a term is a source's id or another node."""

    offset: float = 0.0
    terms: dict[str | Node, float] = field(default_factory=dict)


def flat_sums(
    outputs: Sequence[Node], uses: Mapping[Node, int]
) -> tuple[dict[Node, Sum], dict[str, Source]]:
    """Each sum, source and constant whose value is needed in itself, and the sources in those."""
    needed = set(outputs)
    for node, count in uses.items():
        if node.op != "sum":
            needed.update(node.operands)
        elif count > 1:
            needed.add(node)
    sources: dict[str, Source] = {}
    tops = (n for n in uses if n in needed and n.op in ("sum", "source", "constant"))
    return {node: _flatten(node, needed, sources) for node in tops}, sources


def _flatten(top: Node, needed: set[Node], sources: dict[str, Source]) -> Sum:
    """Gather the sums under `top` that nothing else uses. Coefficients include each source's u."""
    flat = Sum()
    stack = [(top, 1.0)]
    while stack:
        node, weight = stack.pop()
        key: str | Node = node
        if node.op == "sum" and (node is top or node not in needed):
            flat.offset += weight * node.data[0]
            pairs = zip(reversed(node.operands), reversed(node.data[1]), strict=True)
            stack.extend((operand, weight * c) for operand, c in pairs)
            continue
        if node.op in ("constant", "source"):
            flat.offset += weight * node.value
            if node.op == "constant":
                continue
            source = node.data
            flat.offset += weight * source.shift
            if sources.setdefault(source.id, source) is not source:
                source.check_same(sources[source.id])
            key, weight = source.id, weight * source.u
        flat.terms[key] = flat.terms.get(key, 0.0) + weight
    flat.terms = {key: c for key, c in flat.terms.items() if c or isinstance(key, Node)}
    return flat


def merge_normals(sums: list[Sum], sources: Mapping[str, Source]) -> None:
    plain = {key for key, s in sources.items() if s.group is None and s.distribution == NORMAL}
    places: dict[str, list[tuple[int, float]]] = {}
    for index, flat in enumerate(sums):
        for key, c in flat.terms.items():
            if isinstance(key, str) and key in plain:
                places.setdefault(key, []).append((index, c))
    alike: dict[Hashable, list[str]] = {}
    for key, found in places.items():
        alike.setdefault(tuple((index, c / found[0][1]) for index, c in found), []).append(key)
    for kept, *others in alike.values():
        if others:
            together = math.hypot(*(places[key][0][1] for key in (kept, *others)))
            for index, c in places[kept]:
                sums[index].terms[kept] = together * c / places[kept][0][1]
                for key in others:
                    del sums[index].terms[key]


class Factoring:
    """Turns a·b + a·c into a·(b + c), and works out b + c once for all the sums that have it.

    Every laboratory of a comparison has such a bracket of the same links.
    """

    def __init__(self, sums: dict[Node, Sum], uses: Mapping[Node, int]) -> None:
        self._sums, self._uses = sums, uses
        self._made: dict[Hashable, Node] = {}

    def apply(self) -> None:
        for flat in list(self._sums.values()):
            products = {
                key: (c, factors)
                for key, c in flat.terms.items()
                if isinstance(key, Node) and c and len(factors := self._factors(key)) > 1
            }
            counts = Counter(factor for _, factors in products.values() for factor in set(factors))
            sharing = [key for key, term in products.items() if any(counts[f] > 1 for f in term[1])]
            for key in sharing:
                del flat.terms[key]
            self._add(flat, [products[key] for key in sharing])

    def _factors(self, product: Node) -> tuple[Factor, ...]:
        """Those of the products under `product` that nothing else uses."""
        found: list[Factor] = []
        stack = [(product, False)]
        while stack:
            node, divides = stack.pop()
            apart = node.op in ("multiply", "divide") and self._uses[node] == 1
            if apart and len(found) + len(stack) + 2 <= _FACTORS:
                a, b = node.operands
                stack += [(b, divides != (node.op == "divide")), (a, divides)]
            elif node.value and not 1 / _MODERATE < abs(node.value) < _MODERATE:
                return ()
            else:
                found.append((node, divides))
        return tuple(found)

    def _add(self, flat: Sum, terms: list[Term]) -> None:
        """Each term gives up its commonest factor: of equals, the one least used elsewhere."""
        counts = Counter(factor for _, factors in terms for factor in set(factors))
        groups: dict[Factor, list[Term]] = {}
        for c, factors in terms:
            if not factors:
                flat.offset += c
                continue
            best = max(factors, key=lambda factor: (counts[factor], -self._uses[factor[0]]))
            place = factors.index(best)
            groups.setdefault(best, []).append((c, factors[:place] + factors[place + 1 :]))
        for factor, group in groups.items():
            c, rest = group[0]
            if len(group) > 1:
                rest = ((self._bracket([(other / c, factors) for other, factors in group]), False),)
            node = self._product((*rest, factor))
            flat.terms[node] = flat.terms.get(node, 0.0) + c

    def _bracket(self, terms: Iterable[Term]) -> Node:
        key = tuple(terms)
        if key not in self._made:
            node = self._made[key] = Node("sum", 0.0)
            self._sums[node] = Sum()
            self._add(self._sums[node], list(key))
        return self._made[key]

    def _product(self, factors: Sequence[Factor]) -> Node:
        ordered = sorted(factors, key=lambda factor: factor[1])
        node = self._bracket([(1.0, ())]) if ordered[0][1] else ordered.pop(0)[0]
        for operand, divides in ordered:
            op = "divide" if divides else "multiply"
            node = self._made.setdefault((op, node, operand), Node(op, 0.0, (node, operand)))
        return node


def in_order(outputs: Sequence[Node], sums: Mapping[Node, Sum]) -> list[Node]:
    """The nodes that must be worked out, each after those that it reads."""

    def read_by(node: Node) -> Iterable[Node]:
        if node not in sums:
            return iter(node.operands)
        return (key for key in sums[node].terms if isinstance(key, Node))

    done: dict[Node, None] = {}
    stack: list[tuple[Node | None, Iterable[Node]]] = [(None, iter(outputs))]
    while stack:
        node, pending = stack[-1]
        operand = next((operand for operand in pending if operand not in done), None)
        if operand is not None:
            stack.append((operand, read_by(operand)))
            continue
        stack.pop()
        if node is not None:
            done[node] = None
    return list(done)
