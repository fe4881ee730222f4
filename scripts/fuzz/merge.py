"""Fuzz the merge of two edits. An input is the first text and its two versions, parted by lines of `=`."""

from rtfd.patch.merge import merge
from scripts.fuzz.inputs import changing_words

_TEXT = b"nodes:\n  a: {type: echo, mix: 30%}  # wet\n  b: {type: gain}\nout: [a, b]\n"
SEEDS = [
    b"=\n".join((_TEXT, _TEXT.replace(*first), _TEXT.replace(*second)))
    for first, second in (
        ((b"30%", b"50%"), (b"echo", b"delay")),
        ((b"out", b"  c: {type: pan}\nout"), (b"  b: {type: gain}\n", b"")),
        ((b"30%", b"50%"), (b"30%", b"9%")),
    )
]
mutate = changing_words(SEEDS, ["", "a", "b", "type", "gain", "# wet", "new", "other"])


def try_input(data: bytes) -> None:
    base, first, second, *_ = (*data.decode(errors="replace").split("=\n"), "", "")
    merged, is_clean = merge(base, first, second)
    assert set(merged) <= {*base, *first, *second, "\n"}
    assert merge(base, first, base) == merge(base, base, first) == merge(base, first, first) == (first, True)
    # A letter that only one side has is part of an edit, and must not be lost without a clash.
    assert set(first) - set(base) <= set(merged)
    assert not is_clean or set(second) - set(base) <= set(merged)
