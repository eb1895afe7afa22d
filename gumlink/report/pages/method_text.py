"""The method of a comparison in words and equations: only what was actually used."""

from __future__ import annotations

from collections.abc import Iterator

from gumlink.comparison.declared.description import Description
from gumlink.report.document import Block, Paragraph, Table, Verbatim
from gumlink.report.maths import joined, rich
from gumlink.report.pages.equation_text import equation_1, linking_of

_SPREAD_OF_INSTRUMENTS = "$u_{tr,k}² = frac{Σ_j (R_ijk − R_ik)²}{p (p − 1.4)}$"
_SPREAD_OF_LINKS = "$u_link² = frac{Σ_k (R_ik − R_i)²}{q (q − 1.4)}$"
_LINKED = {
    "instruments": {
        "mean": "$R_ik$ is the mean of $R_ijk$ over the $p$ instruments that both laboratories "
        "measured.",
        "weighted": "$R_ik$ is the mean of $R_ijk$ over the instruments, weighted by $1/u_stab²$.",
    },
    "links": {
        "mean": "$R_i$ is the mean of $R_ik$ over the $q$ links.",
        "weighted": "$R_i$ is the mean of $R_ik$ over the links, weighted by $1/u_{link,k}²$.",
        "least-squares": "Every $R_i$ is estimated at once by generalised least squares, weighted "
        "by the covariance of the sources that vary. Burns's figures are those of the plain mean.",
    },
    "u_transfer": {
        "spread": f"{_SPREAD_OF_INSTRUMENTS}, averaged over the links.",
        "spread-combined": f"{_SPREAD_OF_INSTRUMENTS}, and $1/u_tr² = Σ_k 1/u_{{tr,k}}²$.",
        "stability": "From the instruments' stabilities: their mean over √$p$ or, if weighted, "
        "$1/u_tr² = Σ 1/u_stab²$.",
        "none": "There is no transfer term.",
    },
    "u_link": {
        "larger": f"The larger of the figure from the links' budgets and {_SPREAD_OF_LINKS}.",
        "budget": "From the links' budgets.",
        "spread": f"{_SPREAD_OF_LINKS}; with one link, from its budget.",
    },
    "link_formula": {
        "quadrature": "From budgets, $u_link² = Σ_k w_k² u_{link,k}²$.",
        "inverse-variance": "From budgets, $1/u_link² = Σ_k 1/u_{link,k}²$.",
        "mean": "From budgets, $u_link$ is the mean of the $u_{link,k}$ over √$q$.",
    },
}
REFERENCE_NAMES = {
    "weighted-mean": "weighted mean",
    "mean": "arithmetic mean",
    "median": "median",
    "dersimonian-laird": "DerSimonian-Laird mean",
    "mandel-paule": "Mandel-Paule mean",
    "power-moderated": "power-moderated mean",
    "hierarchical-bayes": "hierarchical Bayesian mean",
    "algorithm-a": "robust mean by Algorithm A",
}
_REFERENCE = {
    "weighted-mean": "$w = V⁻¹1 / (1ᵀV⁻¹1)$, $V$ being the covariance of the results.",
    "mean": "$w = 1/N$. Its own uncertainty is $s$/√$N$, from the spread of the results.",
    "median": "It has no fixed weights, so its uncertainty and those of $D$ come from Monte Carlo. "
    "Scatter beyond the results' uncertainties, judged by their MAD, adds to it.",
    "dersimonian-laird": "The weighted mean with $τ²$ added to each variance, $τ²$ from the method "
    "of moments. Its uncertainty is the closed formula, not a bootstrap.",
    "mandel-paule": "The weighted mean with $τ²$ added to each variance, $τ²$ being what makes "
    "$χ²$ equal its dof.",
    "power-moderated": "$w_i ∝ (u_i² + τ²)^{−α/2}$, with $α = 2 − 3/N$ and $τ$ from Mandel-Paule.",
    "hierarchical-bayes": "The model is that of the NIST Consensus Builder: "
    "$x_j ~ N(μ, τ² + σ_j²)$ and $ν_j u_j²/σ_j² ~ χ²(ν_j)$, with $μ$ flat, $τ$ half-Cauchy with "
    "the scaled MAD of the results, and $σ_j$ half-Cauchy with their median $u$. The value and its "
    "$u$ are the posterior mean and standard deviation of $μ$, by quadrature.",
    "algorithm-a": "As in ISO 13528, the results are clipped at $x* ± 1.5 s*$ until their mean "
    "$x*$, and 1.134 times their standard deviation $s*$, settle. Its uncertainty is "
    "$1.25 s*$/√$p$.",
}
_OF_D = {
    "hierarchical-bayes": "$D_i$ has the posterior distribution of $x_i − μ + N(0, τ² + σ_i²)$.",
    "algorithm-a": "The reference value counts as independent of each result, so $u²(D_i) = u_i² + "
    "u²(x_ref)$, and $ζ = D_i / u(D_i)$. For a laboratory that reports no $u$, $s*$ stands in.",
}
_PROPAGATED = (
    "$u(D_i)$ is propagated from the sources in each result, so it allows for a result's part in "
    "the reference value. Where the estimator finds more scatter than those explain, a named "
    "source adds the rest to the reference value."
)
_FURTHER = {
    ("drift", "linear"): "Each instrument's results are corrected to $x − b (t − t_0)$, by the "
    "least-squares line through the pilot's results, whose mean date is $t_0$. The slope $b$ is "
    "one source for all laboratories, of size $s / √{Σ(t − t_0)²}$.",
    ("loops", "joined"): "The reference values of all instruments come from one generalised least "
    "squares. The loops are joined by the fixed sources of the laboratories that are in several.",
    ("reported_u", "each"): "A laboratory's smallest reported $u$ is its own. Whatever a result "
    "reports beyond that is a source of that result alone.",
}


