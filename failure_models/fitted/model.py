"""Break rates fitted to a utility's history."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from failure_models.classes import diameter_classes, main_types, material_codes
from failure_models.fitted.covariates import CovariateTerms, stays_with_site
from failure_models.fitted.rates import YEARS_EXTRAPOLATED, AttributeRates, Floats
from failure_models.ids import given_ids, id_texts, row_number_notices
from failure_models.interface import Prediction, numbers
from failure_models.materials import UNKNOWN_MATERIAL
from riskbase.notices import HasWarnings, Notice, as_warnings, warning
from riskbase.phrases import written_as
from riskbase.wording import all_of

# A shorter main counts as this long, so that one break cannot give it a vast rate per km.
SHORTEST_M = 1.0
# What a pipe that lacks an attribute must share with the mains that stand in for it, from best to worst.
_MATCHING_TRAITS = (("material", "size", "decade"), ("material", "decade"), ("material", "size"), ("size", "decade"),
               ("material",), ("decade",), ("size",))  # fmt: skip


@dataclass(frozen=True)
class WeightedRates:
    """One part of a blend of methods: its rates by attributes, and its share of the whole."""

    weight: float
    rates: AttributeRates


def blended_rates(parts: Sequence[WeightedRates], pipes: pd.DataFrame, years: Sequence[int]) -> Floats:
    """Give the weighted mean of the parts' rates, with a row for each pipe and a column for each year."""
    return np.asarray(sum(part.weight * part.rates(pipes, years) for part in parts))


