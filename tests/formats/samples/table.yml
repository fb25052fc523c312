interlocking-table:
- id: 0
  source: signal1
  destination: signal2
  orientation: clockwise
  path: [{id: seg1}, {id: signal9}, {id: seg2}]
  sections: [{id: block1}]
  length: 120.5cm
  signals: [{id: signal1}, {id: signal9}, {id: signal2}]
  points:
  - id: point1
    position: normal
  conflicts:
  - id: 1
- id: 1
  source: signal1
  destination: signal3
  path: [{id: seg1}, {id: seg3}]
  points:
  - id: point1
    position: reverse
  conflicts:
  - id: 0
- id: 2
  source: signal2
  destination: signal4
  path: [{id: seg4}]
  points:
  conflicts:
