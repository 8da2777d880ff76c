<root BTCPP_format="4">
  <include path="../parts/models.xml"/>
  <BehaviorTree ID="Travel">
    <Sequence>
      <Script code="own := 1; @trips += 1"/>
      <Drive to="{goal}" speed="{speed}" metres="{distance}" careful="" who="{@robot}"/>
    </Sequence>
  </BehaviorTree>
</root>
