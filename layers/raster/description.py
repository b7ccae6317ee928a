"""All that a raster says beside its pixels, as far as it is still true after the transformation."""

from __future__ import annotations

import re
import shutil
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal

from ...core.base.arrays import Array
from ...core.base.text import listing, tr
from ..common.gdal_calls import stop_at_failure
from .classes import esri_files, esri_table, without_counts
from .reading import as_text, bands_of

# These domains tell how the old file was stored.
_STORAGE = re.compile(r"IMAGE_STRUCTURE|(DERIVED_)?SUBDATASETS|TIFF|JPEG2000|ENVI|HFA|xml:VRT|_.*|.*_sources")
# These domains, names of items, and words in XML tell where it lay.
_PLACING = re.compile(r"RPC|GEOLOCATION|IMD|TILING_SCHEME|(xml:)?gml\..*")
_PLACING_ITEM = re.compile(
    r"EXIF_GPS|NITF_(IGEOLO|ICORDS)|grid_mapping$|#(crs_wkt|spatial_ref|GeoTransform)|geospatial_(lat|lon|bounds)"
    r"|(north|south|east|west)_?bounding",
    re.IGNORECASE,
)
_PLACING_XML = re.compile(
    r"GeodataXform|SpatialReference|RectifiedGrid|srsName|BoundingBox|GeoTransform|<westb|refSysInfo"
    r"|referenceSystemInfo|GPSLatitude|PROJCS\[|GEOGCS\[|PROJCRS\[|GEOGCRS\[",
    re.IGNORECASE,
)
_STATISTICS = re.compile(r"STATISTICS_|TIFFTAG_M(IN|AX)SAMPLEVALUE|.*actual_range")
_OF_OLD_VALUES = re.compile(r"(.*#)?(units?|scale_factor|add_offset|_FillValue|missing_value|valid_.*)$")
_COLOURS = ("RasterColorTable", "ColorInterpretation")


def _properties() -> dict[str, str]:
    """A band's, as GDAL names them after Get and Set, and as people do."""
    return {
        "NoDataValue": tr("the no-data value"),
        "RasterColorTable": tr("the colour table"),
        "ColorInterpretation": tr("the bands' colours"),
        "Description": tr("the bands' names"),
        "UnitType": tr("the unit"),
        "Scale": tr("the scale"),
        "Offset": tr("the offset"),
        "CategoryNames": tr("the names of classes"),
        "DefaultRAT": tr("the attribute table"),
    }


