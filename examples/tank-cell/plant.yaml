# A laboratory blending plant: 7 tanks, 2 pumps and 41 valves in a redundant network. The procedure names no valve.
format: 1
name: tank-cell

resources:
  - { id: store, kind: store, slots: 10 }
  - id: blender
    kind: tankCell
    procedures:
      - name: Blend
        units:
          - name: react # in any tank that has a heater and a mixer
            operations:
              - name: charge
                phases:
                  - add: { material: syrup, amount: 150ml }
                  - add: { material: water, amount: 300ml }
              - name: warm
                phases:
                  - parallel: [{ heat: 25°C }, { mix: whileHeating }]
              - name: discharge
                phases:
                  - drain: product

    tanks:
      - { id: T1, capacity: 5l, material: syrup, level: true, lowSwitch: true }
      - { id: T2, capacity: 10l, material: water, level: true, lowSwitch: true }
      - { id: T3, capacity: 5l, material: juice, level: true, lowSwitch: true }
      - {
          id: T4,
          capacity: 1l,
          level: true,
          highSwitch: true,
          temperature: true,
          mixer: true,
          heater: { power: 500W, covered: 200ml },
        }
      - {
          id: T5,
          capacity: 1l,
          level: true,
          highSwitch: true,
          temperature: true,
          mixer: true,
          heater: { power: 500W, covered: 200ml },
        }
      - { id: T6, capacity: 10l, outlet: product, level: true, highSwitch: true }
      - { id: T7, capacity: 10l, outlet: waste, level: true, highSwitch: true }
    pumps:
      - { id: P1, flow: 45ml/s }
      - { id: P2, flow: 45ml/s }
    meters: [F1, F2]
    rinse: { with: water, amount: 200ml }
    valves:
      [
        { id: V1, feedback: true },
        { id: V2, feedback: true },
        { id: V3, feedback: true },
        { id: V4, feedback: true },
        { id: V5, feedback: true },
        { id: V6, feedback: true },
        { id: V7, feedback: true },
        { id: V8, feedback: true },
        { id: V9, feedback: true },
        { id: V10, feedback: true },
        { id: V11, feedback: true },
        { id: V12, feedback: true },
        { id: V13, feedback: true },
        { id: V14, feedback: true },
        { id: V15, feedback: true },
        { id: V16, feedback: true },
        { id: V17, feedback: true },
        { id: V18, feedback: true },
        { id: V19, feedback: true },
        { id: V20, feedback: true },
        { id: V21, feedback: true },
        { id: V22, feedback: true },
        { id: V23, feedback: true },
        { id: V24, feedback: true },
        { id: V25, feedback: true },
        { id: V26, feedback: true },
        { id: V27, feedback: true },
        { id: V28, feedback: true },
        { id: V29, feedback: true },
        { id: V30, feedback: true },
        { id: V31, feedback: true },
        { id: V32, feedback: true },
        { id: V33, feedback: true },
        { id: V34, feedback: true },
        { id: V35, feedback: true },
        { id: V36, feedback: true },
        { id: V37, feedback: true },
        { id: V38, feedback: true },
        { id: V39, feedback: true },
        { id: V40, feedback: true },
        { id: V41, feedback: true },
      ]
    junctions:
      [SA, SB, DA, DB, P1-in, P1-out, P2-in, P2-out, T1-out, T2-out, T3-out, T4-out, T5-out, T4-in, T5-in, T6-in, T7-in]
    pipes:
      # Each supply and each unit can feed either suction header, SA or SB. Each has a valve at its foot.
      - { from: T1, via: [V1], to: T1-out, length: 0.2m }
      - { from: T1-out, via: [V2], to: SA, length: 0.4m }
      - { from: T1-out, via: [V3], to: SB, length: 1.2m }
      - { from: T2, via: [V4], to: T2-out, length: 0.2m }
      - { from: T2-out, via: [V5], to: SA, length: 0.6m }
      - { from: T2-out, via: [V6], to: SB, length: 1.0m }
      - { from: T3, via: [V7], to: T3-out, length: 0.2m }
      - { from: T3-out, via: [V8], to: SA, length: 0.8m }
      - { from: T3-out, via: [V9], to: SB, length: 0.8m }
      - { from: T4, via: [V10], to: T4-out, length: 0.2m }
      - { from: T4-out, via: [V11], to: SA, length: 1.0m }
      - { from: T4-out, via: [V12], to: SB, length: 0.6m }
      - { from: T5, via: [V13], to: T5-out, length: 0.2m }
      - { from: T5-out, via: [V14], to: SA, length: 1.2m }
      - { from: T5-out, via: [V15], to: SB, length: 0.4m }
      # Each pump has a meter, and valves that shut it off. Crossovers let it serve either header.
      - { from: SA, via: [V16], to: P1-in, length: 0.3m }
      - { from: SB, via: [V17], to: P2-in, length: 0.3m }
      - { from: SA, via: [V18], to: P2-in, length: 0.9m }
      - { from: SB, via: [V19], to: P1-in, length: 0.9m }
      - { from: P1-in, via: [V20, P1, F1, V21], to: P1-out, length: 0.5m }
      - { from: P2-in, via: [V22, P2, F2, V23], to: P2-out, length: 0.5m }
      - { from: P1-out, via: [V24], to: DA, length: 0.3m }
      - { from: P2-out, via: [V25], to: DB, length: 0.3m }
      - { from: P1-out, via: [V26], to: DB, length: 0.9m }
      - { from: P2-out, via: [V27], to: DA, length: 0.9m }
      # Either delivery header, DA or DB, reaches each unit and each outlet.
      - { from: DA, via: [V28], to: T4-in, length: 0.4m }
      - { from: DB, via: [V29], to: T4-in, length: 1.0m }
      - { from: T4-in, via: [V30], to: T4, length: 0.2m, oneWay: true }
      - { from: DA, via: [V31], to: T5-in, length: 0.6m }
      - { from: DB, via: [V32], to: T5-in, length: 0.8m }
      - { from: T5-in, via: [V33], to: T5, length: 0.2m, oneWay: true }
      - { from: DA, via: [V34], to: T6-in, length: 0.8m }
      - { from: DB, via: [V35], to: T6-in, length: 0.6m }
      - { from: T6-in, via: [V36], to: T6, length: 0.2m, oneWay: true }
      - { from: DA, via: [V37], to: T7-in, length: 1.0m }
      - { from: DB, via: [V38], to: T7-in, length: 0.4m }
      - { from: T7-in, via: [V39], to: T7, length: 0.2m, oneWay: true }
      # The headers of each side are joined, too.
      - { from: SA, via: [V40], to: SB, length: 1.5m }
      - { from: DA, via: [V41], to: DB, length: 1.5m }

products:
  - id: cordial
    steps:
      - { id: blend, skill: Blend }
