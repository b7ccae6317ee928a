"""The HTML and plain reports: what they say, that names stay text, and that the map can be read."""

import re
from datetime import date
from html.parser import HTMLParser
from itertools import combinations

import numpy as np
import pytest
from pyproj import CRS, Transformer
from pytest import approx
from support import EXAMPLES, control
from synthetic import MODELS, cloud, datum_pairs, geocentric, pairs_for, point_set

from datumfit.core import compare, define, fit, read_points
from datumfit.core.base.flags import without_flags
from datumfit.core.base.text import set_number_marks
from datumfit.core.crs.systems import System
from datumfit.core.fitting import registry
from datumfit.core.report import plots, tables
from datumfit.core.report.contents import MOST_ROWS
from datumfit.core.report.document import Cover
from datumfit.core.report.html import comparison_report, fit_report
from datumfit.core.report.plain import comparison_summary, summary, tab_separated

MARKUP = ["<b>1</b>", '"><img src=x>', "</svg><script>", "A&amp;B", "{0}{ids}", "=1+1", "Győr 北"]


class Page(HTMLParser):
    """Every element as (tag, attributes, texts), and the rows of all tables."""

    def __init__(self, html):
        super().__init__()
        self.elements, self.rows, self.open, self.text = [], [], [], ""
        self.feed(html)
        assert not self.open

    def handle_starttag(self, tag, attributes):
        self.elements.append((tag, dict(attributes), []))
        if tag != "meta":
            self.open.append(self.elements[-1])
        if tag == "tr":
            self.rows.append([])

    def handle_endtag(self, tag):
        opened, _, texts = self.open.pop()
        assert opened == tag
        if tag in ("td", "th"):
            self.rows[-1].append("".join(texts))

    def handle_data(self, data):
        if self.open and self.open[-1][0] != "style":
            self.open[-1][2].append(data)
            self.text += data + "\n"

    def all(self, wanted):
        return [(attributes, "".join(texts)) for tag, attributes, texts in self.elements if tag == wanted]

    def row(self, first, which=0):
        return [row[1:] for row in self.rows if row[0] == first][which]


def stuttgart(**options):
    ids, source, target = control("stuttgart")
    return fit(source, target, ids=ids, **options)


def named_with_markup():
    source, target, _ = pairs_for("helmert", np.random.default_rng(1), len(MARKUP), noise=0.01)
    target[2] += 1
    crs = CRS(CRS(25832).to_wkt().replace("ETRS89 / UTM zone 32N", "<i>grid</i>"))
    return (
        point_set([*source, [1, 2, 3]], [*MARKUP, "<u>alone"], crs, "<h1>old</h1>"),
        point_set(target, MARKUP, crs, "<style>new"),
    )


def test_the_verdict_comes_first_and_the_exports_last():
    page = Page(fit_report(stuttgart()))
    assert page.text.index("The points agree") < page.text.index("Inputs and conventions")
    assert [text for _, text in page.all("h2")] == [
        "Parameters",
        "Findings",
        "Accuracy",
        "Points",
        "Inputs and conventions",
        "For other software",
    ]


def test_both_reports_print_the_published_figures():
    result = stuttgart(rotation_order="xyz")
    page, text = Page(fit_report(result)), summary(result)
    assert page.row("Shift X") == ["641.880 m", "± 9.15 m"]
    assert page.row("Shift X", 1) == ["641.88043", "9.1535", "m", "yes"]
    assert page.row("Rotation X", 1)[0] == "0.998502"
    assert page.row("sigma0")[0] == "0.077234"
    assert [round(float(v)) for v in page.row("Bouch Zeil")[1:4]] == [59, -50, 14]
    assert re.search(r"Shift X +641.88043 +9.1535 +m", text)
    assert all(
        "position-vector, order xyz" in report and "√(Σ|v|²/n)" in report for report in (page.text, text)
    )


