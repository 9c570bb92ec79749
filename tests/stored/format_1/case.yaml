format: 1
queue: none
units:
  - {name: a, service_rate: 1}
  - {name: b, service_rate: 1}
zones:
  - {name: north, rate: 0.5, preference: [a, b]}
  - {name: south, rate: 0.5, preference: [b, a]}
