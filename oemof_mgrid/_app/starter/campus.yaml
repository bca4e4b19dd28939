# Four buildings and a grid connection on a 12 kV ring, with three heat pipes.
#
# After the case study of Mashayekh, Stadler, Cardoso and Heleno, Applied Energy 187 (2017)
# 154-168. From the paper: each load's yearly energy and peak; the prices and lives of plant; the
# engines; the cable and the pipes. Assumed: the hourly shapes (made from formulas), the tariff,
# fuel, interest, other efficiencies, size limits and all lengths.
#
#   mgrid check study.yaml               says what is understood
#   mgrid run study.yaml --gap 0.005     finds the design
format: 1
name: Example campus
currency: USD
defaults: ideal                  # as in the paper, no engine trips and use wears nothing out

# 8,760 hours, in kW. The design is sized for all of them.
series: year.csv

finance:
  interest: 0.03                 # real, as a fraction

# For each kWh not served. At this price the design serves all load; leave it out to demand that.
curtailment_cost: 1000

fuels:
  gas:
    price: 0.028                 # for each kWh
    co2: 0.181                   # kg for each kWh

# What may be built. fixed_cost and the max_ keys count at each node.
technologies:
  pv:
    type: pv
    yield: pv_yield              # a column: kW for each kW built
    cost_per_kw: 2500
    fixed_cost: 2500
    lifetime: 30
    max_kw: 5000
  battery:
    type: battery
    cost_per_kwh: 500
    fixed_cost: 500
    lifetime: 5
    max_kwh: 10000
    c_rate: 0.5                  # kW for each kWh
    min_level: 0.2
    charge_efficiency: 0.95
    discharge_efficiency: 0.95
    loss_per_hour: 0.001
  boiler:
    type: boiler
    fuel: gas
    efficiency: 0.85
    cost_per_kw: 45              # kW of heat
    fixed_cost: 6000
    lifetime: 10
    max_kw: 15000
  electric_chiller:
    type: electric_chiller
    cop: 4.5
    cost_per_kw: 230             # kW of cooling
    fixed_cost: 2300
    lifetime: 10
    max_kw: 12000
  absorption_chiller:
    type: absorption_chiller
    cop: 0.7
    cost_per_kw: 250
    fixed_cost: 250
    lifetime: 20
    max_kw: 12000
  engine_1000: &engine           # bought in whole units; the next two share its other keys
    type: chp
    fuel: gas
    unit_kw: 1000
    cost_per_kw: 4969
    efficiency: 0.368
    heat_to_power: 1.019
    variable_cost: 0.01
    lifetime: 20
    max_units: 3
  engine_2500:
    <<: *engine
    unit_kw: 2500
    cost_per_kw: 4223
    efficiency: 0.404
    heat_to_power: 0.786
  engine_5000:
    <<: *engine
    unit_kw: 5000
    cost_per_kw: 3074
    efficiency: 0.416
    heat_to_power: 0.797

# Each load names a column. build is all, a list, or a mapping such as {pv: {max_kw: 300}}.
nodes:
  n1: {build: all, electricity: n1_electricity, cooling: n1_cooling, heat: n1_heat}
  n2: {build: all, electricity: n2_electricity, cooling: n2_cooling, heat: n2_heat}
  n3: {build: all, electricity: n3_electricity, cooling: n3_cooling, heat: n3_heat}
  n4: {build: all, electricity: n4_electricity, cooling: n4_cooling, heat: n4_heat}
  n5: {}                         # the substation

# For an island, remove this section: --set grid=null
grid:
  node: n5
  export_limit_kw: 1000
  co2: 0.5                       # kg for each kWh bought
  tariff:                        # or the path of a URDB record
    energy:                      # for each kWh; the first rule that fits counts
      - {price: 0.16, months: &summer [5, 6, 7, 8, 9, 10], days: weekdays, hours: [12, 18]}
      - {price: 0.12, months: *summer, days: weekdays, hours: [9, 21]}
      - {price: 0.09, months: *summer}
      - {price: 0.11, days: weekdays, hours: [9, 21]}
      - {price: 0.095}
    demand:                      # for each kW of the month's peak; all rules add
      - {price: 15, name: any_time}
      - {price: 19, name: summer_peak, months: *summer, days: weekdays, hours: [12, 18]}
      - {price: 5, name: summer_mid, months: *summer, days: weekdays, hours: [[9, 12], [18, 21]]}
    export_price: 0.03

network:
  nominal_kv: 12
  v_min: 0.9
  v_max: 1.1
  power_factor: 0.95             # one for every node's net injection, as in the paper
  cable_types:
    ring: {r_ohm_per_km: 9.216, x_ohm_per_km: 0.2016, max_current_a: 19.245}   # 400 kVA
  lines:
    - {from: n5, to: n1, type: ring, length_m: 1200}
    - {from: n1, to: n2, type: ring, length_m: 1000}
    - {from: n2, to: n3, type: ring, length_m: 1400}
    - {from: n3, to: n4, type: ring, length_m: 1400}
    - {from: n4, to: n5, type: ring, length_m: 1300}

# Heat goes either way, and 4% of it is lost in each km.
pipes:
  - {from: n1, to: n2, capacity_kw: 3000, length_m: 1000, loss_per_m: 0.00004}
  - {from: n2, to: n3, capacity_kw: 3000, length_m: 1400, loss_per_m: 0.00004}
  - {from: n3, to: n4, capacity_kw: 3000, length_m: 1400, loss_per_m: 0.00004}
