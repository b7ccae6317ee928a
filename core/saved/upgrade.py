"""A saved fit of an earlier format version, as the present one would have it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from ..findings import finding


def upgraded(document: Mapping[str, Any]) -> Mapping[str, Any]:
    if document["format_version"] > 1:
        return document
    texts = [*document["notes"], *(document["matching"] or {}).get("notes", ())]
    return {
        **document,
        **{side: {**document[side], "unit": None} for side in ("source", "target")},
        # Version 1 kept sentences alone, and each of them made its verdict a caution.
        "findings": [asdict(finding("earlier-warning", text=text)) for text in texts],
        "decided": {"choice": "", "undetermined": [], "tie": None, "level": 0.0, "origin_scale": 1.0},
    }
