"""A model's columns from a formula, through formulaic."""

import ast
import re
import warnings
from collections.abc import Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from .._common.warning import FILTERS, list_some
from .._data.columns import holds_labels, read_numbers
from ..exceptions import InvalidDataError, InvalidParameterError
from ._coding import Coding, as_factor, levels_of, require_complete

_QUOTED = re.compile(r"`([^`]*)`|\bQ\(['\"](.*?)['\"]\)")
_INTERCEPT = "Intercept"


def split(formula: Any) -> tuple[str | None, str]:
    """The name of the response, if the formula has one, and its terms."""
    if not isinstance(formula, str):
        raise InvalidParameterError(f"formula must be text, such as 'arm + C(grade) + age'; got {formula!r}.")
    sides = re.fullmatch(r"\s*(`[^`]*`|[^`~]*?)\s*~(.*)", formula, re.DOTALL)
    if sides and re.search(r"^[^`]*[(+*]", sides[1]):
        raise InvalidParameterError(
            f"The left side of a formula can only be the name of a column; got {sides[1]!r}. Give the "
            "response, or the time, as y, and a survival model's status as event."
        )
    return (sides[1].strip("`") or None, sides[2]) if sides else (None, formula)


def columns_in(formula: str, names: Sequence[Any], free: Sequence[Any]) -> list[Any]:
    """Those of the `names` that the terms read. A dot stands for the `free` ones.

    formulaic's own list of variables lacks those inside splines and other transforms that learn.
    """
    read: set[str] = set()
    for factor in (factor for term in _parse(formula, free) for factor in term.factors):
        if factor.eval_method.value == "python":
            read |= {plain or quoted for plain, quoted in _QUOTED.findall(factor.expr)}
            nodes = list(ast.walk(ast.parse(_QUOTED.sub("(0)", factor.expr).strip())))
            if any(isinstance(node, ast.BitXor) for node in nodes):
                raise InvalidParameterError(
                    f"In the term {factor.expr}, ^ is no power. Write ** in its place."
                )
            called = [node.func for node in nodes if isinstance(node, ast.Call)]
            read |= {node.id for node in nodes if isinstance(node, ast.Name) and node not in called}
        elif factor.eval_method.value == "lookup":
            if factor.expr not in names:
                raise InvalidDataError(
                    f"The formula names {factor.expr!r}, which is no column of X. Those are "
                    f"{list(names)[:30]}. A name with spaces or signs goes in `backticks`."
                )
            read.add(factor.expr)
    if not (found := [name for name in names if name in read]):
        raise InvalidDataError(f"The formula {formula!r} names no column of X. Those are {list(names)[:30]}.")
    return found


def _parse(formula: str, free: Sequence[Any]) -> Any:
    from formulaic import Formula, SimpleFormula

    try:
        terms = Formula(split(formula)[1], _context={"__formulaic_variables_available__": list(free)})
    except Exception as error:  # Python's own SyntaxError among them
        raise InvalidParameterError(f"The formula {formula!r} cannot be read: {error}") from None
    if not isinstance(terms, SimpleFormula) or re.search(r"\b(strata|cluster|frailty)\(|\|[^|]*\)", formula):
        raise InvalidParameterError(
            f"formula must be a sum of terms, such as 'arm + C(grade) + age'; got {formula!r}. Give the "
            "response or the time as y, clusters as groups, and a Cox model's strata as "
            "CoxPHFitter(strata=[...])."
        )
    return terms


