"""The language of equations: what it means, what it refuses, and that it never runs text."""

import contextlib
import math
import time

import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from tables import spring

import emdyn
from emdyn.models.equations.language import parse
from emdyn.models.equations.printing import as_text

TABLE = spring(20).assign(u=range(20))


def refusal(text):
    with pytest.raises(emdyn.InputError) as caught:
        emdyn.fit(TABLE, equations=text, progress=False)
    return str(caught.value)


@pytest.mark.parametrize(
    ("marked", "remedy"),
    [
        ("dx/dt = -§k*x", "declare it with unknown k"),
        ("unknown rate\ndx/dt = -§rat*x", "did you mean rate?"),
        ("dx/dt = §u", "add input u"),
        ("dx/dt = 2§x", "write * between factors"),
        ("dx/dt = (x + 1§", "close the bracket"),
        ("dx/dt = x +§", "write a number, a name or a bracket"),
        ("dx/dt = §sinn(x)", "did you mean sin?"),
        ("dx/dt = §sin(x, 2)", "give it one"),
        ("dx/dt = §max(x)", "two or more"),
        ("dx/dt = x§/0", "not a finite real number"),
        ("dx/dt = §poly(x)", "write poly(x, y, 2)"),
        ("dx/dt = sin(§terms(x))", "add it instead"),
        ("dx/dt = x\nd§x/dt = 1", "also defined on line 1"),
        ("dx/dt = x\n§t = 2", "choose another name"),
        ("dx/dt = a\na = b\nb = §a", "break the circle"),
        ("dx/dt = x\n§unknwn a", "did you mean unknown?"),
        ("dx/dt = x\nunknown §a", "use it or remove it"),
        ("dx/dt = a\nunknown §a = 2 in (0, 1)", "start it between them"),
        ("dx/dt = a\nunknown §a in (1, 0)", "put the lower first"),
        ("dx/dt = w\ninput §w", "use one of x, v, u"),
        ("dx/dt = u\ninput u §hold", "held"),
        ("dx/dt = x\nobserve §y = x", "no column y"),
        ("dx/dt = x\nobserve §u*v = x", "about one column"),
        ("dx/dt = x\ninitial §w = 1", "use one of x"),
    ],
)
def test_a_mistake_gets_its_line_a_caret_and_a_remedy(marked, remedy):
    *above, before = marked.partition("§")[0].split("\n")
    text = marked.replace("§", "")
    sentence, quoted, caret = refusal(text).split("\n")
    assert sentence.startswith(f"line {len(above) + 1} ") and remedy in sentence
    assert (quoted, caret) == ("    " + text.split("\n")[len(above)], " " * (4 + len(before)) + "^")


HOSTILE = {
    "import": "dx/dt = __import__('os').mkdir('oops')",
    "attribute": "dx/dt = x.__class__",
    "lambda": "dx/dt = (lambda: open('oops', 'w'))()",
    "tower": "dx/dt = 9^9^9^9",
    "powers": "dx/dt = " + "(" * 20 + "9" + "^99)" * 20,
    "powers of a variable": "dx/dt = " + "(" * 6 + "2*x" + ")^99" * 6,
    "exponentials": "dx/dt = exp(exp(exp(exp(9))))",
    "digits": "dx/dt = " + "9" * 40_000,
    "brackets": "dx/dt = " + "(" * 5000 + "x" + ")" * 5000,
    "signs": "dx/dt = " + "-" * 5000 + "x",
    "chain": "dx/dt = a0\na2000 = x\n" + "\n".join(f"a{i} = a{i + 1} + 1" for i in range(2000)),
    "doubling": "dx/dt = a0\na60 = x\n"
    + "\n".join(f"a{i} = sin(a{i + 1}) + cos(a{i + 1})" for i in range(60)),
    "long": "dx/dt = x" + " + x" * 100_000,
    "library": "dx/dt = poly(x, sin(x), cos(x), t, 90)",
    "variables": "dx/dt = 1\n" + "\n".join(f"dx{i}/dt = x" for i in range(200)),
    "null": "dx/dt = \0",
}


@pytest.mark.parametrize("name", HOSTILE)
def test_text_is_never_run_and_excess_is_refused_quickly(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    start = time.process_time()
    assert len(refusal(HOSTILE[name])) < 500
    assert time.process_time() - start < 3 and not list(tmp_path.iterdir())


VALUES = {"x": 0.7, "E": 1.3, "I": 0.4, "S": 2.1, "gamma": 0.9}
EXPRESSIONS = st.recursive(
    st.sampled_from([*VALUES, "2", "0.5", "1e-1", "pi"]),
    lambda parts: st.one_of(
        st.builds("{} {} {}".format, parts, st.sampled_from("+-*"), parts),
        st.builds("{}/{}".format, parts, st.sampled_from(list(VALUES))),
        st.builds("-({})^{}".format, parts, st.sampled_from(["2", "3", "2^2"])),
        st.builds("{}({})".format, st.sampled_from(["sin", "cos", "tanh", "abs", ""]), parts),
        st.builds("{}({}, {})".format, st.sampled_from(["min", "max"]), parts, parts),
    ),
    max_leaves=8,
)


def rate_of(expression):
    others = "".join(f"\nd{name}/dt = 0" for name in list(VALUES)[1:])
    return parse(f"dx/dt = {expression}{others}", ["x"]).rates["x"]


@settings(max_examples=60)
@given(EXPRESSIONS)
def test_an_expression_means_what_it_does_in_python_and_prints_back(expression):
    expected = eval(expression.replace("^", "**"), vars(math) | VALUES)
    for rate in (first := rate_of(expression), rate_of(as_text(first))):
        value = rate.xreplace({each: sympy.Float(VALUES[each.name]) for each in rate.free_symbols})
        assert float(value) == pytest.approx(expected, rel=1e-8, abs=1e-8)


WORDS = "dx/dt dv/dt = = x v u a 0 2 1e400 inf ( ) , + - * / ^ sqrt log min poly terms in t \n"


@settings(max_examples=200)
@given(
    st.sampled_from(["dx/dt = ", "dx/dt = a\nunknown a ", "dx/dt = x\nobserve ", "input ", ""]),
    st.lists(st.sampled_from(WORDS.split(" ")) | st.text(max_size=2), max_size=8),
)
def test_any_text_is_read_or_refused(start, words):
    with contextlib.suppress(emdyn.InputError):
        assert parse(start + " ".join(words), ["x", "v", "u"]).rates
