# San Francisco's engines, trucks and ambulances together. The benchmark adds the roads, the log and the places.
name: san_francisco
timezone: America/Los_Angeles
vehicles:
  engine: {where: {Unit Type: [ENGINE]}}
  truck: {where: {Unit Type: [TRUCK]}}
  medic: {where: {Unit Type: [MEDIC, PRIVATE]}, roams: true}
classes:
  fire: {where: {Call Type: [Structure Fire]}, needs: {engine: 2, truck: 1}, standard_min: 8, clock: travel}
  urgent: {where: {Call Type: [Medical Incident], Final Priority: [3]}, needs: {medic: 1}, standard_min: 10}
  routine: {where: {Call Type: [Medical Incident]}, needs: {medic: 1}, standard_min: 20}
travel: {calibrate: true}
service: {clock: response}
plans:
  - {name: today, model: existing}
