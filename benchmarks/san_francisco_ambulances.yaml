# San Francisco's ambulances, which have no home stations. The benchmarks add the roads, the log and the hospitals.
name: san_francisco_ambulances
timezone: America/Los_Angeles
calls: {}
vehicles:
  medic: {where: {Unit Type: [MEDIC, PRIVATE]}, roams: true}
classes:
  urgent: {where: {Final Priority: [3]}}
  routine: {where: {Final Priority: [2]}, standard_min: 20}
service: {standard_min: 10, clock: response}
plans:
  - {name: today, model: existing}
