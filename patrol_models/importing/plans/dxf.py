"""The walls of a DXF drawing, through ezdxf."""

import io
import logging
import re
import struct
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from patrol_models.basics.errors import InputError, counted, some_of, warn
from patrol_models.importing.extras import optional_module
from patrol_models.importing.options import ImportOptions
from patrol_models.importing.plans.drawing import Drawing
from patrol_models.importing.plans.dxf_layers import is_door, wall_layers
from patrol_models.importing.plans.dxf_shapes import DRAWN, shapes_of
from patrol_models.importing.plans.limits import check_entities
from patrol_models.importing.plans.raster import rasterised
from patrol_models.importing.plans.scale import DXF, given_scale

# By the code in $INSUNITS.
_METRES = {1: 0.0254, 2: 0.3048, 3: 1609.344, 4: 0.001, 5: 0.01, 6: 1.0, 7: 1000.0, 10: 0.9144}
_METRES |= {14: 0.1, 15: 10.0, 16: 100.0, 21: 1200 / 3937}
_ENTITY = re.compile(rb"\n *0[ \r]*\n(?!VERTEX|SEQEND)[A-Z]")
_BINARY_ENTITY = re.compile(rb"\0AcDbEntity\0|\0\0(?:LINE|POLYLINE|ARC|CIRCLE|INSERT|TEXT)\0(?!.{,60}AcDb)")
_UNREAD = {"REGION", "3DSOLID", "BODY", "MESH", "ACAD_PROXY_ENTITY", "IMAGE", "PDFUNDERLAY", "AEC_WALL"}
_DEEPEST = 50
_POLYLINES, _VERTICES_AN_ENTITY = ("LWPOLYLINE", "POLYLINE"), 20


class _Placed(NamedTuple):
    """An entity with the layer that it has in effect, and the matrix from its block to the drawing."""

    entity: Any
    layer: str
    matrix: Any
    is_shown: bool


def read_dxf(data: bytes, options: ImportOptions, label: str) -> Drawing:
    ezdxf = optional_module("ezdxf", "plans", "DXF drawings")
    check_entities(
        sum(1 for _ in (_BINARY_ENTITY if data.startswith(b"AutoCAD") else _ENTITY).finditer(data))
    )
    with _damage_refused(ezdxf):
        document = _document(data)
        check_entities(_expanded_count(document.modelspace(), {}, 0), " once its blocks are expanded")
        placed = list(_Blocks(document, label).expand(document.modelspace()))
        drawn = [own for own in placed if own.entity.dxftype() in DRAWN]
        unread = [own for own in placed if own.entity.dxftype() in _UNREAD and own.is_shown]
        if not drawn:
            raise InputError("has no lines in its model space; export the floor as plain lines in 2D")
        layers, shown = {own.layer for own in drawn}, {own.layer for own in drawn if own.is_shown}
        chosen = wall_layers(layers, shown, options.wall_layers, label)
        _warn_of_unread(unread, chosen, layers, label)
        walls = [own for own in drawn if own.layer in chosen and (own.is_shown or own.layer not in shown)]
        shapes = [shape for own in walls for shape in shapes_of(own.entity, own.matrix)]
        # ezdxf gives a file that has no header one of its own, in metres.
        has_units = b"$INSUNITS" in data.replace(b"\0", b"")
        metres = _METRES.get(document.header.get("$INSUNITS", 0)) if has_units else None
    light, origin, pixel = rasterised(shapes, given_scale(DXF, options) or metres, label)
    return Drawing(DXF, light, light * np.uint8(255), origin, (pixel, -pixel), metres)


@contextmanager
def _damage_refused(ezdxf: Any) -> Iterator[None]:
    log = logging.getLogger("ezdxf")
    was_disabled, log.disabled = log.disabled, True
    faults = (
        ValueError,
        TypeError,
        LookupError,
        ArithmeticError,
        AttributeError,
        StopIteration,
        struct.error,
    )
    try:
        yield
    except InputError:
        raise
    except (ezdxf.DXFError, *faults) as error:
        cause = " ".join(str(error).split())[:100] or "it ends early"
        raise InputError(f"is a damaged DXF file, or none ({cause}); save it again") from None
    finally:
        log.disabled = was_disabled


