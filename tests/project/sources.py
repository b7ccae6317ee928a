"""The Python files that ship."""

import package
from support import ROOT

SOURCES = [path for path in package.shipped() if path.suffix == ".py"]


def module_name(path):
    return ".".join(["datumfit", *path.relative_to(ROOT).with_suffix("").parts]).removesuffix(".__init__")
