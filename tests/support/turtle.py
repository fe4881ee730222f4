"""As much of Turtle as an LV2 bundle uses."""

import re
from collections import defaultdict
from itertools import count

_TOKEN = re.compile(r'#.*|<[^>]*>|"(?:\\.|[^"\\])*"|[\[\];,.]|[^\s\[\];,]*[^\s\[\];,.]')
_ESCAPE = re.compile(r"\\(u....|U.{8}|.)")
_blanks = count()


def read_turtle(*paths):
    """{subject: {predicate: [objects]}}, with every prefix written out."""
    graph = defaultdict(lambda: defaultdict(list))
    for path in paths:
        _Reader(graph, path.read_text(encoding="utf-8")).read()
    return graph


class _Reader:
    def __init__(self, graph, text):
        self.graph, self.prefixes = graph, {}
        self.tokens = [it for it in reversed(_TOKEN.findall(text)) if it[0] != "#"]

    def read(self):
        while self.tokens:
            if self.takes("@prefix"):
                name = self.tokens.pop()[:-1]
                self.prefixes[name] = self.term()
            else:
                self.properties(self.term())
            assert self.takes("."), self.tokens[-1]

    def takes(self, token):
        return self.tokens[-1] == token and self.tokens.pop()

    def properties(self, subject):
        while self.tokens[-1] not in ("]", "."):
            objects = self.graph[subject]["a" if self.takes("a") else self.term()]
            objects.append(self.term())
            while self.takes(","):
                objects.append(self.term())
            if not self.takes(";"):
                return

    def term(self):
        token = self.tokens.pop()
        if token == "[":
            self.properties(blank := f"_:{next(_blanks)}")
            assert self.takes("]"), self.tokens[-1]
            return blank
        if token[0] in '<"':
            return _ESCAPE.sub(_unescaped, token[1:-1])
        prefix, colon, name = token.partition(":")
        return self.prefixes[prefix] + name if colon else float(token)


def _unescaped(match):
    code = match[1]
    return chr(int(code[1:], 16)) if len(code) > 1 else {"n": "\n", "r": "\r", "t": "\t"}.get(code, code)
