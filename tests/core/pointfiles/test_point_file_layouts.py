"""Lists without a header, angles in several columns, receivers' exports, and tables with both systems."""

import numpy as np
import pytest
from point_file_helpers import assert_points, links_in, notes, read, refusal

from datumfit.core import DatumFitError

IDS = ["20110", "20120", "20135", "20140"]
GRID = [
    [637200.125, 486300.25, 100.5],
    [637582.822, 486451.025, 101.5],
    [637437.893, 486849.305, 103.25],
    [637062.391, 486665.958, 99.8],
]
PLAN = [point[:2] for point in GRID]
SITE = [[x - 637000, y - 486000, z] for x, y, z in GRID]
ROWS = list("1234")


def lines(form, points=GRID):
    values = (
        {"id": name, "x": f"{x:.3f}", "y": f"{y:.3f}", "z": f"{z:.3f}"}
        for name, (x, y, z) in zip(IDS, points)
    )
    return "".join(
        form.format(**each, a=f"{site[0]:.3f}", b=f"{site[1]:.3f}") + "\n" for each, site in zip(values, SITE)
    )


@pytest.mark.parametrize(
    ("form", "points", "ids"),
    [
        ("{id} {x} {y}", PLAN, IDS),
        ("{x} {y} {z}", GRID, ROWS),
        ("{x};{y};{z};nail", GRID, ROWS),
        ("{x} {y} {z} 3", GRID, ROWS),
        ("{x},{y},{z},P{id}", GRID, [f"P{name}" for name in IDS]),
        ("{id} {x} {y} {z} 3", GRID, IDS),
        ("{id},{x},{y},{z},0.012,0.015,0.030,FIX", GRID, IDS),
        ("{id} 20 {x} {y} {z}", GRID, IDS),
        ("{id} 20 {x} {y}", PLAN, IDS),
        ("{id},nail,{x},{y},{z}", GRID, IDS),
    ],
)
def test_columns_that_are_plain_from_their_sizes(form, points, ids):
    assert_points(read(lines(form)), points, ids)


@pytest.mark.parametrize(
    "form",
    ["{id} {x} {y} {z} {z}", "{a} {b} {x} {y}", "{id} {a} {b} {x} {y}", "{x} {y} {z} 3 4", "{x} {y} 12"],
)
def test_columns_that_are_not(form):
    assert "--columns" in refusal(lines(form))


def test_dotted_ids_are_not_taken_for_eastings():
    assert "ids or coordinates" in refusal("1.01 100.25 20.50\n1.02 180.75 25.00\n1.03 140.00 22.25\n")


def test_heights_show_that_three_decimals_are_no_thousands():
    assert_points(read(lines("{id} {x} {y} {z}", SITE)), SITE, IDS, 1e-9)


@pytest.mark.parametrize(
    "title",
    [
        "Control points site A",
        "Liste der Festpunkte 2024",
        "2180",
        "4 2180",
        "Job 17 2024",
        "PL-2000 strefa 6 2019",
        "ETRS89 / UTM 32",
        "Project 2024 117 Stuttgart\n12.05.2024",
    ],
)
def test_a_title_or_a_code_line_above(title):
    assert_points(read(f"{title}\n" + lines("{id} {x} {y} {z}")), GRID, IDS)


@pytest.mark.parametrize(("first", "points"), [("A 0 0", SITE), ("A 637000 486000", GRID)])
def test_a_first_point_in_round_numbers_is_no_title(first, points):
    assert (
        read(f"{first}\n" + lines("{id},{x},{y},{z}", points).replace(",", " "), decimal="point").points.ids[
            0
        ]
        == "A"
    )


