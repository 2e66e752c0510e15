"""Fitting a distribution to a column, in the window."""

import numpy as np
import pytest

from mcdesk.gui.forms.fit_dialog import FitDialog
from tests.gui.test_distributions import give_by

pytestmark = pytest.mark.shared_window


@pytest.fixture
def fit(user, load):
    def opened(column, target="normal(0, 1)"):
        load(f'integrand = "x"\ndata.y = {np.asarray(column).tolist()}\ntarget.x = "{target}"')
        user.click(user.form.data.rows[0].fit)
        return user.window.findChildren(FitDialog)[-1]

    return opened


def targets(user):
    return {row.key: row.target for row in user.window.document.draft.variables}


def test_the_best_fit_becomes_a_new_variable_in_one_edit(user, fit):
    dialog = fit(np.random.default_rng(1).lognormal(2, 1, 500))
    assert dialog.verdict.text().startswith("The best fit is lognormal.")
    assert dialog.ranking.texts[0][:2] == ["lognormal", "0.0"]
    assert [key.text for key in dialog.histogram.legend.keys[:2]] == ["data", "lognormal"]
    assert not dialog.quantiles.is_blank
    user.type(dialog.name, "y")
    assert "in use" in dialog.change.text()
    assert not dialog.accept_button.isEnabled()
    user.type(dialog.name, "cost")
    user.click(dialog.accept_button)
    user.come_back()
    assert targets(user)["cost"].startswith("lognormal(meanlog=1.9")
    assert user.reasons() == []
    user.press("undo")
    assert list(targets(user)) == ["x"]


def test_counts_replace_the_target_that_took_the_rows(user, fit):
    dialog = fit(np.random.default_rng(1).poisson(3, 500), "samples(y)")
    assert (dialog.kind.key, dialog.change.text()) == ("counts", "It replaces samples(y).")
    user.pick(dialog.kind, "measurements")
    assert "normal" in [row[0] for row in dialog.ranking.texts]
    user.pick(dialog.kind, "counts")
    dialog.ranking.selectRow([row[0] for row in dialog.ranking.texts].index("poisson"))
    user.click(dialog.accept_button)
    user.come_back()
    assert targets(user)["x"].startswith("poisson(mean=")


@pytest.mark.parametrize(
    ("column", "words"),
    [
        ([4.5] * 9, "only 1 distinct value"),
        ([1, 2.5], "5 rows or more"),
        ([0] * 80 + [*np.linspace(1, 9, 120)], "40% of the rows are exactly 0"),
    ],
)
def test_the_rows_themselves_are_offered_when_nothing_fits(user, fit, column, words):
    dialog = fit(column)
    assert words in dialog.warning.text()
    user.click(dialog.accept_button)
    user.come_back()
    assert targets(user)["y_fit"] == "table(y)"


def test_a_variable_asks_for_a_fit_to_a_file_that_has_gone(user, load):
    load('integrand = "x"\ndata.y = {file = "gone.csv"}\ntarget.x = "normal(0, 1)"')
    give_by(user, user.form.target.rows[0].editor, "a fit to a column of data…")
    dialog = user.window.findChildren(FitDialog)[-1]
    assert (dialog.use.currentText(), dialog.accept_button.isEnabled()) == ("x", False)
    assert "y cannot be fitted" in dialog.warning.text()
    dialog.reject()
    user.come_back()
