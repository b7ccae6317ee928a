"""The words in column names, in lower case and without accents."""

from __future__ import annotations

import math
import re
import unicodedata

_UNACCENTED = str.maketrans({"ø": "o", "ł": "l", "æ": "ae", "đ": "d", "ı": "i", "№": " no "})


def words(text: str) -> list[str]:
    """
    >>> words("PointID"), words(" Höhe [m]"), words("OSGB36_Eastings")
    (['point', 'id'], ['hohe', 'm'], ['osgb', '36', 'eastings'])
    """
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).casefold().translate(_UNACCENTED)
    text = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return re.findall(r"[^\W\d_]+|\d+", text)


def _set(text: str) -> frozenset[str]:
    return frozenset(words(text))


LONGITUDE = _set(
    "lon long lng longitude longitud longitudine longitudinea lambda λ länge laenge längengrad lengte "
    "lengtegraad längd lengde længde lengdegrad pituusaste długość délka dĺžka hosszúság долгота"
)
LATITUDE = _set(
    "lat latitude latitud latitudine latitudinea phi φ breite breitengrad breedte breedtegraad bredd bredde "
    "breddegrad leveysaste szerokość šířka szélesség широта"
)
EAST = _set(
    "east easting eastings rechts rechtswert rw ost ostwert oost est este leste öst östlig itä itäinen "
    "wschód východ kelet восток"
)
NORTH = _set(
    "north northing northings hoch hochwert hw nord nordwert noord norte norr nordlig pohjoinen północ "
    "sever észak север"
)
HEIGHT = _set(
    "height heights heigth ht hgt elevation elev el elv altitude alt level rl höhe hoehe kote hoogte hauteur "
    "altitud altura cota cote quota altezza altitudine elevación elevação höjd høyde højde korkeus wysokość "
    "rzędna výška magasság высота отметка υψόμετρο"
)
#: In these, O is for Ost or Oost. Elsewhere it may be Ouest, Oeste or Ovest.
GERMANIC_LONGITUDE = _set("länge laenge längengrad lengte lengtegraad längd lengde længde lengdegrad")

IDS = _set(
    "id point points pt pts pnt pid ptid name no nr num number station stn pointid pointname pointno "
    "pointnumber ptno ptnum punkt pkt pnr pktnr punktnr punktnummer punktname nummer punt puntnummer naam "
    "nom numéro matricule punto ponto nombre nome namn navn piste nimi numer nazwa punktu bod bodu číslo "
    "název pont pontszám psz név точка точки пункт номер имя σημείο"
)
#: An id only where nothing better is there.
SPARE_IDS = _set("p fid objectid oid gid label marker mark gcp bezeichnung site")
UNDULATION = _set("undulation ondulation ondulación geoidundulation geoidhöhe")
DEVIATION = _set("s sd std stdev stddev sdev sigma σ deviation stdabw")
ORTHOMETRIC = _set("ortho orthometric orthometrisch orthometrische orthométrique msl normal")
ELLIPSOIDAL = _set("ell ellip ellips ellipsoid ellipsoidal ellipsoidisch ellipsoidische ellipsoïdale hae")

#: Beside a coordinate's name, these leave it a coordinate.
PLAIN = _set(
    "coord coords coordinate coordinates koordinate koord coordenada coordonnée coordinata wert value grid "
    "local global map point pt pos position geodetic geographic geocentric ecef utm wgs etrs itrf nad osgb "
    "navd odn eov dd decimal dec dms us survey dev standard de du del di do of"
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
