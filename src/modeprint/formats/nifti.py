"""NIfTI and CIFTI files as a checked header and a stream of values, inflated once with isal."""

import logging
import math
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any
from xml.parsers.expat import ExpatError

import nibabel
import numpy as np
from isal import igzip, isal_zlib
from nibabel.cifti2 import Cifti2HeaderError, cifti2_axes
from nibabel.spatialimages import HeaderDataError
from nibabel.wrapstruct import WrapStructError

from modeprint.errors import DataError
from modeprint.formats.geometry import Geometry, Structure
from modeprint.formats.names import parse
from modeprint.formats.text import require_file
from modeprint.methods.arrays import Array, spans

MAX_VOLUMES = 50_000
MAX_ELEMENTS = 2**27
MAX_BYTES = 2**39
_BEST_DEFLATE_RATIO = 1032
_SECONDS = {"sec": 1.0, "msec": 1e-3, "usec": 1e-6}
# Any, because isal's stubs declare its error as an instance.
_DAMAGE: tuple[Any, ...] = (
    EOFError,
    igzip.BadGzipFile,
    isal_zlib.error,
    zlib.error,
    ExpatError,
    KeyError,
    ValueError,
    HeaderDataError,
    WrapStructError,
    Cifti2HeaderError,
)
_SILENT = logging.Logger("header checks", logging.CRITICAL + 1)


@dataclass(frozen=True)
class Container:
    """A file of ``n_maps`` maps. NIfTI stores map after map, and CIFTI element after element."""

    path: Path
    geometry: Geometry
    n_maps: int
    dtype: np.dtype
    offset: int
    scaling: tuple[float, float]
    tr: float | None
    map_axis: Any = None  # CIFTI's series, scalar or label axis

    def rows(self, at_once: int = 1) -> Iterator[tuple[slice, Array]]:
        """Unscaled rows in file order. The buffer is reused, and the checksum is verified."""
        shape = self.n_maps, self.geometry.size
        n_rows, width = shape if self.map_axis is None else shape[::-1]
        buffer = np.empty((min(at_once, n_rows), width), self.dtype)
        with _opened(self.path) as stream:
            stream.seek(self.offset)
            # A gzip file's own readinto goes by way of a copy, which adds 8% to the time.
            read_into = getattr(stream, "_buffer", stream).readinto
            for span in spans(n_rows, at_once):
                rows = buffer[: span.stop - span.start]
                if read_into(rows.reshape(-1).view(np.uint8)) != rows.nbytes:
                    raise EOFError("it ends early")
                yield span, rows
            while stream.read(2**20):
                pass

    def scale(self, values: Array) -> Array:
        slope, intercept = self.scaling
        if (slope, intercept) != (1, 0):
            values = values * np.float64(slope) + intercept
        with np.errstate(over="ignore"):  # What overflows is infinite, and so invalid.
            return values.astype(np.float32, copy=False)

    def read(self, elements: Array | None = None) -> Array:
        """All maps by these elements, in memory."""
        chosen = slice(None) if elements is None else elements
        if self.map_axis is not None:
            [whole] = [self.scale(rows) for _, rows in self.rows(self.geometry.size)]
            return whole[chosen].T
        n_elements = self.geometry.size if elements is None else len(elements)
        maps = np.empty((self.n_maps, n_elements), "f4")
        for span, rows in self.rows():
            maps[span] = self.scale(rows[0, chosen])
        return maps


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    require_file(path)
    with path.open("rb") as file:
        compressed = file.read(2) == b"\x1f\x8b"
        file.seek(0)
        try:
            yield igzip.IGzipFile(fileobj=file) if compressed else file
        except _DAMAGE as error:
            cause = f"it is damaged, or is not a NIfTI file ({error})"
            raise DataError(path, cause, "Copy, fetch or produce it again") from None


def check_size(path: Path, n_maps: int, n_elements: int) -> None:
    if not (0 < n_maps <= MAX_VOLUMES and 0 < n_elements <= MAX_ELEMENTS):
        cause = (
            f"its header claims {n_maps:,} volumes of {n_elements:,} elements, and the limits are "
            f"{MAX_VOLUMES:,} and {MAX_ELEMENTS:,}"
        )
        raise DataError(path, cause, "Check that the file is intact")


