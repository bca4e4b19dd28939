# A workshop at the end of a low-voltage cable, which may build PV and a battery.
# All figures are assumed, and the series are made from formulas.
#
#   mgrid check study.yaml     says what is understood
#   mgrid run study.yaml       finds the design
format: 1
name: Small example
currency: USD

# 8,760 hours, in kW. The design is sized for all of them.
series: year.csv

finance:
  interest: 0.05                 # real, as a fraction

technologies:
  pv:
    type: pv
    yield: pv_yield              # a column: kW for each kW built
    cost_per_kw: 1600
    lifetime: 25
    max_kw: 250
  battery:
    type: battery
    cost_per_kwh: 450
    lifetime: 12
    max_kwh: 500
    c_rate: 0.5                  # kW for each kWh
    charge_efficiency: 0.95
    discharge_efficiency: 0.95

nodes:
  substation: {}
  workshop:
    electricity: workshop_electricity
    power_factor: 0.95
    build: [pv, battery]

grid:
  node: substation
  export_limit_kw: 100
  co2: 0.4                       # kg for each kWh bought
  tariff:
    energy:                      # for each kWh; the first rule that fits counts
      - {price: 0.2, days: weekdays, hours: [8, 20]}
      - {price: 0.11}
    demand:                      # for each kW of the month's peak
      - {price: 14, name: any_time}
    export_price: 0.04

network:
  nominal_kv: 0.4
  v_min: 0.95
  v_max: 1.05
  lines:
    - {from: substation, to: workshop, type: NAYY 4x150 SE, length_m: 200, parallel: 2}
