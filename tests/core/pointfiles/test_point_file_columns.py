"""Which column is which, and angles."""

import numpy as np
import pytest
from point_file_helpers import POINTS, assert_points, notes, read, refusal, table

NORTH_FIRST = (0, 2, 1, 3)
PLAN = [point[:2] for point in POINTS]
WGS84 = "EPSG:4326"


@pytest.mark.parametrize(
    "header",
    [
        "ID,X,Y,Z",
        "Pt,E,N,H",
        "Name,Easting,Northing,Height",
        "POINT_ID,EAST,NORTH,ELEV",
        "Station,Easting [m],Northing [m],Elevation [m]",
        "Nr,Rechtswert,Hochwert,Höhe",
        "Punkt,Ost,Nord,Hoehe",
        "Nom,Est,Nord,Altitude",
        "Punto,Este,Norte,Cota",
        "Nome,Est,Nord,Quota",
        "Ponto,Leste,Norte,Altura",
        "Punt,Oost,Noord,Hoogte",
        "Namn,Öst,Norr,Höjd",
        "Piste,Itä,Pohjoinen,Korkeus",
        "Numer,Wschód,Północ,Wysokość",
        "Bod,Východ,Sever,Výška",
        "Pontszám,Kelet,Észak,Magasság",
        "Точка,Восток,Север,Высота",
        "id,Y (east),X (north),z",
    ],
)
def test_names_in_any_case_and_order(header):
    names = header.split(",")
    for order in [(0, 1, 2, 3), NORTH_FIRST, (3, 2, 1, 0), (1, 2, 3, 0)]:
        for case in (str, str.upper, str.lower):
            assert_points(read(table(",".join(case(names[at]) for at in order), order=order)))


@pytest.mark.parametrize(
    "header", ["Lat,Lon", "LATITUDE,LONGITUDE", "lat,lng", "Breite,Länge", "Latitud,Longitud", "B,L", "φ,λ"]
)
def test_latitude_before_longitude(header):
    file = read(f"id,{header}\nA,49.5,-6.25\n")
    assert_points(file, [[-6.25, 49.5]], "A")
    assert file.angular


@pytest.mark.parametrize(("letters", "order"), [("PNEZD", NORTH_FIRST), ("PENZD", (0, 1, 2, 3))])
@pytest.mark.parametrize("delimiter", [",", " "])
def test_pnezd_and_penzd(letters, order, delimiter):
    bare = read(table(None, delimiter, order, tail=["iron pin"]), columns=letters)
    named = read(table(",".join(letters), delimiter, order, tail=["iron pin"]))
    for file in (bare, named):
        assert_points(file)
        assert list(file.extra.values()) == [["iron pin"] * 3]


def test_the_order_assumed_without_a_header_is_told():
    assert "read as id,x,y,z" in notes(read(table(None)))
    file = read(table(None, order=(1, 2)))
    assert_points(file, PLAN, "123")
    assert "numbered from 1" in notes(file)


@pytest.mark.parametrize(
    ("text", "cause", "columns", "points", "ids"),
    [
        (
            "500100,4000.5,20.5\n500200,4100.5,21.5\n",
            "ids or",
            "x,y,z",
            [[500100, 4000.5, 20.5], [500200, 4100.5, 21.5]],
            "12",
        ),
        ("10,20,3\n50,60,7\n", "ids or coordinates", "x,y,z", [[10, 20, 3], [50, 60, 7]], "12"),
        ("A,1.5,2.5,3.5,4.5\n", "after the fourth", "id,x,y,-,z", [[1.5, 2.5, 4.5]], "A"),
        ("A,pin,1.5,2.5\n", "do not fit", "id,-,x,y", [[1.5, 2.5]], "A"),
        ("id,a,b\nA,1.5,2.5\n", "do not tell", "x=b,y=a", [[2.5, 1.5]], "A"),
        ("id,x,y,lon,lat\nA,1.5,2.5,3.5,4.5\n", "could be x", "x=x,y=y", [[1.5, 2.5]], "A"),
        ("id,x,y,h,H\nA,1.5,2.5,3.5,4.5\n", "could be z", "z=H", [[1.5, 2.5, 4.5]], "A"),
        ("Name,Nr,x,y\nA,7,1.5,2.5\n", "could be id", "id=Nr", [[1.5, 2.5]], "7"),
        ("id,x,y,height,N\nA,1.5,2.5,3.5,40.5\n", "undulation", "n=N", [[1.5, 2.5, 44]], "A"),
        ("id,x,y,z,n\nA,1.5,2.5,3.5,4\n", "undulation", "n=-", [[1.5, 2.5, 3.5]], "A"),
    ],
)
def test_ambiguous_columns_are_asked_for(text, cause, columns, points, ids):
    message = refusal(text)
    assert "line 1" in message and cause in message and "--columns" in message
    assert_points(read(text, columns=columns), points, ids)


