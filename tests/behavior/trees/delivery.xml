<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4"
      main_tree_to_execute="Delivery">
  <include path="parts/travel.xml"/>
  <include path="parts/models.xml"/>

  <BehaviorTree ID="Delivery"
                _description="Takes a parcel to a room -- and comes back">
    <Sequence>
      <SetBlackboard value="kitchen"
                     output_key="room"/>
      <SubTree ID="Travel"
               name="outward"
               goal="{room}"
               distance="{there}"/>
      <SubTree ID="Travel"
               goal="dock"
               speed="2"
               distance="{=}"/>
      <SubTree ID="Report"
               _autoremap="true"
               title="Done"/>
      <UnsetBlackboard key="room"/>
    </Sequence>
  </BehaviorTree>

  <BehaviorTree ID="Report">
    <Script code="_private := 1; report := title .. ': ' .. there + distance"/>
  </BehaviorTree>
</root>
