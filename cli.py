"""The `datumfit` command, for point files. It needs no QGIS."""

from __future__ import annotations

import json
import os
import sys
from argparse import Namespace
from collections.abc import Iterable, Sequence
from contextlib import nullcontext
from dataclasses import asdict, replace
from typing import Any

from .cli_options import READING, SIDES, build_parser, join_negative_values
from .core import DatumFitError, define, export, files, load_fit, save_fit, to_conformal
from .core.applying import direction, require_input_crs, transform_file
from .core.choices import ID_LISTS
from .core.comparison import compare_pairs
from .core.errors import CrsError, InputError, MirrorError, OutputError
from .core.exports import FORMATS
from .core.fitting import fit_pairs
from .core.matching import match
from .core.pointfiles import ReadOptions, read_as_declared, read_georeferencer, read_point_file
from .core.points import Pairs, PointSet
from .core.report import html, plain
from .core.result import Fit
from .core.saved import to_json
from .core.settings import Settings, assignments, id_list
from .core.systems import System
from .core.text import tr


def main(arguments: Sequence[str] | None = None) -> int:
    options = build_parser().parse_args(
        join_negative_values(sys.argv[1:] if arguments is None else arguments)
    )
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            # Points and JSON are UTF-8 whatever the locale; a terminal gets what it can show.
            stream.reconfigure(encoding=stream.encoding if stream.isatty() else "utf-8", errors="replace")
    try:
        _require_outputs_apart(options)
        _COMMANDS[options.command](options)
        sys.stdout.flush()
    except DatumFitError as error:
        hint = " " + tr("See --swap-xy and --mirror.") if isinstance(error, MirrorError) else ""
        _tell([f"datumfit: {error}{hint}"])
        return 2
    except OSError as error:
        # Files are handled where they are opened, so this is standard output: a closed pipe or a full disk.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if isinstance(error, BrokenPipeError):
            return 0
        _tell(["datumfit: " + tr("Cannot write the output: {cause}.", cause=files.cause_of(error))])
        return 2
    except MemoryError:
        _tell(["datumfit: " + tr("There is not enough memory for so many points. Split the file.")])
        return 2
    except KeyboardInterrupt:
        return 130
    return 0


def _tell(lines: Iterable[str]) -> None:
    for line in lines:
        print(plain.printable(line), file=sys.stderr)


def _require_outputs_apart(options: Namespace) -> None:
    given = vars(options)
    inputs = [
        given.get(name) for name in ("source", "target", "fit", "points", "source_geoid", "target_geoid")
    ]
    outputs = [given[name] for name in ("output", "report") if given.get(name)]
    for path in outputs:
        files.require_apart(path, inputs)
    if len(outputs) == 2 and files.same_file(*outputs):
        raise OutputError(tr("The saved fit and the report need different files."))


def _system(options: Namespace, side: str, declared: Any = None) -> System:
    given = vars(options)
    crs = declared if given[f"{side}_crs"] is None else given[f"{side}_crs"]
    return System.of(
        crs, given[f"{side}_z_unit"], given[f"{side}_geoid"], side == "source" and bool(given.get("mirror"))
    )


def _reading(options: Namespace, side: str = "") -> ReadOptions:
    """What is said of one side's file goes before what is said of both."""
    given = vars(options)
    chosen = {
        name: given[key] for name in READING for key in (name, f"{side}_{name}") if given.get(key) is not None
    }
    return ReadOptions(**chosen)


def _declared(path: str, crs: str | None, flag: str) -> System:
    try:
        return System.of(crs)
    except CrsError as error:
        raise CrsError(
            tr(
                "{path} declares a CRS: {error} To overrule it, give {flag}.",
                path=path,
                error=error,
                flag=flag,
            )
        ) from error


def _side(options: Namespace, side: str) -> PointSet:
    path = getattr(options, side)

    def system_of(crs: str | None) -> System:
        if getattr(options, f"{side}_crs") is None:
            return _system(options, side, _declared(path, crs, f"--{side}-crs").crs)
        return _system(options, side)

    try:
        file = read_as_declared(path, _reading(options, side), system_of)
    except InputError as error:
        shared = [name.replace("_", "-") for name in READING if getattr(options, name)]
        if not shared:
            raise
        hint = tr(
            "--{flag} holds for both files; for one, give --source-{flag} or --target-{flag}.", flag=shared[0]
        )
        raise InputError(f"{error} {hint}") from error
    _tell([file.description])
    if file.angular and file.points.system.kind != "geographic":
        raise CrsError(
            tr(
                "{name} has longitudes and latitudes. Give their CRS with --{side}-crs.",
                name=file.points.name,
                side=side,
            )
        )
    return file.points


