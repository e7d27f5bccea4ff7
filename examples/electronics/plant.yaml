# yaml-language-server: $schema=../../docs/plant.schema.json
#
# 19 stations and 7 vehicles make a small radio device in 18 variants. All is simulated, with 10% jitter
# and breakdowns. Like stations share their settings through a YAML anchor (&name) and a merge (<<: *name).
format: 1
name: electronics-line
timeZone: Europe/Berlin

resources:
  - { id: store, kind: store, at: dock, slots: 60 }

  # Laser cutters
  - &laser
    id: laser-1
    kind: workstation
    at: n1
    slots: 2
    simulate: { mtbf: 6h, mttr: 8min }
    skills:
      - name: LaserCut
        kindOf: [Cut]
        parameters:
          shape: [shell, lid]
          width: { min: 40, max: 200, unit: mm }
        duration: 40s
        power: 3kW
        simulate: { jitter: 0.1 }
  - { <<: *laser, id: laser-2, at: n2 }
  - { <<: *laser, id: laser-3, at: n3 }
  - { <<: *laser, id: laser-4, at: n4 }

  # Painters. A change of colour means flushing the gun.
  - &painter
    id: painter-1
    kind: workstation
    at: n5
    slots: 2
    simulate: { mtbf: 4h, mttr: 6min }
    skills:
      - name: SprayPaint
        kindOf: [Paint]
        parameters: { colour: [black, white, red] }
        duration: 30s
        power: 1.5kW
        changeover: { colour: 90s }
        simulate: { jitter: 0.1 }
  - { <<: *painter, id: painter-2, at: n6 }
  - { <<: *painter, id: painter-3, at: n7 }

  # Circuit printers
  - &printer
    id: printer-1
    kind: workstation
    at: n10
    slots: 2
    simulate: { mtbf: 5h, mttr: 10min }
    skills:
      - name: PrintCircuit
        parameters: { circuit: [wifi, lora] }
        duration: 55s
        power: 800W
        simulate: { jitter: 0.1 }
  - { <<: *printer, id: printer-2, at: s10 }
  - { <<: *printer, id: printer-3, at: s9 }

  # Gluers
  - &gluer
    id: gluer-1
    kind: workstation
    at: n8
    slots: 2
    simulate: { mtbf: 8h, mttr: 5min }
    skills:
      - name: Glue
        parameters:
          width: { min: 40, max: 200, unit: mm }
        duration: 25s
        power: 400W
        simulate: { jitter: 0.1 }
  - { <<: *gluer, id: gluer-2, at: n9 }

  # Joiners. A join takes a slot for each of its two parts.
  - &joiner
    id: joiner-1
    kind: workstation
    at: s8
    slots: 3
    simulate: { mtbf: 10h, mttr: 5min }
    skills:
      - name: Join
        parameters: { method: [press, screw] }
        duration: 60s
        power: 600W
        simulate: { jitter: 0.1 }
  - { <<: *joiner, id: joiner-2, at: s7 }
  - { <<: *joiner, id: joiner-3, at: s6 }
  - { <<: *joiner, id: joiner-4, at: s5 }
  - { <<: *joiner, id: joiner-5, at: s4 }
  - { <<: *joiner, id: joiner-6, at: s3 }

  # Labeller
  - id: labeller-1
    kind: workstation
    at: s2
    slots: 3
    simulate: { mtbf: 12h, mttr: 3min }
    skills:
      - name: Label
        parameters: { radio: [wifi, lora] }
        duration: 10s
        power: 150W
        simulate: { jitter: 0.1 }

  - id: agvs
    kind: fleet
    speed: 2m/s
    vehicles:
      - { id: agv-1, at: park-1 }
      - { id: agv-2, at: park-2 }
      - { id: agv-3, at: park-3 }
      - { id: agv-4, at: park-4 }
      - { id: agv-5, at: park-5 }
      - { id: agv-6, at: park-6 }
      - { id: agv-7, at: park-7 }

