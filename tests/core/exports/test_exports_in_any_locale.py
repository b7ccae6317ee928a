"""What other programs read never follows the user's locale."""

import re

import pytest
from export_cases import case

from datumfit.core import export
from datumfit.core.base import text
from datumfit.core.base.choices import EXPORT_FORMATS
from datumfit.core.base.errors import DatumFitError

CASES = ("northing-first", "plan-only", "corrected", "site-calibration", "site-to-grid", "scan-to-grid")


def contents(format):
    found = {}
    for name in CASES:
        for inverse in (False, True):
            try:
                content = export(case(name).fit, format, inverse=inverse).content
            except DatumFitError:
                continue
            found[name, inverse] = re.sub(r"(?m)^-- .*", "", content) if format == "sql" else content
    return found


@pytest.mark.parametrize("format", EXPORT_FORMATS)
def test_german_marks_change_no_byte(format, monkeypatch):
    monkeypatch.setattr(text, "_marks", None)
    english = contents(format)
    text.set_number_marks(lambda: (",", "."))
    assert english and contents(format) == english
