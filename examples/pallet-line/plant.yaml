# The FASTory line of Tampere University: twelve stations on a loop draw phones on paper.
#
#   node examples/pallet-line/simulator.js --speed 10
#   millwright up examples/pallet-line/plant.yaml --orders examples/pallet-line/orders.csv
#
# With --simulate, `up` needs no simulator. Resources are named as the line's REST interface names its units.
format: 1
name: pallet-line

resources:
  - { id: SimROB7, kind: store, at: SimCNV7.Z3, slots: 20 }

  - id: SimROB1
    kind: workstation
    at: SimCNV1.Z3
    slots: 8 # one pallet is in its zone, and the others may be on their way
    skills:
      - name: LoadPaper
        duration: 6.5s
        driver: &operation
          type: http
          url: http://127.0.0.1:3000/RTU/{resource}/services/{skill}
          body: { destUrl: "{callback}" }
          refusedOn: [403]
          reply: {}
      - { name: UnloadPaper, duration: 6.5s, driver: *operation }

  - id: SimROB2
    kind: workstation
    at: SimCNV2.Z3
    slots: 2
    skills: &drawing
      - name: Draw
        parameters: { component: [frame, screen, keyboard], shape: [1, 2, 3], colour: [RED, GREEN, BLUE] }
        changeover: { colour: 2s }
        do:
          - { call: ChangePen, with: { colour: $colour } }
          - call: Plot
            compute: { recipe: 'shape + (component == "frame" ? 0 : component == "screen" ? 3 : 6)' }
      - name: ChangePen
        parameters: { colour: [RED, GREEN, BLUE] }
        duration: 100ms
        changeover: { colour: 2s }
        driver:
          <<: *operation
          url: http://127.0.0.1:3000/RTU/{resource}/services/ChangePen{colour}
      - name: Plot
        parameters: { recipe: { min: 1, max: 9 } }
        duration: 4s
        driver:
          <<: *operation
          url: http://127.0.0.1:3000/RTU/{resource}/services/Draw{recipe}
  - { id: SimROB3, kind: workstation, at: SimCNV3.Z3, slots: 2, skills: *drawing }
  - { id: SimROB4, kind: workstation, at: SimCNV4.Z3, slots: 2, skills: *drawing }
  - { id: SimROB5, kind: workstation, at: SimCNV5.Z3, slots: 2, skills: *drawing }
  - { id: SimROB6, kind: workstation, at: SimCNV6.Z3, slots: 2, skills: *drawing }
  - { id: SimROB8, kind: workstation, at: SimCNV8.Z3, slots: 2, skills: *drawing }
  - { id: SimROB9, kind: workstation, at: SimCNV9.Z3, slots: 2, skills: *drawing }
  - { id: SimROB10, kind: workstation, at: SimCNV10.Z3, slots: 2, skills: *drawing }
  - { id: SimROB11, kind: workstation, at: SimCNV11.Z3, slots: 2, skills: *drawing }
  - { id: SimROB12, kind: workstation, at: SimCNV12.Z3, slots: 2, skills: *drawing }

  - id: loop
    kind: conveyor
    pallets: 8
    driver:
      <<: *operation
      url: http://127.0.0.1:3000/RTU/{unit}/services/{service}
      # After a crash: a pallet in the zone that was kept free for it has arrived.
      proof: { method: POST, url: "http://127.0.0.1:3000/RTU/{unit}/services/{sensor}", value: /PalletID, isNot: -1 }
    sectionTypes: # a section's exit, Z5, is the next one's entry
      plain:
        - &toBuffer { from: Z1, to: Z2, duration: 1.9s, with: { service: TransZone12, sensor: Z2 } }
        - &toWork { from: Z2, to: Z3, duration: 1.7s, with: { service: TransZone23, sensor: Z3 } }
        - &toExit { from: Z3, to: next.Z1, duration: 2.8s, with: { service: TransZone35, sensor: Z5 } }
      bypassed:
        - *toBuffer
        - *toWork
        - *toExit
        - { from: Z1, to: Z4, duration: 2.8s, with: { service: TransZone14, sensor: Z4 } }
        - { from: Z4, to: next.Z1, duration: 2.8s, with: { service: TransZone45, sensor: Z5 } }
    sections:
      - { id: SimCNV1, type: plain, with: { unit: SimCNV1 } }
      - { id: SimCNV2, type: bypassed, with: { unit: SimCNV2 } }
      - { id: SimCNV3, type: bypassed, with: { unit: SimCNV3 } }
      - { id: SimCNV4, type: bypassed, with: { unit: SimCNV4 } }
      - { id: SimCNV5, type: bypassed, with: { unit: SimCNV5 } }
      - { id: SimCNV6, type: bypassed, with: { unit: SimCNV6 } }
      - { id: SimCNV7, type: plain, with: { unit: SimCNV7 } }
      - { id: SimCNV8, type: bypassed, with: { unit: SimCNV8 } }
      - { id: SimCNV9, type: bypassed, with: { unit: SimCNV9 } }
      - { id: SimCNV10, type: bypassed, with: { unit: SimCNV10 } }
      - { id: SimCNV11, type: bypassed, with: { unit: SimCNV11 } }
      - { id: SimCNV12, type: bypassed, with: { unit: SimCNV12 } }
    stores:
      SimROB7:
        load:
          duration: 2s
          driver:
            <<: *operation
            url: http://127.0.0.1:3000/RTU/SimROB7/services/LoadPallet
            proof: { method: POST, url: "http://127.0.0.1:3000/RTU/SimCNV7/services/Z3", value: /PalletID, isNot: -1 }
        unload:
          duration: 2s
          driver:
            <<: *operation
            url: http://127.0.0.1:3000/RTU/SimROB7/services/UnloadPallet
            proof: { method: POST, url: "http://127.0.0.1:3000/RTU/SimCNV7/services/Z3", value: /PalletID, is: -1 }

lines:
  - id: fastory
    coupled: true # when one station is held, all of it is
    members:
      [
        loop,
        SimROB1,
        SimROB2,
        SimROB3,
        SimROB4,
        SimROB5,
        SimROB6,
        SimROB7,
        SimROB8,
        SimROB9,
        SimROB10,
        SimROB11,
        SimROB12,
      ]

products:
  - id: phone
    options:
      frame: [1, 2, 3]
      frameColour: [RED, GREEN, BLUE]
      screen: [1, 2, 3]
      screenColour: [RED, GREEN, BLUE]
      keyboard: [1, 2, 3]
      keyboardColour: [RED, GREEN, BLUE]
    steps:
      - { id: paper, skill: LoadPaper }
      - { id: frame, skill: Draw, after: [paper], with: { component: frame, shape: $frame, colour: $frameColour } }
      - { id: screen, skill: Draw, after: [frame], with: { component: screen, shape: $screen, colour: $screenColour } }
      - {
          id: keyboard,
          skill: Draw,
          after: [screen],
          with: { component: keyboard, shape: $keyboard, colour: $keyboardColour },
        }
      - { id: deliver, skill: UnloadPaper, after: [keyboard] }
