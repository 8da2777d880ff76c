<?xml version="1.0"?>
<root BTCPP_format="4">
  <BehaviorTree ID="T">
    <Say text="café à 2 €"/>
  </BehaviorTree>
</root>