@pytest.mark.parametrize("title", ["Format PNEZD", "# point, northing, easting, elevation, description"])
def test_a_title_that_speaks_of_northing_first_is_heeded(title):
    text = f"{title}\n{table(None, order=NORTH_FIRST)}"
    assert "line 2" in refusal(text) and "--columns" in refusal(text)
    assert_points(read(text, columns="PNEZD"))


def test_y_before_x_is_told():
    text = table("Nr,Y,X,H")
    assert "--columns x=Y,y=X" in notes(read(text))
    assert_points(read(text, columns="x=Y,y=X"))


@pytest.mark.parametrize("header", ["id,x,y,z", None])
def test_heights_can_be_left_out(header):
    assert_points(read(table(header), columns="z=-"), PLAN)


def test_numbers_that_are_not_taken_for_heights_are_told():
    file = read(table("id,x,y,depth"))
    assert_points(file, PLAN)
    assert "without heights" in notes(file) and "depth" in notes(file)


def test_an_empty_id_column_names_the_way_out():
    text = "id,x,y\n,1.5,2.5\n"
    assert "--columns id=-" in refusal(text)
    assert_points(read(text, columns="id=-"), [[1.5, 2.5]], "1")


@pytest.mark.parametrize(
    ("header", "row", "std"),
    [
        ("id,x,y,z,sx,sy,sz", "0.01,0.02,", [0.01, 0.02, np.nan]),
        ("id,N,E,H,sN,sE,sH", "0.01,0.02,0.03", [0.02, 0.01, 0.03]),
        ("id,E,N,H,sigma E (mm),sigma N (mm),sigma H (mm)", "10,20,30", [0.01, 0.02, 0.03]),
        ("id,X (north),Y (east),z,sx,sy,sz", "0.01,0.02,0.03", [0.02, 0.01, 0.03]),
    ],
)
def test_standard_deviations_follow_their_axes_in_metres(header, row, std):
    np.testing.assert_allclose(read(f"{header}\nA,1.5,2.5,3.5,{row}\n").points.std, [std])


def test_an_undulation_is_added_to_orthometric_heights_only():
    added = read("id,lat,lon,Ortho Height,N\nA,49.5,6.5,10.5,40.25\n", WGS84)
    assert_points(added, [[6.5, 49.5, 50.75]], "A")
    assert "undulation" in notes(added)
    assert_points(read("id,lat,lon,Ellipsoid Height,N\nA,49.5,6.5,10.5,40.25\n"), [[6.5, 49.5, 10.5]], "A")


@pytest.mark.parametrize(
    ("header", "crs"),
    [
        ("id,E (ft),N (ft),z", "EPSG:27700"),
        ("id,E,N,H (ft)", "EPSG:27700"),
        ("id,E (m),N (m),H (ft)", None),
        ("id,East,North,H", "EPSG:4978"),
        ("id,lon (rad),lat (rad),h", WGS84),
        ("id,lon,lat,h", "EPSG:27700"),
    ],
)
def test_a_header_that_contradicts_the_crs_is_refused(header, crs):
    message = refusal(f"{header}\nA,1.5,0.5,3.5\n", crs)
    assert "line 1" in message and "CRS" in message


WEST, SOUTH = -(6 + 17 / 60 + 59.25 / 3600), -(9 + 55 / 60 + 20.5 / 3600)


@pytest.mark.parametrize(
    ("latitude", "longitude"),
    [
        ("9°55'20.5\"S", "6°17'59.25\"W"),
        ("9°55′20.5″ S", "6° 17′ 59.25″ W"),
        ("9º55'20,5''S", "6º17'59,25''W"),
        ("S 9 55 20.5", "W 006 17 59.25"),
        ("9 55 20.5 s", "6 17 59.25 w"),
        ("-9:55:20.5", "-6:17:59.25"),
        ("9-55-20.5S", "6-17-59.25W"),
        ("9d55m20.5sS", "-6d17m59.25s"),
        ("9°55.3416666667'S", "6°17.9875'W"),
        ("9.92236111111S", "6.29979166667° W"),
    ],
)
@pytest.mark.parametrize("delimiter", [";", "\t"])
def test_degrees_minutes_and_seconds(latitude, longitude, delimiter):
    file = read(f"id;lat;lon;h\nA;{latitude};{longitude};10\n".replace(";", delimiter))
    assert_points(file, [[WEST, SOUTH, 10]], "A", 1e-11)
    assert file.angular


