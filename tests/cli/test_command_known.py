"""`define` and `convert`."""

from command_helpers import assert_near, run, saved, values, written
from pyproj import Transformer


def test_define_agrees_with_proj(tmp_path):
    parameters = "tx=446.448 ty=-125.157 tz=542.06 rx=0.15 ry=0.247 rz=0.842 scale_ppm=-20.489"
    fit = saved(tmp_path, "define", *parameters.split(), "--source-crs", "airy", "--target-crs", "WGS84")
    theirs = Transformer.from_pipeline(
        "+proj=pipeline +step +proj=cart +ellps=airy +step +proj=helmert +x=446.448 +y=-125.157 +z=542.06 "
        "+rx=0.15 +ry=0.247 +rz=0.842 +s=-20.489 +convention=position_vector +exact "
        "+step +inv +proj=cart +ellps=WGS84"
    ).transform(-2, 53, 100)
    ours = run("apply", fit, written(tmp_path / "p.csv", "id,lat,lon,h\nA,53,-2,100\n")).columns(*"xyz")[0]
    assert_near(ours[:2], theirs[:2], 1e-10)
    assert_near(ours[2], theirs[2], 1e-5)


def test_define_with_a_quaternion_and_a_pivot(tmp_path):
    options = "--model", "molodensky-badekas", "--quaternion", "0,0,0,1", "--pivot", "-10,0,0"
    fit, path = (
        saved(tmp_path, "define", *options, "tz=5"),
        written(tmp_path / "p.csv", "id,x,y,z\nA,1,2,3\n"),
    )
    assert_near(run("apply", fit, path).columns(*"xyz"), [[-21, -2, 8]], 1e-6)


def test_convert_gives_ruffheads_figures_for_fatu_iva():
    given = "tx=347.103 ty=1078.125 tz=2623.922 rx=-33.8875 ry=70.6773 rz=-9.3943 scale_ppm=186.074"
    options = "--area -138.70,-10.56,-138.60,-10.42 --ellipsoid intl --rotation-order xyz --json"
    fit = run("convert", *given.split(), *options.split()).json
    assert_near(values(fit, "tx ty tz"), [346.90967, 1078.23235, 2623.87087], 0.05)
    assert_near(values(fit, "rx ry rz"), [-33.88457, 70.66260, -9.39541], 0.002)
    assert_near(fit["parameters"]["scale_ppm"], 186.13, 0.01)
