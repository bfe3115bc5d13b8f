"""Adds to PyPSA's program what its components lack: fixed costs, options and demand charges."""

from typing import Any

import numpy as np
import pandas as pd
import xarray

from benchmarks.pypsa_peer.assets import Asset, annuity
from benchmarks.pypsa_peer.network import Hub
from benchmarks.pypsa_peer.study import Fields, InexpressibleError


class Program:
    def __init__(self, hub: Hub) -> None:
        self._hub = hub
        self.model = hub.network.optimize.create_model(
            multi_investment_periods=True, include_objective_constant=False
        )
        # The upkeep of existing units, which no choice changes.
        self.constant = 0.0
        self._costs: list[Any] = []
        for technology in hub.study.fields["technologies"]:
            self._add_technology(technology)
        for connection in hub.study.fields["connections"]:
            for charge in connection.get("buy", {}).get("demand_charges", []):
                self._add_demand_charge(connection, charge)
        self.model.objective = sum(self._costs, self.model.objective.expression)

    def _variable(self, kind: str, attribute: str, name: str) -> Any:
        return self.model[f"{kind}-{attribute}"].sel(name=name, drop=True)

    def _add_technology(self, technology: Fields) -> None:
        economics = self._hub.economics
        fleet = []
        for asset in self._hub.assets:
            if asset.technology is not technology:
                continue
            if technology.get("converter", {}).get("min_load") and not asset.is_option:
                raise InexpressibleError("min_load on a free size or an existing unit")
            upkeep = technology.get("fixed_om", 0) * annuity(economics, asset.years)
            if asset.capital_factor is None:
                self.constant += upkeep * asset.unit["capacity"]
                continue
            kind, rating = self._hub.components[asset.name]
            capacity = rating * self._variable(kind, "p_nom", asset.name)
            self._costs.append(upkeep * capacity)
            add = self._add_option if asset.is_option else self._add_size
            fleet.append((asset.years, add(asset, capacity, asset.capital_factor)))
        most = technology["size"]["max"] if "size" in technology else technology.get("max_units", 1)
        for year in economics.get("build_years", [1]):
            if serving := [amount for years, amount in fleet if year in years]:
                self.model.add_constraints(sum(serving[1:], serving[0]) <= most)

    def _add_size(self, asset: Asset, capacity: Any, factor: float) -> Any:
        capital = asset.technology.get("capital", {})
        self._costs.append(factor * capital.get("per_unit", 0) * capacity)
        if capital.get("fixed"):
            built = self.model.add_variables(binary=True, name=f"built-{asset.name}")
            self.model.add_constraints(capacity - asset.technology["size"]["max"] * built <= 0)
            self._costs.append(factor * capital["fixed"] * built)
        return capacity

    def _add_option(self, asset: Asset, capacity: Any, factor: float) -> Any:
        model, size = self.model, asset.unit["capacity"]
        most = asset.technology.get("max_units", 1)
        units = model.add_variables(0, most, integer=True, name=f"units-{asset.name}")
        model.add_constraints(capacity - size * units == 0)
        self._costs.append(factor * asset.unit["cost"] * units)
        if min_load := asset.technology.get("converter", {}).get("min_load"):
            kind, rating = self._hub.components[asset.name]
            flow = self._variable(kind, "p", asset.name)
            running = model.add_variables(
                xarray.zeros_like(flow.labels), most, integer=True, name=f"running-{asset.name}"
            )
            model.add_constraints(running - units <= 0)
            model.add_constraints(rating * flow - size * running <= 0)
            model.add_constraints(rating * flow - min_load * size * running >= 0)
        return 1 * units

    def _add_demand_charge(self, connection: Fields, charge: Fields) -> None:
        hub = self._hub
        bought = self._variable("Generator", "p", f"{connection['name']} buy")
        months = pd.RangeIndex(12 * len(hub.periods), name="month")
        peaks = self.model.add_variables(0, coords=[months], name=f"peak-{len(self._costs)}")
        month = np.concatenate(
            [12 * index + hub.study.times.month - 1 for index in range(len(hub.periods))]
        )
        inside = np.tile(hub.study.inside(charge), len(hub.periods))
        peak = peaks.isel(month=bought.labels.copy(data=month))
        self.model.add_constraints(bought - peak <= 0, mask=bought.labels.copy(data=inside))
        rise = 1 + connection["buy"].get("escalation_rate", 0)
        weights = [annuity(hub.economics, each) * rise ** (each.start - 1) for each in hub.periods]
        rates = pd.Series(charge["rate"] * np.repeat(weights, 12), index=months)
        self._costs.append((peaks * rates).sum())
