# Which gas engine suits a site whose load falls at night? The large one is the cheaper per kW and
# the more efficient, but cannot run below half load. See docs/engines.md.
# Every figure is made up. Power is in kW, energy in kWh and money in EUR.
name: Gas engine with a minimum load
currency: EUR
calendar: {year: 2025}
economics: {years: 15, discount_rate: 0.06}

demands:
  - carrier: electricity
    profile:
      schedule:
        - {days: weekdays, from_hour: 7, to_hour: 19, value: 580}
        - {value: 240}
  - carrier: heat
    profile:
      schedule:
        - {months: [5, 6, 7, 8, 9], value: 250}
        - {value: 700}

connections:
  - {name: grid, carrier: electricity, buy: {price: 0.16}}
  - {name: gas_main, carrier: gas, buy: {price: 0.05}}
  - {name: radiator, carrier: heat, sell: {price: 0}}

technologies:
  - name: boiler
    converter: {inputs: {gas: 1}, outputs: {heat: 0.9}}
    existing: [{capacity: 800}]
  - name: engine
    converter:
      inputs: {gas: 1}
      outputs: {electricity: 0.38, heat: 0.47}
      rated_on: electricity
      min_load: 0.5
      part_load:
        - {load: 0.5, relative_efficiency: 0.9, relative_outputs: {heat: 1.05}}
        - {load: 0.75, relative_efficiency: 0.96, relative_outputs: {heat: 1.02}}
      maintenance:
        - {start: 07-14, days: 10}
    lifetime: 15
    variable_cost: 0.012
    options:
      - {name: 400 kW, capacity: 400, cost: 480000}
      - {name: 600 kW, capacity: 600, cost: 600000, outputs: {electricity: 0.4, heat: 0.45}}
