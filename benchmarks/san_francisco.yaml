# San Francisco's engines on urgent calls. The benchmarks add the roads, the log and the stations.
name: san_francisco
timezone: America/Los_Angeles
calls:
  where: {Unit Type: [ENGINE], Final Priority: [3]}
travel: {calibrate: true}
service: {standard_min: 4, clock: travel}
plans:
  - {name: today, model: existing}
