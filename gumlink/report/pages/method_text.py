"""The method of a comparison in words and equations: only what was actually used."""

from __future__ import annotations

from collections.abc import Iterator

from gumlink.comparison.declared.description import Description
from gumlink.report.document import Block, Heading, Paragraph, Table, Verbatim

_LINKED = {
    "instruments": {
        "mean": "R_ik is the mean of R_ijk over the p instruments that both laboratories measured.",
        "weighted": "R_ik is the mean of R_ijk over the instruments, weighted by 1/u_stab².",
    },
    "links": {
        "mean": "R_i is the mean of R_ik over the q links.",
        "weighted": "R_i is the mean of R_ik over the links, weighted by 1/u_link,k².",
        "least-squares": "Every R_i is estimated at once by generalised least squares, weighted "
        "by the covariance of the sources that vary. Burns's figures are those of the plain mean.",
    },
    "u_transfer": {
        "spread": "u_tr,k² = Σ_j (R_ijk − R_ik)² / (p (p − 1.4)), averaged over the links.",
        "spread-combined": (
            "u_tr,k² = Σ_j (R_ijk − R_ik)² / (p (p − 1.4)), and 1/u_tr² = Σ_k 1/u_tr,k²."
        ),
        "stability": (
            "From the instruments' stabilities: their mean over √p or, if weighted, 1/u_tr² = Σ "
            "1/u_stab²."
        ),
        "none": "There is no transfer term.",
    },
    "u_link": {
        "larger": (
            "The larger of the figure from the links' budgets and u_link² = Σ_k (R_ik − R_i)² / "
            "(q (q − 1.4))."
        ),
        "budget": "From the links' budgets.",
        "spread": "u_link² = Σ_k (R_ik − R_i)² / (q (q − 1.4)); with one link, from its budget.",
    },
    "link_formula": {
        "quadrature": "From budgets, u_link² = Σ_k w_k² u_link,k².",
        "inverse-variance": "From budgets, 1/u_link² = Σ_k 1/u_link,k².",
        "mean": "From budgets, u_link is the mean of the u_link,k over √q.",
    },
}
REFERENCE_NAMES = {
    "weighted-mean": "weighted mean",
    "mean": "arithmetic mean",
    "median": "median",
    "dersimonian-laird": "DerSimonian-Laird mean",
    "mandel-paule": "Mandel-Paule mean",
    "power-moderated": "power-moderated mean",
}
_REFERENCE = {
    "weighted-mean": "w = V⁻¹1 / (1ᵀV⁻¹1), V being the covariance of the results.",
    "mean": "w = 1/N. Its own uncertainty is s/√N, from the spread of the results.",
    "median": "It has no fixed weights, so its uncertainty and those of D come from Monte Carlo.",
    "dersimonian-laird": "The weighted mean with τ² added to each variance, τ² from the method of "
    "moments. Its uncertainty is the closed formula, not a bootstrap.",
    "mandel-paule": (
        "The weighted mean with τ² added to each variance, τ² being what makes χ² equal its dof."
    ),
    "power-moderated": "w_i ∝ (u_i² + τ²)^(−α/2), with α = 2 − 3/N and τ from Mandel-Paule.",
}


def method_section(comparison: Description) -> Iterator[Block]:
    method, additive = comparison.method, comparison.additive
    yield Heading("Method")
    if not comparison.links:
        chosen = method.reference_value or ""
        yield Paragraph(
            f"The reference value is the {REFERENCE_NAMES[chosen]} of the results. "
            f"{_REFERENCE[chosen]}"
        )
        yield Verbatim(
            f"x_ref = Σ w_i x_i      D_i = {'x_i − x_ref' if additive else 'x_i / x_ref − 1'}     "
            " U_i = 2 u(D_i)"
        )
        yield Paragraph(
            "u(D_i) is propagated from the sources in each result, so it allows for a result's "
            "part in the "
            "reference value. Where the estimator's own uncertainty is larger than the propagated "
            "one, a named source tops the reference value up to it."
            + " The excess variance τ² is added to each laboratory."
            * method.add_excess
        )
        return
    yield Paragraph(
        "For laboratory i, instrument j and link k, the model builds every factor below from its "
        "laboratory's "
        f"budget and propagates the whole to {comparison.reference} with explicit covariance. "
        "Nothing is subtracted: a source that stands on both sides cancels by itself."
    )
    yield Verbatim(
        (
            "R_ijk = x_ij − x_kj(regional) + x_k(bilateral) − x_reference\nD_i = R_i      U_i = 2 "
            "u(D_i)"
        )
        if additive
        else (
            "R_ijk = N_ij / N_kj(regional) × N_k(bilateral) / N_reference\nD_i = R_i − 1      U_i "
            "= 2 u(D_i)"
        )
    )
    yield Paragraph(
        "The formula of Burns and Allisy-Roberts (CCRI(I)/07-04) is calculated apart, in plain "
        "arithmetic:"
    )
    yield Verbatim("u² = u_i² + u_ref² − Σ f² (u_i,n² + u_ref,n²) + u_tr² + u_link²")
    rows = [
        [key, getattr(method, key), texts[getattr(method, key)]] for key, texts in _LINKED.items()
    ]
    yield Table(["Setting", "Value", "Meaning"], rows, sheet="Method")
    yield Paragraph(
        "Both start from the same declaration of what the laboratories share, so their agreement "
        "does not test that declaration."
    )


def traceability(comparison: Description) -> Iterator[Block]:
    links = {link.lab for link in comparison.links}
    lines = []
    pending = [(lab, "", "") for lab in reversed(comparison.labs) if lab.traceable_to is None]
    while pending:
        lab, branch, indent = pending.pop()
        components = lab.budget.components if lab.budget else ()
        named = dict.fromkeys(
            c.shared
            for c in components
            if c.shared and c.shared.casefold() != (lab.traceable_to or "").casefold()
        )
        notes = ["reference"] * (lab.name == comparison.reference) + ["link"] * (lab.name in links)
        notes += [f"{lab.correlated} in common with {comparison.reference}"] * (
            lab.correlated is not None
        )
        notes += [f"shares {', '.join(named)}"] * bool(named)
        lines.append(branch + lab.name + f"  ({'; '.join(notes)})" * bool(notes))
        children = [child for child in comparison.labs if child.traceable_to == lab.name]
        for child in reversed(children):
            last = child is children[-1]
            pending.append(
                (child, indent + ("└─ " if last else "├─ "), indent + ("   " if last else "│  "))
            )
    yield Heading("Traceability")
    yield Verbatim("\n".join(lines))
