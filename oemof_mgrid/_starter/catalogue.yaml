# Starting figures for `mgrid init`, in US dollars, before any grant or tax credit.
pv:
  type: pv
  yield: pv_yield
  cost_per_kw: 2105
  maintenance_per_kw: 24
  lifetime: 25
  source: >-
    Price: REopt.jl default for a roof system of 100 kW, after NREL's Annual Technology Baseline
    2024. Maintenance and life: assumed.
battery:
  type: battery
  cost_per_kwh: 495
  fixed_cost: 222115
  maintenance_per_kwh: 12.4
  c_rate: 0.25
  charge_efficiency: 0.948
  discharge_efficiency: 0.948
  min_level: 0.2
  lifetime: 15
  source: >-
    REopt.jl defaults until its update to the 2025 Annual Technology Baseline: 253 a kWh, 968 a kW
    and 222,115 a system (too high for small ones); maintenance 2.5% a year. Four hours and life:
    assumed.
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