@pytest.mark.parametrize("comparing", [False, True])
def test_ids_and_names_stay_text_and_nothing_is_fetched(comparing):
    sides = named_with_markup()
    html = comparison_report(compare(*sides)) if comparing else fit_report(fit(*sides), Cover(*MARKUP[:4]))
    page = Page(html)
    tags = [tag for tag, _, _ in page.elements]
    assert not {"b", "i", "u", "img", "script", "link", "iframe", "object", "image", "use"} & set(tags)
    assert (tags.count("h1"), tags.count("style")) == (1, 1)
    assert not {"src", "href"} & {name for _, attributes, _ in page.elements for name in attributes}
    assert not re.search(r"url\(|@import", html)
    assert all(
        name in page.text for name in ("<h1>old</h1>", "<style>new", "<i>grid</i>", "<u>alone", MARKUP[2])
    )
    if not comparing:
        assert [page.row(label)[0] for label in ("Project", "Client", "Author", "Date")] == MARKUP[:4]
        assert set(MARKUP) <= {row[0] for row in page.rows} & {text for _, text in page.all("text")}


def test_an_id_cannot_steer_a_terminal_or_become_a_formula():
    source, target, _ = pairs_for("helmert", np.random.default_rng(2), 7, noise=0.01)
    target[0] += 1
    ids = ["\x1b[2Ja\rb", "=1+1", "c\td", *"efgh"]
    for text in (summary(fit(source, target, ids=ids)), comparison_summary(compare(source, target, ids=ids))):
        assert "[2Ja" in text
        assert text.replace("\n", "").isprintable()
    assert tab_separated([("=1+1", "-0.5", "–")]) == "'=1+1\t-0.5\t\n"


JOBS = [
    *({"model": model} for model in MODELS),
    *({"model": "helmert", "method": method} for method in registry.methods_for("helmert")[1:]),
    {"model": "affine9", "method": "palancz"},
    {"model": "helmert2d", "height_model": "plane"},
    {"heights": "ignore"},
    {"check": "1", "exclude": "2", "plan_only": "3", "height_only": "4", "target_std": 0.02},
    {"robust": True, "fixed": {"scale_ppm": 0}},
    {"correct": True, "check": "1"},
]


