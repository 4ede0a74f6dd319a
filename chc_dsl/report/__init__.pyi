from . import formatting
from .findings.merging import merge
from .formatting import counted
from .writing import FigureFormat, write_report

__all__ = ["FigureFormat", "counted", "formatting", "merge", "write_report"]
