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
    # Its checksum does not cover the newer keys, so only those that cannot move a point are taken.
    choice = document.get("decided", {}).get("choice", "")
    # Without them, there are sentences alone, each of which made its verdict a caution.
    earlier = [asdict(finding("earlier-warning", text=text)) for text in texts]
    return {
        **document,
        **{side: {**document[side], "unit": None} for side in ("source", "target")},
        "findings": [*earlier, *document.get("findings", ())],
        "decided": {"choice": choice, "undetermined": [], "tie": None, "level": 0.0, "origin_scale": 1.0},
    }
