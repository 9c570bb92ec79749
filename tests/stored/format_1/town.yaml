format: 1
name: town
timezone: Europe/Athens
area: {bbox: [23.090764, 39.371602, 23.129952, 39.400623]}
calls:
  synthetic: {per_hour: 2}
  points: 600
zones: {method: grid, size_m: 1000}
sites: {existing: osm_fire, candidates: 6}
travel: {fitted: calibration.yaml}
service: {standard_min: 4, clock: travel, queue: none}
evaluation:
  simulation: {calls: 2000, replications: 5}
plans:
  - {name: today, model: existing}
  - {name: median, model: p_median, vehicles: 3}
  - {name: live, model: ddsm, vehicles: 3, covered_share: 0.5}
