"""Lays a study out as PyPSA components, with an investment period for each distinct year."""

from typing import Any

import numpy as np
import pandas as pd
import pypsa

from benchmarks.pypsa_peer.assets import Asset, annuity, assets_of, periods_of
from benchmarks.pypsa_peer.study import Fields, InexpressibleError, Study


class Hub:
    def __init__(self, study: Study) -> None:
        self.study, fields = study, study.fields
        self.economics = fields["economics"]
        self.assets = list(assets_of(fields))
        self.periods = periods_of(fields, self.assets)
        # Each asset's kind of component, and the study's capacity for a `p_nom` of 1.
        self.components: dict[str, tuple[str, float]] = {}
        # What this model allows and the study does not, where that can lower the cost.
        self.relaxation = ""

        network = self.network = pypsa.Network()
        starts = [period.start for period in self.periods]
        network.set_snapshots(study.times)
        network.investment_periods = starts
        network.snapshot_weightings.loc[:, :] = study.step_hours
        weights = [annuity(self.economics, period) for period in self.periods]
        network.investment_period_weightings["objective"] = weights
        for demand in fields["demands"]:
            self._add_demand(demand)
        for connection in fields["connections"]:
            self._add_connection(connection)
        for asset in self.assets:
            self._add_asset(asset)
        # The index of several periods loses its name on the way, and PyPSA needs it.
        network.snapshots.name = "snapshot"

    def _bus(self, carrier: str) -> str:
        if carrier not in self.network.buses.index:
            self.network.add("Bus", carrier)
        return carrier

    def _yearly(self, series: Any, rate: float = 0.0) -> Any:
        values = self.study.series(series)
        years = [values * (1 + rate) ** (period.start - 1) for period in self.periods]
        return pd.Series(np.concatenate(years), index=self.network.snapshots)

    def _add_demand(self, demand: Fields) -> None:
        bus = self._bus(demand["carrier"])
        load = self._yearly(demand["profile"], demand.get("growth_rate", 0))
        self.network.add("Load", bus, bus=bus, p_set=load)
        if "value_of_lost_load" in demand:
            price = demand["value_of_lost_load"]
            self.network.add(
                "Generator", f"{bus} shed", bus=bus, p_nom=1, p_max_pu=load, marginal_cost=price
            )

    def _add_connection(self, connection: Fields) -> None:
        prices = {}
        for side, sign in (("buy", 1), ("sell", -1)):
            if terms := connection.get(side):
                prices[side] = self._yearly(terms["price"], terms.get("escalation_rate", 0))
                self.network.add(
                    "Generator",
                    f"{connection['name']} {side}",
                    bus=self._bus(connection["carrier"]),
                    sign=sign,
                    p_nom=1,
                    p_max_pu=self._yearly(terms.get("limit", np.inf)),
                    marginal_cost=sign * prices[side],
                )
        if len(prices) == 2 and (prices["sell"] > prices["buy"]).any():
            raise InexpressibleError("a connection that sells above its purchase price")
        if "buy" in prices and (prices["buy"] < 0).any():
            self.relaxation = "stores may charge and discharge at once"

    def _add_asset(self, asset: Asset) -> None:
        technology = asset.technology
        if converter := technology.get("converter"):
            kind = "Link"
            rating, attributes = self._link(converter, asset.unit)
        elif renewable := technology.get("renewable"):
            kind, rating = "Generator", 1.0
            availability = self._yearly(renewable["availability"])
            attributes = {"bus": self._bus(renewable["carrier"]), "p_max_pu": availability}
        else:
            kind, rating, attributes = "StorageUnit", 1.0, self._store(technology["storage"])
        exists = asset.capital_factor is None
        self.components[asset.name] = kind, rating
        self.network.add(
            kind,
            asset.name,
            build_year=asset.years.start,
            lifetime=len(asset.years),
            p_nom=asset.unit["capacity"] / rating if exists else 0.0,
            p_nom_extendable=not exists,
            marginal_cost=asset.variable_cost * rating,
            **attributes,
        )

    def _link(self, converter: Fields, unit: Fields) -> tuple[float, Fields]:
        inputs = converter.get("inputs", {})
        outputs = converter.get("outputs", {}) | unit.get("outputs", {})
        ratios = inputs | outputs
        is_constant = all(isinstance(ratio, int | float) for ratio in ratios.values())
        if len(inputs) != 1 or not outputs or not is_constant:
            raise InexpressibleError("a converter without one input and constant outputs")
        ((source, taken),) = inputs.items()
        attributes: Fields = {"bus0": self._bus(source)}
        for port, (carrier, given) in enumerate(outputs.items(), start=1):
            attributes[f"bus{port}"] = self._bus(carrier)
            attributes[f"efficiency{port if port > 1 else ''}"] = given / taken
        return ratios[converter.get("rated_on", next(iter(outputs)))] / taken, attributes

    def _store(self, storage: Fields) -> Fields:
        if not {"max_charge_rate", "max_discharge_rate"} <= set(storage):
            raise InexpressibleError("a store without rates")
        return {
            "bus": self._bus(storage["carrier"]),
            "max_hours": 1.0,  # So that `p_nom` is the energy.
            "p_min_pu": -storage["max_charge_rate"],
            "p_max_pu": storage["max_discharge_rate"],
            "efficiency_store": storage.get("charge_efficiency", 1.0),
            "efficiency_dispatch": storage.get("discharge_efficiency", 1.0),
            "standing_loss": storage.get("loss_per_hour", 0.0),
            "cyclic_state_of_charge": True,
            "cyclic_state_of_charge_per_period": True,
        }
