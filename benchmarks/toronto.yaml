# Toronto's fires, from the alarm to the first arrival. The benchmarks add the roads, the log and the stations.
name: toronto
timezone: America/Toronto
travel: {calibrate: true}
service: {standard_min: 6.4, clock: response}
plans:
  - {name: today, model: existing}
