<root BTCPP_format="4">
  <!-- What an editor knows of the nodes. -->
  <TreeNodesModel>
    <Action ID="Drive" editable="true">
      <input_port name="to" type="std::string">Where to go &amp; stop</input_port>
      <input_port name="speed" type="double"/>
      <input_port name="careful" type="bool" default="true"/>
      <input_port name="who"/>
      <output_port name="metres" type="double"/>
      <output_port name="error" type="int"/>
    </Action>
    <SubTree ID="Travel">
      <input_port name="speed" default="0.5"/>
    </SubTree>
  </TreeNodesModel>
</root>
