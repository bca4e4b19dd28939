# A tropical village without a grid, with an evening peak of 140 kW and a rainy season.
# All prices and other figures are assumed; the series are made from formulas.
#
#   mgrid check study.yaml               says what is understood
#   mgrid run study.yaml --gap 0.005     finds the design
format: 1
name: Example village
currency: USD

# 8,760 hours, in kW. The design is sized for all of them, and serves all load.
series: year.csv

finance:
  interest: 0.08                 # real, as a fraction
  horizon_years: 20

fuels:                           # price and kg of CO2 for each litre, delivered
  diesel: {unit: litre, kwh_per_unit: 9.96, price: 1.25, co2: 2.68}

technologies:
  pv:
    type: pv
    yield: pv_yield              # a column: kW for each kW built
    cost_per_kw: 1100
    maintenance_per_kw: 20
    lifetime: 25
    max_kw: 2000
  battery:
    type: battery
    cost_per_kwh: 420
    maintenance_per_kwh: 6
    lifetime: 12
    max_kwh: 5000
    c_rate: 0.5                  # kW for each kWh
    min_level: 0.1
    charge_efficiency: 0.95
    discharge_efficiency: 0.95
  generator:
    type: diesel
    fuel: diesel
    unit_kw: 60
    cost_per_kw: 600
    variable_cost: 0.03
    efficiency: 0.33             # at full load
    min_load: 0.3                # a unit is off, or runs at 18 kW or more
    min_load_efficiency: 0.27
    start_cost: 3                # wear and fuel
    min_run_hours: 2
    lifetime: 10
    max_units: 4

nodes:                           # there is no grid section, so this is an island
  village:
    electricity: village_electricity
    build: all

# Spare power in every hour, in running generators or the battery: shares of the load and of PV.
reserve: {load: 0.1, pv: 0.25}