def open_container(path: Path) -> Container:
    """Read the header alone.

    nibabel's image classes are passed by, since they refuse CIFTI files whose pixdim is zero.
    """
    with _opened(path) as stream:
        start = stream.read(4)
        stream.seek(0)
        sizes = {int.from_bytes(start, "little"), int.from_bytes(start, "big")}
        if not sizes & {348, 540}:
            raise ValueError("it has no NIfTI header")
        kind = nibabel.Nifti2Header if 540 in sizes else nibabel.Nifti1Header
        header = kind.from_fileobj(stream, check=False)
        header.check_fix(logger=_SILENT)
        dtype, shape = header.get_data_dtype(), [int(n) for n in header.get_data_shape()]
        if dtype.kind not in "iuf":
            raise DataError(path, f"it holds {dtype} values", "Supply real numbers")
        cifti = [extension for extension in header.extensions if extension.get_code() == 32]
        is_cifti = bool(cifti) and len(shape) == 6
        n_maps = shape[4] if is_cifti else math.prod(shape[3:])
        check_size(path, n_maps, shape[5] if is_cifti else math.prod(shape[:3]))
        offset = max(header.get_data_offset(), header.single_vox_offset)
        claimed = offset + math.prod(shape) * dtype.itemsize
        most_held = path.stat().st_size
        if isinstance(stream, igzip.IGzipFile):
            most_held *= _BEST_DEFLATE_RATIO
        if claimed > min(MAX_BYTES, most_held):
            cause = f"its header claims {claimed:,} bytes, more than the file or the limit allows"
            raise DataError(path, cause, "It is cut short or damaged: copy or fetch it again")
        slope, intercept = header.get_slope_inter()
        scaling = (slope or 1.0, intercept or 0.0)
        if is_cifti:
            index = cifti[0].get_content()
            maps, geometry = index.get_axis(0), _cifti_geometry(index.get_axis(1))
            geometry = replace(geometry, space=parse(path).get("space") or "")
            if [len(maps), geometry.size] != shape[4:]:
                raise ValueError("its CIFTI axes do not match its size")
            is_series = isinstance(maps, cifti2_axes.SeriesAxis)
            tr = float(maps.step) if is_series else None
            return Container(path, geometry, n_maps, dtype, offset, scaling, tr, maps)
        affine, grid = header.get_best_affine(), tuple([*shape, 1, 1][:3])
        if not np.isfinite(affine).all() or np.linalg.det(affine) == 0:
            raise ValueError("its affine is singular")
        code = int(header["sform_code"] or header["qform_code"] or 2)
        geometry = Geometry("nifti", math.prod(grid), shape=grid, affine=affine, xform_code=code)
        unit = _SECONDS.get(header.get_xyzt_units()[1], 1.0)
        tr = float(str(header["pixdim"][4])) * unit if len(shape) > 3 else None
        return Container(path, geometry, n_maps, dtype, offset, scaling, tr)


def _cifti_geometry(axis: cifti2_axes.Axis) -> Geometry:
    if isinstance(axis, cifti2_axes.ParcelsAxis):
        return Geometry.of_parcels(tuple(map(str, axis.name)))
    if not isinstance(axis, cifti2_axes.BrainModelAxis):
        raise ValueError("its columns are neither grayordinates nor parcels")
    layout = []
    # nibabel's iter_structures would check the name of every column again, which is slow.
    starts = np.flatnonzero(axis.name[1:] != axis.name[:-1]) + 1
    for columns in np.split(np.arange(len(axis)), starts):
        name = str(axis.name[columns[0]])
        n_vertices = int(axis.nvertices.get(name, 0))
        points = axis.vertex[columns] if n_vertices else axis.voxel[columns]
        layout.append(Structure(name, columns, points, n_vertices))
    shape = tuple(map(int, axis.volume_shape or ()))
    affine = np.eye(4) if axis.affine is None else axis.affine
    return Geometry("cifti", len(axis), shape=shape, affine=affine, layout=tuple(layout))
