# A hospital with a peak of 1.75 MW, which must ride through four days without the grid, even if
# any one unit fails. All prices and other figures are assumed; the series are made from formulas.
#
#   mgrid check study.yaml               says what is understood
#   mgrid run study.yaml --gap 0.005     finds the design
format: 1
name: Example hospital
currency: USD

# 8,760 hours, in kW. The design is sized for all of them, and serves all load.
series: year.csv

finance:
  interest: 0.05                 # real, as a fraction

fuels:                           # price and kg of CO2 for each unit
  gas: {unit: MMBtu, price: 8.5, co2: 53.1, efficiency_basis: lhv}
  diesel: {unit: gallon, kwh_per_unit: 37.7, price: 3.8, co2: 10.2}

technologies:
  standby_diesel:
    type: diesel
    fuel: diesel
    standby: true                # permitted for emergencies only
    unit_kw: 500
    cost_per_kw: 750
    maintenance_per_kw: 20       # a year, with the test runs
    efficiency: 0.36
    lifetime: 25
    max_units: 5
  tank:                          # all the diesel that there is during an outage
    type: fuel_tank
    fuel: diesel
    cost_per_unit: 6             # for each gallon
    lifetime: 30
  engine:                        # its gas keeps flowing in an outage
    type: chp
    fuel: gas
    unit_kw: 500
    cost_per_kw: 3150
    variable_cost: 0.02
    efficiency: 0.38
    heat_to_power: 1.1
    min_load: 0.5                # a unit is off, or runs at 250 kW or more
    min_load_efficiency: 0.34
    maintenance_weeks: [18]      # the engines stand still for a week in May
    lifetime: 20
    max_units: 2                 # all that the plant room holds
  boiler:
    type: boiler
    fuel: gas
    efficiency: 0.88
    cost_per_kw: 120             # kW of heat
    lifetime: 25
  pv:
    type: pv
    yield: pv_yield              # a column: kW for each kW built
    cost_per_kw: 1700
    maintenance_per_kw: 18
    lifetime: 25
    max_kw: 600                  # the roofs and the car park

nodes:
  hospital:
    electricity: hospital_electricity
    heat: hospital_heat
    build:
      boiler: {existing_kw: 3000, max_kw: 3000}
      standby_diesel:
      tank:
      engine:
      pv:

grid:
  node: hospital
  co2: 0.35                      # kg for each kWh bought
  tariff:
    energy:                      # for each kWh; the first rule that fits counts
      - {price: 0.13, days: weekdays, hours: [8, 20]}
      - {price: 0.08}
    demand:                      # for each kW of the month's peak; all rules add
      - {price: 14, name: any_time}
      - {price: 10, name: summer_peak, months: [6, 7, 8, 9], days: weekdays, hours: [12, 18]}
    fixed: {per_month: 600}

resilience:
  critical: {electricity: 0.8, heat: 1}    # the shares to serve in an outage
  outages:
    - {hours: 96, lose_any_unit: true}     # from the worst hour of the year
  reliability:                   # for the odds of survival; these do not change the design
    standby_diesel: {failure_to_start: 0.01, mean_time_to_failure: 1100, availability: 0.995}
    engine: {failure_to_start: 0.02, mean_time_to_failure: 2000, availability: 0.96}
