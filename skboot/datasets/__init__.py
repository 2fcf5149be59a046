"""Three small classic data sets. For censored data, see ``lifelines.datasets``."""

from importlib import resources

import pandas as pd

__all__ = ["load_air_conditioning", "load_flow_rates", "load_law_school"]


def load_flow_rates() -> pd.DataFrame:
    """Load 35 yearly maximum flow rates at a gauging station in North Carolina.

    The one column is ``flow``. These are Boos's data, as reproduced in public course material.
    Al Luhayb, Coolen and Coolen-Maturi use the same flows; this copy was not compared with their table.

    Examples
    --------
    >>> float(load_flow_rates()["flow"].median())
    5370.0
    """
    return _load("flow_rates")


def load_air_conditioning() -> pd.DataFrame:
    """Load 12 times between failures of air-conditioning equipment.

    The one column is ``hours``. These are Proschan's data, as used by Davison and Hinkley.

    Examples
    --------
    >>> load_air_conditioning().shape
    (12, 1)
    """
    return _load("air_conditioning")


def load_law_school() -> pd.DataFrame:
    """Load the mean LSAT score and grade point average at 15 law schools.

    The columns are ``lsat`` and ``gpa``. The data are from Efron and Tibshirani.

    Examples
    --------
    >>> load_law_school().shape
    (15, 2)
    """
    return _load("law_school")


def _load(name: str) -> pd.DataFrame:
    with resources.files(__name__).joinpath(f"{name}.csv").open() as file:
        return pd.read_csv(file)
