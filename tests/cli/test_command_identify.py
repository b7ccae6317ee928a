"""datumfit identify"""

import http.server
import os
import subprocess
import sys
import threading

from command_helpers import refused, run
from simulation_identify import job
from support import EXAMPLES


def written(path, header, points):
    path.write_text("\n".join([header, *(f"P{i},{x:.9f},{y:.9f}" for i, (x, y) in enumerate(points)), ""]))
    return path


def test_json_and_the_fit_that_it_leads_to(tmp_path):
    own, partners = job(2263)
    files = (
        written(tmp_path / "a.csv", "id,x,y", own[:, ::-1]),
        written(tmp_path / "b.csv", "id,lon,lat", partners),
    )
    found = run("identify", *files, "--target-crs", "4326", "--json").json
    first = found["crs"][0]
    assert (first["code"], first["swapped"], first["tied"]) == ("EPSG:2263", True, True)
    assert (
        first["rms_horizontal"] < 0.05 and {"code", "name", "rms_horizontal"} <= found["operations"][0].keys()
    )
    assert found["findings"][0]["remedy"] == {"source_crs": "EPSG:2263", "source_swap": True}
    assert "--swap-xy source" in " ".join(run("identify", *files, "--target-crs", "4326").out.split())
    options = "--source-crs", first["code"], "--swap-xy", "source", "--target-crs", "4326", "--json"
    assert run("fit", *files, *options).json["rms"] < 0.05


def test_a_file_that_the_reader_has_turned_already(tmp_path):
    own, partners = job(31467)
    files = (
        written(tmp_path / "a.csv", "Nr,X,Y", own[:, ::-1]),
        written(tmp_path / "b.csv", "id,lon,lat", partners),
    )
    first = run("identify", *files, "--target-crs", "4326", "--json").json["crs"][0]
    assert (first["code"], first["swapped"]) == ("EPSG:31467", True)


def test_angles_without_a_crs(tmp_path):
    own, partners = job(4230, known=25830, at=(-3, 40))
    files = written(tmp_path / "a.csv", "id,lon,lat", own), written(tmp_path / "b.csv", "id,x,y", partners)
    assert run("identify", *files, "--target-crs", "25830", "--json").json["crs"][0]["code"] == "EPSG:4230"
    assert "Neither side has a CRS" in refused("identify", *files)


def test_a_site_grid_is_none():
    files = (
        EXAMPLES / "site-grid" / "site.txt",
        EXAMPLES / "site-grid" / "survey.csv",
        "--target-crs",
        "25832",
    )
    found = run("identify", *files, "--json").json
    assert (found["crs"], found["operations"]) == ([], [])
    assert "the answer is none" in run("identify", *files).out


def test_nothing_is_fetched_where_proj_may_use_its_network(tmp_path):
    """PROJ's endpoint is a server of the test's own, which a grid by name does reach."""
    asked = []

    class Recorder(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_error(404)

        def log_message(self, *_):
            pass

    own, partners = job(27700)
    files = written(tmp_path / "a.csv", "id,x,y", own), written(tmp_path / "b.csv", "id,x,y", partners)
    with http.server.HTTPServer(("127.0.0.1", 0), Recorder) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        settings = {"PROJ_NETWORK": "ON", "PROJ_NETWORK_ENDPOINT": f"http://127.0.0.1:{server.server_port}"}
        settings |= {"PROJ_USER_WRITABLE_DIRECTORY": str(tmp_path), "no_proxy": "127.0.0.1"}

        def python(*arguments):
            command = [sys.executable, *map(str, arguments)]
            return subprocess.run(command, env=os.environ | settings, capture_output=True, text=True)

        said = python("-m", "datumfit.cli", "identify", *files, "--target-crs", "4258").stdout
        before = list(asked)
        by_name = "+proj=hgridshift +grids=uk_os_OSTN15_NTv2_OSGBtoETRS.tif"
        python("-c", f"import pyproj; pyproj.Transformer.from_pipeline('{by_name}').transform(-2, 53)")
        server.shutdown()
    assert "OSTN15" in said and before == [] and asked