@dataclass(frozen=True, eq=False, kw_only=True)
class FittedBreakModel(HasWarnings):
    """A `BreakModel` fitted to a utility's own history, by `fit_breaks` or `waterrisk.fit`.

    A pipe's rate is that of its attributes times, for a main of the history, a factor of its own.

    Attributes
    ----------
    description : str
        A phrase that names the methods and the data.
    last_year : int
        The last year of the history.
    uses_age : bool
        Whether the inventory gave years laid, so that rates depend on them.
    parts : tuple of WeightedRates
        The rates by attributes of each method in the blend.
    inventory : DataFrame
        Each main of the history, indexed by its ID as text, with no blanks. `dated` is false where the year laid was
        filled in. `factor` is what the main's own breaks and length do to the rate of its attributes. `variance` is
        the relative variance of that factor, and `level_variance` that of the level of the main's group.
        `site_factor` is the part of `factor` that passes to a replacement, such as that of the soil.
    covariates : tuple
        The terms of each further column that was kept. For a main of the history they are part of its `factor`.
    caps_new_mains : bool
        Whether a new main's rate is held to that of the best older vintage of its material, size and type.
    warnings : tuple of str
        Those of the fit, which every prediction gives again.
    """

    description: str
    last_year: int
    uses_age: bool
    parts: tuple[WeightedRates, ...] = field(repr=False)
    inventory: pd.DataFrame = field(repr=False)
    covariates: tuple[CovariateTerms, ...] = field(default=(), repr=False)
    caps_new_mains: bool = False
    warnings: tuple[str, ...] = field(default=(), repr=False)

    def predict(self, pipes: pd.DataFrame, year: int) -> Prediction:
        """Give the break rate of each pipe in a year, in breaks per km and year.

        A pipe takes its own history where its ID is in the inventory, and goes by its attributes otherwise. So does a
        pipe that was laid again since, and any length beyond that of the main in the inventory.

        Parameters
        ----------
        pipes : DataFrame
            With any of `length_m`, `diameter_mm`, `material`, `installed` (a year) and `transmission`, and any
            covariates of the fit, under their names. A column `replaces` has the ID of the main on whose site a new
            one lies. The IDs are in an index of text, or else in a column `pipe`, or else in an index of numbers other
            than the default.
        year : int
            The calendar year to which ages are counted.
        """
        places, id_notices = self._places(pipes)
        own = self.inventory.iloc[places]
        # A pipe laid well after the main of its ID is a replacement, and the old main's breaks are not its own.
        known_until = np.where(own["dated"], own["installed"] + 1, self.last_year)
        relaid = (places >= 0) & (numbers(pipes, "installed") > known_until)
        matched = (places >= 0) & ~relaid
        rates = np.empty(len(pipes))
        length = numbers(pipes, "length_m")[matched]
        own_length = np.maximum(numbers(own, "length_m")[matched], SHORTEST_M)
        known_share = np.fmin(own_length / np.maximum(length, SHORTEST_M), 1)
        factor = 1 + known_share * (own["factor"].to_numpy()[matched] - 1)
        rates[matched] = blended_rates(self.parts, own[matched], [year])[:, 0] * factor
        rates[~matched], attribute_notices = self._by_attributes(pipes[~matched], year)
        factors, covariate_notices = self._covariate_factors(pipes[~matched], places[~matched])
        rates[~matched] *= factors
        mismatched = int(np.sum(np.abs(length - own_length) > 0.5 * np.maximum(length, own_length) + 5))
        match_notices = self._match_notices(year, int(matched.sum()), mismatched, int(relaid.sum()), len(pipes))
        warnings = as_warnings([*id_notices, *match_notices, *attribute_notices, *covariate_notices]) + self.warnings
        origins = pd.Series(["history" if it else "attributes" for it in matched], index=pipes.index)
        return Prediction(pd.Series(rates, index=pipes.index), tuple(dict.fromkeys(warnings)), origins)

    def attribute_rates(self, pipes: pd.DataFrame, year: int) -> Floats:
        """Give the rates of pipes with no history and no blanks.

        No log has seen the vintage of a new main. The terms of the latest one would be a guess, and can be the worst
        of all, so a new main is taken to break no more than any older vintage of its kind does in the same year.
        """
        rates = blended_rates(self.parts, pipes, [year])[:, 0]
        is_new = numbers(pipes, "installed") >= min(year, self.last_year)
        if self.caps_new_mains and self.uses_age and is_new.any():
            rates[is_new] = np.fmin(rates[is_new], self._best_older_rates(pipes[is_new], year))
        return rates

    def _best_older_rates(self, pipes: pd.DataFrame, year: int) -> Floats:
        """Give the least rate of any earlier vintage of each pipe's material, size and type; NaN if there is none."""
        kinds = pipes[["material"]].assign(diameter_mm=numbers(pipes, "diameter_mm"), transmission=main_types(pipes))
        vintages = self.inventory[["material", "installed"]].drop_duplicates()
        older = kinds.drop_duplicates().merge(vintages[vintages["installed"] < year])
        older["rate"] = blended_rates(self.parts, older, [year])[:, 0]
        keys = list(kinds.columns)
        return kinds.join(older.groupby(keys)["rate"].min(), on=keys)["rate"].to_numpy(dtype=np.float64)

    def uncertainty(self, pipes: pd.DataFrame) -> pd.DataFrame:
        """Say how uncertain each pipe's rate is, for drawing rates at random.

        Parameters
        ----------
        pipes : DataFrame
            As for `predict`.

        Returns
        -------
        DataFrame
            A row for each pipe, in order: the relative `variance` of its own factor, the relative `level_variance` of
            its group's level, and the number of that `group`, whose pipes share one error in the level.
        """
        known = self.inventory
        places, _ = self._places(pipes)
        keys = ["material", "size", "type"]
        groups = _traits(known).assign(level_variance=known["level_variance"]).groupby(keys)["level_variance"].first()
        traits = _traits(pipes.assign(material=material_codes(pipes, set(self.inventory["material"]))))
        group_by_attributes = groups.index.get_indexer(pd.MultiIndex.from_frame(traits[keys]))
        group_of_known = groups.index.get_indexer(pd.MultiIndex.from_frame(_traits(known)[keys]))
        group = np.where(places >= 0, group_of_known[places], group_by_attributes)
        # Below, the place -1 of what is not known picks the appended value.
        # A pipe of no known group has a mean over many, whose level is as sure as the best one's.
        level = np.append(groups, groups.min())[group]
        variance = np.append(known["variance"], known["variance"].max())[places]
        return pd.DataFrame({"variance": variance, "level_variance": level, "group": group})

    def _places(self, pipes: pd.DataFrame) -> tuple[NDArray[np.intp], list[Notice]]:
        """Find each pipe's row in the inventory, or -1. Returns the rows with any notice."""
        ids = pipes.index if pipes.index.inferred_type == "string" else given_ids(pipes)
        if ids is None:
            return np.full(len(pipes), -1), []
        places = self.inventory.index.get_indexer(pd.Index(id_texts(ids), dtype=object))
        return places, list(row_number_notices(ids)) if np.any(places >= 0) else []

    def _by_attributes(self, pipes: pd.DataFrame, year: int) -> tuple[Floats, list[Notice]]:
        """Rate pipes that have no history of their own. Returns the rates with any notices."""
        inventory = self.inventory
        materials = material_codes(pipes, set(self.inventory["material"]))
        pipes = pipes.reindex(columns=["diameter_mm", "installed", "transmission"]).assign(material=materials)
        # An attribute that the history did not have is no gap.
        if inventory["material"].nunique() == 1:
            pipes["material"] = pipes["material"].replace(UNKNOWN_MATERIAL, inventory["material"].iloc[0])
        if not self.uses_age:
            pipes["installed"] = inventory["installed"].iloc[0]
        strange = ~pipes["material"].isin(inventory["material"]).to_numpy()
        unseen = sorted(set(materials[strange]) - {UNKNOWN_MATERIAL})
        blank = (pipes["material"] == UNKNOWN_MATERIAL).to_numpy() & (inventory["material"] != UNKNOWN_MATERIAL).any()
        pipes["material"] = pipes["material"].mask(strange | blank)
        whole = pipes[["diameter_mm", "installed", "material"]].notna().all(axis=1).to_numpy()
        rates = np.full(len(pipes), np.nan)
        rates[whole] = self.attribute_rates(pipes[whole], year)
        notices = []
        if not whole.all():
            rates[~whole] = self._mean_of_similar(pipes[~whole], year)
            notice = warning(
                "rated_as_similar_mains",
                "Pipes with no history, and no known material, diameter or year laid, took the mean rate of the "
                "fitted mains that are most like them: {count:,}.",
                count=np.sum(~whole),
            )
            if unseen:
                notice = notice.within("{notice} The history has no pipes of {materials}.", materials=unseen[:8])
            notices.append(notice)
        oldest = self.last_year - inventory["installed"].min() + YEARS_EXTRAPOLATED
        if self.uses_age and (too_old := np.sum(year - numbers(pipes, "installed") > oldest)):
            notices.append(
                warning(
                    "pipes_older_than_fitted",
                    "Pipes far older than any that the model was fitted on, and taken as younger: {count:,}.",
                    count=too_old,
                )
            )
        return rates, notices

    def _covariate_factors(self, pipes: pd.DataFrame, places: NDArray[np.intp]) -> tuple[Floats, list[Notice]]:
        """Give what covariates do to pipes with no history: by their own columns, or else by their site."""
        if not self.covariates:
            return np.ones(len(pipes)), []
        if "replaces" in pipes:
            sites = self.inventory.index.get_indexer(pd.Index(id_texts(pipes["replaces"]), dtype=object))
            places = np.where(places >= 0, places, sites)
        given = [it for it in self.covariates if it.name in pipes]
        factors = np.exp(sum((it(pipes) for it in given), np.zeros(len(pipes))))
        if not any(stays_with_site(it.name) for it in given):
            factors *= np.where(places >= 0, self.inventory["site_factor"].to_numpy()[places], 1)
        lacking = [it.name for it in self.covariates if it.name not in pipes]
        if not lacking or np.all(places >= 0):
            return factors, []
        notice = warning(
            "covariates_taken_as_average",
            "Pipes that are not in the fitted inventory, and were taken as average in {covariates}: {count:,}. To mend "
            "that, add them to the inventory and fit again.",
            covariates=all_of(written_as(name, f"'{name}'") for name in lacking),
            count=np.sum(places < 0),
        )
        return factors, [notice]

    def _mean_of_similar(self, pipes: pd.DataFrame, year: int) -> Floats:
        """Give each pipe the mean rate, by length, of the fitted mains that share most of its known traits."""
        laid = self.inventory[self.inventory["installed"] <= max(year, self.inventory["installed"].min())]
        length = np.maximum(laid["length_m"], SHORTEST_M)
        others = _traits(laid).assign(
            length=length, breaks=length * laid["factor"] * blended_rates(self.parts, laid, [year])[:, 0]
        )
        traits = _traits(pipes)
        rates = np.full(len(pipes), np.nan)
        for shared_traits in [(*shared, "type") for shared in _MATCHING_TRAITS] + list(_MATCHING_TRAITS):
            totals = others.groupby(list(shared_traits))[["breaks", "length"]].sum()
            found = traits.join((totals["breaks"] / totals["length"]).rename("rate"), on=list(shared_traits))["rate"]
            rates = np.where(np.isnan(rates), found, rates)
        return np.where(np.isnan(rates), others["breaks"].sum() / others["length"].sum(), rates)

    def _match_notices(self, year: int, matched: int, mismatched: int, relaid: int, count: int) -> Iterator[Notice]:
        """Warn of signs that the model does not suit these pipes or this year. The other arguments count pipes."""
        if not matched and not relaid:
            yield warning(
                "no_ids_in_fitted_model",
                "None of the {count:,} pipes has an ID that the fitted model knows, so no pipe's own breaks count. "
                "If the model's IDs differ from the inventory's, map them in a pipe table with a column model_id.",
                count=count,
            )
        if mismatched:
            yield warning(
                "lengths_unlike_fitted",
                "Pipes that match the fitted inventory by ID, but whose length differs by over half: {count:,} of "
                "{total:,}. Check that the IDs stand for the same mains.",
                count=mismatched,
                total=matched,
            )
        if relaid:
            yield warning(
                "pipes_relaid_since_fit",
                "Pipes laid later than the fitted inventory says, whose old breaks do not count: {count:,}.",
                count=relaid,
            )
        if year > self.last_year + 10:
            yield warning(
                "history_ends_long_before",
                "The break history ends in {last_year}, long before {year}, so rates then are less sure.",
                last_year=self.last_year,
                year=year,
            )


def _traits(pipes: pd.DataFrame) -> pd.DataFrame:
    """Give the classes by which pipes count as alike. A class is NaN where its attribute is blank."""
    sizes = diameter_classes(pipes)
    return pd.DataFrame(
        {
            "material": pipes["material"].astype(object),
            "size": np.where(sizes < 0, np.nan, sizes),
            "decade": numbers(pipes, "installed") // 10,
            "type": main_types(pipes),
        }
    )
