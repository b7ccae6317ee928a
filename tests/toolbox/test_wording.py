"""The toolbox speaks in labels, never in the command's ids and flags."""

import re

import pytest
from qgis.core import QgsApplication, QgsProcessingException
from qgis_support import Log, run
from sources import SOURCES

from datumfit.core.base.flags import flag_labels, without_flags
from datumfit.layers.common import options

pytestmark = pytest.mark.usefixtures("project")


def algorithms():
    return QgsApplication.processingRegistry().providerById("datumfit").algorithms()


def offered():
    from datumfit.toolbox.provider import ALGORITHMS

    for algorithm in (kind() for kind in ALGORITHMS):
        algorithm.initAlgorithm()
        for option in algorithm.options:
            yield option, algorithm.parameterDefinition(option.key.upper()).clone()


def test_each_choice_has_short_words_of_its_own_in_its_position():
    chosen = [(option, parameter) for option, parameter in offered() if option.kind == "choice"]
    assert len(chosen) > 50
    for option, parameter in chosen:
        shown = parameter.options()
        assert shown == [option.labels[choice] for choice in option.choices]
        assert len(set(shown)) == len(shown) and not set(shown) & set(option.choices)
        assert max(map(len, shown)) < 40


def test_no_label_or_help_has_an_id_or_a_flag():
    raw = re.compile(r"--[a-z]|\b(auto|helmert|bursa-wolf|molodensky|least-squares|cartesian|sigma0|\w+2d)\b")
    for algorithm in algorithms():
        texts = [algorithm.shortHelpString(), *(each.help() for each in algorithm.parameterDefinitions())]
        named = (*algorithm.parameterDefinitions(), *algorithm.outputDefinitions())
        assert [text for text in (*texts, *(each.description() for each in named)) if raw.search(text)] == []


def test_flags_are_called_as_their_options_are():
    labels = {re.sub("^(source|target)_", "", option.key): option.label for option, _ in offered()}
    heights = next(option for option in options.adjustment_options() if option.key == "heights")
    labels.update(swap_xy=labels["swap"], use_heights=f"{heights.label}: {heights.labels['use']}")
    assert flag_labels() == {flag: labels[flag.replace("-", "_")] for flag in flag_labels()}

    core = "".join(path.read_text("utf-8") for path in SOURCES if "core" in path.parts)
    named = set(re.findall(r"(?<![\w-])--(?:source-|target-)?([a-z][a-z-]*[a-z])", core))
    assert {flag for flag in named if flag.replace("-", "_") in labels} == set(flag_labels())


def test_errors_and_the_log_name_options(tmp_path):
    path, log = tmp_path / "points.csv", Log()
    path.write_text("id,x,y\nMühle,1,2\nB,3,4\n", "cp1252")
    run("importpoints", INPUT=path, OUTPUT="memory:", feedback=log)
    assert log.warned("“Encoding”") and not log.warned("--")
    with pytest.raises(QgsProcessingException, match="“Delimiter” cannot be"):
        run("importpoints", INPUT=path, OUTPUT="memory:", DELIMITER="dash")


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("Too few pairs: affine12 needs 4.", "Too few pairs: “Affine” needs 4."),
        ("Choose helmert or affine2d.", "Choose “Helmert” or “2D affine”."),
        (
            "Use proj or matrix, which are exact.",
            "Use “PROJ pipeline” or “4 × 4 matrix for CloudCompare”, which are exact.",
        ),
        ("For that, give --ignore-reading.", "For that, use the command line's --ignore-reading."),
        ("The point helmert of Survey after helmert2d has no partner.", None),
        ("site is not a point layer.", None),
        ("Cannot read /data/2020 helmert tests/a.csv or the site.", None),
    ],
)
def test_ids_become_names_and_the_users_own_words_stay(text, shown):
    assert without_flags(text) == (shown or text)