# A one-way loop, clockwise, with stations 3 m apart, one-way crossings, and parking bays (P) beside it.
#
#             P         P         P              P
#        n1 > n2 > n3 > n4 > n5 > n6 > n7 > n8 > n9 > n10
#       /     v    ^    v    ^         v    ^    v    v
#   dock      v    ^    v    ^         v    ^    v    v
#       \     v    ^    v    ^         v    ^    v    v
#        s1 < s2 < s3 < s4 < s5 < s6 < s7 < s8 < s9 < s10
#        P                   P              P
layout:
  points:
    dock: [0, 3]
    n1: [3, 6]
    n2: [6, 6]
    n3: [9, 6]
    n4: [12, 6]
    n5: [15, 6]
    n6: [18, 6]
    n7: [21, 6]
    n8: [24, 6]
    n9: [27, 6]
    n10: [30, 6]
    s1: [3, 0]
    s2: [6, 0]
    s3: [9, 0]
    s4: [12, 0]
    s5: [15, 0]
    s6: [18, 0]
    s7: [21, 0]
    s8: [24, 0]
    s9: [27, 0]
    s10: [30, 0]
    park-1: [6, 9]
    park-2: [12, 9]
    park-3: [18, 9]
    park-4: [27, 9]
    park-5: [24, -3]
    park-6: [15, -3]
    park-7: [3, -3]
  paths:
    # North aisle
    - { from: dock, to: n1, oneWay: true }
    - { from: n1, to: n2, oneWay: true }
    - { from: n2, to: n3, oneWay: true }
    - { from: n3, to: n4, oneWay: true }
    - { from: n4, to: n5, oneWay: true }
    - { from: n5, to: n6, oneWay: true }
    - { from: n6, to: n7, oneWay: true }
    - { from: n7, to: n8, oneWay: true }
    - { from: n8, to: n9, oneWay: true }
    - { from: n9, to: n10, oneWay: true }
    # South aisle
    - { from: s10, to: s9, oneWay: true }
    - { from: s9, to: s8, oneWay: true }
    - { from: s8, to: s7, oneWay: true }
    - { from: s7, to: s6, oneWay: true }
    - { from: s6, to: s5, oneWay: true }
    - { from: s5, to: s4, oneWay: true }
    - { from: s4, to: s3, oneWay: true }
    - { from: s3, to: s2, oneWay: true }
    - { from: s2, to: s1, oneWay: true }
    - { from: s1, to: dock, oneWay: true }
    # Crossings
    - { from: n2, to: s2, oneWay: true }
    - { from: n4, to: s4, oneWay: true }
    - { from: n7, to: s7, oneWay: true }
    - { from: n9, to: s9, oneWay: true }
    - { from: n10, to: s10, oneWay: true }
    - { from: s3, to: n3, oneWay: true }
    - { from: s5, to: n5, oneWay: true }
    - { from: s8, to: n8, oneWay: true }
    # Parking bays
    - [park-1, n2]
    - [park-2, n4]
    - [park-3, n6]
    - [park-4, n9]
    - [park-5, s8]
    - [park-6, s5]
    - [park-7, s1]

products:
  - id: device
    options: # 3 × 3 × 2 = 18 variants
      colour: [black, white, red]
      width: [60, 90, 120]
      radio: [wifi, lora]
    steps:
      - { id: cut-shell, skill: Cut, with: { shape: shell, width: $width } }
      - { id: paint-shell, skill: Paint, after: [cut-shell], with: { colour: $colour } }
      - { id: glue-shell, skill: Glue, after: [paint-shell], with: { width: $width } }

      - { id: print-board, skill: PrintCircuit, with: { circuit: $radio } }
      - { id: mount-board, skill: Join, after: [glue-shell, print-board], with: { method: press } }

      - { id: cut-lid, skill: Cut, with: { shape: lid, width: $width } }
      - { id: paint-lid, skill: Paint, after: [cut-lid], with: { colour: $colour } }
      - { id: close, skill: Join, after: [mount-board, paint-lid], with: { method: screw } }

      - { id: label, skill: Label, after: [close], with: { radio: $radio } }
