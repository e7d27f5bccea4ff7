<?xml version="1.0" encoding="UTF-8" standalone="yes"?>
<model version="7.0.0" name="Depot">
  <point name="West" positionX="0" positionY="0" positionZ="0" vehicleOrientationAngle="NaN" type="HALT_POSITION"/>
  <point name="East" positionX="10000" positionY="0" positionZ="0" vehicleOrientationAngle="NaN" type="HALT_POSITION"/>
  <point name="North" positionX="5000" positionY="8000" positionZ="0" vehicleOrientationAngle="NaN" type="PARK_POSITION"/>
  <point name="Dock 1/2" positionX="15000" positionY="0" positionZ="0" vehicleOrientationAngle="270.0" type="HALT_POSITION">
    <property name="vda5050:deviationXY" value="0.05"/>
  </point>
  <point name="Bay" positionX="-5000" positionY="0" positionZ="0" vehicleOrientationAngle="NaN" type="PARK_POSITION">
    <property name="tcs:parkingPositionPriority" value="1"/>
  </point>
  <path name="West-East" sourcePoint="West" destinationPoint="East" length="12500" maxVelocity="1500" maxReverseVelocity="0" locked="false">
    <peripheralOperation completionRequired="true" executionTrigger="AFTER_ALLOCATION" locationName="Gate" name="Open"/>
    <peripheralOperation completionRequired="false" executionTrigger="AFTER_MOVEMENT" locationName="Gate" name="Shut"/>
  </path>
  <path name="East-North" sourcePoint="East" destinationPoint="North" length="1" maxVelocity="1000" maxReverseVelocity="0" locked="false"/>
  <path name="North-West" sourcePoint="North" destinationPoint="West" maxVelocity="1000" maxReverseVelocity="0" locked="false"/>
  <path name="Ramp" sourcePoint="East" destinationPoint="Dock 1/2" length="5000" maxVelocity="400" maxReverseVelocity="400" locked="false"/>
  <path name="Spur" sourcePoint="West" destinationPoint="Bay" length="5000" maxVelocity="1000" maxReverseVelocity="800" locked="false"/>
  <path name="Short cut" sourcePoint="North" destinationPoint="Bay" maxVelocity="1000" maxReverseVelocity="0" locked="true"/>
  <vehicle name="Tug" energyLevelCritical="20" energyLevelGood="70" energyLevelFullyRecharged="85" maxVelocity="1500" maxReverseVelocity="500">
    <boundingBox length="1200" width="800" height="400" referenceOffsetX="-100" referenceOffsetY="0"/>
    <property name="loopback:initialPosition" value="East"/>
  </vehicle>
  <vehicle name="Cart" energyLevelCritical="20" energyLevelGood="70" energyLevelFullyRecharged="85" maxVelocity="1000" maxReverseVelocity="500">
    <boundingBox length="900" width="600" height="400" referenceOffsetX="0" referenceOffsetY="0"/>
  </vehicle>
  <locationType name="Socket"><allowedOperation name="NOP"/><allowedOperation name="Charge:80"/></locationType>
  <locationType name="Rack"><allowedOperation name="Discharge"/></locationType>
  <locationType name="Door"><allowedPeripheralOperation name="Open"/><allowedPeripheralOperation name="Shut"/></locationType>
  <location name="Plug" positionX="-6000" positionY="0" locked="false" type="Socket"><link point="Bay"/></location>
  <location name="Shipping &amp; returns" positionX="16000" positionY="0" locked="false" type="Rack"><link point="Dock 1/2"/></location>
  <location name="Größe L" positionX="0" positionY="-1000" locked="false" type="Rack"><link point="West"/><link point="East"/></location>
  <location name="Gate" positionX="5000" positionY="-1000" locked="false" type="Door"/>
  <block name="Yard" type="SINGLE_VEHICLE_ONLY"><member name="Ramp"/><member name="North"/><member name="Shipping &amp; returns"/></block>
  <block name="Aisle" type="SAME_DIRECTION_ONLY"><member name="Spur"/></block>
</model>