class Description:
    """It holds nothing of the dataset, which may be closed."""

    def __init__(self, raster: gdal.Dataset) -> None:
        self._geotransform: list[float] = []
        self._crs = ""
        self._untrue = [tr("ground control points")] * bool(raster.GetGCPCount())
        self._table_files, self._esri_table = esri_files(raster), esri_table(raster)
        bands = bands_of(raster)
        self._bands = [
            {name: value for name in _properties() if (value := _get(band, name)) is not None}
            for band in bands
        ]
        self._metadata = [dict(self._true_metadata(owner)) for owner in (raster, *bands)]

    def _true_metadata(self, owner: Any) -> Iterator[tuple[str, Any]]:
        for domain in dict.fromkeys(["", *(owner.GetMetadataDomainList() or [])]):
            if _STORAGE.fullmatch(domain) or not (content := _metadata(owner, domain)):
                continue
            if _PLACING.fullmatch(domain) or (
                isinstance(content, list) and _PLACING_XML.search(as_text(content[0]))
            ):
                self._untrue.append(domain)
            elif isinstance(content, list):
                yield domain, content
            else:
                # In netCDF, all attributes of one variable describe the CRS.
                crs = tuple(
                    key[: key.index("#") + 1] for key in content if key.endswith("#grid_mapping_name")
                )
                untrue = [key for key in content if _PLACING_ITEM.search(key) or key.startswith(crs)]
                self._untrue += untrue
                yield domain, {key: value for key, value in content.items() if key not in untrue}

    def place(self, geotransform: Array, crs: str) -> None:
        """GDAL's geotransform is that of the corners, whatever AREA_OR_POINT says."""
        self._geotransform, self._crs = geotransform.ravel().tolist(), crs

    def _forget(self, names: re.Pattern[str]) -> None:
        for domains in self._metadata:
            for domain, content in domains.items():
                if isinstance(content, dict):
                    domains[domain] = {key: value for key, value in content.items() if not names.match(key)}

    def forget_statistics(self) -> None:
        self._forget(_STATISTICS)
        if self._esri_table:
            self._bands[0].setdefault("DefaultRAT", self._esri_table)
        for band in self._bands:
            if (table := band.pop("DefaultRAT", None)) and (table := without_counts(table)):
                band["DefaultRAT"] = table
        self._table_files, self._esri_table = [], None

    def take_heights(self, band: gdal.Band, unit: str) -> None:
        self.forget_statistics()
        self._forget(_OF_OLD_VALUES)
        old = self._bands[0]
        self._untrue += [_properties()[name] for name in ("DefaultRAT", "CategoryNames") if name in old]
        new = {"Description": old.get("Description"), "NoDataValue": band.GetNoDataValue(), "UnitType": unit}
        self._bands = [{name: value for name, value in new.items() if value not in (None, "")}]

    def apply(self, raster: gdal.Dataset, colours: bool = True) -> None:
        """Sets what differs. A file that is open to read takes that in its .aux.xml."""
        for _, put, arguments in list(self._differences(raster, colours)):
            # What a format refuses is named afterwards.
            with suppress(RuntimeError), stop_at_failure():
                put(*arguments)

    def label(self, raster: gdal.Dataset, colours: bool = True) -> None:
        """For a dataset that is being made."""
        self.apply(raster, colours)
        raster.SetGeoTransform(self._geotransform)
        raster.SetProjection(self._crs)

    def copy_tables(self, path: Path) -> None:
        for file in self._table_files:
            shutil.copyfile(file, path.with_name(path.name + "".join(file.suffixes[-2:])))

    def places(self, raster: gdal.Dataset) -> bool:
        wanted = np.reshape(self._geotransform, (2, 3))
        off = np.abs(np.reshape(raster.GetGeoTransform(), (2, 3)) - wanted)
        reach = off @ (1, raster.RasterXSize, raster.RasterYSize)
        close = reach.max() < 1e-3 * np.abs(wanted[:, 1:]).max()
        return bool(close and (raster.GetProjection() or not self._crs))

    def losses(self, raster: gdal.Dataset) -> list[str]:
        """Notes on what the result lacks."""
        notes = []
        if untrue := list(dict.fromkeys(self._untrue)):
            notes.append(tr("Left out, because it would no longer be true: {names}.", names=listing(untrue)))
        if lost := list(dict.fromkeys(name for name, *_ in self._differences(raster) if name)):
            notes.append(tr("The output's format cannot keep {names}.", names=listing(lost)))
        return notes

    def _differences(
        self, raster: gdal.Dataset, colours: bool = True
    ) -> Iterator[tuple[str, Any, tuple[Any, ...]]]:
        """Each with its name, and the call that would mend it."""
        bands, names = bands_of(raster), _properties()
        for band, wanted in zip(bands, self._bands):
            for name, value in wanted.items():
                if (colours or name not in _COLOURS) and not _same(value, _get(band, name)):
                    # A band without a colour has none to lose.
                    plain = name == "ColorInterpretation" and value == gdal.GCI_GrayIndex
                    yield "" if plain else names[name], getattr(band, f"Set{name}"), (value,)
        for owner, domains in zip((raster, *bands), self._metadata):
            for domain, content in domains.items():
                if not _holds(found := _metadata(owner, domain), content):
                    name = tr("the metadata {domain}", domain=domain).strip()
                    whole = content if isinstance(content, list) else {**found, **content}
                    yield name, owner.SetMetadata, (whole, domain)


def _holds(found: Any, wanted: Any) -> bool:
    if isinstance(wanted, list):
        return bool(found)
    # GDAL takes an item that is empty, or says Area, for none. It words a TIFF's own tags anew.
    return all(
        value in ("", "Area")
        or (key in found and (key.startswith("TIFFTAG_") or found[key].strip() == value.strip()))
        for key, value in wanted.items()
    )


def _metadata(owner: Any, domain: str) -> Any:
    """A document comes as a list of one text."""
    if domain.startswith(("xml:", "json:")):
        return owner.GetMetadata_List(domain) or []
    return {as_text(key): value for key, value in (owner.GetMetadata_Dict(domain) or {}).items()}


def _get(band: gdal.Band, name: str) -> Any:
    """None for what goes without saying."""
    value = getattr(band, f"Get{name}")()
    if name == "NoDataValue":
        return value
    if name == "ColorInterpretation":
        return value or gdal.GCI_GrayIndex
    if name == "DefaultRAT" and value and not value.GetColumnCount():
        return None
    if not value or (name == "Scale" and value == 1):
        return None
    if isinstance(value, (str, bytes)):
        return as_text(value)
    return value.Clone() if hasattr(value, "Clone") else value


def _same(wanted: Any, found: Any) -> bool:
    if found is None:
        return False
    if isinstance(wanted, gdal.ColorTable):
        # A GeoTIFF pads the table, and derives transparency from the no-data value.
        return found.GetCount() >= wanted.GetCount() and all(
            wanted.GetColorEntry(index) in (entry, (*entry[:3], 255))
            for index, entry in enumerate(map(found.GetColorEntry, range(wanted.GetCount())))
        )
    if isinstance(wanted, gdal.RasterAttributeTable):
        return bool(
            found.GetRowCount() == wanted.GetRowCount() and found.GetColumnCount() >= wanted.GetColumnCount()
        )
    if isinstance(wanted, float):
        return bool(np.isclose(wanted, found, rtol=1e-7, atol=0, equal_nan=True))
    return bool(wanted == found)
