"""The words in column names, in lower case and without accents."""

from __future__ import annotations

import math
import re
import unicodedata

_UNACCENTED = str.maketrans({"ø": "o", "ł": "l", "æ": "ae", "đ": "d", "ı": "i", "№": " no "})

# These scripts do not part words with spaces, or build them from signs that are no letters.
_UNSPACED = {
    "north": "北 北向 北方向 纵 縱 북 북쪽 북향 종 เหนือ उत्तर उत्तरी",
    "east": "东 東 东向 東向 东方向 横 橫 동 동쪽 동향 횡 ตะวันออก पूर्व पूर्वी",
    "latitude": "纬度 緯度 北纬 北緯 위도 ละติจูด अक्षांश",
    "longitude": "经度 經度 経度 东经 東經 東経 경도 ลองจิจูด देशांतर",
    "west longitude": "西经 西經 西経",
    "south latitude": "南纬 南緯",
    "height": "高 高程 高度 标高 標高 海拔 正高 正常高 표고 높이 고도 ความสูง ระดับ ऊँचाई ऊंचाई",
    "ellipsoidal height": "大地高 椭球高 橢球高 楕円体高 타원체고",
    "name": "点 點 点名 點名 点名称 点号 點號 点番号 測点 测点 测点名 測点名 "
    "점명 측점 측점명 점번호 ชื่อ จุด หมุด नाम बिंदु",
    "fid": "序号 序號 编号 編號 番号 번호",
    "coordinate": "坐标 坐標 座標 좌표 พิกัด ค่า निर्देशांक",
}
_MEANINGS = {word: meaning for meaning, text in _UNSPACED.items() for word in text.split()}
_WORD = re.compile("|".join(sorted(_MEANINGS, key=len, reverse=True)))
_RUN = re.compile("[\u0900-\u0e7f\u3040-\ud7a3]+")


def _in_english(run: re.Match[str]) -> str:
    """Only if all of it is understood: 北京 is a city, not a northing."""
    found = _WORD.findall(run[0])
    known = "".join(found) == run[0]
    return f" translated {' '.join(map(_MEANINGS.__getitem__, found))} " if known else f" {run[0]} "


def words(text: str) -> list[str]:
    """
    >>> words("PointID"), words(" Höhe [m]"), words("OSGB36_Eastings")
    (['point', 'id'], ['hohe', 'm'], ['osgb', '36', 'eastings'])
    >>> words("北坐标X")
    ['translated', 'north', 'coordinate', 'x']
    """
    text = text if text.isascii() else _RUN.sub(_in_english, unicodedata.normalize("NFC", text))
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).casefold().translate(_UNACCENTED)
    text = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return re.findall(r"[^\W\d_]+|\d+", text)


def _set(text: str) -> frozenset[str]:
    return frozenset(words(text))


_RARER = {
    "longitude": _set("довгота дължина boylam bujur kinh μήκος dužina ilguma الطول طول אורך"),
    "latitude": _set("ширина enlem lintang vĩ πλάτος širina platuma العرض عرض רוחב"),
    "east": _set(
        "wschodnia východní keleti восточная схід східна изток исток istok istočno vzhod rytai austrumi "
        "austur aust ida sağa doğu timur đông ανατολή ανατολικά شرق الشرق شرقي الشرقي شرقيات الشرقيات شرقی "
        "מזרח"
    ),
    "north": _set(
        "północna severní északi северная північ північна sjever sjeverno šiaurė ziemeļi norður põhi yukarı "
        "kuzey utara bắc βορράς βόρεια شمال الشمال شمالي الشمالي شماليات الشماليات شمالی צפון"
    ),
    "height": _set(
        "висота височина кота visina aukštis augstums kõrgus kot yükseklik tinggi elevasi cao alti "
        "ارتفاع الارتفاع منسوب المنسوب גובה"
    ),
    "ids": _set("nokta titik điểm نقطة النقطة נקודה"),
}
LONGITUDE = _RARER["longitude"] | _set(
    "lon long lng longitude longitud longitudine longitudinea lambda λ länge laenge längengrad lengte "
    "lengtegraad längd lengde længde lengdegrad pituusaste długość délka dĺžka hosszúság долгота"
)
LATITUDE = _RARER["latitude"] | _set(
    "lat latitude latitud latitudine latitudinea phi φ breite breitengrad breedte breedtegraad bredd bredde "
    "breddegrad leveysaste szerokość šířka szélesség широта"
)
EAST = _RARER["east"] | _set(
    "east easting eastings rechts rechtswert rw ost ostwert oost est este leste öst östlig itä itäinen "
    "wschód východ kelet восток"
)
NORTH = _RARER["north"] | _set(
    "north northing northings hoch hochwert hw nord nordwert noord norte norr nordlig pohjoinen północ "
    "sever észak север"
)
HEIGHT = _RARER["height"] | _set(
    "height heights heigth ht hgt elevation elev el elv altitude alt level rl höhe hoehe kote hoogte hauteur "
    "altitud altura cota cote quota altezza altitudine elevación elevação höjd høyde højde korkeus wysokość "
    "rzędna výška magasság высота отметка υψόμετρο"
)
#: These mean a height only where nothing names another axis: "X alt" is the old X.
DATUMS = _set("alt balti nap bpv ahd nhn")
#: Beside a longitude or a latitude, these say that it is counted west or south.
WEST = _set("w west western oeste ouest ovest западная zachód")
SOUTH = _set("south southern sur sul sud süd selatan южная")
#: Grids whose name beside X makes it the northing.
X_NORTH = _set("eov")
#: Short words of one language are attributes in another, so these yield to any other name for their role.
RARER = frozenset().union(*_RARER.values(), _set("translated н χ υ ζ η"), DATUMS - {"alt"})
#: In these, O is for Ost or Oost. Elsewhere it may be Ouest, Oeste or Ovest.
GERMANIC_LONGITUDE = _set("länge laenge längengrad lengte lengtegraad längd lengde længde lengdegrad")

