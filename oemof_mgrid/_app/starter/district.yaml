# A northern district on a weak grid connection, with a heat network, hydrogen buses and electric
# vans. All prices and other figures are assumed; the series are made from formulas.
#
#   mgrid check study.yaml               says what is understood
#   mgrid run study.yaml --gap 0.005     finds the design
format: 1
name: Example district
currency: EUR

# 8,760 hours, in kW. The design is sized for all of them, and serves all load.
series: year.csv

finance:
  interest: 0.04                 # real, as a fraction

carriers: [hydrogen]             # in kWh of its lower heating value: 33.3 to the kg

fuels:
  gas: {price: 0.09, co2: 0.2}   # for each kWh, with a price on its CO2

technologies:
  boiler:                        # it heats the district today
    type: boiler
    fuel: gas
    efficiency: 0.9
    cost_per_kw: 100
    existing_kw: 2400
    max_kw: 2400
    lifetime: 25
  pv:
    type: pv
    yield: pv_yield              # a column: kW for each kW built
    cost_per_kw: 750
    maintenance_per_kw: 12
    lifetime: 25
    max_kw: 6000
  wind:
    type: wind
    yield: wind_yield
    cost_per_kw: 1900
    maintenance_per_kw: 50
    lifetime: 25
    max_kw: 1500
  heat_pump:
    type: heat_pump
    cop: 3
    cost_per_kw: 900             # kW of heat
    lifetime: 20
  pit_store:                     # a covered pit of hot water, cheap enough to fill once a year
    type: heat_storage
    cost_per_kwh: 0.5
    loss_per_hour: 0.00005
    lifetime: 30
  electrolyser:
    type: converter
    input: electricity
    outputs: {hydrogen: 0.62, heat: 0.2}   # kWh for each kWh drawn
    cost_per_kw: 2000            # kW of hydrogen, its first output
    maintenance_per_kw: 50
    lifetime: 15
    baseline: true               # the buses need one in any case
  hydrogen_tank:
    type: storage
    carrier: hydrogen
    cost_per_kwh: 15
    charge_efficiency: 0.95      # for the compressor
    lifetime: 25

nodes:
  district:
    electricity: district_electricity
    heat: district_heat
    hydrogen: 150                # kW, or 108 kg a day for the buses
    build: all
    flexible:
      - {name: vans, kwh_per_day: 600, max_kw: 130, hours: [18, 6]}

grid:
  node: district
  import_limit_kw: 1800
  export_limit_kw: 500
  co2: 0.35                      # kg for each kWh bought
  tariff:
    energy:                      # for each kWh; the first rule that fits counts
      - {price: 0.26, months: [11, 12, 1, 2, 3]}
      - {price: 0.18}
    export_price: 0.03
