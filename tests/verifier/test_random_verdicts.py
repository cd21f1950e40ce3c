import dataclasses

import pytest
from verifier.random_formulas import contradiction, draw, mixed, planted, valid

from symbolic import verify


@pytest.mark.parametrize(("kind", "count", "decided"), [(valid, 8, 8), (planted, 12, 10), (mixed, 6, 5)])
def test_no_verdict_is_contradicted_in_high_precision(kind, count, decided):
    verdicts = []
    for seed in range(count):
        sample = draw(kind, seed)
        report = verify(sample.text)
        assert contradiction(sample, report) is None, sample.text
        verdicts.append(report.verdict)
    assert count - verdicts.count("undecided") >= decided


def test_the_check_can_fail():
    good, bad = draw(valid, 1), draw(planted, 1)
    proved, refuted = verify(good.text), verify(bad.text)
    assert contradiction(bad, proved)
    assert contradiction(good, refuted)
    assert contradiction(good, dataclasses.replace(proved, lift=dataclasses.replace(proved.lift, g=proved.J)))
