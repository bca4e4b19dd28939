# Starting figures for `mgrid init`, in US dollars, before any grant or tax credit.
# Under `classes`, the first entry whose `up_to_kw` holds the plant's likely size adds its keys.
# Keys that the library of typical equipment has are added from there.
# That size is `share_of_peak` times the site's peak load.
pv:
  type: pv
  yield: pv_yield
  share_of_peak: 1
  classes:
    - {up_to_kw: 11, cost_per_kw: 3239, maintenance_per_kw: 32}
    - {up_to_kw: 100, cost_per_kw: 2344, maintenance_per_kw: 25}
    - {up_to_kw: 2000, cost_per_kw: 1772, maintenance_per_kw: 18}
    - {cost_per_kw: 1546, maintenance_per_kw: 19}
  lifetime: 25
  source: >-
    Costs: REopt.jl's defaults for roofs of $sizes, after the Annual Technology Baseline 2025.
    Life: assumed.
battery:
  type: battery
  share_of_peak: 0.5
  classes:
    - {up_to_kw: 40, cost_per_kwh: 754, maintenance_per_kwh: 19}    # 580 a kWh and 695 a kW
    - {up_to_kw: 400, cost_per_kwh: 694, maintenance_per_kwh: 17}   # 527 and 667
    - {cost_per_kwh: 392, maintenance_per_kwh: 10}                  # 262 and 520
  c_rate: 0.25
  lifetime: 15
  source: >-
    Price: REopt.jl's defaults for $sizes and four hours, after the Annual Technology Baseline
    2025. Efficiency and depth: REopt.jl. Cycles: DER-VET. The rest: assumed.
engine:
  type: chp
  fuel: gas
  share_of_peak: 0.5
  classes:
    - {up_to_kw: 100, unit_kw: 35, cost_per_kw: 4250, variable_cost: 0.03, efficiency: 0.3, heat_to_power: 1.8}
    - {up_to_kw: 250, unit_kw: 100, cost_per_kw: 3700, variable_cost: 0.027, efficiency: 0.33, heat_to_power: 1.5}
    - {up_to_kw: 500, unit_kw: 250, cost_per_kw: 3450, variable_cost: 0.025, efficiency: 0.35, heat_to_power: 1.3}
    - {up_to_kw: 1000, unit_kw: 500, cost_per_kw: 3150, variable_cost: 0.02, efficiency: 0.38, heat_to_power: 1.15}
    - {up_to_kw: 2000, unit_kw: 1000, cost_per_kw: 2800, variable_cost: 0.018, efficiency: 0.4, heat_to_power: 1.05}
    - {unit_kw: 2000, cost_per_kw: 2550, variable_cost: 0.016, efficiency: 0.42, heat_to_power: 0.95}
  lifetime: 20
  source: >-
    Price: REopt.jl's default for a reciprocating engine of this unit size. Hours: MWM. The
    rest: assumed, in 2025 dollars. Efficiency on the lower heating value.
boiler:
  type: boiler
  fuel: gas
  cost_per_kw: 150
  efficiency: 0.9
  lifetime: 20
  source: Assumed, in 2025 dollars. Efficiency on the lower heating value.
heat_pump:
  type: heat_pump
  cost_per_kw: 640          # 2,250 a ton
  maintenance_per_kw: 11    # 40
  temperature: temperature
  cop_at: {-21: 1.5, -8: 2.3, 8: 3.3, 27: 4.5}
  lifetime: 20
  source: >-
    Costs and COP: REopt.jl's air-source heat pump. Rating: the same, and ENERGY STAR. Life:
    assumed, in 2025.
chiller:
  type: electric_chiller
  cost_per_kw: 300
  cop: 4.5
  lifetime: 20
  source: Assumed, in 2025 dollars.
