<!-- An arm of two joints that moves above a table, and a block at the table's edge. -->
<mujoco model="arm">
  <compiler angle="radian"/>
  <option timestep="0.002" integrator="implicitfast"/>
  <worldbody>
    <geom name="floor" type="plane" size="2 2 0.1"/>
    <geom name="table" type="box" size="0.4 0.2 0.15" pos="0.3 0 0.15"/>
    <body name="upper arm" pos="0 0 0.34">
      <joint name="shoulder" axis="0 0 1" damping="2"/>
      <geom type="capsule" fromto="0 0 0 0.3 0 0" size="0.02"/>
      <body name="forearm" pos="0.3 0 0">
        <joint name="elbow" axis="0 0 1" damping="1"/>
        <geom type="capsule" fromto="0 0 0 0.3 0 0" size="0.02"/>
      </body>
    </body>
    <body name="block" pos="0.48 0.13 0.34">
      <freejoint/>
      <geom type="box" size="0.04 0.04 0.04" mass="0.1"/>
    </body>
  </worldbody>
  <actuator>
    <position joint="shoulder" kp="60"/>
    <position joint="elbow" kp="40"/>
  </actuator>
</mujoco>
