"""What other programs read never follows the user's locale."""

import io
import json
import re
import zipfile

import pytest
from export_cases import case

from datumfit.core import export
from datumfit.core.base import text
from datumfit.core.base.choices import EXPORT_FORMATS
from datumfit.core.base.errors import DatumFitError

CASES = (
    "northing-first",
    "plan-only",
    "corrected",
    "site-calibration",
    "site-to-grid",
    "scan-to-grid",
    "corrected-heights",
)


def for_programs(format, content):
    if format != "package":
        return re.sub(r"(?m)^-- .*", "", content) if format == "sql" else content
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        files = {name: archive.read(name) for name in archive.namelist() if name != "report.html"}
    # A saved fit has sentences too, and the page has commands and check points.
    files["fit.json"] = json.loads(files["fit.json"])["pipeline"]
    return {**files, "README.txt": re.findall(rb"(?m)^    .*", files["README.txt"])}


def contents(format):
    found = {}
    for name in CASES:
        for inverse in (False, True):
            try:
                content = export(case(name).fit, format, inverse=inverse).content
            except DatumFitError:
                continue
            found[name, inverse] = for_programs(format, content)
    return found


@pytest.mark.parametrize("format", EXPORT_FORMATS)
def test_german_marks_change_no_byte(format, monkeypatch):
    monkeypatch.setattr(text, "_marks", None)
    english = contents(format)
    text.set_number_marks(lambda: (",", "."))
    assert english and contents(format) == english
