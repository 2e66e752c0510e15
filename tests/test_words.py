"""What the user reads is literal English, in the terms of the glossary."""

import ast
import re
from pathlib import Path

import pytest

import mcdesk
from mcdesk.gui.notes import glossary
from mcdesk.paths import bundled

# Coined words and idioms that learners of English misread, each with what to write instead.
AVOIDED = {
    "doubted": "unreliable",
    "far off": "very inaccurate",
    "(?:is|are) sound": "reliable",
    "(?:is|are) worth only": "has an effective sample size of only",
    "holds? the (?:truth|true value)": "contains the true value",
    "points? (?:that |has )?count(?:s|ed)?(?! as)": "the effective sample size",
    "(?:bars?|intervals?) (?:is|are|may be) (?:much )?too short": "too narrow",
    "so short a": "such a narrow",
    "a look further": "the survey",
    "narrow the target": "what to change in the target, and why",
    "handful": "a few",
    "sliver": "a very small part",
    "starves?": "undersamples",
    "strays?": "moves away",
    "pins? down": "determines",
    "in disguise": "in another form",
}
EXAM_TERMS = """
    acceptance rate, antithetic variates, Box-Muller, burn-in, CDF, central limit theorem,
    confidence interval, consistent, control variate, detailed balance, effective sample size,
    estimator, importance sampling, indicator, inverse transform, law of large numbers, MCMC,
    normalising constant, PDF, period, quasi-Monte Carlo, rejection sampling, standard error,
    stationary distribution, stratified sampling, unbiased, variance reduction
"""


def sentences_in(file):
    """A module's strings of several words, apart from its docstrings."""
    nodes = list(ast.walk(ast.parse(file.read_text("utf-8"))))
    docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
    values = (n.value for n in nodes if isinstance(n, ast.Constant) and n not in docstrings)
    return "\n".join(value for value in values if isinstance(value, str) and " " in value)


def prose_in(file):
    return " ".join(file.read_text("utf-8").split())


@pytest.mark.parametrize(
    ("folder", "pattern", "read"),
    [
        (Path(mcdesk.__file__).parent, "*.py", sentences_in),
        (bundled("resources"), "*.toml", prose_in),
        (bundled("resources"), "*.homework", prose_in),
    ],
    ids=["messages", "lessons", "homework"],
)
def test_no_coined_words(folder, pattern, read):
    texts = {file.relative_to(folder): read(file) for file in folder.rglob(pattern)}
    assert texts
    assert [
        f"{name}: for '{found}', write '{better}'"
        for name, text in texts.items()
        for words, better in AVOIDED.items()
        for found in re.findall(rf"\b{words}\b", text, re.IGNORECASE)
    ] == []


def test_the_glossary_has_the_words_of_an_exam():
    assert [term for term in EXAM_TERMS.split(",") if not glossary.look_up(term)] == []


def test_no_name_leads_to_two_entries():
    names = [name for entry in glossary.entries() for name in {*map(glossary.slug, entry.names)}]
    assert sorted(name for name in {*names} if names.count(name) > 1) == []
