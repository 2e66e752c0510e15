"""Homework hides exact values. Each test first finds the value that is then to be hidden."""

from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import QObject

from mcdesk.gui.autosave import decode, encode
from mcdesk.gui.labs import sampler_wording
from mcdesk.gui.labs.chains.settings import CHAINS
from mcdesk.gui.labs.filter.settings import FILTER, example
from mcdesk.gui.labs.task_types import SAMPLERS
from mcdesk.gui.state.document import Contents, Document
from mcdesk.gui.state.draft import Draft
from mcdesk.gui.threads.inspector import inspect
from mcdesk.gui.threads.task_types import ESTIMATE, REPEAT

LINE = {"integrand": "exp(x)", "target": {"x": "uniform(0, 1)"}}
TYPED = {"integrand": "x", "target": {"x": "density(exp(-x^2), 0, 2)"}}
PLANE = {"integrand": "x", "target": {"x": "normal(3, 1)", "y": "normal(0, 1)"}}


def both(keys):
    draft = keys if isinstance(keys, Draft) else Draft.of(keys)
    return draft, draft.hiding_exact()


def inspected(draft):
    return list(inspect(draft))[-1]


def finished(task_type, draft):
    work = task_type.start(draft)
    while not work.stopped:
        work.advance(None)
    return work.snapshot()


@pytest.mark.parametrize("keys", [LINE, {**LINE, "exact": "e - 1"}, PLANE, example()])
def test_there_is_no_exact_value_and_none_by_quadrature_or_kalman(keys):
    usual, hidden = map(inspected, both(keys))
    assert usual.truth
    assert not hidden.truth
    assert not hidden.error


def test_neither_the_optimal_proposal_nor_the_mean_of_the_target_is_given():
    usual, hidden = map(inspected, both(TYPED))
    assert usual.curves[0].optimal is not None
    assert hidden.curves[0].optimal is None
    assert "mean" in usual.summaries["x"].words
    assert hidden.summaries["x"] == usual.summaries["x"]._replace(words="")


def test_the_integrand_as_its_own_control_is_not_given_its_mean():
    keys = {**LINE, "control": [{"formula": "exp(x)", "mean": 1}]}
    drafts = both({**keys, "run": {"method": "control-variates"}})
    usual, hidden = ([remedy.means for _, remedy in inspected(each).remedies] for each in drafts)
    assert {0: "1.71828183"} in usual
    assert not any(hidden)


def test_no_control_is_suggested_and_no_proposal_is_fitted():
    usual, hidden = map(inspected, both({"integrand": "x > 4", "target": {"x": "normal(0, 1)"}}))
    assert usual.suggestions
    assert any(remedy.proposal for _, remedy in usual.remedies)
    assert hidden.suggestions == ()
    assert not any(remedy.proposal for _, remedy in hidden.remedies)


def test_repeat_makes_no_reference_run():
    keys = {**LINE, "repeat": {"copies": 5, "sizes": [100]}}
    usual, hidden = (finished(REPEAT, each) for each in both(keys))
    assert usual.reference
    assert usual.sizes[0].coverage(0.95)
    assert not (hidden.reference)
    assert not (hidden.sizes[0].coverage(0.95))
    assert not (hidden.sizes[0].bias)


def test_rejection_gives_the_same_estimate_but_not_the_area_under_the_target():
    keys = {**TYPED, "proposal": {"x": "uniform(0, 2)"}, "samplers": {"sampler": "rejection"}}
    drafts = both({**keys, "run": {"method": "rejection", "samples": 1000, "seed": 1}})
    usual, hidden = (finished(ESTIMATE, each).record for each in drafts)
    assert usual.estimate == hidden.estimate
    assert usual.details["expected_acceptance"]
    assert not hidden.details["expected_acceptance"]
    usual, hidden = (
        sampler_wording.subject(lab.sampler) + sampler_wording.acceptance(lab, lab.sampler.envelope)
        for lab in (finished(SAMPLERS, each) for each in drafts)
    )
    assert all(words in usual and words not in hidden for words in ("area", "in theory"))


@pytest.mark.parametrize(
    "lab", [{"target": "problem"}, {"target": "density", "formula": "exp(-(x-3)^2 - y^2)"}]
)
def test_the_chains_lab_has_no_true_mean(lab):
    drafts = both({**PLANE, "chains": {**lab, "steps": 20}})
    usual, hidden = (finished(CHAINS, each).statistics[0].true_mean for each in drafts)
    assert usual == pytest.approx(3, abs=0.01)
    assert np.isnan(hidden)


def test_the_filter_lab_has_no_answer_by_kalman():
    usual, hidden = (FILTER.start(each).snapshot() for each in both(example()))
    assert usual.kalman
    assert not hidden.kalman


def test_only_another_file_brings_exact_values_back(qapp):
    usual, hidden = both({**LINE, "exact": "e - 1"})
    document = Document(parent := QObject())
    document.resume(decode(encode(Contents(hidden), Contents), Contents))
    for edit in (document.edit, document.try_out, document.restore, document.amend):
        edit(replace(usual, integrand=f"{document.draft.integrand} + 1"))
        assert document.draft.hides_exact
        assert not document.draft.exact
    while document.can_undo:
        document.undo()
        assert document.draft.problem().exact is None
        assert document.draft.hides_exact
    document.resume(Contents(usual))
    assert document.draft.problem().exact == "e - 1"
    assert document.parent() is parent
