<?xml version="1.0" encoding="ISO-8859-1"?>
<model version="0.0.1" name="Old depot">
  <point id="1" name="A" xPosition="0" yPosition="0" type="PARK_POSITION"><outgoingPath name="A-B"/></point>
  <point id="2" name="B" xPosition="6000" yPosition="0" type="REPORT_POSITION"/>
  <point id="3" name="C" xPosition="6000" yPosition="8000" type="PARK_POSITION"/>
  <path id="4" name="A-B" sourcePoint="A" destinationPoint="B" length="6000" routingCost="1" maxVelocity="900" maxReverseVelocity="0" locked="false">
    <typeMaxVelocity vehicleType="Forklift" velocity="300"/>
  </path>
  <path id="5" name="B-C" sourcePoint="B" destinationPoint="C" length="8000" routingCost="40" maxVelocity="900" maxReverseVelocity="0" locked="false"/>
  <path id="6" name="C-A" sourcePoint="C" destinationPoint="A" length="10000" routingCost="1" maxVelocity="900" maxReverseVelocity="0" locked="false"/>
  <path id="7" name="A-C" sourcePoint="A" destinationPoint="C" length="10000" routingCost="1" maxVelocity="900" maxReverseVelocity="0" locked="false">
    <typeLock vehicleType="Forklift" locked="true"/>
  </path>
  <vehicleType id="8" name="Forklift" maxVelocity="600" maxReverseVelocity="200"/>
  <vehicleType id="9" name="Mouse" maxVelocity="2000" maxReverseVelocity="2000"/>
  <vehicle id="10" name="F1" type="Forklift"/>
  <vehicle id="11" name="M1" type="Mouse"/>
  <block id="12" name="Corner"><member name="B"/><member name="A-C"/></block>
  <staticRoute id="13" name="Round"><hop name="A"/><hop name="B"/></staticRoute>
</model>