@pytest.mark.parametrize(
    "text",
    [
        "A 9 55 20.5 S 6 17 59.25 W 10.5\n",
        "A,9°55'20.5\"S,6°17'59.25\"W,10.5\n",
        "A,6°17'59.25\"W,9°55'20.5\"S,10.5\n",
        "id,lat,NS,lon,EW,h\nA,9 55 20.5,S,6 17 59.25,W,10.5\n",
        "id,lat,lon,h,NS,EW\nA,9 55 20.5,6 17 59.25,10.5,S,W\n",
        "id,lat,,lon,,h\nA,9 55 20.5,South,6 17 59.25,West,10.5\n",
    ],
)
def test_hemispheres_wherever_they_stand(text):
    file = read(text)
    assert_points(file, [[WEST, SOUTH, 10.5]], "A", 1e-12)
    assert not file.extra


def test_hemisphere_columns_that_contradict_the_assumed_order_are_asked_about():
    text = "A,49.5,6.5,S,W\n"
    assert "line 1" in refusal(text, WGS84) and "--columns" in refusal(text, WGS84)
    assert_points(read(text, WGS84, columns="id,y,x"), [[-6.5, -49.5]], "A")


def test_a_code_is_no_hemisphere():
    assert_points(read("id,lat,lon,code\nA,49.5,6.5,W\n"), [[6.5, 49.5]], "A")


def test_a_hemisphere_given_for_some_points_only_is_not_overlooked():
    points = read("id,lat,lon,EW\nA,49.5,6.5,W\nB,49.5,6.5,\nC,49.5,6.5,\n").points
    assert points.coordinates[0, 0] == -6.5 and list(points.faults) == [1, 2]


def test_the_sign_of_less_than_a_degree():
    assert_points(read("id,lat,lon\nA,-0 30 0,0°15'W\n"), [[-0.25, -0.5]], "A")


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ("6°61'00\"E", "60 or more"),
        ("6°17'59\"N", "other axis"),
        ("-6°17'59\"W", "both a sign"),
        ("6°17'59\"O", "letter O"),
        ("6.5°17'E", "decimals before"),
        ("400°00'E", "too large"),
    ],
)
def test_a_doubtful_angle_is_a_fault(cell, cause):
    faults = read(f"id;lat;lon\nA;49°30'N;6°30'E\nB;49°30'N;{cell}\n").points.faults
    assert list(faults) == [1] and "line 3" in faults[1] and cause in faults[1]


def test_o_is_east_under_a_german_name():
    assert_points(read("Punkt;Breite;Länge\nA;49°30'N;6°30'O\n"), [[6.5, 49.5]], "A")


def test_degrees_are_converted_for_a_crs_in_grads():
    assert_points(read("id;lat;lon\nA;45°00'N;0°54'E\n", "EPSG:4807"), [[1, 50]], "A", 1e-9)


def test_packed_angles_on_request_only():
    text = "id,lat,lon,h\nA,-9.55205,-6.175925,10.75\nB,10.3,0.0001,0\n"
    assert_points(read(text), [[-6.175925, -9.55205, 10.75], [0.0001, 10.3, 0]], "AB")
    assert_points(read(text, packed_dms=True), [[WEST, SOUTH, 10.75], [1 / 3600, 10.5, 0]], "AB", 1e-12)


def test_a_header_that_says_packed_is_heeded():
    message = refusal("id,Lat (DD.MMSS),Lon (DD.MMSS)\nA,49.5520,6.1759\n")
    assert "line 1" in message and "--packed-dms" in message


def test_decimal_degrees_are_not_packed():
    assert "60 or more" in refusal("id,lat,lon\nA,49.9222,6.2997\n", packed_dms=True)


def test_packed_angles_leave_a_projected_file_alone():
    file = read(table(), "EPSG:27700", packed_dms=True)
    assert_points(file)
    assert "not applied" in notes(file)
