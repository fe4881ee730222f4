"""A mistake in a user's effect gives its file, its line and the cause."""

import pytest

import rtfd
from tests.support.data import EXAMPLES
from tests.support.signals import node

COMB = (EXAMPLES / "comb.py").read_text(encoding="utf-8")
WRITE = "self.line.write(y)"


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("return y", "return y +", 14, "this is not valid Python"),
        ("class Comb(Effect):", "clas Comb(Effect):", 4, "this is not valid Python"),
        ("AMOUNT, TIME,", "TIME,", 8, "'AMOUNT' is not defined. Add it to 'from rtfd.effect import'"),
        ("AMOUNT, TIME,", "AMOUNT, TIME, Delay,", 1, "cannot import name 'Delay' from 'rtfd.effect'. It has: AMOUNT"),
        ("class Comb", "raise SystemExit(3)\nclass Comb", 4, "SystemExit: 3"),
        ('"5 ms"', '"5"', 7, "'5' needs a unit"),
        ('"5 ms"', '"500 ms"', 7, "delay: 500 ms is out of range"),
        ('Line("50 ms")', 'Line("50 ms", "cubic")', 9, "'cubic' is not a reader"),
        ('Line("50 ms")', "Line", 9, r"Write Line\(\), with brackets"),
        (' = Line("50 ms")', "", 9, "'line' has no value"),
        ("feedback: float", "bypass: float", 8, "none of type, in"),
        ("def sample", "def process", 4, "no method named sample"),
        ("x: float)", "a, b, c)", 11, "these are not the arguments of sample"),
        ("    def sample", "    def __init__(self): pass\n    def sample", 11, "an effect has no __init__"),
        ("    def sample", "    def prepare(self): 1 / 0\n    def sample", 11, "ZeroDivisionError"),
        ("self.feedback", "self.fedback", 12, "Comb has no 'fedback'. Did you mean 'feedback'"),
        ("self.feedback", "feedback", 12, "'feedback' is not defined. Write 'self.feedback'"),
        ("line.read", "line.red", 12, "self.line has no 'red'. Did you mean 'read'"),
        ("read(self.delay)", "read()", 12, r"Call it as read\(delay\)"),
        (WRITE, "self.last = y", 13, "Declare it in the class, as in 'last: float = 0.0'"),
        (WRITE, "self.delay = 3", 13, "'delay' is not plain state"),
        (WRITE, "print(y)", 13, "'print' cannot be used while it plays"),
        (WRITE, "both = [x, y]", 13, "a list made here would take memory"),
        (WRITE, "while True: pass", 13, "might never end"),
        (WRITE, "assert y < 1", 13, "nothing can be raised"),
        (WRITE, "y = math.tanh(y)", 13, "'math' is not defined"),
        ("return y", "return y, y", 14, r"For stereo, write sample\(self, left, right\)"),
        ("return y", "if y > 0: return y", 14, "can end without a result"),
        # The compiler finds these.
        ("self.line.read(self.delay)", "self.line", 12, "'mul' cannot be applied to these values"),
        ("self.feedback * self", "self.feedback(x) * self", 12, "calls a number as if it were a function"),
        (WRITE, "y = y.clip(0, 1)", 13, "there is no 'clip' here"),
        (WRITE, "y = (x, y)[int(y)]", 13, "could fail or take memory"),
        (WRITE, "self.line.write(self.line)", 13, "'write' cannot be applied to these values"),
        ("return y", "return self.line", 11, "sample must return one number"),
    ],
)
def test_a_mistake_is_told_in_plain_words(write_effect, old, new, line, cause):
    assert old in COMB
    path = write_effect(COMB.replace(old, new), "comb.py", head="")
    with pytest.raises(rtfd.PatchError, match=f"{path}:{line}: .*{cause}") as raised:
        rtfd.render(node("comb"), [0.0])
    assert "\n" not in str(raised.value)


def test_a_mistake_in_a_helper_names_the_helpers_file(write_effect):
    helper = write_effect("def soft(x):\n    return x / (1 + x.size_of)\n", "curves.py", head="")
    write_effect("import curves\nclass Soft(Effect):\n    def sample(self, x):\n        return curves.soft(x)\n")
    with pytest.raises(rtfd.PatchError, match=f"{helper}:2: there is no 'size_of'"):
        node("soft")


def test_an_array_cannot_be_read_out_of_range(write_effect):
    write_effect("""
        import numpy as np
        CURVE = np.linspace(0, 1, 8)
        class Shaper(Effect):
            def sample(self, x):
                return CURVE[int(1e9 * x)]
    """)
    with pytest.raises(rtfd.PatchError, match=r"mine.py:7: this could fail.*Declare a list in the class"):
        node("shaper")