@pytest.mark.parametrize(
    "header",
    [
        "NN;Yukarı (X);Sağa (Y);Kot",
        "Nokta;Kuzey;Doğu;Yükseklik",
        "Pontszám;EOV X;EOV Y;Balti mag.",
        "点号;X(北);Y(东);高程",
        "点名;纵坐标X;横坐标Y;H",
        "測点名;X座標(北);Y座標(東);標高",
        "측점;북(X);동(Y);표고",
        "Точка;Північ (X);Схід (Y);Висота",
        "Σημείο;Βορράς;Ανατολή;Υψόμετρο",
        "النقطة;الشماليات (X);الشرقيات (Y);المنسوب",
        "נקודה;צפון;מזרח;גובה",
        "จุด;เหนือ;ตะวันออก;ความสูง",
        "नाम;उत्तर;पूर्व;ऊंचाई",
        "Điểm;Bắc (X);Đông (Y);Độ cao",
        "Titik;Utara;Timur;Tinggi",
    ],
)
def test_words_outrank_letters(header):
    file = read(f"{header}\n" + lines("{id};{y};{x};{z}"))
    assert_points(file, GRID, IDS)
    assert not file.points.axes.open


@pytest.mark.parametrize(
    ("page", "header"),
    [
        ("cp1254", "NN;Yukarı (X);Sağa (Y);Kot"),
        ("cp1255", "נקודה;צפון;מזרח;גובה"),
        ("cp1256", "النقطة;الشماليات;الشرقيات;المنسوب"),
        ("cp1257", "Taškas;Šiaurė;Rytai;Aukštis"),
        ("cp949", "측점;북향;동향;표고"),
        ("cp950", "點號;縱座標;橫座標;高程"),
        ("gbk", "点名;北坐标;东坐标;高程"),
        ("cp932", "測点名;北;東;標高"),
    ],
)
def test_their_code_pages(page, header):
    assert_points(read((f"{header}\n" + lines("{id};{y};{x};{z}")).encode(page)), GRID, IDS)


@pytest.mark.parametrize("header", ["Nr;Mashariki (X);Kaskazini (Y);H", "Nr;北京X;南京Y;H"])
def test_words_that_are_not_known_leave_a_doubt(header):
    assert [note.code for note in read(f"{header}\n" + lines("{id};{x};{y};{z}")).points.notes] == [
        "y-before-x"
    ]


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("A -0 55 20.5 -6 17 59.25 10.5", None),
        ("A;0;55;20,5;S;6;17;59,25;W;10,5", None),
        ("A,W,6,17,59.25,S,0,55,20.5,10.5", None),
        ("A,0°,55',20.5S,6°,17',59.25W,10.5", None),
        ("id,lat,min,sec,lon,min,sec,h\nA,-0,55,20.5,-6,17,59.25,10.5", None),
        ("id,lon,,,lat,,,h\nA,-6,17,59.25,-0,55,20.5,10.5", None),
        ("id,LatD,LatM,LatS,NS,LonD,LonM,LonS,EW,h\nA,0,55,20.5,S,6,17,59.25,W,10.5", None),
        ("id,Lon deg,Lon min,Lat deg,Lat min,h\nA,-6,17.9875,-0,55.34166666667,10.5", None),
        ("Nr B L H\nA -0 55 20.5 -6 17 59.25 10.5", None),
        ("A -6 17 59.25 -0 55 20.5 10.5", "id,x,-,-,y,-,-,z"),
    ],
)
@pytest.mark.parametrize("crs", [None, "EPSG:4326"])
def test_degrees_minutes_and_seconds_in_a_column_each(text, columns, crs):
    file = read(text, crs, columns=columns)
    assert_points(file, [[-(6 + 17 / 60 + 59.25 / 3600), -(55 / 60 + 20.5 / 3600), 10.5]], "A", 1e-12)
    assert file.angular and not file.extra


@pytest.mark.parametrize("row", ["C,52,,3.5,21,0,33.5", "C,52,61,3.5,21,0,33.5", "C,52,13,21,0,33.5"])
def test_an_angle_that_lacks_a_part_is_a_fault(row):
    assert list(read(f"A,52,13,32.5,21,0,33.5\nB,52,14,2.5,21,1,3.5\n{row}\n").points.faults) == [2]


