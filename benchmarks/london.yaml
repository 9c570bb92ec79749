# London's first engine, west of Greenwich. The benchmarks add the roads, the log and the stations.
name: london
timezone: Europe/London
area: {bbox: [-0.51, 51.29, -0.02, 51.69]}
calls:
  crs: EPSG:27700
  columns: {station: firstPumpStation, alert_to_scene_s: firstPumpTime}
travel: {calibrate: true}
service: {standard_min: 6, clock: alert}
plans:
  - {name: today, model: existing}
