"""The representations, by their names in the `basis_update` option."""

from __future__ import annotations

import importlib

from gpusimplex._basis.protocol import Representation

# Module and class. Each is imported when first chosen.
REPRESENTATIONS = {
    "inverse": ("inverse", "Inverse"),
    "tableau": ("tableau", "Tableau"),
    "product-form": ("product_form", "ProductForm"),
    "bartels-golub": ("bartels_golub", "BartelsGolub"),
    "sparse-bartels-golub": ("sparse_bartels_golub", "SparseBartelsGolub"),
    "forrest-tomlin": ("forrest_tomlin", "ForrestTomlin"),
    "reid": ("reid", "Reid"),
}


def representation(name: str) -> type[Representation]:
    module, class_name = REPRESENTATIONS[name]
    kind: type[Representation] = getattr(
        importlib.import_module(f"gpusimplex._basis.{module}"), class_name
    )
    return kind