def _job(options: Namespace) -> tuple[Pairs, Settings]:
    ids = {name: [each for text in getattr(options, name) for each in id_list(text)] for name in ID_LISTS}
    if options.target is None:
        links = read_georeferencer(options.source, _reading(options, "source"))
        _tell([links.description])
        ids["exclude"] += [name for name in links.disabled if name not in ids["check"]]
        sides = [
            replace(points, system=_system(options, side, points.system.crs))
            for side, points in zip(SIDES, (links.source, links.target))
        ]
    else:
        sides = [_side(options, side) for side in SIDES]
    source, target = (
        points.swapped() if options.swap_xy in (side, "both") else points
        for side, points in zip(SIDES, sides)
    )
    chosen = {name: value for name, value in vars(options).items() if name in Settings.__dataclass_fields__}
    settings = Settings(**{**chosen, **ids}, fixed=assignments(",".join(options.fix)))
    return match(source, target, settings.exclude), settings


def _deliver(options: Namespace, fit: Fit) -> None:
    # The report is opened first, so that a wrong path for it fails before a saved fit is replaced.
    with files.replacing(options.report) if options.report else nullcontext() as report:
        if getattr(options, "output", None):
            fit = save_fit(fit, options.output)
        if report:
            report.write(html.fit_report(fit).encode("utf-8", "replace"))
    print(to_json(fit).rstrip() if options.json else plain.summary(fit))


def _fit(options: Namespace) -> None:
    _deliver(options, fit_pairs(*_job(options)))


def _apply(options: Namespace) -> None:
    fit = load_fit(options.fit)
    way = direction(fit, options.inverse)
    file = read_point_file(options.points, _reading(options), way.input)
    _tell([file.description])
    points = file.points.swapped() if options.swap_xy else file.points
    if file.crs and not options.ignore_crs:
        declared = _declared(options.points, file.crs, "--ignore-crs")
        try:
            require_input_crs(way, points.name, declared)
        except CrsError as error:
            raise CrsError(f"{error} {tr('See --ignore-crs and --inverse.')}") from error
    text, notes = transform_file(fit, options.inverse, replace(file, points=points), options.uncertainty)
    if options.output:
        files.write(options.output, text)
    else:
        sys.stdout.write(text)
    _tell(notes)


def _export(options: Namespace) -> None:
    if FORMATS[options.format].binary and not options.output:
        raise InputError(
            tr(
                "A grid is a binary file. Name it with -o, such as grid.{suffix}.",
                suffix=FORMATS[options.format].suffix,
            )
        )
    made = export(
        load_fit(options.fit),
        options.format,
        inverse=options.inverse,
        authority_order=options.authority_order,
        area=options.area,
    )
    if options.output:
        files.write(options.output, made.file_content)
    else:
        print(made.content)
    _tell(made.notes)


def _compare(options: Namespace) -> None:
    comparison = compare_pairs(*_job(options))
    if options.report:
        files.write(options.report, html.comparison_report(comparison))
    if not options.json:
        print(plain.comparison_summary(comparison))
        return
    lists = {
        kind: [
            {
                "name": candidate.name,
                "failure": candidate.failure or None,
                "sigma0": candidate.fit and candidate.fit.sigma0,
                "rms": candidate.fit and candidate.fit.rms,
                "leave_one_out": asdict(candidate.leave_one_out),
                "difference": candidate.difference,
            }
            for candidate in getattr(comparison, kind)
        ]
        for kind in ("models", "methods")
    }
    print(json.dumps({"recommended": comparison.recommended, "reason": comparison.reason, **lists}, indent=2))


def _known(options: Namespace) -> None:
    parameters = assignments(",".join(options.parameters))
    shared: dict[str, Any] = {f"{side}_crs": _system(options, side) for side in SIDES}
    shared.update(convention=options.convention, rotation_order=options.rotation_order)
    if options.command == "convert":
        fit = to_conformal(parameters, options.area, ellipsoid=options.ellipsoid, form=options.form, **shared)
    else:
        shared.update(quaternion=options.quaternion, pivot=options.pivot, space=options.space)
        fit = define(options.model, parameters, **shared)
    _deliver(options, fit)


def _show(options: Namespace) -> None:
    _deliver(options, load_fit(options.fit))


_COMMANDS = {
    "fit": _fit,
    "apply": _apply,
    "export": _export,
    "compare": _compare,
    "define": _known,
    "convert": _known,
    "show": _show,
}

if __name__ == "__main__":
    sys.exit(main())