def _document(data: bytes) -> Any:
    """Nothing is repaired, since a repair may drop a wall."""
    from ezdxf.document import Drawing as Document
    from ezdxf.filemanagement import dxf_stream_info
    from ezdxf.lldxf.tagger import binary_tags_loader

    if data.startswith(b"AutoCAD Binary DXF"):
        return Document.load(binary_tags_loader(data))
    try:
        text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError:
        encoding = dxf_stream_info(io.StringIO(data.decode("latin-1"), None)).encoding
        text = data.decode(encoding, errors="replace")
    return Document.read(io.StringIO("\n".join(map(str.rstrip, io.StringIO(text.lstrip(), None)))))


def _expanded_count(entities: Iterable[Any], known: dict[str, int], depth: int) -> int:
    if depth > _DEEPEST:
        raise InputError(f"has a block within itself, or blocks over {_DEEPEST} deep; explode them")
    count = 0
    for entity in entities:
        if entity.dxftype() != "INSERT":
            count += 1 + (len(entity) // _VERTICES_AN_ENTITY if entity.dxftype() in _POLYLINES else 0)
            continue
        if (name := entity.dxf.name) not in known:
            known[name] = _expanded_count(entity.block() or (), known, depth + 1)
        count += (1 + known[name]) * max(1, entity.dxf.row_count) * max(1, entity.dxf.column_count)
    return count


class _Blocks:
    """Expands blocks as a CAD program draws them, but for those of doors."""

    def __init__(self, document: Any, label: str) -> None:
        from ezdxf import decode_dxf_unicode

        self._label, self._decoded, self._missing = label, decode_dxf_unicode, set[str]()
        self._spellings = {own.dxf.name.casefold(): own.dxf.name for own in document.layers}
        self._frozen = {own.dxf.name for own in document.layers if own.is_frozen()}
        self._hidden = self._frozen | {own.dxf.name for own in document.layers if own.is_off()}

    def expand(
        self, entities: Iterable[Any], outer: str = "0", matrix: Any = None, is_frozen: bool = False
    ) -> Iterator[_Placed]:
        """What a block has on layer 0 takes the layer ``outer`` of its reference."""
        for entity in entities:
            # Entities of a kind that ezdxf does not know have no attributes.
            common = entity.graphic_properties() if entity.dxftype() not in DRAWN | {"INSERT"} else None
            layer = entity.dxf.layer if common is None else common.get("layer", "0")
            layer = outer if layer == "0" else self._spellings.setdefault(layer.casefold(), layer)
            if common is None and entity.dxf.invisible:
                continue
            if entity.dxftype() != "INSERT":
                is_shown = not is_frozen and layer not in self._hidden
                yield _Placed(entity, self._decoded(layer), matrix, is_shown)
            elif (block := self._block_of(entity)) is not None:
                for copy in entity.multi_insert() if entity.mcount > 1 else [entity]:
                    inner = copy.matrix44() if matrix is None else copy.matrix44() @ matrix
                    yield from self.expand(block, layer, inner, is_frozen or layer in self._frozen)

    def _block_of(self, reference: Any) -> Any:
        name, block = self._decoded(reference.dxf.name), reference.block()
        if (block is None or (block.block.is_xref and not len(block))) and name not in self._missing:
            self._missing.add(name)
            warn(f"{self._label}: block {name!r} is not in the file, so its walls are missing; bind it")
        return None if is_door(name) else block


def _warn_of_unread(unread: list[_Placed], chosen: set[str], with_lines: set[str], label: str) -> None:
    lost = [own for own in unread if own.layer in chosen or own.layer not in with_lines]
    if kinds := Counter(own.entity.dxftype() for own in lost):
        warn(
            f"{label}: {counted(len(lost), 'entity', 'entities')} of kind {some_of(kinds)} on layer "
            f"{some_of(sorted({own.layer for own in lost}))} cannot be read; explode any walls among them"
        )
