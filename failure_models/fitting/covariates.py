"""Turns a further column of the inventory into columns of the regression, and their coefficients into terms."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from failure_models.fitted.covariates import ClassTerms, CovariateTerms, NumberTerms, class_names
from failure_models.fitted.rates import Floats
from failure_models.fitting.history import History

# The classes with most length get a term each. The rest are taken as average.
_MOST_CLASSES = 40
_KNOT_QUANTILES = (0.02, 0.5, 0.98)
_PRIOR_SD = 0.5


class CovariateColumns:
    """The design of one covariate: numbers if its column holds numbers, and otherwise classes.

    `columns` has a row for each pipe. It is centred by length, and scaled by the standard deviation of the prior.
    """

    def __init__(self, history: History, name: str) -> None:
        assert history.covariates is not None
        cells, km = history.covariates[name], history.km
        self._empty: CovariateTerms
        if pd.api.types.is_float_dtype(cells):
            values = cells.to_numpy()
            known = values[~np.isnan(values)]
            knots = np.unique(np.quantile(known, _KNOT_QUANTILES))
            knots = knots if len(knots) > 1 else np.unique([known.min(), known.max()])
            self._empty = NumberTerms(name, tuple(knots.tolist()), (), 0.0)
            shares = [np.nan_to_num(np.interp(values, knots, row)) for row in np.eye(len(knots))]
            columns = np.column_stack([*shares, np.isnan(values)])
        else:
            classes = np.array(class_names(cells), dtype=object)
            names = pd.Series(km).groupby(classes).sum().nlargest(_MOST_CLASSES).index
            self._empty = ClassTerms(name, dict.fromkeys(names, 0.0))
            columns = np.column_stack([classes == it for it in names]).astype(np.float64)
        self._centre = np.average(columns, axis=0, weights=km)
        self.columns: Floats = _PRIOR_SD * (columns - self._centre)
        self._km = km

    def terms(self, coefficients: Floats) -> CovariateTerms:
        """Give the terms that these coefficients stand for, as against the mean rate by length."""
        mean = np.log(np.average(np.exp(self.columns @ coefficients), weights=self._km))
        terms = (_PRIOR_SD * (coefficients - self._centre @ coefficients) - mean).tolist()
        if isinstance(self._empty, ClassTerms):
            return replace(self._empty, terms=dict(zip(self._empty.terms, terms, strict=True)))
        return replace(self._empty, terms=tuple(terms[:-1]), blank=terms[-1] if self._centre[-1] else 0.0)
