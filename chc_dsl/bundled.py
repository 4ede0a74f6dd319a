"""Where the stock models and scenarios are: inside a wheel, or at the top of a checkout."""

from pathlib import Path
from typing import Literal


def stock_folder(kind: Literal["models", "scenarios"]) -> Path:
    package = Path(__file__).resolve().parent
    in_wheel = package / "_bundled" / kind
    return in_wheel if in_wheel.is_dir() else package.parent / kind
