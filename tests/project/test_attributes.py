"""mypy takes Qt's classes as `Any`, so it lets any attribute of a class derived from them pass."""

import ast

from sources import SOURCES


def undefined(texts):
    """Each `self._name` that is read, but that neither its class nor a base of that class defines."""
    classes = [node for text in texts for node in ast.walk(ast.parse(text)) if isinstance(node, ast.ClassDef)]

    def defined(owner):
        names = set()
        for node in ast.walk(owner):
            if isinstance(node, ast.FunctionDef):
                names.add(node.name)
            elif isinstance(node, (ast.Attribute, ast.Name)) and isinstance(node.ctx, ast.Store):
                names.add(node.attr if isinstance(node, ast.Attribute) else node.id)
        bases = {ast.unparse(base) for base in owner.bases}
        return names.union(*(defined(base) for base in classes if base.name in bases and base is not owner))

    found = set()
    for owner in classes:
        read = {
            node.attr
            for node in ast.walk(owner)
            if isinstance(node, ast.Attribute) and getattr(node.value, "id", "") == "self"
        }
        private = {name for name in read if name.startswith("_") and not name.startswith("__")}
        found |= {f"{owner.name}.{name}" for name in private - defined(owner)}
    return found


def test_every_private_attribute_that_is_read_is_defined():
    sample = "class A(QWidget):\n def f(self): self._a = 1\nclass B(A):\n def g(self): self._a, self._b"
    assert undefined([sample]) == {"B._b"}
    assert undefined(path.read_text("utf-8") for path in SOURCES) == set()
