import gc
import os
import sys
from pathlib import Path

import pytest

# The matrices here are tiny, and BLAS threads that wait for each other double the time on a busy machine.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# A grid fetched from the network would change the results.
os.environ["PROJ_NETWORK"] = "OFF"


@pytest.fixture(scope="session", autouse=True)
def _own_cache(tmp_path_factory):
    os.environ["XDG_CACHE_HOME"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture(scope="session")
def qgis_application(tmp_path_factory):
    """The real QGIS libraries with Processing and the plugin's provider, on a profile of their own."""
    os.environ.update(
        QT_QPA_PLATFORM="offscreen", QGIS_CUSTOM_CONFIG_PATH=str(tmp_path_factory.mktemp("qgis"))
    )
    from qgis.core import QgsApplication, QgsMapLayer, QgsProcessingContext, QgsProject
    from qgis.PyQt import sip

    application = QgsApplication([], True, os.environ["QGIS_CUSTOM_CONFIG_PATH"])
    application.initQgis()
    sys.path.append(str(Path(application.pkgDataPath(), "python", "plugins")))
    from processing.core.Processing import Processing

    import datumfit

    Processing.initialize()
    plugin = datumfit.classFactory(None)
    plugin.initProcessing()
    yield application
    plugin.unload()
    QgsProject.instance().clear()
    gc.collect()
    # A failed algorithm's traceback outlives it, with the test's layers, and none may outlive GDAL.
    for kind in (QgsProcessingContext, QgsMapLayer):
        for left in [each for each in gc.get_objects() if issubclass(type(each), kind)]:
            if not sip.isdeleted(left) and sip.ispyowned(left):
                sip.delete(left)
    application.exitQgis()


@pytest.fixture
def project(qgis_application):
    from qgis.core import QgsProject

    yield QgsProject.instance()
    QgsProject.instance().clear()