IDS = _RARER["ids"] | _set(
    "id point points pt pts pnt pid ptid name no nr num number station stn pointid pointname pointno "
    "pointnumber ptno ptnum punkt pkt pnr pktnr punktnr punktnummer punktname nummer punt puntnummer naam "
    "nom numéro matricule punto ponto nombre nome namn navn piste nimi numer nazwa punktu bod bodu číslo "
    "název pont pontszám psz név точка точки пункт номер имя σημείο"
)
#: An id only where nothing better is there.
SPARE_IDS = _set("p fid objectid oid gid label marker mark gcp bezeichnung site")
UNDULATION = _set("undulation ondulation ondulación geoidundulation geoidhöhe")
DEVIATION = _set("s sd std stdev stddev sdev sigma σ deviation stdabw")
#: Beside a coordinate's name, these make it the base station's.
STATION = _set("base basis reference origin")
MINUTES = _set("m min mins minute minutes minuten")
#: What the columns of one angle are called.
ANGLE_PARTS = MINUTES | _set("d dd deg degree degrees g grad gr mm s ss sec secs second seconds sek sekunden")
#: In a table with both systems, these say which side a column belongs to; the first of each for certain.
SOURCE = (
    _set("source src from quelle start input origin origen origem"),
    _set("old alt local lokal site ancien drawing"),
)
TARGET = (
    _set("target tgt dst dest destination destino to ziel output"),
    _set("new neu map grid global nouveau"),
)
GNSS = _set("gnss gps rtk")
ORTHOMETRIC = _set("ortho orthometric orthometrisch orthometrische orthométrique msl normal")
#: Alone, these head a column of levelled heights.
LEVELLED = ORTHOMETRIC | _set("navd ngvd odn dhhn evrf ngf cgvd nzvd nn rh levelled leveled")
ELLIPSOIDAL = _set("ell ellip ellips ellipsoid ellipsoidal ellipsoidisch ellipsoidische ellipsoïdale hae")

#: Beside a coordinate's name, these leave it a coordinate.
PLAIN = _set(
    "coord coords coordinate coordinates koordinate koord coordenada coordonnée coordinata wert value grid "
    "local global map point pt pos position geodetic geographic geocentric ecef utm wgs etrs itrf nad osgb "
    "translated navd odn eov dd decimal dec dms us survey dev standard de du del di do of"
)
#: Beside a coordinate's name, these make it something else, or turn its sign.
OTHER = _set(
    "d delta δ diff difference res resid residual residuals v error err rms rmse acc accuracy precision prec "
    "var variance cov offset shift correction velocity vel antenna ant instrument inst rod pole prism "
    "reflector geoid pixel px im image mask scale min max minutes sec seconds ref hemisphere hem dir "
    "w west south confidence quality type"
)
#: A line with one of these is a sentence, not column names.
PROSE = _set("and are is the for with in und sind et sont en")
#: With a space between them, these two words are one name: "Point ID", "Ortho Height".
COMPOUNDS = (
    (_set("point pt pnt station punkt pkt"), _set("id no nr num number name nummer")),
    (ORTHOMETRIC | ELLIPSOIDAL, HEIGHT),
)
#: The letter that a cell stands for, in a column of hemispheres.
HEMISPHERES = {
    word: letter
    for letter, spellings in (
        ("N", "n north nord norte noord"),
        ("S", "s south süd sud sur sul zuid"),
        ("E", "e east est este leste ost oost"),
        ("W", "w west ouest oeste ovest"),
        ("O", "o"),
    )
    for word in spellings.split()
}
DESCRIPTIONS = _set("code desc description remark remarks note comment art bemerkung beschreibung")
#: What programs and people write for a height or a standard deviation that is not there.
NO_VALUE = frozenset(("-", "--", "---", "–", "—", "na", "n/a", "n.a.", "#n/a", "nan", "null", "none", "\\n"))
TOTALS = _set("total totals sum summe gesamt totaal totale suma somme average mean mittel mittelwert")

#: Metres in a unit of length, and radians in a unit of angle.
LENGTHS = {
    **dict.fromkeys(_set("m metre metres meter meters metro metros м"), 1.0),
    **dict.fromkeys(_set("ft feet foot ift usft ftus sft"), 0.3048),
    "mm": 0.001,
    "cm": 0.01,
    "km": 1000.0,
}
ANGLES = {
    **dict.fromkeys(_set("deg degree degrees degrés grados"), math.pi / 180),
    **dict.fromkeys(_set("gon gons grads"), math.pi / 200),
    **dict.fromkeys(_set("rad radians"), 1.0),
}

KNOWN = LONGITUDE | LATITUDE | EAST | NORTH | HEIGHT | IDS
