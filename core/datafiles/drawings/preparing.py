"""Changes of form that let an entity be moved. None of them changes what is drawn."""

from __future__ import annotations

from typing import Any

from ezdxf.entities import Body, Dimension, Ellipse, factory
from ezdxf.math import Matrix44, Vec3
from ezdxf.math.transformtools import OCSTransform

from .outlines import has_arcs


def prepare(document: Any) -> list[Any]:
    """Returns the solids. Their geometry is in a closed format, so each goes into a block to be placed."""
    space, solids, drawn = document.modelspace(), [], set()
    for entity in list(space):
        if isinstance(entity, Body):
            block = document.blocks.new(_free_name(document, f"{entity.dxftype()}_{entity.dxf.handle}"))
            space.move_to_layout(entity, block)
            space.add_blockref(block.name, (0, 0, 0), {"layer": entity.dxf.layer})
            solids.append(entity)
        elif isinstance(entity, Dimension) and (block := entity.get_geometry_block()) is not None:
            if block.name in drawn:
                _own_block(document, entity, block)
            drawn.add(block.name)
        elif entity.dxftype() == "MPOLYGON" and (offset := Vec3(entity.dxf.get("offset_vector", Vec3()))):
            entity.paths.transform(OCSTransform(None, Matrix44.translate(offset.x, offset.y, 0)))
            entity.dxf.offset_vector = Vec3()
    for dimension in (each for each in space if isinstance(each, Dimension) and each.dxf.hasattr("insert")):
        # An offset of its block, which could not be turned.
        for part in dimension.get_geometry_block() or ():
            part.translate(*dimension.dxf.insert)
        dimension.dxf.discard("insert")
    return solids


def _free_name(document: Any, name: str) -> str:
    while name in document.blocks:
        name += "_"
    return name


def _own_block(document: Any, dimension: Any, shared: Any) -> None:
    block = document.blocks.new_anonymous_block("D")
    for part in shared:
        block.add_entity(part.copy())
    dimension.dxf.geometry = block.name


def as_elliptic(entity: Any) -> Any:
    """The entity with ellipses for its circles and arcs; None if it has none, or cannot have ellipses.

    A new entity has the old one's handle, and is for `substitute` to put in its place.
    """
    if entity.dxftype() in ("HATCH", "MPOLYGON") and has_arcs(entity):
        entity.paths.polyline_to_edge_paths(just_with_bulge=True)
        entity.paths.arc_edges_to_ellipse_edges()
        return entity
    if entity.dxftype() not in ("ARC", "CIRCLE") or not entity.dxf.radius or entity.dxf.thickness:
        return None
    document, ellipse = entity.doc, Ellipse.from_arc(entity)
    ellipse.dxf.handle, ellipse.dxf.owner = entity.dxf.handle, entity.dxf.owner
    for attached in ("xdata", "extension_dict", "reactors"):
        setattr(ellipse, attached, getattr(entity, attached))
    document.entitydb.discard(entity)
    factory.bind(ellipse, document)
    return ellipse


def substitute(document: Any, new: dict[Any, Any]) -> None:
    """Put entities in the place of others, in the order of drawing and in groups."""
    space = document.modelspace().entity_space
    space.entities = [new.get(entity, entity) for entity in space]
    for _, group in document.groups:
        if any(entity in new for entity in group):
            group.set_data([new.get(entity, entity) for entity in group])
