"""Results as an xarray Dataset."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from chc_dsl.results.records import Results

LABELS = {"network": str, "alpha": float, "beta": float, "variant": str, "method": str}
FIGURES = ("primal", "dual", "gap", "seconds", "peak_memory_mib", "least_window")


def as_dataset(results: Results) -> xr.Dataset:
    """One entry of `run` for each run. Unknown figures are NaN, and unknown texts are empty."""
    runs = results.runs
    objectives = [run.objective for run in runs]

    def column(name: str, kind: type, of: Sequence[object] = runs) -> tuple[str, np.ndarray]:
        values = (each and getattr(each, name) for each in of)
        unknown = "" if kind is str else np.nan
        return "run", np.array([unknown if value is None else value for value in values], kind)

    designs = [run.hubs_by_node for run in runs]
    nodes = list(dict.fromkeys(node for design in designs for node in design))
    hubs = [[" | ".join(map(str, design.get(node, ()))) for node in nodes] for design in designs]
    names = np.array(nodes, str)
    hub = np.array(hubs, str).reshape(len(runs), len(nodes))
    is_hub = [np.isin(names, np.array(run.hubs or [], str)) for run in runs]
    dataset = xr.Dataset(
        {
            "status": column("status", str),
            **{name: column(name, float) for name in FIGURES},
            "message": column("message", str),
            "objective": column("name", str, objectives),
            "sense": column("sense", str, objectives),
            "hub": (("run", "node"), hub),
            "is_hub": (("run", "node"), np.array(is_hub, bool).reshape(hub.shape)),
        },
        coords={**{name: column(name, kind) for name, kind in LABELS.items()}, "node": names},
        attrs={
            "title": results.title,
            "pending": results.pending,
            "contradictions": "\n".join(results.contradictions),
        },
    )
    return dataset.set_index(run=list(LABELS))
