# Starting figures for `mgrid init`, in US dollars, before any grant or tax credit.
pv:
  type: pv
  yield: pv_yield
  cost_per_kw: 1920
  maintenance_per_kw: 20
  lifetime: 25
  source: >-
    Costs: REopt.jl's defaults for roofs of 100 to 2,000 kW, after the Annual Technology Baseline
    2024. Life: assumed.
battery:
  type: battery
  cost_per_kwh: 694
  maintenance_per_kwh: 17
  c_rate: 0.25
  charge_efficiency: 0.95
  discharge_efficiency: 0.95
  min_level: 0.2
  lifetime: 15
  source: >-
    Price: REopt.jl's defaults for 40 to 400 kW (527 a kWh and 667 a kW; above that, 262 and 520)
    for four hours, after the Annual Technology Baseline 2025. The rest: assumed.
engine:
  type: chp
  fuel: gas
  unit_kw: 250
  cost_per_kw: 3500
  variable_cost: 0.025
  efficiency: 0.35
  heat_to_power: 1.3
  lifetime: 20
  source: Assumed, in 2025 dollars. Efficiency on the lower heating value.
boiler:
  type: boiler
  fuel: gas
  cost_per_kw: 150
  efficiency: 0.9
  lifetime: 20
  source: Assumed, in 2025 dollars. Efficiency on the lower heating value.
chiller:
  type: electric_chiller
  cost_per_kw: 300
  cop: 4.5
  lifetime: 20
  source: Assumed, in 2025 dollars.
