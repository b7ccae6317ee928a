"""Write a raster's draft, stored as its input was."""

from __future__ import annotations

import shutil
from dataclasses import dataclass, replace
from pathlib import Path

from osgeo import gdal

from ...core.base.text import tr
from ...core.datafiles.progress import Progress
from ..common.gdal_calls import configured, has_thread_options, stop_at_failure
from .description import Description
from .encoding import Encoding
from .reading import bands_of, data_type, has_mask, read_through, tiff_of
from .tiff import Tiff
from .verifying import damaged, read_back, require_room, same_pixels
from .warping import Warp, mask_notes, needs_mask
from .workers import THREADS

DRIVERS = {".tif": "GTiff", ".tiff": "GTiff", ".png": "PNG", ".img": "HFA"}
# In pixels. GDAL holds all coefficients of a JPEG in memory.
_MOST_WRAPPED = 200_000_000


@dataclass
class Store:
    draft: Path
    #: For the files on the way.
    folder: Path
    description: Description
    encoding: Encoding
    #: Whether overviews may hold values between those of the pixels.
    averaged: bool
    notes: list[str]
    #: GDAL's, as they come.
    warnings: list[str]

    @property
    def _driver(self) -> str:
        return DRIVERS[self.draft.suffix.lower()]

    def relabelled(self, raster: gdal.Dataset, is_input: bool, progress: Progress) -> None:
        """With every pixel as it is."""
        tiff = tiff_of(raster) if is_input and not raster.GetSubDatasets() else None
        if self._driver == "GTiff" and tiff and tiff.copyable:
            self._copy(raster, tiff, progress)
        else:
            read_through(raster, progress.part(0, 0.1))
            if self._driver != "GTiff":
                self._convert(raster, progress.part(0.1, 1))
            elif not self._wrap_jpeg(raster, progress.part(0.1, 0.3)):
                self._note_growth()
                self.encoding = self.encoding.lossless(data_type(raster))
                self._encode(raster, progress.part(0.3, 1))
        self._finish()

    def warped(self, raster: gdal.Dataset, warp: Warp, classes: bool, progress: Progress) -> None:
        if self._driver == "GTiff":
            self.encoding = self.encoding.resampled(raster, classes, self.notes)
        self.notes += mask_notes(raster)
        direct = self._driver == "GTiff" and not self.encoding.cloud_optimised
        path, encoding = (self.draft, self.encoding) if direct else (self.folder / "warped.tif", Encoding())
        result, masked = self._create(path, raster, warp.size, encoding), needs_mask(raster)
        if masked:
            with configured(GDAL_TIFF_INTERNAL_MASK="YES"), stop_at_failure():
                result.CreateMaskBand(gdal.GMF_PER_DATASET)
        share = 0.9 if direct and not encoding.overviews else 0.5
        warp.run(raster, result, self.folder, progress.part(0, share))
        if direct:
            self._add_overviews(result, progress.part(share, 0.9))
            result = None
            read_back(path, masked, progress.part(0.9, 1))
        else:
            (self._encode if self._driver == "GTiff" else self._convert)(result, progress.part(share, 1))
        self._finish()

    def _create(
        self, path: Path, like: gdal.Dataset, size: tuple[int, int], encoding: Encoding, **more: str
    ) -> gdal.Dataset:
        if like.RasterCount == 4 and bands_of(like)[3].GetColorInterpretation() != gdal.GCI_AlphaBand:
            # Or a fourth band, such as infrared, would be taken for transparency.
            more["ALPHA"] = "UNSPECIFIED"
        require_room(path, size)
        result = gdal.GetDriverByName("GTiff").Create(
            str(path), *size, like.RasterCount, data_type(like), encoding.creation_options(**more)
        )
        # GDAL makes up a colour table for black and white, and storing that would make a palette of it.
        self.description.label(
            result, colours=not encoding.options.get("PHOTOMETRIC", "").startswith("MINIS")
        )
        return result

    def _copy(self, raster: gdal.Dataset, tiff: Tiff, progress: Progress) -> None:
        """The file itself, with the tags that GDAL gives a raster of one pixel."""
        labels, order = self.folder / "labels.tif", "LITTLE" if tiff.order == "<" else "BIG"
        self._create(labels, raster, (1, 1), self.encoding, ENDIANNESS=order, SPARSE_OK="YES").FlushCache()
        tiff.copy(self.draft, Tiff(labels), progress)
        # Asked for first, since GDAL lists only the files that it has come across.
        masked, _ = has_mask(raster), raster.GetRasterBand(1).GetOverviewCount()
        beside = {".aux.xml": Path(f"{labels}.aux.xml")}
        for name in raster.GetFileList():
            if (end := name[len(raster.GetDescription()) :].lower()) in (".ovr", ".msk", ".msk.ovr"):
                beside[end] = Path(name)
        for end, file in beside.items():
            if file.is_file():
                shutil.copyfile(file, f"{self.draft}{end}")
        copy = gdal.Open(str(self.draft))
        if masked and not has_mask(copy):
            raise damaged()
        # They were in a file of another kind, such as an .rrd.
        if not copy.GetRasterBand(1).GetOverviewCount():
            self._add_overviews(copy, progress.part(1, 1))

    def _wrap_jpeg(self, raster: gdal.Dataset, progress: Progress) -> bool:
        """GDAL can carry a JPEG's coefficients over. As tiles they would decode differently at each edge."""
        if raster.GetDriver().ShortName != "JPEG" or self.encoding.name != "JPEG":
            return False
        if raster.RasterXSize * raster.RasterYSize > _MOST_WRAPPED:
            return False
        options = {"COMPRESS": "JPEG", "BLOCKYSIZE": str(raster.RasterYSize)}
        strip = replace(self.encoding, options=options)
        path = self.folder / "wrapped.tif"
        try:
            with stop_at_failure():
                self._create_copy(path, raster, strip, progress.part(0, 0.3))
                if not same_pixels(raster, gdal.Open(str(path)), progress.part(0.3, 0.6)):
                    return False
        except (RuntimeError, OSError):
            # If the disk is full, the other way will say so.
            return False
        self._add_overviews(gdal.Open(str(path), gdal.GA_Update), progress.part(0.6, 0.9))
        self._copy(gdal.Open(str(path)), Tiff(path), progress.part(0.9, 1))
        return True

    def _encode(self, raster: gdal.Dataset, progress: Progress) -> None:
        """As a GeoTIFF, which is labelled afterwards because GDAL's copy takes only some metadata along."""
        path, cloud = self.folder / "encoded.tif", self.encoding.cloud_optimised
        if cloud and not raster.GetRasterBand(1).GetOverviewCount():
            self._add_overviews(raster, progress.part(0, 0.2))
        if data_type(raster) != raster.GetRasterBand(1).DataType:
            raster = gdal.Translate("", raster, format="VRT", outputType=data_type(raster))
        self._create_copy(path, raster, self.encoding, progress.part(0.2 * cloud, 0.7))
        if not cloud:
            self._add_overviews(gdal.Open(str(path), gdal.GA_Update), progress.part(0.7, 0.85))
        read_back(path, has_mask(raster), progress.part(0.85, 0.95))
        self._copy(gdal.Open(str(path)), Tiff(path), progress.part(0.95, 1))

    def _create_copy(self, path: Path, raster: gdal.Dataset, encoding: Encoding, progress: Progress) -> None:
        require_room(path, (raster.RasterXSize, raster.RasterYSize))
        options = encoding.creation_options(
            **{"COPY_SRC_OVERVIEWS": "YES"} if encoding.cloud_optimised else {}
        )
        with configured(GDAL_TIFF_INTERNAL_MASK="YES"), stop_at_failure():
            gdal.GetDriverByName("GTiff").CreateCopy(
                str(path), raster, 0, options, progress.callback
            ).FlushCache()

    def _convert(self, raster: gdal.Dataset, progress: Progress) -> None:
        """To a format other than GeoTIFF."""
        self._note_growth()
        if self.encoding.cloud_optimised:
            self.notes.append(tr("Only a GeoTIFF can keep the cloud-optimised layout."))
        view = gdal.Translate("", raster, format="VRT", outputType=data_type(raster))
        for owner in (view, *bands_of(view)):
            for domain in {"", "RPC", "GEOLOCATION", "IMD", "xml:XMP", "xml:ESRI"}:
                owner.SetMetadata({}, domain)
        view.SetGCPs([], "")
        self.description.label(view)
        options = ["COMPRESSED=YES"] * (self._driver == "HFA" and self.encoding.name != "NONE")
        # Strictly, so that a format that would change the data type refuses.
        gdal.GetDriverByName(self._driver).CreateCopy(
            str(self.draft), view, 1, options, progress.part(0, 0.7).callback
        ).FlushCache()
        if self._driver == "PNG":
            _write_world_file(view, self.draft)
        self._add_overviews(self._reopened(), progress.part(0.7, 0.9))
        read_back(self.draft, has_mask(raster), progress.part(0.9, 1))

    def _reopened(self) -> gdal.Dataset:
        """What the file cannot take now goes into files beside it."""
        return gdal.Open(str(self.draft), gdal.GA_Update if self._driver == "HFA" else gdal.GA_ReadOnly)

    def _add_overviews(self, raster: gdal.Dataset, progress: Progress) -> None:
        if not self.encoding.overviews:
            return
        raster.FlushCache()
        require_room(Path(raster.GetDescription()), (raster.RasterXSize, raster.RasterYSize))
        threads = {"GDAL_NUM_THREADS": str(THREADS)} if has_thread_options() else {}
        with configured(**threads), stop_at_failure():
            method = "AVERAGE" if self.averaged else "NEAREST"
            raster.BuildOverviews(method, list(self.encoding.overviews), progress.callback)
            raster.FlushCache()

    def _note_growth(self) -> None:
        if self.encoding.was_lossy:
            self.notes.append(
                tr(
                    "The input's lossy compression cannot be carried over as it is. The result is compressed "
                    "without further loss, and so is larger."
                )
            )

    def _finish(self) -> None:
        self.description.copy_tables(self.draft)
        self.description.apply(self._reopened())
        stored = gdal.Open(str(self.draft))
        unsaved = any("Unable to save auxiliary" in warning for warning in self.warnings)
        overviews = stored.GetRasterBand(1).GetOverviewCount() or not self.encoding.overviews
        if unsaved or not overviews or not self.description.places(stored):
            raise damaged()
        self.notes += self.description.losses(stored)


def _write_world_file(view: gdal.Dataset, draft: Path) -> None:
    """A world file outranks the .aux.xml, so one of its own keeps a neighbour's .wld from placing a PNG."""
    left, a, b, top, c, d = view.GetGeoTransform()
    numbers = (a, c, b, d, left + (a + b) / 2, top + (c + d) / 2)
    draft.with_suffix(".pgw").write_text("".join(f"{number!r}\n" for number in numbers))
