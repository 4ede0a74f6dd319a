"""Results as an xarray Dataset."""

import numpy as np
import xarray as xr

from chc_dsl.results.records import Results

LABELS = {"network": str, "alpha": float, "beta": float, "variant": str, "method": str}
FIGURES = ("primal", "dual", "gap", "seconds", "peak_memory_mib", "least_window")


def as_dataset(results: Results) -> xr.Dataset:
    """One entry of `run` for each run. Unknown figures are NaN, and unknown texts are empty."""
    runs = results.runs

    def column(name: str, kind: type) -> tuple[str, np.ndarray]:
        values = (getattr(run, name) for run in runs)
        unknown = "" if kind is str else np.nan
        return "run", np.array([unknown if value is None else value for value in values], kind)

    nodes = list(dict.fromkeys(node for run in runs for node in run.allocation or ()))
    hubs = [[str((run.allocation or {}).get(node, "")) for node in nodes] for run in runs]
    names = np.array(nodes, str)
    hub = np.array(hubs, str).reshape(len(runs), len(nodes))
    dataset = xr.Dataset(
        {
            "status": column("status", str),
            **{name: column(name, float) for name in FIGURES},
            "message": column("message", str),
            "hub": (("run", "node"), hub),
            "is_hub": (("run", "node"), hub == names),
        },
        coords={**{name: column(name, kind) for name, kind in LABELS.items()}, "node": names},
        attrs={
            "title": results.title,
            "pending": results.pending,
            "contradictions": "\n".join(results.contradictions),
        },
    )
    return dataset.set_index(run=list(LABELS))
