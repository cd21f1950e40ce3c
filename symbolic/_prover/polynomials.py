"""Exact sign tests for a polynomial whose variables range over open intervals."""

from collections.abc import Mapping

from flint import fmpq, fmpq_poly

from .effort import tick
from .ratios import MAX_TERMS, ONE, VARIABLES, Polynomial, coefficients, slots_in

Bounds = tuple[fmpq | None, fmpq | None]


def on_orthant(polynomial: Polynomial, bounds: Mapping[int, Bounds]) -> Polynomial | None:
    """A polynomial with the same signs whose variables range over (0, ∞)."""
    for slot, (low, high) in bounds.items():
        tick()
        z = VARIABLES[slot]
        if (low is None and high is None) or len(polynomial) > MAX_TERMS:
            return None
        top = low + z if high is None else high - z if low is None else low + high * z
        bottom = ONE if low is None or high is None else 1 + z
        terms = coefficients(polynomial, slot)
        polynomial = sum(c * top**k * bottom ** (max(terms) - k) for k, c in terms.items())
    return polynomial


def orthant_sign(polynomial: Polynomial) -> tuple[int, str] | None:
    """The strict sign for all positive values of the variables, with the test that showed it."""
    sign = 1 if polynomial.leading_coefficient() > 0 else -1
    polynomial = sign * polynomial
    if min(polynomial.coeffs()) > 0:
        return sign, "coefficients of one sign"
    slots = slots_in(polynomial)
    if len(slots) == 1:
        terms = {k: c.leading_coefficient() for k, c in coefficients(polynomial, slots[0]).items()}
        roots = fmpq_poly([terms.get(k, 0) for k in range(min(terms), max(terms) + 1)]).complex_roots()
        if all(root.real < 0 or not root.imag.contains(0) for root, _ in roots):
            return sign, "isolation of a polynomial's roots"
        return None
    multiplier = 1 + sum(VARIABLES[slot] for slot in slots)
    for _ in range(12):
        if len(polynomial) > MAX_TERMS // 4:
            break
        polynomial *= multiplier
        if min(polynomial.coeffs()) > 0:
            return sign, "Pólya's test for positive polynomials"
    return None
