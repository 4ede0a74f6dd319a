from . import formatting
from .findings.merging import merge
from .formatting import counted
from .notebook import run_as_html
from .writing import FigureFormat, write_report

__all__ = ["FigureFormat", "counted", "formatting", "merge", "run_as_html", "write_report"]
