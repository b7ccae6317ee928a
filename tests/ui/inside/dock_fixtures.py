import sys
import traceback

import pytest
from driver import EXAMPLES, Driver, load, pause
from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QLocale


@pytest.fixture(scope="session")
def driver():
    import datumfit

    assert "profiles" in datumfit.__file__, "the plugin under test must be the installed one"
    return Driver()


@pytest.fixture
def user(driver):
    """An empty project with the dock open. An exception in any slot or task fails the test."""
    errors, hook = [], sys.excepthook

    def logged(message, tag, _level):
        if "Traceback" in message or tag == "DatumFit":
            errors.append(message)

    sys.excepthook = lambda *error: errors.append("".join(traceback.format_exception(*error)))
    QgsApplication.messageLog().messageReceived.connect(logged)
    driver.new_project()
    driver.open_dock()
    yield driver
    driver.new_project()
    pause(100)
    QgsApplication.messageLog().messageReceived.disconnect(logged)
    sys.excepthook = hook
    assert not errors, errors[0]


@pytest.fixture
def old_datum(user, tmp_path):
    """The example's old points, GNSS points and pipelines, fitted, from a copy that may be edited."""
    copy = tmp_path / "old-datum.gpkg"
    copy.write_bytes((EXAMPLES / "old-datum" / "old-datum.gpkg").read_bytes())
    layers = [load(f"{copy}|layername={name}", name) for name in ("old_points", "gnss_points", "pipelines")]
    user.set(source_layer=layers[0], target_layer=layers[1])
    return layers


@pytest.fixture
def locale():
    """Sets it as QGIS does at start-up."""
    before = QLocale()
    yield lambda name: QLocale.setDefault(QLocale(name))
    QLocale.setDefault(before)
