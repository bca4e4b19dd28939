# Thirty buildings whose gas boilers are due for renewal, and a dairy with waste heat at the end of
# a weak cable. The place, all prices and other figures are made up; the series come from formulas.
#
#   mgrid check study.yaml              says what is understood
#   mgrid run study.yaml --gap 0.01     finds the design
format: 1
name: Example town
currency: EUR

# 8,760 hours, in kW and degrees Celsius.
series: year.csv

finance:
  interest: 0.04                 # real, as a fraction

fuels:
  gas: {price: 0.11, co2: 0.2}   # for each kWh, with a price on its CO2

heat_levels:
  waste: 28                      # the dairy's cooling water

technologies:
  boiler:                        # of one building
    type: boiler
    fuel: gas
    efficiency: 0.9
    fixed_cost: 5000             # for its flue, its gas line and its fitting
    cost_per_kw: 200
    max_kw: 300
    maintenance_per_kw: 8
    lifetime: 20
  peak_boiler:
    type: boiler
    fuel: gas
    efficiency: 0.93
    cost_per_kw: 90
    lifetime: 25
  cooling_water:
    type: heat_source
    level: waste
    cost_per_kw: 80              # for its heat exchanger
    max_kw: 1100
    lifetime: 20
  heat_pump:                     # its COP follows the waste heat and the network's supply
    type: heat_pump
    draws_on: waste
    carnot_share: 0.5
    cost_per_kw: 700             # kW of heat
    maintenance_per_kw: 10
    lifetime: 20
  tank:
    type: hot_water_store
    cost_per_m3: 600
    max_m3: 300
    lifetime: 30

heat_network:
  supply_c: {temperature: air_c, at: {-10: 85, 10: 70}}
  return_c: 45
  ground_c: ground_c
  consumer_c: 62                 # for hot tap water, also in summer
  max_pa_per_m: 200
  max_head_bar: 4
  fed_at: [works]
  pipe_offers:                   # for a metre of trench
    DN25: {cost_per_m: 450, lifetime: 40}
    DN40: {cost_per_m: 520, lifetime: 40}
    DN65: {cost_per_m: 640, lifetime: 40}
    DN100: {cost_per_m: 820, lifetime: 40}
    DN150: {cost_per_m: 1080, lifetime: 40}

# The map has the places of all nodes, and the routes with their lengths.
pipes:
  - {file: map.geojson, where: {kind: street}, types: [DN40, DN65, DN100, DN150]}
  - file: map.geojson
    where: {kind: service}
    types: [DN25, DN40, DN65]
    fixed_cost: 6000             # for the building's substation

network:
  nominal_kv: 0.4
  lines:
    - {file: map.geojson, where: {kind: cable}, type: NAYY 4x150 SE, parallel: 2}

grid:
  node: substation
  co2: 0.35                      # kg for each kWh bought
  tariff:
    energy: 0.19

nodes:
  substation: {}
  works:                         # the dairy
    electricity: dairy_electricity
    build: [cooling_water, heat_pump, peak_boiler, tank]
  school: {heat: school_heat, build: [boiler]}
  gym: {heat: gym_heat, build: [boiler]}
  town_hall: {heat: town_hall_heat, build: [boiler]}
  shops: {heat: shops_heat, build: [boiler]}
  library: {heat: library_heat, build: [boiler]}
  pool: {heat: pool_heat, build: [boiler]}
  flats_1: {heat: flats_1_heat, build: [boiler]}
  flats_2: {heat: flats_2_heat, build: [boiler]}
  flats_3: {heat: flats_3_heat, build: [boiler]}
  offices: {heat: offices_heat, build: [boiler]}
  care_home: {heat: care_home_heat, build: [boiler]}
  flats_4: {heat: flats_4_heat, build: [boiler]}
  flats_5: {heat: flats_5_heat, build: [boiler]}
  flats_6: {heat: flats_6_heat, build: [boiler]}
  nursery: {heat: nursery_heat, build: [boiler]}
  hotel: {heat: hotel_heat, build: [boiler]}
  flats_7: {heat: flats_7_heat, build: [boiler]}
  flats_8: {heat: flats_8_heat, build: [boiler]}
  house_1: {heat: house_1_heat, build: [boiler]}
  clinic: {heat: clinic_heat, build: [boiler]}
  flats_9: {heat: flats_9_heat, build: [boiler]}
  workshop: {heat: workshop_heat, build: [boiler]}
  house_2: {heat: house_2_heat, build: [boiler]}
  house_3: {heat: house_3_heat, build: [boiler]}
  house_4: {heat: house_4_heat, build: [boiler]}
  house_5: {heat: house_5_heat, build: [boiler]}
  house_6: {heat: house_6_heat, build: [boiler]}
  house_7: {heat: house_7_heat, build: [boiler]}
  house_8: {heat: house_8_heat, build: [boiler]}
  farm: {heat: farm_heat, build: [boiler]}
