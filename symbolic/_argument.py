"""The course of one verification. It runs in the worker, and yields a fuller report whenever it has one."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import sympy as sp

from ._lifting import conjugate, refute
from ._lifting.claim import prove_claim
from ._lifting.conjugate import Derivation
from ._lifting.domain import Fails
from ._lifting.envelope import lower_envelope
from ._lifting.hypotheses import in_cases, prove_hypotheses
from ._lifting.lifted import BadDomain, cut_up, domain
from ._lifting.merging import merged
from ._lifting.witness import Refutation
from ._prover.cases import Case, admissible, everywhere, explore
from ._prover.effort import Stuck, allowance, finish_within
from ._prover.regions import by_cases, region
from ._reading.question import Request
from ._reading.tokens import FormulaError
from ._report import Report, Verdict
from ._steps import Step, say

# Processor seconds. A short round of proof comes before the long search, and a long one after it.
_QUICK, _THOROUGH, _SEARCH, _EXTRA = 0.8, 6.0, 5.0, 4.0
_INHERITED = say(
    "Every $F$ that is finite on $t ≥ 0$ is continuous, concave and nondecreasing, so none gives $J$."
)


def argue(request: Request, seconds: float) -> Iterator[Report]:
    finish_within(0.9 * seconds)
    try:
        argument = _Argument(request)
    except (ArithmeticError, MemoryError, RecursionError, TypeError) as error:
        raise FormulaError(f"SymPy cannot build this formula: {error}") from None
    yield argument.report
    try:
        yield from argument.run()
    except _BadInput as error:
        raise ValueError(*error.args) from None
    except Exception as error:
        # The last report stands by itself.
        note = say("The work stopped at an internal error ({}).", type(error).__name__)
        yield replace(argument.report, steps=(*argument.report.steps, note))


class _BadInput(Exception):
    """An error in the arguments that only the prover can see."""


def _outcomes(
    cases: list[Case], attempt: Callable[[Case], Any], seconds: float, subject: str = "the hypotheses"
) -> list[tuple[Case, Any]]:
    """The outcome in each case, or one stuck outcome for each if time runs out."""
    try:
        with allowance(seconds, f"The proof of {subject} is open."):
            return list(explore(cases, attempt))
    except Stuck as stuck:
        return [(case, stuck) for case in cases]


def _sorted_out(outcomes: list[tuple[Case, Any]]) -> tuple[list[tuple[Case, Any]], list[tuple[Case, Stuck]]]:
    stuck = [pair for pair in outcomes if isinstance(pair[1], Stuck)]
    return [pair for pair in outcomes if not isinstance(pair[1], Stuck)], stuck


class _Argument:
    def __init__(self, request: Request) -> None:
        self.question = question = request.read()
        self.cases: list[Case] = []
        J = question.J.expression if question.J else None
        reason = say("The hypotheses were neither proved nor refuted.")
        self.report = Report(Verdict.UNDECIDED, reason, J, question.parameters, question.assumption)

    def run(self) -> Iterator[Report]:
        self.cases = admissible(self.question.parameters, self.question.assumption)
        if not self.cases:
            raise _BadInput(f"no values of the parameters satisfy the assumption {self.question.assumption}")
        if self.question.g is not None:
            self._check_domain()
        if self.question.J is None:
            yield self._envelope()
            return
        yield from self._hypotheses()

    def _check_domain(self) -> None:
        for case, outcome in _outcomes(self.cases, partial(domain, question=self.question), _EXTRA):
            if isinstance(outcome, BadDomain):
                where = region([case], self.cases)
                raise _BadInput(
                    say(*outcome.args) + ("" if where is sp.true else f" Use assume to rule out {where}.")
                )

    def _update(self, **changes: Any) -> Report:
        self.report = replace(self.report, **changes)
        return self.report

    def _hypotheses(self) -> Iterator[Report]:
        J, claimed = self.question.J, self.question.g is not None
        assert J is not None
        if found := refute.at_a_glance(self.question, self.cases):
            yield self._refuted(found, inherited=claimed)
        attempt = partial(prove_hypotheses, J=J, seconds=_QUICK)
        # Once refuted, a proof can still name a jump, or find the parameters for which J holds.
        seconds = _THOROUGH if not found else 4 * _QUICK if self.question.parameters else _QUICK / 4
        proved, stuck = _sorted_out(_outcomes(self.cases, attempt, seconds))
        found = refute.from_failures(self.question, stuck) or found
        looked = 0
        if stuck and not found:
            failing = any(isinstance(why, Fails) for _, why in stuck)
            found, looked = refute.thoroughly(self.question, stuck, _SEARCH if failing else 1.5 * _QUICK)
        if stuck and not found:
            yield self._undecided(stuck, proved, looked)
            attempt = partial(prove_hypotheses, J=J, seconds=_THOROUGH)
            more, stuck = _sorted_out(_outcomes([case for case, _ in stuck], attempt, 2 * _THOROUGH))
            proved += more
            found = refute.from_failures(self.question, stuck)
        if stuck and not found:
            found, looked = refute.thoroughly(self.question, stuck, _SEARCH)
        if found:
            yield self._refuted(found, proved if stuck and not claimed else (), inherited=claimed)
        elif claimed:
            yield from self._claim(proved, stuck)
        elif stuck:
            yield self._undecided(stuck, proved, looked)
        else:
            yield from self._derive(in_cases(proved, self.cases))

    def _derive(self, steps: list[Step]) -> Iterator[Report]:
        assert self.question.J is not None
        J, steps = self.question.J.expression, [*steps, conjugate.THEOREM]
        reason = say("$J$ is defined on $t ≥ 0$, continuous, nondecreasing and concave, so it has a lift.")
        yield self._proved(reason, steps, [(case, conjugate.traced(J)) for case in self.cases])
        for route in (conjugate.from_ends, conjugate.from_pieces):
            with suppress(Stuck):
                with allowance(_EXTRA):
                    derived = everywhere(self.cases, partial(route, J=J))
                if len({found.lift.parametric for _, found in derived}) > 1:
                    derived = [(case, conjugate.parametric(J, found)) for case, found in derived]
                yield self._proved(reason, steps, derived)

    def _claim(
        self, shaped: list[tuple[Case, list[Step]]], stuck: list[tuple[Case, Stuck]]
    ) -> Iterator[Report]:
        question, steps = self.question, in_cases(shaped, self.cases)
        assert question.J is not None
        J = question.J.expression
        yield self._update(reason=say("The claim was neither proved nor refuted."), steps=tuple(steps))
        outcomes: list[tuple[Case, Any]] = []
        cases = [case for case, _ in shaped] if stuck else self.cases
        for case, found in _outcomes(
            cases, lambda c: prove_claim(c, J, cut_up(c, question)), _THOROUGH, "the claim"
        ):
            outcomes += [(case, found)] if isinstance(found, Stuck) else found
        proved, unproved = _sorted_out(outcomes)
        if not unproved and not stuck:
            yield self._proved(say("This $g$ and $U$ lift $J$, up to a scale and a shift."), steps, proved)
            return
        yield self._undecided(unproved + stuck, proved)
        refutation, looked = refute.lift(question, unproved), 0
        if not refutation:
            refutation, looked = refute.claim(question, unproved + stuck, 3 * _SEARCH)
        yield (
            self._refuted(refutation, proved)
            if refutation
            else self._undecided(unproved + stuck, proved, looked)
        )

    def _envelope(self) -> Report:
        outcomes = _outcomes(
            self.cases, lambda c: lower_envelope(c, cut_up(c, self.question)), 2 * _THOROUGH, "the lift"
        )
        proved, stuck = _sorted_out(outcomes)
        if stuck and (refutation := refute.lift(self.question, stuck)):
            return self._refuted(refutation, proved)
        if stuck:
            return self._undecided(stuck, proved)
        self._update(J=by_cases([(case, J) for case, (J, _) in proved]))
        reason = say("This $g$ and $U$ lift a concave, nondecreasing $J$.")
        return self._proved(reason, [], [(case, derivation) for case, (_, derivation) in proved])

    def _proved(self, reason: Step, steps: list[Step], derived: list[tuple[Case, Derivation]]) -> Report:
        found = merged(derived, self.cases)
        return self._update(
            verdict=Verdict.PROVED,
            reason=reason,
            steps=(*steps, *found.steps),
            lift=found.lift,
            scale=found.scale,
            shift=found.shift,
            classification=found.classification,
            holds_for=None,
        )

    def _given(self) -> list[Step]:
        """The lift in question, which only a proved report shows as its `lift`."""
        if self.question.g is None or self.question.U is None:
            return []
        sentence = "$F(t)$ is the least $u·t + g(u)$ for $u$ from ${}$ to ${}$, where $g(u) = {}$."
        return [say(sentence, *(formula.expression for formula in (*self.question.U, self.question.g)))]

    def _holds_for(self, proved: Sequence[tuple[Case, Any]]) -> sp.Basic | None:
        return region([case for case, _ in proved], self.cases) if proved else None

    def _refuted(
        self, found: Refutation, proved: Sequence[tuple[Case, Any]] = (), inherited: bool = False
    ) -> Report:
        return self._update(
            verdict=Verdict.REFUTED,
            reason=found.reason,
            steps=(*self._given(), found.evidence, *([_INHERITED] if inherited else [])),
            hypothesis=found.hypothesis,
            witness=found.witness,
            holds_for=self._holds_for(proved),
        )

    def _undecided(
        self, stuck: list[tuple[Case, Stuck]], proved: list[tuple[Case, Any]], looked: int = 0
    ) -> Report:
        sentences = [(case, [say(*(why.args or ["A sign is open."]))]) for case, why in stuck]
        steps = in_cases(sentences, self.cases)[:6]
        if looked:
            steps.append(say("Evidence, not proof: {} values in ball arithmetic show no defect.", looked))
        return self._update(
            reason=steps[0], steps=(*self._given(), *steps), holds_for=self._holds_for(proved)
        )