class Formula(Coding):
    """It keeps the data and not formulaic's own objects, whose pickles may not open in a later version.

    The intercept is the model's own, if it `has_intercept`. The columns to `keep` are added as they are.
    """

    def __init__(self, formula: str, X: pd.DataFrame, has_intercept: bool, keep: Sequence[Any] = ()) -> None:
        self._formula, self._keep, self._free = formula, list(keep), [name for name in X if name not in keep]
        self._source = X[columns_in(formula, list(X), self._free)].infer_objects()
        terms = _parse(formula, self._free)
        bare = {factor.expr for term in terms for factor in term.factors}
        self._in_factors = " ".join(expr for expr in bare if re.search(r"\bC\(", expr))
        labelled = self._source.select_dtypes(exclude=["number", "bool", "boolean"])
        for name, column in labelled.items():
            if name in bare and column.dtype != "category" and not holds_labels(column):
                read_numbers(column, f"Column {name!r}")  # for its error
        self._levels = {name: levels_of(column) for name, column in labelled.items()}
        spec = self._spec
        if (_INTERCEPT in spec.column_names) != has_intercept:
            raise InvalidParameterError(
                "The formula has no intercept, but the model has one, as a Cox model does in its baseline. "
                "Take the 0 or -1 out of the formula, or pass a model with fit_intercept=False."
                if has_intercept
                else "The formula has an intercept, but the model has fit_intercept=False. Leave that out, "
                "or start the formula with '0 +'."
            )
        self.terms = {
            str(t): [spec.column_names[j] for j in own]
            for t, own in spec.term_indices.items()
            if str(t) != "1"
        }
        for term in (term for term, own in self.terms.items() if not own):
            raise InvalidDataError(f"The term {term} has only one level, so it has no effect. Leave it out.")
        self.references = {}
        for factor in sorted(spec.factor_contrasts, key=str):  # formulaic's order changes from run to run
            contrasts = spec.factor_contrasts[factor]
            unnamed = [
                v for v in contrasts.levels if not any(f"{factor}[T.{v}]" in c for c in spec.column_names)
            ]
            if len(unnamed) == 1:
                self.references[str(factor)] = unnamed[0]

    def apply(self, X: Any) -> pd.DataFrame:
        if lacking := [name for name in self._source if name not in getattr(X, "columns", ())]:
            raise InvalidDataError(f"The formula needs the column(s) {list_some(lacking)}, which X lacks.")
        matrix = self._evaluate(self._spec, X).drop(columns=_INTERCEPT, errors="ignore")
        coded = pd.DataFrame(matrix.to_numpy(float), X.index, matrix.columns)
        for name in (name for name, column in coded.items() if not np.isfinite(column).all()):
            raise InvalidDataError(
                f"The formula's column {name} is undefined or infinite in some rows, as the logarithm of 0 "
                "is."
            )
        for name in (name for name in self._keep if name in coded):
            raise InvalidParameterError(
                f"{name!r} holds the model's strata, and so cannot be a term as well."
            )
        return coded.assign(**{name: X[name].array for name in self._keep if name in X})

    def for_refitting(self, X: Any) -> Self:
        """A model of rows that lack a level would give its coefficient a value all the same."""
        own = self._evaluate(_parse(self._formula, self._free), X).model_spec.factor_contrasts
        lacking = [
            level for name, levels in self._levels.items() for level in levels if level not in set(X[name])
        ]
        for factor in sorted(own, key=str):
            lacking += [
                level
                for level in self._spec.factor_contrasts[factor].levels
                if level not in own[factor].levels
            ]
        if lacking:
            raise InvalidDataError(
                f"X lacks the level(s) {list_some([str(level) for level in lacking])}, so the fitted terms "
                "cannot be estimated from it. Fit these rows by themselves."
            )
        return self

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_spec"}

    @cached_property
    def _spec(self) -> Any:
        return self._evaluate(_parse(self._formula, self._free), self._source).model_spec

    def _evaluate(self, terms: Any, X: pd.DataFrame) -> Any:
        from formulaic.errors import DataMismatchWarning

        plain = {}
        for name, column in X[list(self._source)].infer_objects().reset_index(drop=True).items():
            require_complete(column)
            kind = column.dtype.kind  # whole numbers would overflow, but name their levels better
            own = bool if kind == "b" else np.int64 if kind in "iu" and name in self._in_factors else float
            plain[name] = (
                as_factor(column, self._levels[name]) if name in self._levels else column.astype(own)
            )
        with FILTERS, warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("error", DataMismatchWarning)  # such rows would count as the reference
            try:
                return terms.get_model_matrix(pd.DataFrame(plain), na_action="ignore")
            except Exception as error:  # a term is Python code
                raise InvalidDataError(
                    f"The formula {self._formula!r} cannot be worked out for these data: {error} It can use "
                    "the columns of X, np, and formulaic's transforms."
                ) from None
