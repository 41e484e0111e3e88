<?xml version="1.0" encoding="UTF-8"?>
<opsa-mef>
  <label>series. Times are in hours. The mission is 35040 h, which this format cannot hold.</label>
  <define-fault-tree name="series">
    <define-gate name="series">
      <or>
        <basic-event name="logic" />
        <gate name="XV" />
      </or>
    </define-gate>
    <define-gate name="XV">
      <basic-event name="XV_found_by_test_1" />
    </define-gate>
  </define-fault-tree>
  <model-data>
    <define-basic-event name="logic">
      <float value="0.0001" />
    </define-basic-event>
    <define-basic-event name="XV_found_by_test_1">
      <label>XV, found by test[1]</label>
      <periodic-test>
        <float value="2e-6" />
        <float value="8760" />
        <float value="8760" />
        <system-mission-time />
      </periodic-test>
    </define-basic-event>
  </model-data>
</opsa-mef>