def method_section(comparison: Description) -> Iterator[Block]:
    yield from _consensus(comparison) if comparison.by_consensus else _linked(comparison)
    for (key, value), text in _FURTHER.items():
        if getattr(comparison.method, key) == value:
            yield Paragraph(rich(text))


def _definitions(*equations: str) -> Paragraph:
    listed = [rich(f"${text}$") for text in (*equations, "U_i = k u(D_i)") if text]
    return Paragraph(joined(listed, ",\N{EM SPACE}"), "equation")


def _consensus(comparison: Description) -> Iterator[Block]:
    chosen = comparison.method.reference_value or ""
    name = REFERENCE_NAMES[chosen]
    yield Paragraph(rich(f"The reference value is the {name} of the results. {_REFERENCE[chosen]}"))
    D = "x_i − x_ref" if comparison.additive else "frac{x_i}{x_ref} − 1"
    yield _definitions("x_ref = Σ_i w_i x_i" * (chosen not in (*_OF_D, "median")), f"D_i = {D}")
    yield Paragraph(
        rich(
            _OF_D.get(chosen, _PROPAGATED)
            + " The excess variance $τ²$ is added to each laboratory."
            * comparison.method.add_excess
            + " A source that all the results share is in the reference value, and in no $D$."
        )
    )


def _linked(comparison: Description) -> Iterator[Block]:
    method, parent, linking = comparison.method, comparison.parent, linking_of(comparison)
    target = f'the reference value of "{parent.title}"' if parent else comparison.reference
    indices = ", instrument $j$ and link $k$" if comparison.links else " and instrument $j$"
    yield Paragraph(
        rich(
            f"For laboratory $i${indices}, the model builds every factor below from its "
            "laboratory's budget and propagates the whole to {} with explicit covariance. Nothing "
            "is subtracted: a source that stands on both sides cancels by itself.",
            target or "",
        )
    )
    yield equation_1(comparison)
    yield _definitions("D_i = R_i" + " − 1" * (not comparison.additive))
    if parent:
        yield Paragraph(
            rich(
                "$D_{k,parent}$ is the link's degree of equivalence in the parent, with all its "
                "sources. A laboratory's fixed lines of one name are one source in both "
                "comparisons, so its correlation with the reference value follows. Burns's formula "
                "does not apply."
            )
        )
    else:
        yield Paragraph(
            "The formula of Burns and Allisy-Roberts (CCRI(I)/07-04) is calculated apart, in plain "
            "arithmetic. Both start from the same declaration of what the laboratories share, so "
            "their agreement does not test that declaration."
        )
        burns = "u² = u_i² + u_ref² − Σ_n f_n² (u_{i,n}² + u_{ref,n}²) + u_tr²"
        yield Paragraph(rich(f"${burns}{' + u_link²' * bool(comparison.links)}$"), "equation")
    idle = {"parent": ["link_formula"], "direct": ["u_link", "link_formula"]}.get(linking, [])
    idle += ["links"] * (linking == "direct" and method.links == "mean")
    rows = [
        [key, getattr(method, key), rich(texts[getattr(method, key)])]
        for key, texts in _LINKED.items()
        if key not in idle
    ]
    yield Table(
        ["Setting", "Value", "Meaning"], rows, caption="The choices of method", sheet="Method"
    )


def traceability(comparison: Description) -> Iterator[Block]:
    links = {link.lab for link in comparison.links}
    lines = []
    names = {lab.name for lab in comparison.labs}
    pending = [(lab, "", "") for lab in reversed(comparison.labs) if lab.traceable_to not in names]
    while pending:
        lab, branch, indent = pending.pop()
        components = [c for budget in lab.budgets() for c in budget.components]
        named = dict.fromkeys(
            c.shared
            for c in components
            if c.shared and c.shared.casefold() != (lab.traceable_to or "").casefold()
        )
        notes = ["reference"] * (lab.name == comparison.reference) + ["link"] * (lab.name in links)
        notes += [f"{lab.correlated} in common with {comparison.reference}"] * (
            lab.correlated is not None
        )
        notes += [f"traceable to {lab.traceable_to}, of the parent"] * (
            lab.traceable_to not in (None, *names)
        )
        notes += [f"shares {', '.join(named)}"] * bool(named)
        lines.append(branch + lab.name + f"  ({'; '.join(notes)})" * bool(notes))
        children = [child for child in comparison.labs if child.traceable_to == lab.name]
        for child in reversed(children):
            last = child is children[-1]
            pending.append(
                (child, indent + ("└─ " if last else "├─ "), indent + ("   " if last else "│  "))
            )
    if set(lines) != names:  # a bare list of the laboratories says nothing
        yield Verbatim("\n".join(lines))
