"""Run the command in this process, as a shell would."""

import csv
import io
import json
from contextlib import redirect_stderr, redirect_stdout
from typing import NamedTuple

import numpy as np
from support import EXAMPLES, control_folder

from datumfit.cli import main

STUTTGART = (EXAMPLES / "stuttgart" / "source.csv", EXAMPLES / "stuttgart" / "target.csv")
BRITISH_CRS = ("--source-crs", "EPSG:27700", "--target-crs", "EPSG:4937")


class Outcome(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)

    @property
    def rows(self):
        return list(csv.DictReader(io.StringIO(self.out)))

    def columns(self, *names):
        return np.array([[float(row[name] or "nan") for name in names] for row in self.rows])


def call(*arguments):
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as err:
        try:
            code = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            code = stop.code
    return Outcome(code, out.getvalue(), err.getvalue())


def run(*arguments):
    outcome = call(*arguments)
    assert outcome.code == 0, outcome.err
    return outcome


def refused(*arguments):
    """The message of a command that must fail."""
    outcome = call(*arguments)
    assert (outcome.code, outcome.out) == (2, "")
    return outcome.err.splitlines()[-1]


def pair(name):
    return control_folder(name) / "source.csv", control_folder(name) / "target.csv"


def written(path, text):
    path.write_text(text, encoding="utf-8")
    return path


def saved(folder, *arguments):
    run(*arguments, "-o", folder / "fit.json")
    return folder / "fit.json"


def assert_near(actual, expected, atol):
    np.testing.assert_allclose(actual, expected, rtol=0, atol=atol)


def values(fit, names):
    return [fit["parameters"][name] for name in names.split()]