def test_minutes_of_one_angle_alone_are_never_dropped():
    assert "separate columns" in refusal("id,lat,min,lon\nA,49,55.5,6.25\n")


RECEIVER = (
    "Name,Easting,Northing,Elevation,Longitude,Latitude,Ellipsoidal height,Easting RMS,Northing "
    "RMS,Elevation RMS,Antenna height,Antenna height units,Base easting,Base northing,Base elevation,Base "
    "longitude,Base latitude,CS "
    "name\nA,{grid},9.5,48.5,347.5,0.01,0.02,0.03,1.8,{unit},1.5,2.5,3.5,9.1,48.1,UTM\n"
)


def test_a_receiver_gives_the_columns_that_suit_the_crs():
    full, empty = (RECEIVER.format(grid=grid, unit="m") for grid in ("536000.5,5372000.5,300.5", ",,"))
    assert_points(read(full, "EPSG:25832"), [[536000.5, 5372000.5, 300.5]], "A")
    assert_points(read(full, "EPSG:4258+7837"), [[9.5, 48.5, 300.5]], "A")
    for text, crs in ((full, "EPSG:4979"), (empty, "EPSG:4979"), (empty, None)):
        assert_points(read(text, crs), [[9.5, 48.5, 347.5]], "A")
        np.testing.assert_array_equal(read(text, crs).points.std, [[0.01, 0.02, 0.03]])
    assert "could be x" in refusal(full)
    assert "not a geographic CRS" in refusal(empty, "EPSG:25832")
    assert "without heights" in notes(read(empty, "EPSG:4258+7837"))


def test_a_receiver_in_feet():
    text = RECEIVER.format(grid="1000.5,2000.5,30.5", unit="ft")
    np.testing.assert_allclose(read(text, "EPSG:2222").points.std, [[0.003048, 0.006096, 0.009144]])
    assert "says feet" in notes(read(text, "EPSG:4979"))


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("Name,Local E,Local N,Grid E,Grid N", "{id},{a},{b},{x},{y}"),
        ("Name,Grid N,Grid E,Local N,Local E", "{id},{y},{x},{b},{a}"),
        ("id,X1,Y1,X2,Y2", "{id},{a},{b},{x},{y}"),
        ("Nr,x,y,X,Y", "{id},{a},{b},{x},{y}"),
        ("Pt,X_new,X_old,Y_new,Y_old", "{id},{x},{a},{y},{b}"),
        ("Pt,toX,toY,fromX,fromY,Residual X,Residual Y", "{id},{x},{y},{a},{b},0.1,0.2"),
        ("Name,E,N,Name,E,N", "{id},{a},{b},G{id},{x},{y}"),
        ("Pkt,Ost neu,Nord neu,X alt,Y alt", "{id},{x},{y},{a},{b}"),
        ("Pt,X_destino,Y_destino,X_origen,Y_origen", "{id},{x},{y},{a},{b}"),
        (",Target,,Source,\nPt,E,N,E,N", "{id},{x},{y},{a},{b}"),
        ("", "{id}\t{a}\t{b}\t{x}\t{y}"),
    ],
)
def test_one_table_with_both_systems(header, form, tmp_path):
    (path := tmp_path / "both.csv").write_text(f"{header}\n{lines(form)}", "utf-8")
    links = links_in(path, decimal="point")
    assert_points(links.source, [point[:2] for point in SITE], IDS, 1e-9)
    assert_points(links.target, PLAN, IDS)


@pytest.mark.parametrize("order", [(0, 1, 2, 3, 4, 5, 6), (0, 1, 2, 4, 5, 6, 3)])
def test_each_side_of_a_table_has_its_own_heights_and_suits_its_crs(order, tmp_path):
    rows = [
        line.split(",") for line in ("Name,E,N,H,Lat,Lon,Ellipsoidal height", "A,1.5,2.5,3.5,48.5,9.5,50.5")
    ]
    (path := tmp_path / "both.csv").write_text("\n".join(",".join(row[at] for at in order) for row in rows))
    for crs, step in (({"source_crs": "EPSG:4979"}, -1), ({"target_crs": "EPSG:4979"}, 1)):
        links = links_in(path, **crs)
        grid, degrees = (links.source, links.target)[::step]
        assert_points(grid, [[1.5, 2.5, 3.5]], "A")
        assert_points(degrees, [[9.5, 48.5, 50.5]], "A")


