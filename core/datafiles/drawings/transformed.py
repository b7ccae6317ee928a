"""Transform a drawing from file to file, and say what became of it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from pathlib import Path, PureWindowsPath
from typing import Any

from ezdxf.entities import Dimension

from ...base.errors import TransformError
from ...base.files import PathLike, same_file
from ...base.landing import Landing, Replacement, writing
from ...base.text import fill, length, listing, tr
from ..passage import Passage
from ..progress import Feedback, Progress
from . import files, views
from .entities import is_rescaled
from .moving import Moving
from .outlines import is_ordinate


def transform(
    landing: Landing,
    passage: Passage,
    output: PathLike,
    feedback: Feedback | None,
    zero_z: str,
    keep_level: bool,
) -> list[str]:
    landing.steps.append(step := Replacement(landing, output))
    file = files.read(passage, Progress(feedback, 0, 35).report)
    document, name = file.document, passage.name
    moving = Moving(document, passage, zero_z, keep_level)
    moving.run(Progress(feedback, 40, 75).report)
    if moving.told["outside"] and not moving.moved:
        raise TransformError(
            tr(
                "The entities of {name} {cause}. Nothing was written.",
                name=name,
                cause=passage.way.failure_cause(),
            )
        )
    if moving.moved:
        views.move_views(document, moving.near)
        views.update_extents(document, moving.extents())
        views.update_unit(document, file.units, passage, moving.scale)
        if views.drop_location(document):
            passage.notes.append(tr("The geographic location that was set in {name} was removed.", name=name))
    for kind in ("ARC", "CIRCLE"):
        file.census[kind] -= len(moving.told[f"elliptic {kind}"])
    with writing(output):
        passage.notes += files.write(file, step.draft, name, Progress(feedback, 90, 100).report)
    passage.notes[:0] = [*_shortfalls(moving, passage), *_changes(moving, passage)]
    if links := _relative_links(document, passage.path, Path(output)):
        passage.notes.append(
            tr(
                "{name} looks for these files from its own folder: {files}.",
                name=Path(output).name,
                files=listing(links),
            )
        )
    done = tr("Transformed {count:,} entities of {name}.", count=len(moving.moved), name=name)
    (plan, _), (height, _) = moving.errors
    if moving.moved:
        done += " " + tr(
            "The largest error is {plan} in plan and {height} in height.",
            plan=length(plan),
            height=length(height),
        )
    return [done, *passage.all_notes()]


def _label(entity: Any) -> str:
    """As a CAD program finds it."""
    plain = (
        entity.graphic_properties() if hasattr(entity, "xtags") else {"layer": entity.dxf.get("layer", "0")}
    )
    block = f" {entity.dxf.name}" if entity.dxftype() == "INSERT" else ""
    return tr(
        "{type} (handle {handle}, layer {layer})",
        type=entity.dxftype() + block,
        handle=entity.dxf.handle,
        layer=plain.get("layer", "0"),
    )


def _counted(entities: Sequence[Any]) -> str:
    return ", ".join(
        f"{count} {kind}" for kind, count in Counter(each.dxftype() for each in entities).items()
    )


def _named(entities: Sequence[Any]) -> str:
    """Every type, however many there are."""
    shown = ", ".join(map(_label, entities[:20]))
    return (
        shown
        if len(entities) <= 20
        else tr("{counts}; first {shown}", counts=_counted(entities), shown=shown)
    )


def _shortfalls(moving: Moving, passage: Passage) -> list[str]:
    told, notes, name = moving.told, [], passage.name
    if told["unknown"]:
        notes.append(
            tr(
                "These entities of {name} could not be moved, and still lie at their old coordinates: "
                "{entities}. Explode them in the program that made them, and transform the drawing again.",
                name=name,
                entities=_named(told["unknown"]),
            )
        )
    if told["outside"]:
        notes.append(
            tr(
                "These entities of {name} {cause}. They were not moved, and still lie at their old "
                "coordinates: {entities}.",
                name=name,
                cause=passage.way.failure_cause(),
                entities=_named(told["outside"]),
            )
        )
    if told["nowhere"]:
        notes.append(
            tr(
                "Nothing in {name} shows where these lie, so they were not moved: {entities}. Draw a line "
                "across them, and transform the drawing again.",
                name=name,
                entities=_named(told["nowhere"]),
            )
        )
    if told["blind"]:
        notes.append(
            tr(
                "What these references hold cannot be read: {entities}. They are right only if it lies where "
                "the rest of the drawing does, and their error is not known.",
                entities=_named(told["blind"]),
            )
        )
    causes = (
        tr(
            "Entities keep their shapes where the transformation would bend them. In plan, {entity} is up "
            "to {error} off."
        ),
        tr(
            "Entities stay level or plane where the new heights are not. In height, {entity} is up to "
            "{error} off."
        ),
    )
    for cause, (error, entity) in zip(causes, moving.errors):
        if error > moving.negligible:
            notes.append(fill(cause, entity=_label(entity), error=length(error)))
    if not (moving.moved or notes):
        notes.append(tr("The model space of {name} is empty, so nothing was moved.", name=name))
    return notes


def _changes(moving: Moving, passage: Passage) -> list[str]:
    told, notes, name = moving.told, [], passage.name
    heights = passage.fit.fitting_space.heights and bool(moving.moved)
    if moving.flat and heights:
        notes.append(
            tr(
                "All of {name} lies at Z = 0, so it was taken to have no heights, and stays there. If 0 is "
                "a real height, see --zero-z.",
                name=name,
            )
        )
    elif moving.has_zero_heights and heights:
        notes.append(
            tr(
                "Entities of {name} at Z = 0 were given new heights like the rest. To leave them at 0, see "
                "--zero-z.",
                name=name,
            )
        )
    if told["tilted"]:
        notes.append(
            tr(
                "Heights change across the drawing, so these level entities were tilted with them: "
                "{entities}. They are drawn in the right place, but their elevation is no longer their "
                "height, and may be hundreds of metres from it. To leave them level, see --keep-level.",
                entities=_counted(told["tilted"]),
            )
        )
    if count := len(told["elliptic ARC"]) + len(told["elliptic CIRCLE"]):
        notes.append(
            tr(
                "The transformation stretches circles, so {count:,} circles and arcs became ellipses.",
                count=count,
            )
        )
    if told["solid"]:
        notes.append(
            tr(
                "These solids and surfaces cannot be moved themselves. Each is now in a block that puts it "
                "in its new place, and that a CAD program can explode: {entities}.",
                entities=_named(told["solid"]),
            )
        )
    if moving.mirrored:
        notes.append(tr("The transformation mirrors {name}, so its text reads backwards.", name=name))
    if passage.way.output.kind == "geographic":
        notes.append(
            tr("The result is in degrees, in which a CAD program shows neither shapes nor lengths truly.")
        )
    if is_rescaled(moving.scale) and any(isinstance(each, Dimension) for each in moving.moved):
        notes.append(
            tr(
                "Lengths changed by a factor of {scale:.6g}. Dimensions go on measuring in the old unit.",
                scale=moving.scale,
            )
        )
    if ordinates := list(filter(is_ordinate, moving.moved)):
        notes.append(
            tr(
                "These ordinate dimensions still show the old coordinates: {entities}.",
                entities=_named(ordinates),
            )
        )
    tables = [each for each in moving.moved if each.dxftype() == "ACAD_TABLE"]
    if tables and is_rescaled(moving.scale):
        notes.append(tr("These tables were moved, but not scaled: {entities}.", entities=_named(tables)))
    if told["annotative"]:
        notes.append(
            tr(
                "These annotative entities keep only their position for the current scale: {entities}.",
                entities=_counted(told["annotative"]),
            )
        )
    return notes


def _relative_links(document: Any, source: Path, output: Path) -> list[str]:
    """Images, underlays and external references that an output in another folder will not find."""
    if same_file(source.absolute().parent, output.absolute().parent):
        return []
    paths = [block.block.dxf.get("xref_path", "") for block in document.blocks if block.block.is_xref]
    paths += [each.dxf.get("filename", "") for each in document.objects.query("IMAGEDEF PDFDEFINITION")]
    return [path for path in paths if path and not PureWindowsPath(path).anchor]