@pytest.mark.parametrize("options", JOBS, ids=str)
def test_every_kind_of_fit_is_reported_without_gaps(options, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    random = np.random.default_rng(3)
    source, target = datum_pairs(random, 9, 0.05)
    result = fit(
        source, random.normal(target, [2e-7, 2e-7, 0.02]), source_crs=4314, target_crs=4979, **options
    )
    html, text = fit_report(result), summary(result)
    assert not re.search(r"\b(nan|inf|None)\b", html + text)
    assert {row[0] for row in Page(html).rows} >= set("123456789")
    assert all(without_flags(warning) in Page(html).text for warning in result.warnings)


@pytest.mark.parametrize(
    ("result", "words"),
    [
        (lambda: fit([[1, 2, 3]], [[4, 5, 6]], "translation"), "Unchecked"),
        (lambda: fit([[0, 0], [0, 900]], [[5, 5], [5, 905]]), "Unchecked"),
        (lambda: define("helmert", {"tx": 1}), "Known parameters"),
    ],
)
def test_a_report_with_nothing_to_check_says_so(result, words):
    html = fit_report(result())
    assert words in html and words in summary(result())
    assert not re.search(r"\b(nan|inf|None)\b", html)


def test_a_large_set_is_cut_down_but_keeps_its_outlier():
    source, target, _ = pairs_for("helmert2d", np.random.default_rng(4), 5000, noise=0.01)
    target[4321] += 1
    result = fit(source, target)
    page = Page(fit_report(result))
    assert len(page.rows) < 4 * MOST_ROWS + 50
    assert page.row("4322")[0] == "outlier"
    assert "4322" in [text for _, text in page.all("text")]
    assert "worst 60 of 5000" in " ".join(summary(result).split())


def page_one(result, cover=None):
    html = fit_report(result, cover)
    return Page(html[html.index("<div class=front>") : html.index("</section></div>\n<h2>") + 16])


def test_page_one_sets_plan_and_height_against_the_tolerance():
    # A square whose corners are in turn 4 mm high and low, which no plane takes up.
    source = np.array([[0, 0, 0], [100, 0, 0], [100, 100, 0], [0, 100, 0], [50, 50, 0], [20, 50, 0.0]]) + 70
    target = source + np.outer([4, -4, 4, -4, 0, 0], [0, 0, 0.001])
    target[5, :2] += [0.003, 0.004]
    options = {"model": "site", "check": "6"}
    page = page_one(fit(source, target, tolerance=(0.006, 0.003), **options))
    assert page.row("Plan")[1:] == ["5.0 mm", "6", "6.0 mm", "pass"]
    assert page.row("Height")[1::2] == ["4.0 mm", "3.0 mm"] and page.row("Height")[-1] == "fail"
    assert "No tolerance" not in page.text
    assert "No tolerance was set" in page_one(fit(source, target, **options)).text


def test_page_one_counts_the_cautions_that_it_has_no_room_for_and_has_no_flags_or_codes():
    old = read_points(EXAMPLES / "old-datum" / "old.csv", crs=31467)
    gnss = read_points(EXAMPLES / "old-datum" / "gnss.csv", crs=4937)
    result = fit(old, gnss, "affine12", tolerance=0.02, target_std=0.001)
    text = page_one(result).text
    left = [f for f in result.findings if f.level != "note" and without_flags(f.text) not in text]
    assert left and f"need action ({len(left)})" in text and all(found.headline in text for found in left)
    assert any("--" in warning for warning in result.warnings)
    assert "--" not in text and "global-test" not in text


def test_a_long_cover_is_cut_on_page_one_and_given_whole_later():
    cover = Cover(project="word " * 99 + "end", client="one\ntwo")
    page = Page(fit_report(stuttgart(), cover))
    assert page.row("Project")[0].endswith("…") and page.row("Project", 1) == [cover.project]
    assert page.row("Client") == ["one\ntwo"] and page.row("Date") == [date.today().isoformat()]
    assert "Author" not in page.text


def test_a_comma_locale_changes_figures_but_not_drawings_or_pipelines():
    result = stuttgart()
    english = Page(fit_report(result))
    set_number_marks(lambda: (",", "."))
    try:
        german = Page(fit_report(result))
    finally:
        set_number_marks(None)
    assert german.row("Shift X")[0] == "641,880 m" and "drawn × 50.000" in german.text
    assert not [cell for row in german.rows for cell in row if re.search(r"\d\.\d", cell) and len(cell) < 70]
    assert (german.all("path"), german.all("pre")) == (english.all("path"), english.all("pre"))


@pytest.mark.parametrize(
    ("crs", "lon", "lat", "label"),
    [
        (25832, 9, 48, "Grid N"),
        (2053, 29, -26, "Grid N"),
        (2065, 16, 49, "Grid N"),
        (3031, 120, -75, "N"),
        (32661, -100, 85, "N"),
        (4326, 9, 48, "N"),
    ],
)
def test_the_north_arrow_points_from_a_place_to_one_north_of_it(crs, lon, lat, label):
    degrees = np.array([[lon, lat], [lon, lat + 0.01], [lon + 0.03, lat + 0.005], [lon - 0.03, lat + 0.005]])
    project = Transformer.from_crs(4326, crs, always_xy=True).transform
    target = np.column_stack([*project(*degrees.T), np.zeros(4)])
    space = "auto" if crs == 4326 else "cartesian"
    page = Page(
        plots.residual_map(fit(target, target, "translation", source_crs=crs, target_crs=crs, space=space))
    )
    south, north, east, _ = (complex(x, -y) for x, y in map_arrows(page)[:4, :2])
    tip, _, tail, _ = (
        complex(*map(float, at.split(","))) for at in page.all("polygon")[0][0]["points"].split()
    )
    # Krovak's grid north is 7° from true north here.
    apart = np.angle((tip - tail).conjugate() / (north - south), deg=True)
    assert abs(apart) < (8 if crs == 2065 else 1) and label in [text for _, text in page.all("text")]
    assert ((east - south) / (north - south)).imag < 0, "the map is a mirror image"


def test_a_target_without_a_crs_claims_no_north():
    source = cloud(np.random.default_rng(9), 5, 100, 2)
    words = {text for _, text in Page(plots.residual_map(fit(source, source))).all("text")}
    assert words & {"Y", "N", "Grid N"} == {"Y"}


def test_a_blunders_arrow_stops_at_the_frame():
    source = cloud(np.random.default_rng(10), 12, 100, 2)
    target = np.random.default_rng(11).normal(source, 0.002)
    target[0] += [0, -3]
    page = Page(plots.residual_map(fit(source, target, robust=True)))
    (shaft,) = (a["d"] for a, _ in page.all("path") if a.get("stroke") == plots.COLOURS[3])
    assert float(shaft.split()[-1]) == approx(float(page.all("rect")[0][0]["height"]) + 1, abs=0.1)


def map_arrows(page):
    """x, y, degrees clockwise from the right, and length, in pixels. The last is the legend's."""
    return np.array(
        [
            [*map(float, re.findall(r"-?[\d.]+", a["transform"])), float(re.search(r"L([\d.]+)", a["d"])[1])]
            for a, _ in page.all("path")
            if "rotate" in a.get("transform", "")
        ]
    )


@pytest.mark.parametrize("as_xyz", [False, True], ids=["geographic", "geocentric without a CRS"])
def test_the_map_has_north_up_and_arrows_to_the_legends_scale(as_xyz):
    source, target = datum_pairs(np.random.default_rng(5), 9, 0.05)
    target[0, :2] += [0.03 / 73_000, 0.04 / 111_200]
    target[1:] = np.random.default_rng(6).normal(target[1:], [2e-7, 2e-7, 0.02])
    local = fit(source, target, source_crs=4314, target_crs=4979)
    result = fit(geocentric(source, "EPSG:4314"), geocentric(target)) if as_xyz else local
    page = Page(plots.residual_map(result))
    arrows, (east, north, _) = map_arrows(page), local.local_residuals.T
    assert np.corrcoef(arrows[:-1, 0], target[:, 0])[0, 1] > 0.999
    assert np.corrcoef(arrows[:-1, 1], target[:, 1])[0, 1] < -0.999
    metres = float(re.search(r"residual of (\d+) mm", page.text)[1]) / 1000 / arrows[-1, 3]
    drawn = arrows[:-1, 3] * np.exp(-1j * np.radians(arrows[:-1, 2])) * metres
    assert drawn == approx(east + 1j * north, abs=5e-4)

    bar = float(re.search(r"(\d+) km on the ground", page.text)[1]) * 1000
    ends = next(re.findall(r"[\d.]+", a["d"]) for a, _ in page.all("path") if a.get("stroke-width") == "3")
    metres = bar / (float(ends[2]) - float(ends[0]))
    assert np.ptp(arrows[:-1, 1]) * metres == approx(np.ptp(target[:, 1]) * 111_200, rel=0.01)


def test_labels_of_crowded_points_keep_apart_and_are_drawn_last():
    random = np.random.default_rng(7)
    source = np.vstack([cloud(random, 20, 1000, 2), cloud(random, 10, 40, 2)])
    ids = [f"BM{row:03}" for row in range(30)]
    page = Page(plots.residual_map(fit(source, random.normal(source, 0.01), ids=ids)))
    places = [(float(a["x"]), float(a["y"])) for a, text in page.all("text") if text in ids]
    assert len(places) == 30
    # Five characters at 11 px are at most 38 px wide.
    assert all(abs(a[0] - b[0]) > 38 or abs(a[1] - b[1]) > 11 for a, b in combinations(places, 2))
    tags = [tag for tag, _, _ in page.elements]
    assert tags[tags.index("text") : tags.index("rect")] == ["text"] * 30


def test_the_comparison_marks_its_recommendation():
    comparison = compare(*pairs_for("helmert2d", np.random.default_rng(8), 15, noise=0.01)[:2])
    page = Page(comparison_report(comparison))
    assert "Recommended: 2D Helmert" in page.text and "helmert2d" not in page.text
    assert [row[0] for row in page.rows if row[-1] == "recommended"] == ["2D Helmert"]
    assert tables.models(comparison).header[1:-1] == ["Parameters", "sigma0", "rms", "LOO rms"]
    assert "No recommendation" in comparison_report(compare([[1, 2, 3]], [[4, 5, 6]]))


@pytest.mark.parametrize("version", ["WKT2_2019", "WKT1_GDAL"])
@pytest.mark.parametrize("text", ["+proj=longlat +ellps=bessel", "+proj=utm +zone=32 +ellps=intl +units=m"])
def test_an_unnamed_crs_is_shown_as_a_proj_string(text, version):
    assert System.of(CRS(text).to_wkt(version)).label == System.of(text).label == text
