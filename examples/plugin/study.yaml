format: 1
name: Workshop with dear evenings
series: day.csv
finance: {interest: 0}
technologies:
  vanadium:
    type: flow_battery
    cost_per_kwh: 200
    cost_per_kw: 600
    lifetime: 20
    efficiency: 0.8
    pump_share: 0.02
    source: Round figures, made up for this example
nodes:
  workshop: {electricity: load, build: [vanadium]}
grid:
  node: workshop
  tariff:
    energy: [{hours: [18, 24], price: 0.4}, {price: 0.1}]
