<opsa-mef>
  <define-fault-tree name="stored">
    <define-gate name="top"><or><gate name="both"/><basic-event name="power"/></or></define-gate>
    <define-gate name="both"><and><basic-event name="a"/><basic-event name="b"/></and></define-gate>
  </define-fault-tree>
  <model-data>
    <define-parameter name="rate"><float value="1e-4"/></define-parameter>
    <define-basic-event name="a"><exponential><parameter name="rate"/><system-mission-time/></exponential></define-basic-event>
    <define-basic-event name="b"><exponential><parameter name="rate"/><system-mission-time/></exponential></define-basic-event>
    <define-basic-event name="power"><float value="0.01"/></define-basic-event>
  </model-data>
</opsa-mef>