@pytest.mark.parametrize(
    "text", [lines("{id} {x} {y} {z}"), lines("{id} {x} {y} {z} 3"), "id,x,y\nA,1.5,2.5\n"]
)
def test_one_list_alone_is_not_taken_for_both(text, tmp_path):
    (path := tmp_path / "one.txt").write_text(text)
    with pytest.raises(DatumFitError, match="Give a source file and a target file"):
        links_in(path)


def test_two_lists_side_by_side_keep_their_own_ids(tmp_path):
    (path := tmp_path / "both.csv").write_text("Pt,E,N,Pt,E,N\nA,1.5,2.5,B,7.5,8.5\nB,3.5,4.5,A,5.5,6.5\n")
    assert_points(links_in(path).target, [[7.5, 8.5], [5.5, 6.5]], "BA")


@pytest.mark.parametrize(
    "text",
    [
        "A1,501000,5402000.50,50.25,3\nA2,501010,5402003.25,50.45,4\nA3,501020,5402005.75,51.75,3\n",
        "501000,5402000.50,50.25\n501010,5402003.25,50.45\n501020,5402005.75,51.75\n",
        "1.1 1005.0 1102.0\n1.2 1025.5 1104.0\n2.1 1045.0 1112.5\n3.1 1065.0 1103.0\n",
        "Ref Nrthg Estg\n" + lines("{id} {y} {x}"),
    ],
)
def test_round_eastings_dotted_ids_and_unknown_names_are_asked_about(text):
    assert "--columns" in refusal(text)


@pytest.mark.parametrize(
    ("text", "columns"),
    [("1,10,50,0\n2,11,50,0\n3,11,51,0\n", None), ("1,10,50,0,3\n2,11,50,0,4\n3,11,51,0,4\n", "PENZ")],
)
def test_points_on_a_graticule_are_no_minutes(text, columns):
    assert_points(read(text, "EPSG:4326", columns=columns), [[10, 50, 0], [11, 50, 0], [11, 51, 0]], "123")


@pytest.mark.parametrize(
    "header", ["Latitud Sur;Longitud Oeste", "Lat (S);Long (W)", "South Latitude;West Longitude", "南纬;西经"]
)
@pytest.mark.parametrize(
    "row", ["23.5;46.25", "-23.5;-46.25", "23°30';46°15'", "23度30分;46度15分", "23°30' ю.ш.;46°15' з.д."]
)
def test_south_and_west_in_a_header(header, row):
    assert_points(read(f"id;{header}\nA;{row}\n", "EPSG:4326"), [[-46.25, -23.5]], "A")


@pytest.mark.parametrize(
    "header",
    [
        "id,x,y,z,VI",
        "Punkt,Rechts,Hoch,Höhe,NN",
        "점명,X,Y,Z,동",
        "编号,X,Y,Z,点名",
        "Pt,E,N,H,Kot",
        "Pt,X,Y,Z,X_alt",
        "Имя,Х,У,Н,Код",
    ],
)
def test_an_attribute_is_no_rival_for_being_a_word_in_some_language(header):
    assert_points(read(f"{header}\nA,1.5,2.5,3.5,7\n"), [[1.5, 2.5, 3.5]], "A")


@pytest.mark.parametrize(
    ("height", "crs"), [("Ellipsoidal height", "EPSG:25832+7837"), ("Ortho Height", "EPSG:4979")]
)
def test_a_receiver_s_heights_of_the_other_kind_are_left_out(height, crs):
    file = read(
        f"Name,Easting,Northing,Longitude,Latitude,{height}\nA,536000.5,5372000.5,9.5,48.5,300.5\n", crs
    )
    assert not file.has_z and "without heights" in notes(file)
