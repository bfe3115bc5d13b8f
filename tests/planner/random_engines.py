"""Small synthetic sites whose engines and boilers have minimum loads and part-load curves."""

import numpy as np

from tests.planner.sites import existing, options, sized


def random_engine_site(seed):
    """A day of power and heat. Some have no heat dump, must serve heat, or can buy a store."""
    random = np.random.default_rng(seed)

    def load(peak):
        wave = np.sin((np.arange(24) + random.uniform(0, 24)) * np.pi / 12)
        return (peak * (0.55 + 0.35 * wave + random.uniform(-0.1, 0.1, 24))).round(1).tolist()

    least = float(random.choice([0.4, 0.5, 0.7]))
    converter = {"inputs": {"gas": 1}, "outputs": {"power": 0.38, "heat": 0.45}}
    converter |= {"rated_on": "power", "min_load": least}
    if random.random() < 0.5:
        converter["part_load"] = [
            {"load": least, "relative_efficiency": 0.85, "relative_outputs": {"heat": 1.05}},
            {"load": 0.85, "relative_efficiency": float(random.uniform(0.92, 1.0))},
        ]
    price = float(random.uniform(0.3, 0.9))
    offer = [
        options((30, 33 * price), (55, 55 * price), (90, 80 * price)) | {"max_units": 2},
        sized(150, per_unit=price, fixed=2),
        existing(70),
    ][seed % 3]
    boiler = {"inputs": {"gas": 1}, "outputs": {"heat": 0.9}}
    boiler["min_load"] = float(random.choice([0, 0, 0.2]))
    technologies = [
        {"name": "engine", "converter": converter} | offer,
        {"name": "boiler", "converter": boiler} | sized(200, per_unit=0.05),
    ]
    if random.random() < 0.6:
        tank = {"carrier": "heat", "charge_efficiency": 0.95, "loss_per_hour": 0.01}
        technologies.append({"name": "tank", "storage": tank} | sized(300, per_unit=0.03))
    grid = {"price": random.uniform(0.08, 0.25, 24).round(3).tolist()}
    connections = [
        {"name": "grid", "carrier": "power", "buy": grid},
        {"name": "gas", "carrier": "gas", "buy": {"price": 0.04}},
    ]
    if random.random() < 0.5:
        connections.append({"name": "dump", "carrier": "heat", "sell": {"price": 0}})
    heat = {"carrier": "heat", "profile": load(80)}
    return {
        "calendar": {"year": 2017},
        "economics": {"years": 1, "discount_rate": 0},
        "demands": [
            {"carrier": "power", "profile": load(100)},
            heat | ({"value_of_lost_load": 2} if random.random() < 0.5 else {}),
        ],
        "connections": connections,
        "technologies": technologies,
    }
