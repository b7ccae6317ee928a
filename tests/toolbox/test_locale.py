"""Numbers in text parameters, exports and legends, in a locale with a decimal comma."""

from contextlib import contextmanager

import pytest
from qgis.PyQt.QtCore import QLocale
from qgis_support import Log, fit_layers, points, run
from support import control

pytestmark = pytest.mark.usefixtures("project")


@contextmanager
def locale(name):
    before = QLocale()
    QLocale.setDefault(QLocale(name))
    try:
        yield
    finally:
        QLocale.setDefault(before)


def outcome(language, algorithm, **given):
    """The results, and the log's remarks on how numbers were read."""
    data, log = control("stuttgart"), Log()
    if algorithm == "fit":
        given.update(SOURCE=points(data.source), TARGET=points(data.target), SOURCE_ID="id", TARGET_ID="id")
    with locale(language):
        result = run(algorithm, feedback=log, **given)
    figures = {key: value for key, value in result.items() if isinstance(value, (float, bool))}
    return (result["PIPELINE"], figures), [line for line in log.warnings if "was read as" in line]


CONVERT = {"PARAMETERS": "tx=1,ry=70,rz=-2", "SOURCE_ELLIPSOID": "intl"}
PIVOTED = {"MODEL": "molodensky-badekas"}


@pytest.mark.parametrize(
    ("algorithm", "given"),
    [
        ("define", {"PARAMETERS": "tx=1,ty=2"}),
        *(("define", {"QUATERNION": text}) for text in ("1,0,0,0", "0,0,-1,0", "1,0, 0,0")),
        *(("convert", {**CONVERT, "AREA": text}) for text in ("8,48,9,49", "-9,48,-8,49", "8,-49,9,-48")),
        *(("fit", {**PIVOTED, "PIVOT": text}) for text in ("100,200,-300", "100, 200,300")),
        ("fit", {"MODEL": "helmert2d", "HEIGHT_MODEL": 2, "PIVOT": "100,200"}),
        ("fit", {"FIXED": "scale_ppm=0,rz=1"}),
        *(("fit", {"TARGET_STD": text}) for text in ("0.02,0.05", "0,02; 0,05", "1,2,3", "1, 2", 0.5)),
    ],
    ids=str,
)
def test_stored_values_mean_the_same_in_every_locale(algorithm, given):
    english, german = (outcome(language, algorithm, **given) for language in ("en_GB", "de_DE"))
    assert german == english and german[1] == []


@pytest.mark.parametrize(
    ("name", "typed", "meant"),
    [
        ("TARGET_STD", "1,5", "1.5"),
        ("TOLERANCE", "0,5", "0.5"),
        ("FIXED", "rz=1,5,scale_ppm=0", "rz=1.5; scale_ppm=0"),
        ("PIVOT", "100,5 200,5 3", "100.5; 200.5; 3"),
    ],
)
def test_a_decimal_comma_is_read_and_reported(name, typed, meant):
    german, (remark,) = outcome("de_DE", "fit", **PIVOTED, **{name: typed})
    assert (german, []) == outcome("en_GB", "fit", **PIVOTED, **{name: meant})
    assert f"{typed} was read as {meant}," in remark and "semicolons" in remark


def test_in_english_a_comma_separates():
    assert outcome("en_GB", "fit", TARGET_STD="1,5") == outcome("de_DE", "fit", TARGET_STD="1; 5")


def test_legends_follow_the_locale_and_expressions_do_not():
    data = control("stuttgart")
    near = data.source + (data.target - data.source - (data.target - data.source).mean(axis=0)) / 400
    shown, drawn = {}, {}
    for language in ("en_GB", "de_DE"):
        with locale(language):
            result = fit_layers(points(data.source), points(near))
            cells = run("uncertainty", TRANSFORMATION=result["TRANSFORMATION"], OUTPUT="memory:")["OUTPUT"]
        scale = result["RESIDUALS"].renderer().rootRule().children()[-1]
        shown[language] = [scale.label(), *(each.label() for each in cells.renderer().ranges())]
        drawn[language] = scale.symbol().symbolLayer(1).geometryExpression()
    assert all("0." in label for label in shown["en_GB"])
    assert shown["de_DE"] == [label.replace(".", ",") for label in shown["en_GB"]]
    assert drawn["de_DE"] == drawn["en_GB"]
